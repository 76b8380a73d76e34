//! `Barrier`.

use std::fmt;
use std::sync::atomic::Ordering::{AcqRel, Acquire, Release};

use super::Word;
use crate::execution::{self, Format, Label};
use crate::graph::{Effect, Guard, Operation};

const WAIT: Label = Label { subject: "Barrier", format: Format::Method("wait") };

/// [`std::sync::Barrier`], checked. The last thread to arrive is the leader, and a check tries
/// every order of arrival.
pub struct Barrier {
    threads: u64,
    /// How many calls to `wait` there have been.
    arrivals: Word,
    /// How many rounds have been let through.
    rounds: Word,
    real: std::sync::Barrier,
}

/// [`std::sync::BarrierWaitResult`], for this module's [`Barrier`].
#[derive(Debug)]
pub struct BarrierWaitResult {
    is_leader: bool,
}

impl BarrierWaitResult {
    /// Whether this is the one thread of its round that leads.
    #[must_use]
    pub fn is_leader(&self) -> bool {
        self.is_leader
    }
}

impl Barrier {
    /// A barrier that lets threads through `n` at a time.
    #[must_use]
    pub const fn new(n: usize) -> Self {
        let real = std::sync::Barrier::new(n);
        Self { threads: n as u64, arrivals: Word::new(0), rounds: Word::new(0), real }
    }

    /// Waits until the round is full. What each of its threads did before happens before what any
    /// of them does after.
    #[track_caller]
    pub fn wait(&self) -> BarrierWaitResult {
        if !execution::is_active() {
            execution::note_foreign_use(self);
            return BarrierWaitResult { is_leader: self.real.wait().is_leader() };
        }
        if self.threads <= 1 {
            return BarrierWaitResult { is_leader: true };
        }
        let earlier = self.arrivals.wait(Operation::new(Effect::Add, 1, AcqRel), &WAIT);
        let round = earlier / self.threads + 1;
        let is_leader = (earlier + 1).is_multiple_of(self.threads);
        let pass = if is_leader {
            // With threads to spare, the leader of a later round may get here first.
            Operation::new(Effect::Max, round, Release)
        } else {
            Operation::load(Acquire).only_if(Guard::AtLeast, round)
        };
        self.rounds.wait(pass, &WAIT);
        BarrierWaitResult { is_leader }
    }
}

impl fmt::Debug for Barrier {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Barrier").finish_non_exhaustive()
    }
}
