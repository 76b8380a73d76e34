//! Whose turn it is: replaying the graph's events, and then adding new ones.

use std::backtrace::Backtrace;

use super::current::Current;
use super::spin::Step;
use super::{Execution, Fault, IS_WHOLE, Label, Moment, Phase, Status, Verdict};
use crate::graph::{Event, EventId, Kind, Order, Site};

/// What the running thread's next operation is to the graph.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Turn {
    /// It must match this event.
    Replay(EventId),
    Extend,
    /// Nothing: the run is over.
    Over,
}

/// What an event that is not an access has, beyond its kind.
#[derive(Clone, Copy)]
pub(super) enum Detail {
    None,
    /// The ordering of a fence.
    Order(Order),
    /// The last alternative of a choice.
    Last(u64),
    /// A choice that has been made already.
    Given(u64),
    /// The thread that is spawned is interchangeable with the one before.
    Twin,
}

impl Execution {
    #[inline]
    pub(super) fn has_run(&self, id: EventId) -> bool {
        self.has_run.get(id.index()).is_none_or(|&has_run| has_run)
    }

    /// The event that holds the view of the running thread.
    #[inline]
    pub(super) fn tip(&self) -> EventId {
        self.thread().tip
    }

    /// Where the running thread is.
    #[inline]
    pub(super) fn now(&self) -> Moment {
        let thread = self.thread();
        Moment {
            thread: self.running,
            after: thread.done(),
            ticks: thread.ticks,
            site: thread.site,
        }
    }

    /// Begins a moment of its own, in a whole program, whose accesses come with no line. If a
    /// report needs its calls, they are kept.
    #[inline]
    pub(super) fn tick(&mut self) {
        if IS_WHOLE {
            self.thread_mut().ticks = self.thread().ticks.wrapping_add(1);
            let now = self.now();
            for (_, path) in self.call_paths.iter_mut().filter(|(moment, _)| moment.is(now)) {
                *path = Some(Backtrace::force_capture());
            }
        }
    }

    /// Whether what a thread did at `moment` happens before the running thread's next step.
    #[inline]
    pub(super) fn has_seen(&self, moment: Moment) -> bool {
        moment.thread == self.running
            || moment.after < self.graph().view(self.tip(), moment.thread)
            || self.has_acquired(moment)
    }

    #[cold]
    fn has_acquired(&self, moment: Moment) -> bool {
        self.thread().acquired.iter().any(|&seen| self.precedes(moment, seen))
    }

    /// Whether `earlier` happens before `later`, or no later in the same thread.
    pub(super) fn precedes(&self, earlier: Moment, later: Moment) -> bool {
        if earlier.thread == later.thread {
            return (earlier.after, earlier.ticks) <= (later.after, later.ticks);
        }
        earlier.after < self.graph().view(self.tip_at(later), earlier.thread)
    }

    /// The event that held a thread's view at `moment`.
    pub(super) fn tip_at(&self, moment: Moment) -> EventId {
        match moment.after.checked_sub(1) {
            Some(last) => self.graph().events_of(moment.thread)[last as usize],
            None => self.graph().spawn_of(moment.thread),
        }
    }

    /// Counts `id`, which is not an access, as run by the running thread.
    #[inline]
    pub(super) fn complete(&mut self, id: EventId) {
        let footprint = self.thread().footprint;
        self.complete_with(id, Step { label: &Label::NONE, footprint, previous: 0, state: 0 });
    }

    /// Counts `id` as run by the running thread.
    #[inline(always)]
    pub(super) fn complete_with(&mut self, id: EventId, step: Step) {
        let thread = self.thread_mut();
        thread.tip = id;
        thread.has_yielded = false;
        thread.trail.push(step);
        if let Some(has_run) = self.has_run.get_mut(id.index()) {
            *has_run = true;
            self.unreplayed -= 1;
        } else if self.has_waiters || self.search.switches() {
            self.turn = None;
        }
    }

    /// The running thread's next event, if the graph has one.
    #[inline]
    fn recorded_event(&self) -> Option<EventId> {
        self.graph().events_of(self.running).get(self.thread().done() as usize).copied()
    }

    #[inline]
    fn has_source(&self, id: EventId) -> bool {
        let event = &self.graph()[id];
        !event.reads() || self.has_run(event.source)
    }

    /// The turn to extend the graph, if it is the running thread's.
    #[inline]
    fn poll_turn(&mut self) -> Option<Turn> {
        if self.unreplayed == 0 && self.turn.is_none() {
            self.turn = self.next_turn();
        }
        (self.turn == Some(self.running)).then_some(Turn::Extend)
    }
}

impl Current {
    /// Waits until the running thread's next operation, at `site`, can be carried out.
    #[inline(always)]
    pub(super) fn take_turn(&mut self, site: Site) -> Turn {
        self.thread_mut().site = site;
        self.note_effect();
        loop {
            if self.phase != Phase::Exploring {
                return self.wind_down();
            }
            let replay = self.recorded_event().filter(|&id| self.has_source(id));
            match replay.map(Turn::Replay).or_else(|| self.poll_turn()) {
                Some(Turn::Extend) if !self.check_limits() => {}
                Some(turn) => return turn,
                None => self.suspend(),
            }
        }
    }

