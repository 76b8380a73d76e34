use std::fs;
use std::time::Duration;

use raddle::sync::atomic::Ordering::{self, *};
use raddle::sync::atomic::{AtomicBool, AtomicUsize, fence};
use raddle::{Advice, Change, Memory, Target, thread};

use super::{checker, fix, json, line_of, programs, repaired};
use crate::attributes::examples::{chase_lev, hazard_pointers, treiber_stack};
use crate::engine::{Plain, assert_says, both};
use crate::scale::checkpoints::directory;

fn outline(changes: &[Change]) -> Vec<(Target, Ordering)> {
    changes.iter().map(|change| (change.target(), change.new_ordering())).collect()
}

#[test]
fn message_passing_gets_a_release_and_an_acquire() {
    let failure = checker(Memory::Rc11).check(programs::message_passing).unwrap_err();
    let changes = fix(&failure);
    assert_eq!(outline(&changes), [(Target::Store, Release), (Target::Load, Acquire)]);
    let lines = changes.iter().map(line_of).collect::<Vec<_>>();
    assert_eq!(lines, ["ready.store(true, Relaxed);", "if ready.load(Relaxed) {"]);
    let verdicts = Memory::ALL.map(|memory| failure.fails_under(memory).unwrap());
    assert_eq!(verdicts, [false, false, true, false, true]);
}

#[test]
fn store_buffering_gets_fences_or_seq_cst() {
    let advice =
        |memory| outline(&fix(&checker(memory).check(programs::store_buffering).unwrap_err()));
    assert_eq!(advice(Memory::Rc11), [(Target::FenceAfter, SeqCst); 2]);
    assert_eq!(advice(Memory::Tso), [(Target::Store, SeqCst); 2]);
}

#[test]
fn no_ordering_helps_a_lost_update() {
    let failure = checker(Memory::Rc11).check(programs::lost_update).unwrap_err();
    assert_eq!(failure.advice(), Some(&Advice::NoOrderingHelps));
}

#[test]
fn no_ordering_helps_if_another_execution_fails_under_sc() {
    let result = checker(Memory::Rc11).check(|| match raddle::choose(0..2) {
        0 => programs::message_passing(),
        _ => programs::lost_update(),
    });
    let failure = result.unwrap_err();
    assert_says(&failure.to_string(), &["stale data", "no ordering will help"]);
}

#[test]
fn a_fix_covers_the_failures_that_the_first_one_hides() {
    let result = checker(Memory::Rc11).check(|| match raddle::choose(0..2) {
        0 => programs::message_passing(),
        _ => programs::race(),
    });
    assert_eq!(fix(&result.unwrap_err()).len(), 3);
}

#[test]
fn a_failed_exchange_gets_its_own_ordering() {
    let result = checker(Memory::Rc11).check(|| {
        let (data, state) = (Plain::default(), AtomicUsize::new(0));
        both(
            || (data.set(1), state.store(1, Release)),
            || state.compare_exchange(5, 6, Relaxed, Relaxed) == Err(1) && data.get() == 1,
        );
    });
    let failure = result.unwrap_err();
    assert_eq!(outline(&fix(&failure)), [(Target::Load, Acquire)]);
    let edit = &json(&failure)["sections"][1]["edits"][0];
    let line = fs::read_to_string(file!()).unwrap();
    let line = line.lines().nth(edit["place"]["line"].as_u64().unwrap() as usize - 1).unwrap();
    assert!(
        line[edit["place"]["column"].as_u64().unwrap() as usize - 1..].starts_with("Relaxed) ==")
    );
}

#[test]
fn advice_has_a_switch_and_a_budget() {
    let failure = checker(Memory::Rc11).advice(false).check(programs::message_passing).unwrap_err();
    assert_eq!((failure.advice(), failure.fails_under(Memory::Sc)), (None, None));
    assert!(failure.token().is_some());

    let hurried = checker(Memory::Rc11).advice_time(Duration::ZERO);
    let failure = hurried.check(programs::message_passing).unwrap_err();
    assert_eq!(failure.advice(), Some(&Advice::OutOfTime));
    assert_says(&failure.to_string(), &["is undecided under sc", "raise `advice_time`"]);
}

