//! Changes to orderings and fences, and how they are put to the user.

use std::collections::BTreeSet;
use std::fmt;
use std::panic::Location;
use std::sync::atomic::Ordering;

use super::Count;
use super::report::{Edit, Level, Section};
use super::source::{File, Sources};
use super::syntax;
use crate::execution::{Knob, Patch, Target};
use crate::graph::Order;

/// What stronger orderings or fences can do about a failure.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Advice {
    /// A smallest set of changes that fixes the test, where a fence within an expression counts
    /// as two. The test fails with any one of them left out.
    #[non_exhaustive]
    Fix {
        /// In the order of the source.
        changes: Vec<Change>,
        /// How many executions passed, when the search was run again with the changes.
        executions: u64,
        /// Whether that search was exhaustive.
        is_checked: bool,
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

    fn is_new_fence(&self) -> bool {
        matches!(self.knob.target, Target::FenceBefore | Target::FenceAfter)
    }

    /// What to do, in the words of a label on the place.
    fn instruction(&self) -> String {
        let (Knob { target, written, .. }, order) = (self.knob, self.order);
        match target {
            Target::FenceBefore => format!("put `fence({order:?})` before this"),
            Target::FenceAfter => format!("put `fence({order:?})` after this"),
            Target::Fence if order == Order::Relaxed => "remove this fence".to_owned(),
            _ if self.is_shared => format!("use `{order:?}` here, where it is `{written:?}`"),
            _ => format!("use `{order:?}` here"),
        }
    }

    /// The same as an edit, if the source is simple enough.
    fn edit(&self, sources: &Sources) -> Option<Edit> {
        let site = sources.place(self.knob.site);
        let (file, offset) = sources.find(&site)?;
        let call = syntax::call_at(&file.text, offset)?;
        let count = call.arguments.len();
        let index = match (call.name, self.knob.target) {
            ("fetch_update" | "try_update" | "update", Target::Update) => 0,
            ("fetch_update" | "try_update" | "update", _) => 1,
            ("compare_exchange" | "compare_exchange_weak", Target::Update) => {
                count.checked_sub(2)?
            }
            ("compare_exchange" | "compare_exchange_weak", _) => count.checked_sub(1)?,
            ("load" | "store" | "swap" | "fence", _) => count.checked_sub(1)?,
            (name, _) if name.starts_with("fetch_") => count.checked_sub(1)?,
            _ => return None,
        };
        if self.is_new_fence() {
            let statement = syntax::statement_at(&file.text, offset)?;
            let start = file.place(&site, statement.start);
            let indent = " ".repeat(start.column as usize - 1);
            let fence = format!("{}({});", fence_path(&file), order_path(&file, self.order));
            let (place, text) = match self.knob.target {
                Target::FenceBefore => (start, format!("{fence}\n{indent}")),
                _ => (file.place(&site, statement.end), format!("\n{indent}{fence}")),
            };
            return Some(Edit { place, length: 0, text });
        }
        let argument = call.arguments.get(index).filter(|_| !self.is_shared)?.clone();
        let old = &file.text[argument.clone()];
        let text = match old.strip_suffix(&format!("::{:?}", self.knob.written)) {
            Some(path) => format!("{path}::{:?}", self.order),
            None => order_path(&file, self.order),
        };
        let place = file.place(&site, argument.start);
        (!old.contains('\n')).then(|| Edit { place, length: old.chars().count(), text })
    }
}

/// A way to write `order` in `file`.
fn order_path(file: &File, order: Order) -> String {
    match file.text.contains("Ordering::*") {
        true => format!("{order:?}"),
        false => format!("core::sync::atomic::Ordering::{order:?}"),
    }
}

/// A way to name, in `file`, the `fence` that goes with its atomics.
fn fence_path(file: &File) -> String {
    if ["fence}", "fence,", "::fence;"].iter().any(|import| file.text.contains(import)) {
        return "fence".to_owned();
    }
    let mut roots = ["loom", "raddle", "crate", "std"].into_iter();
    let root = roots.find(|root| file.text.contains(&format!("{root}::sync::atomic")));
    format!("{}::sync::atomic::fence", root.unwrap_or("core"))
}

/// `src/stack.rs:12:9: store: Relaxed -> Release`, and the like.
impl fmt::Display for Change {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (Knob { site, target, written }, order) = (self.knob, self.order);
        let noun = match target {
            Target::Store => "store",
            Target::Update => "read-modify-write",
            Target::Load => "load",
            Target::Fence if order != Order::Relaxed => "fence",
            _ => return write!(f, "{}: {}", Sources::default().place(site), self.instruction()),
        };
        write!(f, "{}: {noun}: {written:?} -> {order:?}", Sources::default().place(site))
    }
}

impl Advice {
    pub(super) fn section(&self, sources: &Sources) -> Section {
        let help = |message: &str| Section::new(Level::Help, message);
        let (changes, executions, is_checked) = match self {
            Self::Fix { changes, executions, is_checked } => (changes, *executions, *is_checked),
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
        let executions = Count(executions, "execution");
        let mut section = help(&match is_checked {
            true => format!("with {these} every execution passes (checked: {executions})"),
            false => format!("with {these} {executions} passed, but that is NOT fully checked"),
        });
        if !is_checked {
            let reason =
                "`advice_time` (RADDLE_ADVICE_TIME) or the test's own limits cut the search short";
            section.details.push(reason.to_owned());
        }
        for change in changes {
            let edit = change.edit(sources);
            let argument = edit.as_ref().filter(|_| !change.is_new_fence());
            let place = argument.map_or(sources.place(change.knob.site), |edit| edit.place.clone());
            let is_within = sources.is_within_expression(change.knob);
            let precisely = if is_within { " very access, each time that it runs" } else { "" };
            section.blame(place, change.instruction() + precisely);
            section.edits.extend(edit);
        }
        section
    }
}
