//! Runs the body of a `#[raddle::test]`.

use std::fmt::Debug;
use std::panic::{self, AssertUnwindSafe};

use super::guards::NOT_INTERCEPTED;
use crate::Checker;

/// What the attribute knows about a test.
pub struct Test {
    /// The first thing that it uses from outside the attribute, `std` aside. May be empty.
    pub foreign: &'static str,
    /// Whether it is `#[should_panic]` with no expected message.
    pub accepts_any_panic: bool,
}

impl Test {
    /// Checks `body`, and panics if an execution fails or there was nothing to check.
    #[track_caller]
    pub fn run<R: Conclusion>(self, checker: Checker, body: impl Fn() -> R + Sync) {
        self.run_erased(checker, &|| body().conclude());
    }

    #[track_caller]
    fn run_erased(self, checker: Checker, body: &(dyn Fn() + Sync)) {
        let Err(payload) = panic::catch_unwind(AssertUnwindSafe(|| self.check(checker, body)))
        else {
            return;
        };
        // The report has been printed. Returning is how a `#[should_panic]` test fails.
        let is_refusal = |report: &String| report.contains(NOT_INTERCEPTED);
        if !(self.accepts_any_panic && payload.downcast_ref().is_some_and(is_refusal)) {
            panic::resume_unwind(payload);
        }
    }

    #[track_caller]
    fn check(&self, checker: Checker, body: &(dyn Fn() + Sync)) {
        checker.run(body);
    }
}

/// What a test may return.
#[diagnostic::on_unimplemented(message = "a test must return `()` or a `Result`, not `{Self}`")]
pub trait Conclusion {
    /// Panics if the test has failed.
    #[track_caller]
    fn conclude(self);
}

impl Conclusion for () {
    fn conclude(self) {}
}

impl<T: Conclusion, E: Debug> Conclusion for Result<T, E> {
    fn conclude(self) {
        match self {
            Ok(value) => value.conclude(),
            Err(error) => panic!("the test returned an error: {error:?}"),
        }
    }
}
