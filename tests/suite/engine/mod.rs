//! The engine, through the public API.

mod arcs;
mod atomics;
mod bounds;
mod heap;
mod limits;
mod loom_api;
mod misuse;
mod reports;
mod spinning;
mod threads;

use std::fmt::Debug;

use raddle::{Checker, Failure, FailureKind};

/// The sorted outcomes of `body`, whose search must be exhaustive.
#[track_caller]
fn outcomes<T: Ord + Send + Clone>(body: impl Fn() -> T + Sync) -> Vec<T> {
    let outcomes = Checker::new().outcomes(body).unwrap();
    assert!(outcomes.summary().is_exhaustive(), "{}", outcomes.summary());
    outcomes.values().iter().cloned().collect()
}

/// The number of executions of `body`, which must pass.
#[track_caller]
fn executions(body: impl Fn() + Sync) -> u64 {
    Checker::new().check(body).unwrap().executions()
}

/// The report of `result`, which must be a failure of this `kind`.
#[track_caller]
pub(crate) fn report_of<T: Debug>(result: Result<T, Failure>, kind: FailureKind) -> String {
    let failure = result.unwrap_err();
    assert_eq!(failure.kind(), kind, "{failure}");
    failure.to_string()
}

/// The report on `body`, which must fail with this `kind`.
#[track_caller]
fn fails(kind: FailureKind, body: impl Fn() + Sync) -> String {
    report_of(Checker::new().check(body), kind)
}

#[track_caller]
pub(crate) fn assert_says(text: &str, parts: &[&str]) {
    for part in parts {
        assert!(text.contains(part), "{part:?} is missing from:\n{text}");
    }
}

/// Runs the two in threads of their own.
pub(crate) fn both<A: Send, B: Send>(
    a: impl FnOnce() -> A + Send,
    b: impl FnOnce() -> B + Send,
) -> (A, B) {
    raddle::thread::scope(|scope| {
        let (a, b) = (scope.spawn(a), scope.spawn(b));
        (a.join().unwrap(), b.join().unwrap())
    })
}

/// A number whose races are checked.
#[derive(Default)]
pub(crate) struct Plain(raddle::cell::Cell<usize>);

// SAFETY: the checker reports any two accesses that are not ordered.
unsafe impl Sync for Plain {}

impl Plain {
    #[track_caller]
    pub(crate) fn get(&self) -> usize {
        self.0.get()
    }

    #[track_caller]
    pub(crate) fn set(&self, value: usize) {
        self.0.set(value);
    }
}
