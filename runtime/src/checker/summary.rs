//! The result of a check that passes.

use std::collections::BTreeSet;
use std::fmt;
use std::time::Duration;

use crate::execution::{Rules, Shortcuts};
use crate::explain::Count;
use crate::memory::Memory;

/// What a check has covered. `Display` gives it in words, with every shortcut that was taken.
#[derive(Clone, Debug)]
pub struct Summary {
    pub(super) rules: Rules,
    pub(super) tally: Tally,
    pub(super) elapsed: Duration,
    /// The option that stopped the search before its end.
    pub(super) stopped_by: Option<&'static str>,
}

/// What some runs have added up to.
#[derive(Clone, Debug, Default)]
pub(super) struct Tally {
    pub(super) executions: u64,
    /// The runs that `assume` cut off.
    pub(super) cut_off: u64,
    /// The runs that ended with a thread waiting on a stale value.
    pub(super) unfair: u64,
    pub(super) checked_memory: bool,
    pub(super) shortcuts: Shortcuts,
    pub(super) reached: BTreeSet<&'static str>,
}

impl Tally {
    pub(super) fn runs(&self) -> u64 {
        self.executions + self.cut_off + self.unfair
    }

    pub(super) fn absorb(&mut self, other: Self) {
        self.executions += other.executions;
        self.cut_off += other.cut_off;
        self.unfair += other.unfair;
        self.checked_memory |= other.checked_memory;
        self.shortcuts.absorb(other.shortcuts);
        self.reached.extend(other.reached);
    }
}

impl Summary {
    /// The number of distinct executions that were checked.
    #[must_use]
    pub fn executions(&self) -> u64 {
        self.tally.executions
    }

    /// The number of times that the test was run. Beyond the executions, that counts the runs
    /// that an assumption cut off, and those that left a thread waiting on a stale value.
    #[must_use]
    pub fn runs(&self) -> u64 {
        self.tally.runs()
    }

    /// The memory model.
    #[must_use]
    pub fn memory(&self) -> Memory {
        self.rules.memory
    }

    /// Whether the pass is a proof: nothing was left out for lack of time, by a preemption bound,
    /// or on an assumption about a loop. Spurious failures and wake-ups count as far as their
    /// options allow them.
    #[must_use]
    pub fn is_exhaustive(&self) -> bool {
        let Shortcuts { assumed_loops, long_loops, bounded_preemptions, .. } = self.tally.shortcuts;
        self.stopped_by.is_none() && !(assumed_loops || long_loops || bounded_preemptions)
    }

    /// Whether the test ran without any atomic, lock, cell or choice being intercepted.
    pub(crate) fn saw_nothing(&self) -> bool {
        self.executions() > 0 && !self.tally.checked_memory
    }

    fn notes(&self) -> impl Iterator<Item = String> {
        let (rules, taken) = (&self.rules, self.tally.shortcuts);
        let note = |applies: bool, text: fmt::Arguments<'_>| applies.then(|| text.to_string());
        [
            self.stopped_by.map(|option| format!("`{option}` stopped the search before its end")),
            rules.preemption_bound.map(|bound| match taken.bounded_preemptions {
                true => format!("the search was bounded to {}", Count(bound as u64, "preemption")),
                false => {
                    format!("a bound of {} left nothing out", Count(bound as u64, "preemption"))
                }
            }),
            note(
                taken.assumed_loops,
                format_args!(
                    "a spin loop that counts or writes as it waits is assumed to do nothing new \
                     after two like iterations"
                ),
            ),
            note(
                taken.long_loops,
                format_args!(
                    "a long loop could be left early only in its first {} (`spin_limit`)",
                    Count(rules.spin_limit as u64, "event")
                ),
            ),
            note(
                taken.cut_loops && !taken.assumed_loops,
                format_args!(
                    "spin loops were cut where their state came round, assuming that they keep \
                     none outside the execution's memory"
                ),
            ),
            note(
                taken.bounded_failures,
                format_args!(
                    "`compare_exchange_weak` had at most {} in each thread (`spurious_failures`)",
                    Count(rules.spurious_failures as u64, "spurious failure")
                ),
            ),
            note(
                taken.bounded_wakeups,
                format_args!(
                    "waits had at most {} in each thread (`spurious_wakeups`)",
                    Count(rules.spurious_wakeups as u64, "spurious wake-up")
                ),
            ),
            note(
                self.tally.cut_off > 0,
                format_args!("`assume` cut off {}", Count(self.tally.cut_off, "run")),
            ),
            note(
                self.executions() == 0,
                format_args!("no execution finished, so this shows nothing"),
            ),
        ]
        .into_iter()
        .flatten()
    }
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let coverage = if self.is_exhaustive() { "exhaustive" } else { "NOT exhaustive" };
        let (executions, memory) = (Count(self.executions(), "execution"), self.memory());
        write!(f, "raddle: {executions} passed under {memory}, {coverage} ({:.1?})", self.elapsed)?;
        self.notes().try_for_each(|note| write!(f, "\n  note: {note}"))
    }
}

/// The values that a test returned, over all of its executions.
#[derive(Clone, Debug)]
pub struct Outcomes<T> {
    values: BTreeSet<T>,
    summary: Summary,
}

impl<T> Outcomes<T> {
    pub(super) fn new(values: BTreeSet<T>, summary: Summary) -> Self {
        Self { values, summary }
    }

    /// The distinct values.
    #[must_use]
    pub fn values(&self) -> &BTreeSet<T> {
        &self.values
    }

    /// What the check has covered.
    #[must_use]
    pub fn summary(&self) -> &Summary {
        &self.summary
    }
}
