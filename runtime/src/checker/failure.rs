//! The result of a check that fails.

use std::error::Error;
use std::fmt;

use super::settings::Settings;
use crate::execution::{Evidence, Fault};
use crate::explain;

/// Why a check fails.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum FailureKind {
    /// A thread panicked, and no `join` collected the panic.
    Panic,
    /// Two accesses to the same memory are not ordered, one of them writes, and one is plain.
    DataRace,
    /// Every thread that has not finished is blocked.
    Deadlock,
    /// As `Deadlock`, and one of the threads is in a loop that it can never leave.
    Livelock,
    /// Memory is used after it was freed, or the free is not ordered after the use.
    UseAfterFree,
    /// Memory is freed twice.
    DoubleFree,
    /// Memory is never freed.
    Leak,
    /// The test did two different things after the same events.
    Nondeterminism,
    /// An execution has too many events, or a thread overflows its stack.
    LimitExceeded,
    /// A thread crashes, as by a segmentation fault, or aborts the process.
    Crash,
    /// No execution reaches a label that one [must](crate::Checker::must_reach).
    Unreached,
    /// The check cannot be run as it is: a setting is malformed, or the test does something that
    /// raddle does not support.
    Misuse,
}

/// A failing execution, explained. Both `Display` and `Debug` give the whole report.
#[derive(Clone)]
pub struct Failure {
    kind: FailureKind,
    report: String,
}

impl Failure {
    /// Why the check fails.
    #[must_use]
    pub fn kind(&self) -> FailureKind {
        self.kind
    }

    /// A failure that no single execution shows.
    pub(crate) fn new(kind: FailureKind, message: impl fmt::Display) -> Self {
        Self { kind, report: format!("raddle: {message}") }
    }

    pub(crate) fn misuse(message: impl fmt::Display) -> Self {
        Self::new(FailureKind::Misuse, message)
    }

    /// The failure of the execution with this `number`, counting from 1.
    pub(super) fn of(evidence: &Evidence, settings: &Settings, number: u64) -> Self {
        let kind = match evidence.fault {
            Fault::Panic(_) => FailureKind::Panic,
            Fault::DataRace { .. } => FailureKind::DataRace,
            Fault::Deadlock => FailureKind::Deadlock,
            Fault::Livelock { .. } => FailureKind::Livelock,
            Fault::UseAfterFree { .. } | Fault::UseAfterReturn { .. } => FailureKind::UseAfterFree,
            Fault::DoubleFree { .. } => FailureKind::DoubleFree,
            Fault::Leak { .. } => FailureKind::Leak,
            Fault::Nondeterminism { .. } => FailureKind::Nondeterminism,
            Fault::TooManySteps { .. } | Fault::StackOverflow { .. } => FailureKind::LimitExceeded,
            Fault::Crash { .. } => FailureKind::Crash,
            Fault::Misuse { .. } => FailureKind::Misuse,
        };
        let report = explain::Report::new(evidence, settings.rules.memory, number);
        match settings.samples {
            Some(_) => Self::new(
                kind,
                format_args!("{report}\nIt was sampled with seed {}.", settings.seed),
            ),
            None => Self::new(kind, report),
        }
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.report.trim_end())
    }
}

impl fmt::Debug for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl Error for Failure {}
