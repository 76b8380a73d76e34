//! Tests of the oracle itself, on programs whose results are known.

use super::explore::Behaviour;
use crate::litmus::corpus::assert_matches_corpus;
use crate::litmus::program::Program;
use crate::litmus::verdict::{Bug, Model};

fn program(threads: &[&str]) -> Program {
    let statements = |thread: &&str| thread.split("; ").map(String::from).collect();
    Program::parse(threads.iter().map(statements).collect())
}

fn assert_bugs(threads: &[&str], expected: &[Bug]) {
    for model in Model::ALL {
        let bugs = Behaviour::of(&program(threads), model).bugs;
        assert_eq!(Vec::from_iter(bugs), expected, "{threads:?} under {model:?}");
    }
}

#[test]
fn machines_reproduce_the_corpus() {
    for model in Model::ALL {
        assert_matches_corpus(model, |program| Behaviour::of(program, model).verdict());
    }
}

#[test]
fn locks_order_plain_accesses() {
    for writer in [
        "lock m; write d 1; unlock m",
        "trylock m; if 0 write d 1; unlock m",
        "spin bare swap x 1 acquire; write d 1; store x 0 release",
        "spin hint cas x 0 1 acquire relaxed; write d 1; store x 0 release",
    ] {
        assert_bugs(&[writer, writer], &[]);
        assert_bugs(&[writer, "read d"], &[Bug::DataRace]);
    }
}

#[test]
fn opposite_lock_orders_deadlock() {
    let forward = "lock m; lock n; unlock n; unlock m";
    assert_bugs(&[forward, forward], &[]);
    assert_bugs(&[forward, "lock n; lock m; unlock m; unlock n"], &[Bug::Deadlock]);
}

#[test]
fn a_loop_hangs_only_if_the_last_values_keep_it_waiting() {
    let waiter = "spin bare load x == 1 relaxed";
    assert_bugs(&[waiter, "store x 1 relaxed"], &[]);
    assert_bugs(&[waiter, "store x 1 relaxed; store x 2 relaxed"], &[Bug::Livelock]);
    assert_bugs(&["spin bare either x == 1 y == 1 relaxed", "store y 1 relaxed"], &[]);
    assert_bugs(&["spin bare both x == 1 y == 1 relaxed", "store y 1 relaxed"], &[Bug::Livelock]);
}

#[test]
fn a_spinner_that_holds_a_lock_is_a_livelock() {
    let spinner = "lock m; spin hint load x != 0 acquire; unlock m";
    assert_bugs(&[spinner, "lock m; store x 1 release; unlock m"], &[Bug::Livelock]);
}

#[test]
fn each_preemption_allows_more_interleavings() {
    let adder = "add x 1 relaxed; add x 1 relaxed";
    let program = program(&[adder, adder]);
    let counts = [0, 1, 2, 3].map(|k| Behaviour::within_preemptions(&program, k).executions);
    assert_eq!(counts, [2, 4, 6, 6]);
}
