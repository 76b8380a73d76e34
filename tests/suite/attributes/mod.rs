//! `#[raddle::test]` and `#[raddle::instrument]`.

mod compile_errors;
pub(crate) mod examples;
mod harness;
mod meaning;
mod outside;
mod paths;
mod pointers;

use raddle::{Checker, Failure, FailureKind};

/// The failure of a body that must fail.
#[track_caller]
fn failure(body: impl Fn() + Sync) -> Failure {
    crate::engine::check_and_replay(Checker::new(), body).expect_err("the check must fail")
}

#[track_caller]
fn assert_fails(kind: FailureKind, body: impl Fn() + Sync) {
    crate::engine::report_of::<()>(Err(failure(body)), kind);
}

/// The number of executions of a body that must pass.
#[track_caller]
fn executions(body: impl Fn() + Sync) -> u64 {
    Checker::new().check(body).unwrap_or_else(|failure| panic!("{failure}")).executions()
}

/// Runs two closures in two model threads. They may share anything, such as raw pointers.
fn race(first: impl FnOnce(), second: impl FnOnce()) {
    struct Anywhere<F>(F);
    // SAFETY: model threads take turns on one OS thread.
    unsafe impl<F> Send for Anywhere<F> {}

    let first = Anywhere(first);
    raddle::thread::scope(|scope| {
        scope.spawn(|| ({ first }.0)());
        second();
    });
}
