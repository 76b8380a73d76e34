//! Runs the body of a `#[raddle::test]`.

use std::fmt::Debug;

use super::guards::NOT_INTERCEPTED;
use crate::{Checker, Failure, FailureKind, Summary};

/// What the attribute knows about a test.
pub struct Test {
    /// The first thing that it uses from outside the attribute, `std` aside. May be empty.
    pub foreign: &'static str,
    /// Whether it is `#[should_panic]` with no expected message.
    pub accepts_any_panic: bool,
}

impl Test {
    /// Checks `body`, and panics if an execution fails.
    #[track_caller]
    pub fn run<R: Conclusion>(self, checker: Checker, body: impl Fn() -> R + Sync) {
        self.run_erased(checker, &|| body().conclude());
    }

    #[track_caller]
    fn run_erased(self, checker: Checker, body: &(dyn Fn() + Sync)) {
        match checker.check(body).and_then(|summary| self.require_interception(summary)) {
            Ok(summary) => println!("{summary}"),
            // To return is how such a test fails, and one that was not checked must fail.
            Err(failure) if self.accepts_any_panic && failure.kind() == FailureKind::Misuse => {
                println!("{failure}");
            }
            Err(failure) => failure.raise(),
        }
    }

    /// A test that is all under the attribute may have nothing to intercept. In any other, what
    /// there was to intercept has most likely stayed out of sight.
    fn require_interception(&self, summary: Summary) -> Result<Summary, Failure> {
        if self.foreign.is_empty() || !summary.saw_nothing() {
            return Ok(summary);
        }
        Err(Failure::misuse(format_args!(
            "{NOT_INTERCEPTED} raddle saw no atomic, lock or cell in this test, so a pass would \
             show nothing. It uses `{}`, from outside the attribute. Put \
             `#[raddle::instrument]` on that code and its imports, or on a module around them.",
            self.foreign
        )))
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
