//! The checks of `raddle::spec`.

mod determinacy;
mod linearizability;
mod refinement;
mod reports;
mod tasks;

use std::fmt::Debug;

use raddle::{Checker, Failure, FailureKind, Memory};

use crate::explain::checker;

/// The failure of `check`, which must be of this `kind`, and replay from its token.
#[track_caller]
fn fails<T: Debug>(
    memory: Memory,
    kind: FailureKind,
    check: impl Fn(Checker) -> Result<T, Failure>,
) -> Failure {
    let failure = check(checker(memory)).unwrap_err();
    assert_eq!(failure.kind(), kind, "{failure}");
    let again = check(Checker::new().page(false).replay(failure.token().unwrap())).unwrap_err();
    assert_eq!((again.kind(), again.case()), (kind, failure.case()), "{again}");
    assert!(again.to_string().contains(" in a replay, "), "{again}");
    failure
}

/// Requires `result` to be a misuse whose message has `text` in it.
#[track_caller]
fn is_refused<T: Debug>(result: Result<T, Failure>, text: &str) {
    let report = crate::engine::report_of(result, FailureKind::Misuse);
    assert!(report.contains(text), "{report}");
}
