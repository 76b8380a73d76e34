//! What a user sees of a failing test. These tests run [`subject`] in a process of its own.

use std::process::Command;

use super::programs;
use crate::engine::assert_says;

/// Fails on request, in its second check.
#[test]
fn subject() {
    assert_eq!(raddle::Checker::new().run(|| _ = raddle::choose(0..3)).executions(), 3);
    if std::env::var_os("SUBJECT_FAILS").is_some() {
        raddle::model(|| {
            println!("a run");
            programs::message_passing();
        });
    }
}

const ARGUMENTS: &str = "--exact explain::output::subject --show-output";

fn output(command: &mut Command, variables: &[(&str, &str)]) -> String {
    command.env("SUBJECT_FAILS", "1").env("RUST_BACKTRACE", "0").env("TERM", "xterm");
    let output = command.env_remove("NO_COLOR").envs(variables.iter().copied()).output().unwrap();
    String::from_utf8([output.stdout, output.stderr].concat()).unwrap()
}

fn piped(variables: &[(&str, &str)]) -> String {
    output(Command::new(std::env::current_exe().unwrap()).args(ARGUMENTS.split(' ')), variables)
}

#[test]
fn the_command_at_the_end_replays_the_failure() {
    let report = piped(&[("RADDLE_MEMORY", "pso")]);
    let command = report.lines().find_map(|line| line.strip_prefix("replay: ")).unwrap();
    assert_says(
        command,
        &["cargo test -p raddle-workspace --test suite", "explain::output::subject"],
    );
    // To ask cargo would build the suite again, with other features than the workspace has.
    let (variables, rest) = command.split_once("cargo test").unwrap();
    let (program, arguments) =
        (std::env::current_exe().unwrap(), rest.split_once(" -- ").unwrap().1);
    let line = format!("{variables} '{}' {arguments}", program.display());
    let replay = output(Command::new("sh").args(["-c", &line]), &[]);
    assert_says(&replay, &["panic in a replay, under pso", "stale data", "is for another check"]);
    assert_eq!(replay.matches("a run").count(), 1, "{replay}");
}

#[test]
fn a_damaged_variable_is_refused() {
    assert_says(&piped(&[("RADDLE_REPLAY", "r1oops")]), &["`r1oops` is damaged", "FAILED"]);
}

#[test]
fn json_takes_the_place_of_text() {
    let output = piped(&[("RADDLE_JSON", "1")]);
    let line = output.lines().find(|line| line.starts_with('{')).unwrap();
    let report: serde_json::Value = serde_json::from_str(line).unwrap();
    assert_eq!((&report["version"], &report["kind"]), (&1.into(), &"Panic".into()));
    assert_eq!(report["test"], "explain::output::subject");
    assert_eq!(report["models"][1]["verdict"], "passes");
    assert_says(report["sections"][0]["message"].as_str().unwrap(), &["stale data"]);
}

#[cfg(target_os = "linux")]
#[test]
fn colour_is_for_terminals_that_want_it() {
    let on_terminal = |variables| {
        let line =
            format!("'{}' {ARGUMENTS} --color never", std::env::current_exe().unwrap().display());
        output(Command::new("script").args(["--quiet", "--command", &line, "/dev/null"]), variables)
    };
    let outputs = [on_terminal(&[]), on_terminal(&[("NO_COLOR", "1")]), piped(&[])];
    outputs.iter().for_each(|output| assert_says(output, &["stale data"]));
    assert_eq!(outputs.map(|output| output.contains('\x1b')), [true, false, false]);
}
