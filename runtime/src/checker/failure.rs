//! The result of a check that fails.

use std::error::Error;
use std::fmt;
use std::path::Path;
use std::sync::Arc;

use super::settings::Settings;
use super::token::Token;
use crate::execution::{Evidence, Fault, Specification};
use crate::explain::{self, Advice, Colour, Host, Level, Replay, Report, Section};
use crate::memory::Memory;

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
    /// The results of some calls fit no [sequential order](crate::spec::Linearizability).
    NotLinearizable,
    /// A [replacement](crate::spec::Refinement) has an outcome that the original has not.
    NotARefinement,
    /// A test has [two results](crate::spec::determinate), or two [tasks](crate::spec::Tasks) that
    /// are not ordered interfere.
    NotDeterminate,
    /// The check cannot be run as it is: a setting is malformed, or the test does something that
    /// raddle does not support.
    Misuse,
}

impl FailureKind {
    pub(super) fn of(fault: &Fault) -> Self {
        match fault {
            Fault::Panic(_) => Self::Panic,
            Fault::DataRace { .. } => Self::DataRace,
            Fault::Deadlock => Self::Deadlock,
            Fault::Livelock { .. } => Self::Livelock,
            Fault::UseAfterFree { .. } | Fault::UseAfterReturn { .. } => Self::UseAfterFree,
            Fault::DoubleFree { .. } => Self::DoubleFree,
            Fault::Leak { .. } => Self::Leak,
            Fault::Nondeterminism { .. } => Self::Nondeterminism,
            Fault::TooManySteps { .. } | Fault::StackOverflow { .. } => Self::LimitExceeded,
            Fault::Crash { .. } => Self::Crash,
            Fault::Violation(violation) => match violation.of {
                Specification::Linearizability => Self::NotLinearizable,
                Specification::Refinement => Self::NotARefinement,
                Specification::Determinacy => Self::NotDeterminate,
            },
            Fault::Misuse { .. } | Fault::Blocked { .. } => Self::Misuse,
        }
    }
}

/// A failing execution, explained. Both `Display` and `Debug` give the whole report, without colour.
#[derive(Clone)]
pub struct Failure {
    kind: FailureKind,
    report: Arc<Report>,
    advice: Option<Advice>,
    is_json: bool,
}

impl Failure {
    /// Why the check fails.
    #[must_use]
    pub fn kind(&self) -> FailureKind {
        self.kind
    }

    /// What to give [`Checker::replay`](crate::Checker::replay). It has been seen to lead to this
    /// failure. There is none if the test is not deterministic, or no single execution fails.
    #[must_use]
    pub fn token(&self) -> Option<&str> {
        self.report.replay.as_ref().map(|replay| replay.token.as_str())
    }

    /// For a check of [`spec`](crate::spec), what fails and how, in a few lines: the scenario and
    /// its results, the context and its outcome, or the two results.
    #[must_use]
    pub fn case(&self) -> Option<&str> {
        self.report.case.as_deref()
    }

    /// The HTML page on this failure, if one has been written.
    #[must_use]
    pub fn page(&self) -> Option<&Path> {
        self.report.page.as_deref()
    }

    /// What orderings or fences can do about it, if that has been looked into.
    #[must_use]
    pub fn advice(&self) -> Option<&Advice> {
        self.advice.as_ref()
    }

    /// Whether the test fails under `memory`, if that has been found out.
    #[must_use]
    pub fn fails_under(&self, memory: Memory) -> Option<bool> {
        self.report.models.iter().find(|(model, _)| *model == memory)?.1
    }

    /// The report as one line of JSON.
    #[must_use]
    pub fn to_json(&self) -> String {
        self.report.json()
    }

    /// A failure that no single execution shows.
    pub(crate) fn new(kind: FailureKind, message: impl fmt::Display) -> Self {
        let (name, title) = (format!("{kind:?}"), message.to_string());
        let report =
            Report { kind: name, title, test: Host::current().test_name(), ..Report::default() };
        Self { kind, report: Arc::new(report), advice: None, is_json: false }
    }

    pub(crate) fn misuse(message: impl fmt::Display) -> Self {
        Self::new(FailureKind::Misuse, message)
    }

    /// The failure that `evidence` shows. This completes its `report`, and writes the page.
    pub(super) fn of(
        evidence: &Evidence,
        mut report: Report,
        token: Option<&Token>,
        advice: Option<Advice>,
        settings: &Settings,
    ) -> Self {
        let kind = FailureKind::of(&evidence.fault);
        (report.kind, report.test) = (format!("{kind:?}"), Host::current().test_name());
        report.replay = token
            .map(Token::to_string)
            .map(|token| Replay { command: explain::replay_command(&token), token });
        report.sections.extend(settings.stray_token().map(|it| Section::new(Level::Note, it)));
        if settings.page {
            report.write_page(settings.page_dir.as_deref());
        }
        Self { kind, report: Arc::new(report), advice, is_json: false }
    }

    pub(super) fn shown_as_json(self, is_json: bool) -> Self {
        Self { is_json, ..self }
    }

    fn text(&self, colour: Colour) -> String {
        if self.is_json { self.to_json() } else { self.report.text(colour) }
    }

    /// Panics with the report, which has colour on a terminal.
    #[track_caller]
    pub(crate) fn raise(&self) -> ! {
        panic!("{}", self.text(Colour::of_output()))
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text(Colour::Plain))
    }
}

impl fmt::Debug for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl Error for Failure {}
