//! Loops that wait.
//!
//! An access *repeats* an earlier one of its thread if it has the same line and location, and the
//! thread has left every atomic as it was in between. A repeat first tries the message that its
//! thread saw last, so a loop that can go on failing does so at once. One of three things follows:
//!
//! - The thread's stack and registers come round, and it has changed no other memory. The
//!   iteration in between did nothing, so any execution that goes on from here is also one without
//!   that iteration. The thread *spins*: it stops until a write revisits one of its reads.
//! - The loop ends. It was bounded, and its iterations are events like any others.
//! - Neither happens for a very long time, as when the loop counts its iterations. From then on
//!   it is taken to spin after two like iterations, whenever it has gone on for a while. That is
//!   an assumption, and is reported.
//!
//! Hints such as `spin_loop` play no part.

mod advice;

pub(super) use advice::Advice;

use super::snapshot::{self, Caller};
use super::{Execution, Label, Status, Thread};
use crate::graph::{Event, EventId, Graph, Kind, LocationId, Site, ThreadId};

/// How many of a thread's earlier accesses to a location are searched for the one it repeats.
const LOOKBACK: usize = 16;

/// After how many idle events a loop is first looked at.
const SUSPICION: u32 = 32;

/// For how many idle events a loop is given the chance to come round.
const PATIENCE: u32 = 256;

/// What a run knows of one event, beyond the graph.
#[derive(Clone, Copy, Debug)]
pub(super) struct Step {
    pub(super) label: &'static Label,
    /// The thread's footprint before the event.
    pub(super) footprint: u64,
    /// One more than the index of the thread's previous access to the same location.
    pub(super) previous: u32,
    /// A hash of the thread before the event, or 0 if none was taken.
    pub(super) state: u64,
}

/// What is known of the loop that a thread may be in.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Idling {
    has_repeated: bool,
    streak: Option<Streak>,
    /// While the thread is watched: a hash of all memory but its stack.
    memory: Option<u64>,
    /// How often it has been seen to change that memory.
    changes: u64,
    /// It is on trial for a livelock, and does not spin before it has run this many events.
    reprieve: Option<u32>,
}

/// A row of repeats that each met the same value as the access they repeat.
#[derive(Clone, Copy, Debug)]
struct Streak {
    /// The index of the first.
    start: u32,
    /// None of them changed a value.
    is_pure: bool,
    /// The index from which each has only repeated one of the streak itself.
    second_round: Option<u32>,
}

/// Runs on the side, which find out what a loop does when it is left alone.
///
/// A loop that writes cannot repeat an access once another thread has taken its last message.
/// Revisits would then unroll it by one iteration in each run, for ever. So the thread's past is
/// run once more, with no other thread getting in between.
#[derive(Default)]
pub(super) struct Probes {
    pub(super) wanted: Option<(ThreadId, Graph)>,
    /// The line, the depth of the stack, and roughly how often the access had repeated.
    done: Vec<(Site, usize, u32)>,
}

impl Thread {
    /// Notes that its next event accesses `location`, and returns that event's [`Step::previous`].
    #[inline]
    pub(super) fn note_access(&mut self, location: LocationId) -> u32 {
        while self.latest.len() <= location.index() {
            self.latest.push(0);
        }
        let next = self.done() + 1;
        std::mem::replace(&mut self.latest[location.index()], next)
    }

    /// The indices of its accesses to `location`, latest first.
    #[inline]
    pub(super) fn accesses_to(&self, location: LocationId) -> impl Iterator<Item = u32> {
        let latest = self.latest.get(location.index()).and_then(|latest| latest.checked_sub(1));
        std::iter::successors(latest, |&index| self.trail[index as usize].previous.checked_sub(1))
    }

    /// Makes sure that nothing from here on counts as a repeat of something earlier.
    pub(super) fn note_progress(&mut self) {
        self.footprint = self.footprint.wrapping_add(0x9e37_79b9_7f4a_7c15);
        self.idling = Idling { reprieve: self.idling.reprieve, ..Idling::default() };
    }