    /// As [`take_turn`](Self::take_turn), for an operation that the graph has an event for.
    #[inline(always)]
    pub(super) fn await_replay(&mut self, site: Site) -> Option<EventId> {
        let id = self.recorded_event()?;
        self.thread_mut().site = site;
        self.note_effect();
        while self.phase == Phase::Exploring && !self.has_source(id) {
            self.suspend();
        }
        (self.phase == Phase::Exploring).then_some(id)
    }

    /// Runs an event that is not an access. Returns the graph's version of it, which knows
    /// what was chosen or spawned, or `None` if the run is over.
    #[inline(always)]
    pub(super) fn step(&mut self, site: Site, kind: Kind, detail: Detail) -> Option<EventId> {
        let id = match self.take_turn(site) {
            Turn::Over => return None,
            Turn::Extend => self.add_step(site, kind, detail),
            Turn::Replay(id) => {
                let recorded = &self.graph()[id];
                let is_same = match (kind, detail) {
                    (Kind::Spawn(_), _) => matches!(recorded.kind, Kind::Spawn(_)),
                    (_, Detail::Order(order)) => (recorded.kind, recorded.order) == (kind, order),
                    (_, Detail::Last(last) | Detail::Given(last)) => {
                        (recorded.kind, recorded.operation.operand) == (kind, last)
                    }
                    _ => recorded.kind == kind,
                };
                if !is_same {
                    self.diverge(Some(id));
                    return None;
                }
                self.search.graph_mut().refresh_site(id, site);
                id
            }
        };
        self.complete(id);
        Some(id)
    }

    fn add_step(&mut self, site: Site, kind: Kind, detail: Detail) -> EventId {
        let mut event = Event::new(kind, self.running, site);
        event.follows_yield = self.thread().has_yielded;
        if let Kind::Spawn(_) = kind {
            event.kind = Kind::Spawn(self.graph().free_thread());
        }
        match detail {
            Detail::None => {}
            Detail::Twin => event.value = 1,
            Detail::Order(order) => event.order = order,
            Detail::Last(last) => event.operation.operand = last,
            Detail::Given(value) => (event.value, event.operation.operand) = (value, value),
        }
        self.search.add_step(event)
    }

    /// Lets other threads run.
    #[inline(always)]
    pub(super) fn suspend(&mut self) {
        self.note_memory_changes();
        self.note_unwinding();
        let local = 0_u8;
        self.thread_mut().suspended_at = (&raw const local).addr();
        let suspender = self.thread().suspender.expect("a running thread has started");
        // SAFETY: the running thread's suspender is the caller's own.
        unsafe { suspender.suspend() };
        self.rebase_memory();
    }

    /// Suspends the running thread until the scheduler has a reason to resume it.
    #[inline(always)]
    pub(super) fn block(&mut self, status: Status) {
        self.thread_mut().status = status;
        self.turn = None;
        self.suspend();
        self.thread_mut().status = Status::Ready;
    }

    /// Stops the run. This returns only to a thread that is unwinding, so that it can finish.
    #[cold]
    pub(super) fn interrupt(&mut self, verdict: Verdict) {
        if self.phase == Phase::Exploring {
            self.interruption.get_or_insert(verdict);
            if !self.is_unwinding() {
                self.give_up();
            }
            self.suspend();
        }
    }

    /// Fails the run: see [`interrupt`](Self::interrupt).
    #[cold]
    pub(super) fn fail(&mut self, fault: Fault) {
        self.interrupt(Verdict::Failed(fault));
    }

    /// Fails the run because the running thread's operation is not the `expected` one.
    #[cold]
    pub(super) fn diverge(&mut self, expected: Option<EventId>) {
        let expected = expected.map(|id| self.graph()[id].site);
        let found = self.thread().site;
        self.fail(Fault::Nondeterminism { thread: self.running, expected, found });
    }

    /// Lets the other threads go first, before an operation that comes after the end of the run.
    #[cold]
    pub(super) fn wind_down(&mut self) -> Turn {
        match &mut self.phase {
            Phase::Ending(0) => self.give_up(),
            Phase::Ending(left) => *left -= 1,
            Phase::Exploring => {}
        }
        self.suspend();
        Turn::Over
    }

    /// Leaves the running thread suspended for good.
    #[cold]
    pub(super) fn give_up(&mut self) -> ! {
        loop {
            self.block(Status::CutOff);
        }
    }

    /// Fails the run if it cannot take another event.
    #[inline]
    fn check_limits(&mut self) -> bool {
        let (thread, limit) = (self.running, self.rules.max_steps);
        let is_too_long = self.graph().end().index() > limit;
        let too_long = is_too_long.then_some(Fault::TooManySteps { thread, limit });
        let fault = too_long.or_else(|| self.overflow_at((&raw const thread).addr()));
        fault.map(|fault| self.fail(fault)).is_none()
    }
}
