//! The result of a check that passes.

use std::collections::BTreeSet;
use std::fmt;
use std::time::Duration;

use super::inquiry::Weakest;
use super::settings::Settings;
use super::shard::Coverage;
use super::state::Tally;
use crate::execution::Shortcut;
use crate::explain::{Change, Count};
use crate::memory::Memory;

/// What a check has covered. `Display` gives it in words, with every shortcut that was taken.
#[derive(Clone, Debug)]
pub struct Summary {
    pub(super) settings: Settings,
    pub(super) tally: Tally,
    pub(super) coverage: Coverage,
    pub(super) elapsed: Duration,
    /// The option that stopped the search before its end.
    pub(super) stopped_by: Option<&'static str>,
    pub(super) weakest: Option<Weakest>,
    /// The bound on a specification's cases.
    pub(super) scope: Option<String>,
}

impl Summary {
    /// Of a search that has come to its end.
    pub(super) fn new(settings: Settings, tally: Tally, elapsed: Duration) -> Self {
        let coverage = Coverage::Undivided;
        Self { settings, tally, coverage, elapsed, stopped_by: None, weakest: None, scope: None }
    }

    /// Adds a note that says which cases were tried.
    pub(crate) fn within(self, scope: String) -> Self {
        Self { scope: Some(scope), ..self }
    }

    /// The number of distinct executions that were checked.
    #[must_use]
    pub fn executions(&self) -> u64 {
        self.tally.executions
    }

    /// The number of times that the test was run. Beyond the executions, that counts the runs
    /// that an assumption cut off, and those that another run stands for, as when a thread is
    /// left spinning on a stale value.
    #[must_use]
    pub fn runs(&self) -> u64 {
        self.tally.runs()
    }

    /// The memory model.
    #[must_use]
    pub fn memory(&self) -> Memory {
        self.settings.rules.memory
    }

    /// Whether the pass is a proof: nothing was left out for lack of time, to other shards, by
    /// sampling, by a preemption bound, or on an assumption about a loop. Spurious failures and wake-ups count as far as their
    /// options allow them.
    #[must_use]
    pub fn is_exhaustive(&self) -> bool {
        let lossy = [Shortcut::AssumedLoop, Shortcut::LongLoop, Shortcut::BoundedPreemptions];
        self.stopped_by.is_none()
            && self.settings.samples.is_none()
            && self.coverage != Coverage::Part
            && !lossy.into_iter().any(|shortcut| self.tally.shortcuts.has(shortcut))
    }

    /// The changes that [`weaken`](crate::Checker::weaken) has found, if it has been run. The test
    /// passes with all of them at once.
    #[must_use]
    pub fn weakenings(&self) -> Option<&[Change]> {
        self.weakest.as_ref().map(|weakest| &weakest.changes[..])
    }

    /// Whether the search has come to its end, within the bounds that the test gives it.
    pub(super) fn is_complete(&self) -> bool {
        self.stopped_by.is_none() && self.settings.samples.is_none()
    }

    /// Whether the test ran without any atomic, lock, cell or choice being intercepted.
    pub(crate) fn saw_nothing(&self) -> bool {
        self.executions() > 0 && !self.tally.checked_memory
    }

    /// Whether `label` was never [reached](crate::reach), in a search of all cases.
    pub(crate) fn has_missed(&self, label: &str) -> bool {
        self.stopped_by.is_none()
            && self.coverage != Coverage::Part
            && self.tally.cut_off == 0
            && !self.tally.reached.contains(label)
    }

    /// Whether something could have failed or woken spuriously more often than it was allowed to.
    pub(crate) fn has_rationed(&self) -> bool {
        [Shortcut::BoundedFailures, Shortcut::BoundedWakeups]
            .into_iter()
            .any(|it| self.tally.shortcuts.has(it))
    }

    /// How long the check took.
    pub(crate) fn elapsed(&self) -> Duration {
        self.elapsed
    }

    /// Writes a line for each shortcut.
    pub(crate) fn write_notes(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut notes = self.scope.iter().cloned().chain(self.limits()).chain(self.assumptions());
        notes.try_for_each(|note| write!(f, "\n  note: {note}"))
    }

