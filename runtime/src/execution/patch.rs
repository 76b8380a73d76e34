//! Running a test as if its source had other orderings and fences.
//!
//! Advice is checked this way. A run under a patch, even an empty one, also notes the orderings
//! as they are written, which the model may have raised.

use std::collections::BTreeSet;
use std::sync::{Arc, Mutex, PoisonError};

use super::hash::{AddressMap, mix};
use super::{Execution, Phase, current};
use crate::graph::{Effect, Guard, Operation, Order, Site, ThreadId};

/// What a [`Change`](crate::Change) applies to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Target {
    /// A new fence, just before the access.
    FenceBefore,
    /// The ordering of a store.
    Store,
    /// The ordering of a read-modify-write, or of a compare-exchange that succeeds.
    Update,
    /// The ordering of a load, or of a compare-exchange that fails.
    Load,
    /// A fence that is in the source.
    Fence,
    /// A new fence, just after the access.
    FenceAfter,
    /// A new fence, at the start of the closure of a `fetch_update`, `try_update` or `update`. For
    /// these, `FenceBefore` is before the call, and `FenceAfter` is after a call that succeeds.
    FenceInClosure,
}

impl Target {
    pub(crate) fn is_new_fence(self) -> bool {
        matches!(self, Self::FenceBefore | Self::FenceAfter | Self::FenceInClosure)
    }
}

/// How the call in the source relates to the access that it makes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Method {
    /// It is the one access, and has an argument for each of its orderings.
    #[default]
    Simple,
    /// Its one ordering also sets that of a failure.
    CompareAndSwap,
    /// It is a load, and then a closure and a compare-exchange by turns.
    Update,
}

/// One ordering in the source. A fence that is not there counts as `Relaxed`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Knob {
    pub(crate) site: Site,
    pub(crate) target: Target,
    /// A line that is given its ordering as a value has a knob for each value.
    pub(crate) written: Order,
    pub(crate) method: Method,
}

impl Knob {
    /// The orderings of `operation`: the main one, and that of a failure if it has its own.
    pub(crate) fn of(site: Site, method: Method, operation: &Operation) -> (Self, Option<Self>) {
        let target = match operation.effect {
            Effect::Load => Target::Load,
            Effect::Store => Target::Store,
            _ => Target::Update,
        };
        let main = Self { site, target, written: operation.success, method };
        let failure = Self { target: Target::Load, written: operation.failure, ..main };
        let has_failure = operation.guard != Guard::Always && method != Method::CompareAndSwap;
        (main, has_failure.then_some(failure))
    }

    /// The place for a new fence just before the access whose main knob this is, if the source
    /// has one.
    pub(crate) fn gap_before(self) -> Option<Self> {
        let is_first = self.method != Method::Update || self.target == Target::Load;
        is_first.then_some(Self { target: Target::FenceBefore, written: Order::Relaxed, ..self })
    }

    /// The place for a new fence just after that access.
    pub(crate) fn gap_after(self, has_written: bool) -> Self {
        let is_last = self.method != Method::Update || has_written;
        let target = if is_last { Target::FenceAfter } else { Target::FenceInClosure };
        Self { target, written: Order::Relaxed, ..self }
    }

    /// Gives `operation`, which has these `knobs`, the orderings that they are set to.
    pub(crate) fn apply(
        (main, failure): (Self, Option<Self>),
        operation: &mut Operation,
        mut setting: impl FnMut(Self) -> Order,
    ) {
        operation.success = setting(main);
        operation.failure = match (main.method, operation.success) {
            (Method::CompareAndSwap, Order::Release) => Order::Relaxed,
            (Method::CompareAndSwap, Order::AcqRel) => Order::Acquire,
            (Method::CompareAndSwap, order) => order,
            _ => failure.map_or(Order::Relaxed, setting),
        };
    }
}

/// New settings for some knobs. Of several for one knob, the join applies.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Patch(pub(crate) Vec<(Knob, Order)>);

impl Patch {
    pub(crate) fn order(&self, knob: Knob) -> Order {
        let is_it = |other: &Knob| other.site.line() == knob.site.line() && *other == knob;
        let settings = self.0.iter().filter(|(other, _)| is_it(other));
        settings.map(|&(_, order)| order).reduce(Order::join).unwrap_or(knob.written)
    }
}

/// A patch that a search runs under, and the knobs that it has come by.
#[derive(Debug, Default)]
pub(crate) struct Trial {
    patch: Patch,
    survey: Mutex<BTreeSet<Knob>>,
}

impl Trial {
    pub(crate) fn new(patch: Patch) -> Arc<Self> {
        Arc::new(Self { patch, survey: Mutex::default() })
    }

    /// The knobs that the runs so far have come by, in the order of the source.
    pub(crate) fn survey(&self) -> BTreeSet<Knob> {
        self.survey.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }
}

/// Where an event comes from, if that is a line that a patch can change.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Origin {
    /// An access or a fence of the source. The knobs are those of [`Knob::of`].
    Written(Knob, Option<Knob>),
    /// A fence that the patch has put in.
    Added,
}

/// One worker's use of a trial.
pub(super) struct Patcher {
    trial: Arc<Trial>,
    /// By a hash of the knob.
    known: AddressMap<(Knob, Order)>,
    /// That of the access that is about to begin.
    pub(super) method: Method,
    /// The events of this run, each by its thread and its index there.
    pub(super) origins: Vec<(ThreadId, u32, Origin)>,
}

impl Patcher {
    pub(super) fn new(trial: Arc<Trial>) -> Self {
        Self { trial, known: AddressMap::default(), method: Method::Simple, origins: Vec::new() }
    }

    /// The ordering that `knob` is set to.
    pub(super) fn order(&mut self, knob: Knob) -> Order {
        let address = std::ptr::from_ref(knob.site).addr();
        let rest = (knob.method as u64) << 16 | (knob.target as u64) << 8 | knob.written as u64;
        let key = mix(address as u64, rest) as usize;
        let is_it = |it: &Knob| {
            std::ptr::eq(it.site, knob.site)
                && (it.target, it.written, it.method) == (knob.target, knob.written, knob.method)
        };
        if let Some(&(_, order)) = self.known.get(&key).filter(|(it, _)| is_it(it)) {
            return order;
        }
        self.trial.survey.lock().unwrap_or_else(PoisonError::into_inner).insert(knob);
        let order = self.trial.patch.order(knob);
        self.known.insert(key, (knob, order));
        order
    }
}

/// Tells the patch, if there is one, that the calling thread's next access is made by `method`.
/// Nothing may come between the two.
#[inline(never)]
pub(crate) fn announce(method: Method) {
    if let Some(mut current) = current::borrow()
        && let Some(patcher) = &mut current.patcher
    {
        patcher.method = method;
    }
}

impl Execution {
    /// Whether the running thread's last event is a write.
    pub(super) fn has_just_written(&self) -> bool {
        let (graph, index) = (self.graph(), self.thread().done().checked_sub(1));
        let last = index.and_then(|index| graph.events_of(self.running).get(index as usize));
        last.is_some_and(|&id| graph[id].writes())
    }

    /// Notes where the running thread's last event comes from.
    pub(super) fn note_origin(&mut self, origin: Origin) {
        if let (Phase::Exploring, Some(index)) = (self.phase, self.thread().done().checked_sub(1))
            && let Some(patcher) = &mut self.patcher
        {
            patcher.origins.push((self.running, index, origin));
        }
    }
}
