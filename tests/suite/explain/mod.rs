//! From a failure to its fix: reports, pages, replay and advice.

mod advice;
mod awkward;
mod causes;
mod claims;
mod commands;
mod edits;
mod fences;
mod output;
mod pages;
mod programs;
mod properties;
mod replay;
pub(crate) mod snapshots;

use std::time::Duration;

use raddle::{Advice, Change, Checker, Failure, Memory};
use serde_json::Value;

/// A checker whose reports do not depend on the machine's speed or cores.
pub(crate) fn checker(memory: Memory) -> Checker {
    Checker::new().memory(memory).workers(1).advice_time(Duration::from_secs(600)).page(false)
}

pub(crate) fn json(failure: &Failure) -> Value {
    serde_json::from_str(&failure.to_json()).unwrap()
}

/// The changes that `failure` advises, which must be fully checked.
#[track_caller]
pub(crate) fn fix(failure: &Failure) -> Vec<Change> {
    match failure.advice() {
        Some(Advice::Fix { changes, is_checked: true, .. }) => changes.clone(),
        _ => panic!("there is no checked fix in:\n{failure}"),
    }
}

/// The texts of the labels in the section of `failure` with this index.
fn labels(failure: &Failure, section: usize) -> Vec<String> {
    let report = json(failure);
    let labels = report["sections"][section]["labels"].as_array().unwrap();
    labels.iter().map(|label| label["text"].as_str().unwrap().to_owned()).collect()
}

/// The source that `failures` are about, with the edits of their advice. Each change must have one.
fn repaired(failures: &[Failure]) -> String {
    let mut edits = Vec::new();
    for failure in failures {
        let own = json(failure)["sections"][1]["edits"].as_array().unwrap().clone();
        assert_eq!(own.len(), fix(failure).len(), "{failure}");
        edits.extend(own);
    }
    let number = |value: &Value| value.as_u64().unwrap() as usize;
    let start = |edit: &Value| ["line", "column"].map(|key| number(&edit["place"][key]) - 1);
    edits.sort_by_key(start);
    let source = std::fs::read_to_string(edits[0]["place"]["file"].as_str().unwrap()).unwrap();
    let mut lines: Vec<Vec<char>> = source.lines().map(|line| line.chars().collect()).collect();
    for edit in edits.iter().rev() {
        let ([line, column], text) = (start(edit), edit["text"].as_str().unwrap());
        lines[line].splice(column..column + number(&edit["length"]), text.chars());
    }
    lines.into_iter().map(|line| String::from_iter(line) + "\n").collect()
}

/// The line of source that `change` is on.
fn line_of(change: &Change) -> String {
    let source = std::fs::read_to_string(change.location().file()).unwrap();
    source.lines().nth(change.location().line() as usize - 1).unwrap().trim().to_owned()
}
