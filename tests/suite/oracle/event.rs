//! The events that a machine records, and the orderings that each model gives them.

use crate::litmus::program::Location;
use crate::litmus::verdict::Model;
use std::sync::atomic::Ordering::{self, AcqRel, Acquire, Relaxed, Release, SeqCst};

pub(super) const MAX_THREADS: usize = 5;
/// The most events in one thread.
pub(super) const MAX_EVENTS: usize = 24;

/// Names a write in a way that does not depend on the schedule.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct WriteId(pub(super) u8);

impl WriteId {
    pub(super) fn new(thread: usize, event: usize) -> Self {
        Self((1 + thread * MAX_EVENTS + event) as u8)
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Message {
    pub(super) id: WriteId,
    pub(super) value: u8,
}

impl Message {
    pub(super) const INITIAL: Self = Self { id: WriteId(0), value: 0 };
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    Load,
    Store,
    Update,
    Fence,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Event {
    pub(super) kind: Kind,
    /// `None` for a fence.
    pub(super) location: Option<Location>,
    /// The ordering after the model has raised it.
    pub(super) order: Ordering,
    /// The write that a load or an update reads.
    pub(super) source: Option<WriteId>,
}

impl Event {
    pub(super) fn writes(self) -> bool {
        matches!(self.kind, Kind::Store | Kind::Update)
    }

    pub(super) fn is_plain(self) -> bool {
        self.location == Some(Location::Data)
    }
}

pub(super) fn acquires(order: Ordering) -> bool {
    matches!(order, Acquire | AcqRel | SeqCst)
}

pub(super) fn releases(order: Ordering) -> bool {
    matches!(order, Release | AcqRel | SeqCst)
}

/// The ordering that an access has under `model`. Plain data is never raised.
pub(super) fn raise(model: Model, kind: Kind, location: Location, order: Ordering) -> Ordering {
    if location == Location::Data {
        return Relaxed;
    }
    match (model, kind) {
        _ if order == SeqCst => SeqCst,
        (Model::Sc, _) => SeqCst,
        (Model::Rc11, _) | (_, Kind::Fence) | (Model::Pso, Kind::Store) => order,
        (_, Kind::Load) => Acquire,
        (_, Kind::Store) => Release,
        (Model::Pso, Kind::Update) if !releases(order) => Acquire,
        (_, Kind::Update) => AcqRel,
    }
}
