//! Changes to orderings and fences, and how they are put to the user.

use std::collections::BTreeSet;
use std::fmt;
use std::panic::Location;
use std::sync::atomic::Ordering;

use super::report::{Edit, Level, Section};
use super::source::Sources;
use super::{Count, listed};
use crate::execution::{Knob, Method, Patch, Target};
use crate::graph::Order;

/// What stronger orderings or fences can do about a failure.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Advice {
    /// A smallest set of changes that fixes the test, where a fence that cannot be a statement of
    /// its own counts as two, except under [`fences_only`](crate::Checker::fences_only).
    /// The test fails with any one of them left out.
    #[non_exhaustive]
    Fix {
        /// In the order of the source.
        changes: Vec<Change>,
        /// How many executions passed, when the search was run again with the changes.
        executions: u64,
        /// Whether that search was exhaustive.
        is_checked: bool,
        /// The labels that the test [must reach](crate::Checker::must_reach), and that search did
        /// not. If there are any, the test as it stands still fails.
        unreached: Vec<&'static str>,
    },
    /// The test fails even under `sc`.
    NoOrderingHelps,
    /// Some failing execution remains whatever is changed, and the test is not known to fail under
    /// `sc`.
    NothingFound,
    /// [`advice_time`](crate::Checker::advice_time) ran out.
    OutOfTime,
}

/// One ordering or fence in the source, changed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Change {
    knob: Knob,
    order: Order,
    /// The line is given other orderings too, so that no edit of its text is right for all.
    is_shared: bool,
}

impl Change {
    /// The changes that `patch` makes, in the order of the source. `survey` has the test's knobs.
    pub(crate) fn list(patch: &Patch, survey: &BTreeSet<Knob>) -> Vec<Self> {
        let change = |knob: Knob| {
            let is_twin =
                |it: &Knob| (it.site, it.target) == (knob.site, knob.target) && *it != knob;
            Self { knob, order: patch.order(knob), is_shared: survey.iter().any(is_twin) }
        };
        BTreeSet::from_iter(patch.0.iter().map(|&(knob, _)| knob)).into_iter().map(change).collect()
    }

    /// The access or the fence.
    #[must_use]
    pub fn location(&self) -> &'static Location<'static> {
        self.knob.site
    }

    /// What it applies to, at that location.
    #[must_use]
    pub fn target(&self) -> Target {
        self.knob.target
    }

    /// The ordering as it is written. That of a fence which is not there is `Relaxed`.
    #[must_use]
    pub fn old_ordering(&self) -> Ordering {
        self.knob.written.to_std()
    }

    /// The ordering to use. That of a fence which is to go is `Relaxed`.
    #[must_use]
    pub fn new_ordering(&self) -> Ordering {
        self.order.to_std()
    }

    /// What to do, in the words of a label on the place. They do not lean on an edit.
    fn instruction(&self, sources: &Sources) -> String {
        let (Knob { target, written, method, .. }, order) = (self.knob, self.order);
        let call = sources.call_of(self.knob);
        if target.is_new_fence() {
            let is_statement = call.as_ref().is_some_and(|it| it.statement().is_some());
            let gap = match (target, method) {
                (Target::FenceInClosure, _) if call.is_none() => {
                    "at the start of the closure of each `fetch_update` that this makes"
                }
                (Target::FenceAfter, Method::Update) if call.is_none() => {
                    "right after each `fetch_update` that this makes, if it succeeds"
                }
                (_, Method::Update) if call.is_none() => {
                    "right before each `fetch_update` that this makes"
                }
                (Target::FenceInClosure, _) => "at the start of this call's closure",
                (Target::FenceAfter, Method::Update) => "right after this call, if it succeeds",
                (Target::FenceBefore, _) if is_statement => "before this",
                _ if is_statement => "after this",
                (Target::FenceBefore, _) if call.is_some() => {
                    "right before this access, once its operands are evaluated, each time it runs"
                }
                _ if call.is_some() => "right after this access, each time it runs",
                (Target::FenceBefore, _) => "right before each atomic access that this makes",
                _ => "right after each atomic access that this makes",
            };
            return format!("put `fence({order:?})` {gap}");
        }
        let noun = match target {
            Target::Load => "load or failed exchange",
            _ => noun(target),
        };
        match (call.and_then(|it| it.ordering()), order) {
            (Some(_), Order::Relaxed) if target == Target::Fence && !self.is_shared => {
                "remove this fence".to_owned()
            }
            (_, Order::Relaxed) if target == Target::Fence => {
                format!("remove each `{written:?}` fence that this makes")
            }
            (None, _) => format!("use `{order:?}` for each `{written:?}` {noun} that this makes"),
            _ if self.is_shared => format!("use `{order:?}` here, where it is `{written:?}`"),
            _ => format!("use `{order:?}` here"),
        }
    }