    /// What the settings kept the search from.
    fn limits(&self) -> impl Iterator<Item = String> {
        let Settings { rules, shard, samples, seed, checkpoint, .. } = &self.settings;
        let stopped = self.stopped_by.map(|option| match checkpoint {
            _ if option == "replay" => {
                "this is a replay of one execution, which does not fail now".to_owned()
            }
            Some(path) => {
                format!("`{option}` stopped the search, which goes on from `{}`", path.display())
            }
            None => format!("`{option}` stopped the search before its end"),
        });
        let sampled = samples.map(|_| format!("these are random samples, with seed {seed}"));
        let part = shard.filter(|shard| shard.count > 1).map(|shard| match self.coverage {
            Coverage::WholeAfterAll => format!(
                "shard {shard} met a loop or an `Arc` that the others may not have, and took on \
                 the whole search"
            ),
            _ => format!("this is shard {shard}, which is only a part of the search"),
        });
        let bounded = rules.preemption_bound.filter(|_| samples.is_none()).map(|bound| {
            let bound = Count(bound as u64, "preemption");
            match self.tally.shortcuts.has(Shortcut::BoundedPreemptions) {
                true => format!("the search was bounded to {bound}"),
                false => format!("the search was bounded to {bound}, which left nothing out"),
            }
        });
        let cut_off = (self.tally.cut_off > 0)
            .then(|| format!("`assume` cut off {}", Count(self.tally.cut_off, "run")));
        let empty = (self.executions() == 0)
            .then(|| "no execution finished, so this shows nothing".to_owned());
        let unseen = self.settings.unseen.as_ref().map(|crates| {
            format!("raddle cannot see into the inline assembly or the C code of: {crates}")
        });
        let unweakened = (self.settings.weaken && self.weakest.is_none())
            .then(|| "`weaken` needs the whole search, and was not run".to_owned());
        let stray = self.settings.stray_token().map(str::to_owned);
        [stopped, sampled, part, bounded, cut_off, empty, unseen, unweakened, stray]
            .into_iter()
            .flatten()
    }

    /// What the search has taken for granted.
    fn assumptions(&self) -> impl Iterator<Item = String> {
        let rules = &self.settings.rules;
        let count = |count: usize, noun| Count(count as u64, noun);
        let word = move |shortcut| {
            Some(match shortcut {
                Shortcut::CutLoop => "spin loops were cut where their state came round, assuming \
                                      that they keep none outside the execution's memory"
                    .to_owned(),
                Shortcut::AssumedLoop => {
                    "a spin loop that counts or writes as it waits is assumed \
                                          to do nothing new after two like iterations"
                        .to_owned()
                }
                Shortcut::LongLoop => format!(
                    "a long loop could be left early only in its first {} (`spin_limit`)",
                    count(rules.spin_limit, "event")
                ),
                Shortcut::BoundedFailures => format!(
                    "`compare_exchange_weak` had at most {} in each thread (`spurious_failures`)",
                    count(rules.spurious_failures, "spurious failure")
                ),
                Shortcut::BoundedWakeups => format!(
                    "waits had at most {} in each thread (`spurious_wakeups`)",
                    count(rules.spurious_wakeups, "spurious wake-up")
                ),
                Shortcut::SkippedRetry => {
                    "failed retries are declared to leave no trace (`skip_retries`)".to_owned()
                }
                Shortcut::Symmetry => {
                    "threads are declared to be interchangeable (`symmetry`)".to_owned()
                }
                Shortcut::VolatileRace => {
                    "a volatile access races, which is taken to be on purpose".to_owned()
                }
                Shortcut::AllowedRace => {
                    "there is a race at a place that `allow_race` allows".to_owned()
                }
                Shortcut::SystemCall => {
                    "the test makes a system call that raddle does not model".to_owned()
                }
                Shortcut::NoWriterPriority => "`RwLock` lets readers pass a waiting writer, which std's may not".to_owned(),
                Shortcut::ScopedLocals => "`thread::scope` waited for the destructors of thread-locals, which std's may not".to_owned(),
                Shortcut::BoundedPreemptions => return None,
            })
        };
        Shortcut::ALL
            .into_iter()
            .filter(|&shortcut| self.tally.shortcuts.has(shortcut))
            .filter_map(word)
    }
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let coverage = if self.is_exhaustive() { "exhaustive" } else { "NOT exhaustive" };
        let (executions, memory) = (Count(self.executions(), "execution"), self.memory());
        write!(f, "raddle: {executions} passed under {memory}, {coverage} ({:.1?})", self.elapsed)?;
        self.write_notes(f)?;
        self.weakest.iter().try_for_each(|weakest| write!(f, "\n{weakest}"))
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

    /// Its two parts.
    pub(crate) fn into_parts(self) -> (BTreeSet<T>, Summary) {
        (self.values, self.summary)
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
