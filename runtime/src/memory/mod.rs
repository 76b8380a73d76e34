//! The memory models: what may be read, and what is consistent.
//!
//! All models share [`coherence`]. On top of it, each one raises the orderings that the program
//! wrote, and forbids the cycles of one relation. See `docs/memory-models.md`.
//!
//! Graphs grow one event at a time and are consistent before each, so only cycles that the newest
//! event closes are looked for. An access to the end of a timeline has no outgoing edge, and
//! closes none.

#![forbid(unsafe_code)]

pub(crate) mod coherence;
mod psc;
mod pso;
mod ra;
mod rc11;
mod reach;
mod sc;
mod tso;

use std::fmt;

use crate::graph::{Effect, Graph, Operation, Order};

/// A memory model: the rules for which values a load may return.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Memory {
    /// Sequential consistency: the threads' operations are interleaved, and nothing is reordered.
    Sc,
    /// Total store order, as on x86: one store buffer for each thread.
    Tso,
    /// Partial store order: one store buffer for each thread and location.
    Pso,
    /// Release/acquire: every store releases and every load acquires.
    Ra,
    /// Rust's own model, with the orderings as written.
    #[default]
    Rc11,
}

/// What sets one model apart from the others.
struct Model {
    name: &'static str,
    /// The weakest orderings that a load, a store and a read-modify-write have.
    load: Order,
    store: Order,
    update: Order,
    /// Whether the newest event closes a cycle that the model forbids.
    closes_cycle: fn(&Graph, &mut Scratch) -> bool,
}

/// Buffers that the consistency checks reuse.
#[derive(Debug, Default)]
pub(crate) struct Scratch {
    reach: reach::Reach,
    psc: psc::Closure,
}

impl Memory {
    /// Every model, from the strongest to the weakest.
    pub const ALL: [Self; 5] = [Self::Sc, Self::Tso, Self::Pso, Self::Ra, Self::Rc11];

    #[inline]
    fn model(self) -> &'static Model {
        match self {
            Self::Sc => &sc::MODEL,
            Self::Tso => &tso::MODEL,
            Self::Pso => &pso::MODEL,
            Self::Ra => &ra::MODEL,
            Self::Rc11 => &rc11::MODEL,
        }
    }

    /// Gives `operation` the orderings that it has under this model.
    #[inline]
    pub(crate) fn raise(self, operation: &mut Operation) {
        if self == Self::Rc11 {
            return;
        }
        let model = self.model();
        operation.failure = operation.failure.join(model.load);
        operation.success = operation.success.join(match operation.effect {
            Effect::Load => model.load,
            Effect::Store => model.store,
            _ => model.update,
        });
    }

    /// Whether a consistent graph still is so with its newest event, a coherent access.
    #[inline]
    pub(crate) fn allows_newest(self, graph: &Graph, scratch: &mut Scratch) -> bool {
        let newest = graph.newest();
        !graph[newest].is_access()
            || graph.message_of(newest) == graph.timeline(graph[newest].location).last()
            || !(self.model().closes_cycle)(graph, scratch)
    }
}

impl fmt::Display for Memory {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.model().name)
    }
}