    /// The same as an edit, if that is sure to mean what was checked.
    fn edit(&self, sources: &Sources) -> Option<Edit> {
        let call = sources.call_of(self.knob).filter(|_| !self.is_shared)?;
        match self.knob.target.is_new_fence() {
            true => call.add_fence(self.order),
            false => call.set_ordering(self.order),
        }
    }
}

/// What has an ordering that is `target`.
fn noun(target: Target) -> &'static str {
    match target {
        Target::Store => "store",
        Target::Update => "read-modify-write",
        Target::Load => "load",
        _ => "fence",
    }
}

/// `src/stack.rs:12:9: store: Relaxed -> Release`, and the like.
impl fmt::Display for Change {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (Knob { site, target, written, .. }, order) = (self.knob, self.order);
        let sources = Sources::default();
        write!(f, "{}: ", sources.place(site))?;
        match target.is_new_fence() || target == Target::Fence && order == Order::Relaxed {
            true => f.write_str(&self.instruction(&sources)),
            false => write!(f, "{}: {written:?} -> {order:?}", noun(target)),
        }
    }
}

impl Advice {
    pub(super) fn section(&self, sources: &Sources) -> Section {
        let help = |message: &str| Section::new(Level::Help, message);
        let (changes, executions, is_checked, unreached) = match self {
            Self::Fix { changes, executions, is_checked, unreached } => {
                (changes, *executions, *is_checked, unreached)
            }
            Self::NoOrderingHelps => {
                return help("no ordering will help: the test fails even under sc");
            }
            Self::NothingFound => {
                return help("no change to orderings or fences was found to help");
            }
            Self::OutOfTime => {
                return help("no fix was found in time: raise `advice_time` (RADDLE_ADVICE_TIME)");
            }
        };
        let these = match changes.len() {
            1 => "this change".to_owned(),
            count => format!("these {count} changes"),
        };
        let is_vacuous = executions == 0;
        let executions = Count(executions, "execution");
        let mut section = help(&match is_checked {
            true if is_vacuous => {
                format!("with {these} nothing fails, but `assume` then cuts off every run")
            }
            true => format!("with {these} every execution passes (checked: {executions})"),
            false => format!("with {these} {executions} passed, but that is NOT fully checked"),
        });
        if !unreached.is_empty() {
            let calls = unreached.iter().map(|label| format!("`reach({label:?})`"));
            section.message += &format!(", but `must_reach` then misses {}", listed(calls));
        }
        if !is_checked {
            let reason =
                "`advice_time` (RADDLE_ADVICE_TIME) or the test's own limits cut the search short";
            section.details.push(reason.to_owned());
        }
        for change in changes {
            let edit = change.edit(sources);
            let argument = edit.as_ref().filter(|_| !change.knob.target.is_new_fence());
            let place = argument.map_or(sources.place(change.knob.site), |edit| edit.place.clone());
            section.blame(place, change.instruction(sources));
            section.edits.extend(edit);
        }
        section
    }
}
