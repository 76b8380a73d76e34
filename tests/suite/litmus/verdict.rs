//! What a program does under a model, in terms that owe nothing to the engine.

use std::collections::BTreeSet;
use std::fmt;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Model {
    Sc,
    Tso,
    Pso,
    Ra,
    Rc11,
}

impl Model {
    pub(crate) const ALL: [Self; 5] = [Self::Sc, Self::Tso, Self::Pso, Self::Ra, Self::Rc11];

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Sc => "sc",
            Self::Tso => "tso",
            Self::Pso => "pso",
            Self::Ra => "ra",
            Self::Rc11 => "rc11",
        }
    }
}

/// The values yielded, thread by thread, then the final value of each atomic.
pub(crate) type Outcome = Vec<u8>;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Bug {
    DataRace,
    Deadlock,
    Livelock,
}

#[derive(Debug, PartialEq, Eq)]
pub(crate) enum Verdict {
    Pass {
        outcomes: BTreeSet<Outcome>,
        executions: u64,
    },
    Fail(Bug),
    /// Something that no litmus program should cause, with its report.
    Broken(String),
}

impl Verdict {
    /// Says how this verdict differs from the expected one, if it does.
    pub(crate) fn mismatch(&self, expected: &Self) -> Option<String> {
        if self == expected {
            return None;
        }
        let mut text = format!("  expected {expected}, found {self}\n");
        if let (Self::Pass { outcomes: ours, .. }, Self::Pass { outcomes, .. }) = (self, expected) {
            text += &list("missed", outcomes.difference(ours));
            text += &list("invented", ours.difference(outcomes));
        }
        Some(text)
    }
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Pass { outcomes, executions } => {
                write!(f, "{} outcomes in {executions} executions", outcomes.len())
            }
            Self::Fail(bug) => write!(f, "{bug:?}"),
            Self::Broken(report) => f.write_str(report),
        }
    }
}

/// A labelled line of outcomes, or nothing if there are none.
pub(crate) fn list<'a>(label: &str, outcomes: impl Iterator<Item = &'a Outcome>) -> String {
    let texts: Vec<_> = outcomes.map(|outcome| format!("{outcome:?}")).collect();
    if texts.is_empty() {
        return String::new();
    }
    format!("  {label}: {}\n", texts.join(" "))
}
