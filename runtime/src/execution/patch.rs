//! Running a test as if its source had other orderings and fences.
//!
//! Advice is checked this way. A run under a patch, even an empty one, also notes the orderings
//! as they are written, which the model may have raised.

use std::collections::BTreeSet;
use std::sync::{Arc, Mutex, PoisonError};

use super::hash::{AddressMap, mix};
use super::{Execution, Phase};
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
}

/// One ordering in the source. A fence that is not there counts as `Relaxed`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Knob {
    pub(crate) site: Site,
    pub(crate) target: Target,
    /// A line that is given its ordering as a value has a knob for each value.
    pub(crate) written: Order,
}

impl Knob {
    /// The place for a new fence.
    pub(crate) fn gap(site: Site, target: Target) -> Self {
        Self { site, target, written: Order::Relaxed }
    }

    /// The orderings of `operation`: the main one, and that of a failure if it can fail.
    pub(crate) fn of(site: Site, operation: &Operation) -> (Self, Option<Self>) {
        let target = match operation.effect {
            Effect::Load => Target::Load,
            Effect::Store => Target::Store,
            _ => Target::Update,
        };
        let failure = Self { site, target: Target::Load, written: operation.failure };
        let can_fail = operation.guard != Guard::Always;
        (Self { site, target, written: operation.success }, can_fail.then_some(failure))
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
    /// An access or a fence of the source. An access that cannot fail has only the first knob.
    Written(Knob, Option<Knob>),
    /// A fence that the patch has put in.
    Added,
}

/// One worker's use of a trial.
pub(super) struct Patcher {
    trial: Arc<Trial>,
    /// By a hash of the knob.
    known: AddressMap<(Knob, Order)>,
    /// The events of this run, each by its thread and its index there.
    pub(super) origins: Vec<(ThreadId, u32, Origin)>,
}

impl Patcher {
    pub(super) fn new(trial: Arc<Trial>) -> Self {
        Self { trial, known: AddressMap::default(), origins: Vec::new() }
    }

    /// The ordering that `knob` is set to.
    pub(super) fn order(&mut self, knob: Knob) -> Order {
        let address = std::ptr::from_ref(knob.site).addr();
        let key = mix(address as u64, (knob.target as u64) << 8 | knob.written as u64) as usize;
        let is_it = |it: &Knob| {
            std::ptr::eq(it.site, knob.site)
                && (it.target, it.written) == (knob.target, knob.written)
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

impl Execution {
    /// Notes where the running thread's last event comes from.
    pub(super) fn note_origin(&mut self, origin: Origin) {
        if let (Phase::Exploring, Some(index)) = (self.phase, self.thread().done().checked_sub(1))
            && let Some(patcher) = &mut self.patcher
        {
            patcher.origins.push((self.running, index, origin));
        }
    }
}
