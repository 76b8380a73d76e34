//! These tests run [`subject`] in a process of its own.

use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};
use std::time::Duration;

use raddle::Checker;

use super::checkpoints::directory;
use super::counter;
use crate::engine::assert_says;

/// Checks a counter whose size and entry point the other tests choose.
#[test]
fn subject() {
    let adds = std::env::var("SUBJECT_ADDS").map_or(2, |adds| adds.parse().unwrap());
    if std::env::var_os("SUBJECT_IS_LOOM").is_some() {
        raddle::model(|| drop(counter(adds)));
    } else {
        assert!(Checker::new().run(|| drop(counter(adds))).executions() > 0);
    }
}

fn command(variables: &[(&str, &str)]) -> Command {
    let mut command = Command::new(std::env::current_exe().unwrap());
    command.args(["--exact", "scale::environment::subject", "--show-output"]);
    command.envs(variables.iter().copied()).env("RUST_BACKTRACE", "0");
    command
}

fn output(variables: &[(&str, &str)]) -> String {
    String::from_utf8(command(variables).output().unwrap().stdout).unwrap()
}

#[test]
fn variables_set_options() {
    assert_says(
        &output(&[("RADDLE_MEMORY", " TSO"), ("RADDLE_WORKERS", "")]),
        &["90 executions passed under tso"],
    );
    assert_says(&output(&[("RADDLE_SHARD", "2/3")]), &["30 executions", "shard 2/3"]);
    assert_says(
        &output(&[("RADDLE_SAMPLES", "1_000"), ("RADDLE_SEED", "7")]),
        &["1,000", "seed 7"],
    );
    assert_says(&output(&[("RADDLE_MAX_STEPS", "5")]), &["limit exceeded"]);
    let loom = |variable, value| output(&[("SUBJECT_IS_LOOM", "1"), (variable, value)]);
    assert_says(&loom("LOOM_MAX_PREEMPTIONS", "0"), &["bounded to 0 preemptions"]);
    assert_says(&loom("LOOM_MAX_PERMUTATIONS", "4"), &["4 executions", "NOT exhaustive"]);
    assert_says(&loom("LOOM_MAX_DURATION", "soon"), &["`LOOM_MAX_DURATION`", "FAILED"]);
}

#[test]
fn a_malformed_variable_is_named_with_what_it_accepts() {
    for (variable, value, accepted) in [
        ("RADDLE_MEMORY", "arm", "`sc`, `tso`, `pso`, `ra` or `rc11`"),
        ("RADDLE_WORKERS", "0", "from 1 up"),
        ("RADDLE_STACK_SIZE", "-1", "a whole number"),
        ("RADDLE_MAX_STEPS", "many", "a whole number"),
        ("RADDLE_MAX_EXECUTIONS", "1e9", "a whole number"),
        ("RADDLE_MAX_TIME", "-3s", "`30s`"),
        ("RADDLE_PREEMPTION_BOUND", "1.5", "a whole number"),
        ("RADDLE_SPURIOUS_FAILURES", "maybe", "`true` or `false`"),
        ("RADDLE_LEAKS", "warn", "`allow` or `deny`"),
        ("RADDLE_SHARD", "0/3", "`1/4`"),
        ("RADDLE_PROGRESS", "2", "`true` or `false`"),
    ] {
        assert_says(&output(&[(variable, value)]), &[variable, value, accepted, "FAILED"]);
    }
}

#[test]
fn a_killed_run_shows_progress_and_goes_on_from_its_checkpoint() {
    let path = directory("killed").join("checkpoint");
    let variables = [("SUBJECT_ADDS", "12"), ("RADDLE_CHECKPOINT", path.to_str().unwrap())];
    let mut child =
        command(&variables).stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap();
    let line = BufReader::new(child.stderr.take().unwrap()).lines().next();
    while line.is_some() && !path.exists() {
        std::thread::sleep(Duration::from_millis(10));
    }
    child.kill().unwrap();
    child.wait().unwrap();
    assert_says(&line.unwrap().unwrap(), &["raddle: ", " executions in ", " a second"]);

    let resumed = output(&[variables[0], variables[1], ("RADDLE_MAX_EXECUTIONS", "1")]);
    assert_says(&resumed, &["executions passed", "goes on from"]);
}
