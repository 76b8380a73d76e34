//! Which thread gets to extend the graph.

use super::{Execution, Status};
use crate::graph::{Event, EventId, ThreadId};
use crate::search::{Prompter, Steering};

/// How often the spinning threads of a sample or a script are woken before it is given up.
const STEERED_WAKE_UPS: usize = 4096;

impl Execution {
    /// The first runnable thread by priority, which is what makes the search exact. A sample
    /// draws one, a script names one, and a probe favours the thread that it is about.
    #[inline]
    pub(super) fn next_turn(&mut self) -> Option<ThreadId> {
        if self.search.is_steered() {
            return self.steered_turn();
        }
        let is_runnable = |&thread: &ThreadId| self.is_runnable(thread);
        self.soloist.filter(is_runnable).or_else(|| self.priority.iter().copied().find(is_runnable))
    }

    #[cold]
    fn steered_turn(&mut self) -> Option<ThreadId> {
        while let Some(cue) = self.search.prompter().and_then(Prompter::cue) {
            if cue.thread.index() < self.threads.len() && self.is_runnable(cue.thread) {
                return Some(cue.thread);
            }
            self.search.skip_cue();
        }
        // Such a run has no revisits, so its spinning threads look again by themselves.
        for thread in self.thread_ids() {
            if self.wake_ups < STEERED_WAKE_UPS && self.has_news(thread) {
                self.wake(thread);
            }
        }
        let count = self.runnable().count();
        let index = match self.search.steering.as_mut()? {
            Steering::Dice(dice) => dice.up_to(count.checked_sub(1)? as u64) as usize,
            Steering::Script(prompter) => {
                let finale = prompter.finale();
                self.runnable().position(|thread| thread == finale).unwrap_or(0)
            }
        };
        self.runnable().nth(index)
    }

    fn runnable(&self) -> impl Iterator<Item = ThreadId> {
        self.priority.iter().copied().filter(|&thread| self.is_runnable(thread))
    }

    #[inline]
    pub(super) fn is_runnable(&self, thread: ThreadId) -> bool {
        let thread = &self.threads[thread.index()];
        if let Status::Joining(other) = thread.status {
            return self.threads[other.index()].status == Status::Finished;
        }
        thread.status == Status::Ready
            || thread.status == Status::Waiting && self.is_over(thread.tip)
    }

    /// Whether a message has come that ends `wait`.
    fn is_over(&self, wait: EventId) -> bool {
        let graph = self.graph();
        let Event { location, source, ref operation, .. } = graph[wait];
        graph.messages_after(location, source).iter().any(|&it| operation.accepts(graph[it].value))
    }

    /// Has a spinning thread go round its loop again.
    pub(super) fn wake(&mut self, thread: ThreadId) {
        self.wake_ups += 1;
        let thread = &mut self.threads[thread.index()];
        thread.status = Status::Ready;
        thread.note_progress();
    }
}
