//! Deciding, at each new access, whether its thread stops.

use super::{Idling, LOOKBACK, Streak, changes_value};
use crate::execution::current::Current;
use crate::execution::snapshot::Caller;
use crate::execution::{Lesson, Shortcut, Spot, Status, Verdict};
use crate::graph::{Effect, Event, EventId, Guard, Kind, LocationId, Operation, Refusal, Spin};
use crate::memory::coherence;
use crate::search::{Action, Prompter, is_deviation};

/// What to do about a new access.
pub(in crate::execution) enum Advice {
    Proceed,
    /// It repeats the thread's event with this index.
    Repeat {
        of: u32,
        state: Option<u64>,
    },
    /// The thread spun, and has been woken since.
    Stopped,
}

impl Current {
    /// Looks at a new access before it is added, and stops its thread if that spins.
    #[inline]
    pub(in crate::execution) fn advise(&mut self, access: &Event, caller: &Caller) -> Advice {
        if let Some(cue) = self.search.prompter().and_then(Prompter::cue) {
            return match cue.action {
                Action::Spin { events, cause } => {
                    self.spin(self.thread().done().saturating_sub(events), cause)
                }
                _ => Advice::Proceed,
            };
        }
        if self.rules.skip_retries
            && let Some(attempt) = self.failed_attempt(access)
        {
            return self.spin(attempt, Spin::Retry);
        }
        let repeated = self.repeated(access.location).next();
        match repeated {
            Some(_) if self.would_wait(access) => Advice::Proceed,
            Some(of) => self.advise_repeat(access.location, of, caller),
            None => {
                self.end_streak();
                Advice::Proceed
            }
        }
    }

    fn would_wait(&self, access: &Event) -> bool {
        let last = self.graph().timeline(access.location).last();
        access.operation.refusal == Refusal::Wait
            && !access.operation.accepts(self.graph().value(access.location, last))
    }

    /// The index of the failed compare-exchange that `access` tries again. One that expects the
    /// same value as before is not retrying but waiting.
    fn failed_attempt(&self, access: &Event) -> Option<u32> {
        let event = |index| &self.graph()[self.own_event(index)];
        let mut earlier = self.thread().accesses_to(access.location).take(LOOKBACK);
        let index = earlier.find(|&index| event(index).site == access.site)?;
        let (attempt, operation) = (event(index), &access.operation);
        // The load that `fetch_update` begins with has the same line, and is no attempt.
        let is_exchange = |it: &Operation| (it.effect, it.guard) == (Effect::Swap, Guard::Equal);
        let is_retry = is_exchange(operation)
            && is_exchange(&attempt.operation)
            && attempt.kind == Kind::Read
            && (attempt.spurious || attempt.operation.expected != operation.expected)
            && (index..self.thread().done()).all(|index| event(index).kind != Kind::Update);
        (is_retry && self.is_searching()).then_some(index)
    }

    /// Whether the events that are added now will have their alternatives explored.
    fn is_searching(&self) -> bool {
        !self.is_draining && !self.search.is_steered()
    }

    fn advise_repeat(&mut self, location: LocationId, of: u32, caller: &Caller) -> Advice {
        let Idling { streak, reprieve, .. } = self.thread().idling;
        let has_idled_a_round = streak.is_some_and(|streak| streak.start <= of);
        if let Some(until) = reprieve {
            if self.thread().done() < until || !has_idled_a_round || !self.can_rest_before(of) {
                return Advice::Repeat { of, state: None };
            }
            return self.spin(of, Spin::CameRound);
        }
        let state = self.state(caller);
        let has_state = |&index: &u32| Some(self.thread().trail[index as usize].state) == state;
        let round = state.and_then(|_| self.repeated(location).find(has_state));
        let (site, depth) = (self.thread().site, caller.depth(&self.thread().stack));
        let patience = self.rules.spin_limit.saturating_mul(2).min(self.endless() as usize);
        // Once another update has taken its message, a loop cannot be left to itself any longer.
        let latest = self.thread().accesses_to(location).next().map(|index| self.own_event(index));
        let is_overtaken =
            |id| self.graph()[id].writes() && coherence::is_taken(self.graph(), location, id);
        let has_idled_long =
            self.idle_events() as usize >= patience || latest.is_some_and(is_overtaken);
        let is_known_endless = || self.lessons.has_at(Lesson::EndlessLoop, site, depth);
        match round {
            Some(_) if !self.lessons.spins() => self.learn(&[Lesson::Spins]),
            Some(start) if self.can_rest_before(start) => return self.spin(start, Spin::CameRound),
            None if has_idled_a_round
                && has_idled_long
                && is_known_endless()
                && self.can_rest_before(of) =>
            {
                return self.assume_endless(of);
            }
            None if self.idle_events() > self.endless() && self.can_rest_before(of) => {
                self.learn(&[Lesson::Spins, Lesson::EndlessLoop(Spot::new(site, depth))]);
            }
            _ => return Advice::Repeat { of, state },
        }
        Advice::Stopped
    }

    /// Stops the running thread, whose loop goes on and on. It has run far past the two rounds
    /// that are to stay in the graph, so that is cut back and run again.
    fn assume_endless(&mut self, of: u32) -> Advice {
        if let Some(Streak { start, second_round: Some(round), .. }) = self.thread().idling.streak
            && self.is_searching()
            && self.soloist.is_none()
        {
            let is_cut =
                |&(_, &id): &(u32, &EventId)| id >= self.recorded && self.graph()[id].is_access();
            let cut =
                (0..).zip(self.graph().events_of(self.running)).skip(round as usize).find(is_cut);
            if let Some((index, &id)) = cut {
                let kind = Kind::Spin { events: index - start, cause: Spin::Assumed };
                self.retake = Some((id, Event::new(kind, self.running, self.graph()[id].site)));
                self.interruption = Some(Verdict::Redundant);
            }
        }
        self.spin(of, Spin::Assumed)
    }

    /// Stops the running thread, whose events from the index `start` on are one iteration.
    fn spin(&mut self, start: u32, cause: Spin) -> Advice {
        let done = self.thread().done();
        let is_visible =
            (start..done).any(|index| changes_value(self.graph(), self.own_event(index)));
        self.shortcuts.take(match cause {
            Spin::Retry => Shortcut::SkippedRetry,
            Spin::CameRound if !is_visible => Shortcut::CutLoop,
            Spin::CameRound | Spin::Assumed => Shortcut::AssumedLoop,
        });
        // No revisit gets past a read that has left its default, so the thread would stay as it
        // is in all that follows from here.
        let last = self.tip();
        if self.graph()[last].kind == Kind::Read
            && is_deviation(self.graph(), last)
            && self.is_searching()
        {
            self.interruption = Some(Verdict::Redundant);
        }
        let kind = Kind::Spin { events: done - start, cause };
        let marker = Event::new(kind, self.running, self.thread().site);
        let id = self.search.add_step(marker);
        self.complete(id);
        self.block(Status::Spinning);
        Advice::Stopped
    }
}
