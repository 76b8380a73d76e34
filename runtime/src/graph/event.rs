//! One step of one thread.

use std::sync::atomic::Ordering;

use super::{Effect, EventId, LocationId, Operation, Order, Refusal, ThreadId};

/// The line of the user's program that an event comes from.
pub(crate) type Site = &'static std::panic::Location<'static>;

/// What an event did.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    /// See [`EventId::START`].
    Start,
    /// A load, or an operation that its guard refused.
    Read,
    Write,
    /// A read-modify-write. Its message stands right after the one that it read.
    Update,
    /// A read whose value does not let its thread go on. It orders nothing, since the thread
    /// could as well have come later.
    Wait,
    Fence,
    Spawn(ThreadId),
    Finish,
    Join(ThreadId),
    /// One of `0..=last`, where `last` is the operand of the event's operation.
    Choice,
    /// The thread stops, because its latest `events` are an iteration that led nowhere.
    Spin {
        events: u32,
        cause: Spin,
    },
}

/// How an iteration is known to lead nowhere.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Spin {
    /// It brought its thread back to a state that it had been in.
    CameRound,
    /// Its loop has been seen to go on and on.
    Assumed,
    /// It ended in a failed compare-exchange, and the test declares that those leave no trace.
    Retry,
}

/// The alternatives to an event that the search has yet to queue.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Unexplored {
    Everything,
    /// Its source is settled, but it may still revisit older reads.
    Revisits,
    Nothing,
}

/// A node of the graph.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Event {
    pub(crate) kind: Kind,
    pub(crate) thread: ThreadId,
    pub(crate) site: Site,
    pub(crate) location: LocationId,
    pub(crate) operation: Operation,
    /// The ordering that took effect.
    pub(crate) order: Order,
    /// The message that it read or, for a write, the one that it was placed after.
    pub(crate) source: EventId,
    /// What it wrote or chose, or 1 if it spawns a twin. Pointers differ between runs, so each run refreshes this.
    pub(crate) value: u64,
    /// It failed although its guard passed.
    pub(crate) spurious: bool,
    /// It got its source from a backward revisit.
    pub(crate) revisited: bool,
    /// Its thread yielded just before it, so a switch there is no preemption.
    pub(crate) follows_yield: bool,
    /// It is deep in a long loop, and keeps the source that it has.
    pub(crate) is_pinned: bool,
    pub(crate) unexplored: Unexplored,
    /// Filled in by [`Graph::push`](super::Graph::push).
    pub(crate) links: Links,
}

/// Where an event stands in its graph.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Links {
    /// How many events of its thread come before it.
    pub(crate) index: u32,
    /// Its message's place on the timeline.
    pub(crate) position: u32,
    /// When it was added, a later message than its source was there.
    pub(crate) is_behind: bool,
    /// The next older access to its location.
    pub(crate) older: EventId,
    /// The next older access to its location by another thread.
    pub(crate) older_foreign: EventId,
    /// Its thread's latest releasing fence.
    pub(crate) release_fence: EventId,
}

impl Event {
    /// An event that is not an access.
    #[inline]
    pub(crate) fn new(kind: Kind, thread: ThreadId, site: Site) -> Self {
        Self {
            kind,
            thread,
            site,
            location: LocationId::NONE,
            operation: Operation::load(Ordering::Relaxed),
            order: Order::Relaxed,
            source: EventId::START,
            value: 0,
            spurious: false,
            revisited: false,
            is_pinned: false,
            follows_yield: false,
            unexplored: Unexplored::Everything,
            links: Links {
                index: 0,
                position: 0,
                is_behind: false,
                older: EventId::START,
                older_foreign: EventId::START,
                release_fence: EventId::START,
            },
        }
    }

    /// An access, to be given its source by [`set_source`](Self::set_source).
    #[inline]
    pub(crate) fn access(
        thread: ThreadId,
        site: Site,
        location: LocationId,
        operation: Operation,
    ) -> Self {
        Self { location, operation, ..Self::new(Kind::Read, thread, site) }
    }

    /// Makes this access read, or write after, the message `source`, which holds `value`.
    #[inline]
    pub(crate) fn set_source(&mut self, source: EventId, value: u64) {
        let operation = &self.operation;
        self.source = source;
        self.spurious = false;
        if operation.accepts(value) {
            self.order = operation.success;
            self.value = operation.apply(value);
            self.kind = match operation.effect {
                Effect::Load => Kind::Read,
                Effect::Store => Kind::Write,
                _ => Kind::Update,
            };
        } else {
            (self.kind, self.order) = match operation.refusal {
                Refusal::Wait => (Kind::Wait, Order::Relaxed),
                _ => (Kind::Read, operation.failure),
            };
        }
    }

    /// This access, failing for no reason, if it is one that may.
    #[inline]
    pub(crate) fn failing_spuriously(&self) -> Option<Self> {
        (self.kind == Kind::Update && self.operation.refusal == Refusal::FailWeakly).then_some(
            Self { kind: Kind::Read, order: self.operation.failure, spurious: true, ..*self },
        )
    }

    /// Whether `operation` makes an event of this kind when its source holds `value`.
    #[inline]
    pub(crate) fn is_explained_by(&self, operation: &Operation, value: u64) -> bool {
        let accepted = match self.kind {
            Kind::Wait => false,
            Kind::Read if operation.effect != Effect::Load => self.spurious,
            Kind::Read => return true,
            _ => true,
        };
        operation.accepts(value) == accepted
    }

    #[inline]
    pub(crate) fn is_access(&self) -> bool {
        self.location != LocationId::NONE
    }

    #[inline]
    pub(crate) fn reads(&self) -> bool {
        matches!(self.kind, Kind::Read | Kind::Update | Kind::Wait)
    }

    #[inline]
    pub(crate) fn writes(&self) -> bool {
        matches!(self.kind, Kind::Write | Kind::Update)
    }

    /// Whether it spawns a thread that is interchangeable with the one spawned just before.
    pub(crate) fn is_twin(&self) -> bool {
        matches!(self.kind, Kind::Spawn(_)) && self.value == 1
    }

    /// Whether the memory model has a say in it.
    #[inline]
    pub(crate) fn is_ordered_access(&self) -> bool {
        self.is_access() && self.kind != Kind::Wait
    }

    #[inline]
    pub(crate) fn is_seq_cst_fence(&self) -> bool {
        self.kind == Kind::Fence && self.order == Order::SeqCst
    }
}
