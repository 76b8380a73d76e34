//! The weakest orderings with which a test still passes.
//!
//! Each ordering in turn is lowered as far as it goes, and stays there. What fails once also fails
//! with less elsewhere, so after one round no single ordering can go lower.

use std::fmt;
use std::time::Duration;

use super::{Answer, Inquiry};
use crate::checker::check::Check;
use crate::execution::{Knob, Lessons, Patch, Target};
use crate::explain::{Change, Sources, is_library};
use crate::graph::Order::{self, *};
use crate::memory::Memory;

/// Changes with which a test has passed, all together.
#[derive(Clone, Debug)]
pub(in crate::checker) struct Weakest {
    pub(in crate::checker) changes: Vec<Change>,
    memory: Memory,
    /// No search was cut short.
    is_complete: bool,
    /// The search with the changes was exhaustive.
    is_proved: bool,
    /// Each ordering could be lowered on its own.
    is_one_by_one: bool,
}

/// The orderings below that of `knob`, the weakest first.
fn lowerings(knob: Knob) -> impl Iterator<Item = Order> {
    let orders: &[Order] = match knob.target {
        Target::Load => &[Relaxed, Acquire],
        Target::Store => &[Relaxed, Release],
        _ => &[Relaxed, Acquire, Release, AcqRel],
    };
    orders.iter().copied().filter(move |&order| knob.written.covers(order) && order != knob.written)
}

/// `check` must have passed.
pub(in crate::checker) fn weakest(check: &Check<'_>, lessons: Lessons) -> Weakest {
    let budget = check.settings.advice_time.unwrap_or(Duration::MAX);
    let inquiry = Inquiry::new(check, lessons, budget);
    let (answer, trial) = inquiry.try_patch(Patch::default(), inquiry.time_left());
    let survey = trial.survey();
    let mut is_complete = matches!(&answer, Answer::Passed(summary) if summary.is_complete());
    let is_proved = matches!(&answer, Answer::Passed(summary) if summary.is_exhaustive());
    // A test that is proved stays so.
    let mut passes = |patch: &Patch| {
        let (answer, _) = inquiry.try_patch(patch.clone(), inquiry.time_left());
        let passes = matches!(&answer, Answer::Passed(summary)
            if summary.is_complete() && (summary.is_exhaustive() || !is_proved));
        is_complete &= passes || matches!(answer, Answer::Failed(_));
        passes
    };
    let mut patch = Patch::default();
    // A fence costs the most, and so goes first.
    let (fences, accesses): (Vec<_>, Vec<_>) =
        survey.iter().partition(|it| it.target == Target::Fence);
    for knob in fences.into_iter().chain(accesses).filter(|it: &Knob| !is_library(it.site.file())) {
        for order in lowerings(knob) {
            patch.0.push((knob, order));
            if passes(&patch) {
                break;
            }
            patch.0.pop();
        }
    }
    let sources = Sources::default();
    let is_single = |&knob: &Knob| knob.written == Relaxed || sources.is_single(knob);
    Weakest {
        changes: Change::list(&patch, &survey),
        memory: check.settings.rules.memory,
        is_complete,
        is_proved,
        is_one_by_one: survey.iter().all(is_single),
    }
}

impl fmt::Display for Weakest {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.changes.is_empty(), self.is_complete && self.is_one_by_one) {
            (true, true) => write!(f, "help: no ordering can be weaker, and no fence can go")?,
            (true, false) => write!(f, "help: no weaker ordering was found")?,
            (false, _) if self.is_proved => {
                write!(f, "help: the test still passes with all of these changes:")?
            }
            (false, _) => write!(
                f,
                "help: these changes are NOT fully checked, and may break the test. They pass a \
                 search that is not exhaustive:"
            )?,
        }
        self.changes.iter().try_for_each(|change| write!(f, "\n  {change}"))?;
        if !self.is_complete {
            write!(f, "\n  note: some searches were cut short, so more may be possible")?;
        }
        if !self.is_one_by_one {
            write!(
                f,
                "\n  note: the accesses of one call of a macro or a `#[track_caller]` function \
                 change together, and those through a function pointer not at all, so more may be \
                 possible"
            )?;
        }
        write!(
            f,
            "\n  note: this holds for this test under {} only. Other callers, and other models, may \
             need what it does not",
            self.memory
        )
    }
}
