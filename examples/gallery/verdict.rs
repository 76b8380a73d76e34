//! The result of a check in a word or two, for the examples whose tables show such results.

use std::fmt;

use raddle::{Failure, FailureKind, Summary};

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Verdict {
    /// Every execution passes.
    Passes,
    /// No execution has failed, but the search has left some out.
    NotExhaustive,
    Fails(FailureKind),
}

impl Verdict {
    pub(crate) fn of(result: &Result<Summary, Failure>) -> Self {
        match result {
            Ok(summary) if summary.is_exhaustive() => Self::Passes,
            Ok(_) => Self::NotExhaustive,
            Err(failure) => Self::Fails(failure.kind()),
        }
    }
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Passes => f.write_str("passes"),
            Self::NotExhaustive => f.write_str("NOT exhaustive"),
            Self::Fails(FailureKind::DataRace) => f.write_str("data race"),
            Self::Fails(kind) => f.write_str(&format!("{kind:?}").to_lowercase()),
        }
    }
}
