//! From a failure to its fix: reports, pages, replay and advice.

mod advice;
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

/// The line of source that `change` is on.
fn line_of(change: &Change) -> String {
    let source = std::fs::read_to_string(change.location().file()).unwrap();
    source.lines().nth(change.location().line() as usize - 1).unwrap().trim().to_owned()
}
