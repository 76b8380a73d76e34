//! The clock of a whole program.
//!
//! A thread's time is the latest that any thread had reached within its past, so it never goes
//! back from one thread to another, and does not depend on the order of a replay. It moves on when
//! the thread reads it, sleeps or times out. Only then is the graph looked at: events carry no time.

use std::time::Duration;

use crate::execution::{Execution, Phase};
use crate::graph::ThreadId;

/// What the clock shows when a run starts. Programs subtract from it.
const BOOT: Duration = Duration::from_secs(1 << 30);

/// Keeps the clock within what std's `Instant` can hold.
const A_CENTURY: Duration = Duration::from_secs(100 * 366 * 86_400);

/// A thread has reached `time` after this many of its events, and before the next.
struct Mark {
    after: u32,
    time: Duration,
}

/// The marks of each thread, oldest first.
#[derive(Default)]
pub(super) struct Clock(Vec<Vec<Mark>>);

impl Clock {
    pub(super) fn reset(&mut self) {
        self.0.iter_mut().for_each(Vec::clear);
    }
}

impl Execution {
    /// The running thread's time.
    pub(super) fn time(&self) -> Duration {
        let latest = self.program.clock.0.iter().enumerate().filter_map(|(slot, marks)| {
            let thread = ThreadId::new(slot);
            // Once the run is over, threads have no events to order them.
            if marks.is_empty() || thread == self.running || self.phase != Phase::Exploring {
                return marks.last();
            }
            let past = self.graph().past(self.tip(), thread);
            marks[..marks.partition_point(|mark| mark.after < past)].last()
        });
        latest.map(|mark| mark.time).max().unwrap_or(BOOT)
    }

    /// Moves the running thread's time on, and returns it.
    pub(in crate::execution) fn advance_clock(&mut self, by: Duration) -> Duration {
        let (after, time) = (self.thread().done(), self.time().saturating_add(by.min(A_CENTURY)));
        let (threads, slot) = (&mut self.program.clock.0, self.running.index());
        threads.resize_with(threads.len().max(slot + 1), Vec::new);
        threads[slot].pop_if(|mark| mark.after == after);
        threads[slot].push(Mark { after, time });
        time
    }
}