#[test]
fn a_fix_says_when_it_is_not_fully_checked() {
    let result = checker(Memory::Rc11).max_executions(50).check(|| {
        let count = AtomicUsize::new(0);
        let add = || (0..6).for_each(|_| _ = count.fetch_add(1, Relaxed));
        both(add, add);
        programs::message_passing();
    });
    let failure = result.unwrap_err();
    assert!(matches!(failure.advice(), Some(Advice::Fix { is_checked: false, .. })), "{failure}");
    assert_says(&failure.to_string(), &["NOT fully checked"]);
}

#[test]
fn a_test_that_keeps_state_gets_no_advice() {
    let runs = std::sync::atomic::AtomicUsize::new(0);
    let result = checker(Memory::Rc11).check(|| assert!(runs.fetch_add(1, Relaxed) > 0));
    let failure = result.unwrap_err();
    assert_eq!((failure.advice(), failure.token()), (None, None));
    assert_says(&failure.to_string(), &["did not fail in the same way"]);
}

#[cfg(all(target_os = "linux", target_env = "gnu", target_arch = "x86_64"))]
#[test]
fn a_real_lock_that_the_failure_leaves_locked_does_not_hang_the_report() {
    let lock = std::sync::Mutex::new(());
    let result = checker(Memory::Rc11).check(|| {
        let _guard = lock.lock();
        programs::deadlock();
    });
    assert_says(&result.unwrap_err().to_string(), &["deadlock", "hold a real lock"]);
}

#[test]
fn weakening_keeps_what_the_test_needs() {
    let body = || {
        let (data, ready) = (AtomicUsize::new(0), AtomicBool::new(false));
        thread::scope(|scope| {
            scope.spawn(|| {
                data.store(1, SeqCst);
                fence(SeqCst);
                ready.store(true, SeqCst);
            });
            assert!(!ready.load(SeqCst) || data.load(Acquire) == 1);
        });
    };
    let summary = checker(Memory::Rc11).weaken(true).check(body).unwrap();
    let expected = [
        (Target::Store, Relaxed),
        (Target::Fence, Relaxed),
        (Target::Store, Release),
        (Target::Load, Acquire),
        (Target::Load, Relaxed),
    ];
    assert_eq!(outline(summary.weakenings().unwrap()), expected);
    let phrases = ["store: SeqCst -> Release", "remove this fence", "this test under rc11 only"];
    assert_says(&summary.to_string(), &phrases);
    assert_eq!(checker(Memory::Rc11).check(body).unwrap().weakenings(), None);

    let summary = checker(Memory::Sc).weaken(true).check(programs::message_passing).unwrap();
    assert_says(&summary.to_string(), &["no ordering can be weaker", "under sc only"]);
}

#[test]
fn the_weakened_examples_pass_with_their_advice_applied() {
    let examples = [
        ("stack", "Ordering::Relaxed", treiber_stack::check(Relaxed)),
        ("deque", "Ordering::AcqRel", chase_lev::check(AcqRel)),
        ("hazards", "Fence::Removed", hazard_pointers::check(hazard_pointers::Fence::Removed)),
    ];
    let (directory, cases) = (directory("repaired"), trybuild::TestCases::new());
    for (name, weakness, result) in examples {
        let source = repaired(&[result.unwrap_err()]);
        let (library, _) = source.split_once("fn main()").unwrap();
        let main = format!("fn main() {{ assert!(check({weakness}).unwrap().is_exhaustive()); }}");
        let path = directory.join(name).with_extension("rs");
        fs::write(&path, format!("{library}{main}")).unwrap();
        cases.pass(path);
    }
}