    /// Lets a spinning thread run on for `events` more, to see whether it ever leaves.
    pub(super) fn reprieve(&mut self, events: u32) {
        self.idling.reprieve = Some(self.done().saturating_add(events));
    }
}

impl Execution {
    /// Whether the running thread's next access can be replayed without a look at its loops.
    #[inline]
    pub(super) fn is_quiet(&self) -> bool {
        self.unreplayed > 0 && !self.lessons.spins()
    }

    /// Whether the running thread has begun to repeat itself.
    #[cfg(raddle_whole)]
    #[inline]
    pub(super) fn is_in_loop(&self) -> bool {
        self.thread().idling.has_repeated
    }

    /// Whether the running thread's stack may be hashed at its next access.
    #[inline]
    pub(super) fn is_watched(&self) -> bool {
        self.lessons.spins() || self.thread().idling.has_repeated
    }

    #[inline]
    fn own_event(&self, index: u32) -> EventId {
        self.graph().events_of(self.running)[index as usize]
    }

    /// The indices of the accesses that one at the running thread's line would repeat.
    #[inline]
    fn repeated(&self, location: LocationId) -> impl Iterator<Item = u32> {
        let thread = self.thread();
        thread.accesses_to(location).take(LOOKBACK).filter(move |&index| {
            thread.trail[index as usize].footprint == thread.footprint
                && is_same_site(self.graph()[self.own_event(index)].site, thread.site)
        })
    }

    /// How many events the running thread's streak has.
    fn idle_events(&self) -> u32 {
        self.thread().idling.streak.map_or(0, |streak| self.thread().done() - streak.start)
    }

    /// The number of idle events after which a loop counts as endless.
    pub(super) fn endless(&self) -> u32 {
        u32::try_from(self.rules.max_steps / 4).unwrap_or(u32::MAX)
    }

    /// A hash of the running thread, and of what it has done to memory.
    fn state(&mut self, caller: &Caller) -> Option<u64> {
        // Until some loop is known to spin, it is enough to notice one that has idled a while.
        if !self.lessons.spins() && self.idle_events() < SUSPICION {
            return None;
        }
        self.thread_mut().idling.has_repeated = true;
        if self.idle_events() > PATIENCE {
            self.thread_mut().idling.memory = None;
            return None;
        }
        if self.lessons.spins() {
            self.note_memory_changes();
            if self.thread().idling.memory.is_none() {
                self.thread_mut().idling.memory = Some(self.hash_shared_memory());
            }
        }
        caller.hash(&self.thread().stack, self.thread().idling.changes)
    }

    #[cold]
    fn hash_shared_memory(&self) -> u64 {
        let others = self.threads.iter().enumerate().filter(|&(id, thread)| {
            id != self.running.index()
                && thread.status != Status::Finished
                && thread.stack.contains(&thread.suspended_at)
        });
        others.fold(self.heap.hash_contents(), |state, (_, thread)| {
            // SAFETY: that is the live part of a suspended coroutine's stack.
            unsafe { snapshot::hash_memory(thread.suspended_at..thread.stack.end, state) }
        })
    }

    /// Charges a watched thread with what has changed in memory since it was last looked at.
    #[inline]
    pub(super) fn note_memory_changes(&mut self) {
        if let Some(before) = self.thread().idling.memory {
            let now = self.hash_shared_memory();
            let idling = &mut self.thread_mut().idling;
            idling.changes += u64::from(now != before);
            idling.memory = Some(now);
        }
    }

    /// Excuses a watched thread from what has changed in memory since it was last looked at.
    #[inline]
    pub(super) fn rebase_memory(&mut self) {
        if self.thread().idling.memory.is_some() {
            self.thread_mut().idling.memory = Some(self.hash_shared_memory());
        }
    }

    /// Ends the running thread's streak, because of an access that repeats nothing.
    #[inline]
    fn end_streak(&mut self) {
        let idling = &mut self.thread_mut().idling;
        idling.streak = None;
        if idling.memory.take().is_some() {
            idling.changes += 1;
        }
    }

