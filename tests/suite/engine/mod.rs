//! The engine, through the public API.

mod arcs;
mod atomics;
mod bounds;
mod heap;
mod limits;
mod loom_api;
mod misuse;
mod spinning;
mod threads;

use std::fmt::Debug;

use raddle::{Checker, Failure, FailureKind, Summary};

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

/// The report of `result`, which must be a failure of this `kind`. If it is of an execution, the
/// checker must have replayed it from its token.
#[track_caller]
pub(crate) fn report_of<T: Debug>(result: Result<T, Failure>, kind: FailureKind) -> String {
    let failure = result.unwrap_err();
    assert_eq!(failure.kind(), kind, "{failure}");
    let is_execution = failure.to_string().lines().next().unwrap().contains(", under ");
    // These two can take more than one run to show.
    let is_single = !matches!(kind, FailureKind::Nondeterminism | FailureKind::Misuse);
    assert!(failure.token().is_some() || !(is_execution && is_single), "{failure}");
    failure.to_string()
}

/// Checks `body` with `checker`. If it fails, its token must lead to the same failure.
#[track_caller]
pub(crate) fn check_and_replay(
    checker: Checker,
    body: impl Fn() + Sync,
) -> Result<Summary, Failure> {
    let result = checker.check(&body);
    if let Some((failure, token)) = result.as_ref().err().and_then(|it| Some((it, it.token()?))) {
        let again = checker.page(false).replay(token).check(&body).unwrap_err();
        assert_eq!((again.kind(), again.token()), (failure.kind(), Some(token)), "{again}");
    }
    result
}

/// The report on `body`, which must fail with this `kind`.
#[track_caller]
fn fails(kind: FailureKind, body: impl Fn() + Sync) -> String {
    report_of(check_and_replay(Checker::new(), body), kind)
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