    /// Whether the iteration that begins at the index `start` begins in a good place to stop.
    /// One that takes a lock stops before it does so, and not while others would wait for it.
    fn can_rest_before(&self, start: u32) -> bool {
        let takes_lock = |index| {
            let id = self.own_event(index);
            changes_value(self.graph(), id)
                && self.graph()[id].reads()
                && self.graph()[id].order.acquires()
        };
        takes_lock(start) || !(start..self.thread().done()).any(takes_lock)
    }

    /// Extends or ends the running thread's streak with `id`, which repeats its event `of`.
    fn follow_streak(&mut self, id: EventId, of: u32) {
        let graph = self.graph();
        let values = |id: EventId| {
            let event = &graph[id];
            let read = event.reads().then(|| graph.value(event.location, event.source));
            (read, event.writes().then_some(event.value))
        };
        let is_idle = values(id) == values(self.own_event(of));
        let is_pure = !changes_value(graph, id);
        let start = self.thread().done();
        let before =
            self.thread().idling.streak.unwrap_or(Streak { start, is_pure, second_round: None });
        let begins_round = || (of >= before.start && self.can_rest_before(of)).then_some(start);
        let second_round = before.second_round.filter(|_| of >= before.start).or_else(begins_round);
        let streak =
            Streak { start: before.start, is_pure: is_pure && before.is_pure, second_round };
        self.thread_mut().idling.streak = is_idle.then_some(streak);
    }

    /// Follows a replayed access as [`Current::advise`] follows a new one, if its thread may go
    /// on to new ones soon. Returns the thread's state.
    pub(super) fn watch_replayed(&mut self, id: EventId, caller: &Caller) -> Option<u64> {
        let last = &self.graph()[self.graph().tip(self.running)];
        if matches!(last.kind, Kind::Finish | Kind::Spin { .. })
            || last.links.index > self.thread().done() + PATIENCE
            || self.graph()[id].kind == Kind::Wait
        {
            return None;
        }
        let Some(of) = self.repeated(self.graph()[id].location).next() else {
            self.end_streak();
            return None;
        };
        let state = self.state(caller);
        self.follow_streak(id, of);
        state
    }

    /// Adds `access`, which repeats the running thread's event `of`.
    pub(super) fn repeat(&mut self, mut access: Event, of: u32, caller: &Caller) -> EventId {
        let is_pure = self.thread().idling.streak.is_some_and(|streak| streak.is_pure);
        access.is_pinned = is_pure && self.idle_events() as usize >= self.rules.spin_limit;
        let latest = self.thread().accesses_to(access.location).next().unwrap_or(of);
        let seen_last = self.graph().message_of(self.own_event(latest));
        let id = self.search.try_access(access, seen_last).unwrap_or_else(|| {
            self.consider_probe(access.location, caller);
            self.search.add_access(access)
        });
        self.follow_streak(id, of);
        id
    }

    /// Asks for a probe if the running thread keeps repeating an access, and cannot now.
    fn consider_probe(&mut self, location: LocationId, caller: &Caller) {
        let repeats = self.repeated(location).count();
        if repeats < 3 || self.soloist.is_some() || self.search.is_steered() {
            return;
        }
        let key = (self.thread().site, caller.depth(&self.thread().stack), repeats.ilog2());
        if self.probes.wanted.is_some() || repeats < LOOKBACK && self.probes.done.contains(&key) {
            return;
        }
        if !self.probes.done.contains(&key) {
            self.probes.done.push(key);
        }
        let (graph, tip) = (self.graph(), self.tip());
        let mut past = Graph::default();
        let is_in_past = |id| graph[id].links.index < graph.past(tip, graph[id].thread);
        past.copy_part(graph, EventId::new(1), is_in_past);
        self.probes.wanted = Some((self.running, past));
    }
}

/// As `==`, which compares the names of the files first.
#[inline]
fn is_same_site(a: Site, b: Site) -> bool {
    std::ptr::eq(a, b) || (a.line(), a.column()) == (b.line(), b.column()) && a == b
}

/// Whether another thread could tell that `id` has happened.
pub(super) fn changes_value(graph: &Graph, id: EventId) -> bool {
    let event = &graph[id];
    event.kind == Kind::Write
        || event.kind == Kind::Update && event.value != graph.value(event.location, event.source)
}
