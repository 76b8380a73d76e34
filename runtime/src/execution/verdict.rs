//! What it means when no thread can run.

use super::{Execution, Fault, Lessons, Status};
use crate::graph::{EventId, Kind, ThreadId};

/// What a run amounts to.
#[derive(Debug)]
pub(crate) enum Verdict<F = Fault> {
    /// Every thread finished.
    Execution,
    /// A thread assumed something false.
    CutOff,
    /// A thread waits on a message that has a successor. Fair memory would show it the newer
    /// one, and another run does.
    Unfair,
    Failed(F),
    /// The search must start again, knowing this.
    Learnt(Lessons),
}

impl Execution {
    pub(super) fn thread_ids(&self) -> impl DoubleEndedIterator<Item = ThreadId> + use<> {
        (0..self.threads.len()).map(ThreadId::new)
    }

    pub(super) fn has_status(&self, status: Status) -> bool {
        self.threads.iter().any(|thread| thread.status == status)
    }

    /// The verdict on a run in which no thread can go on.
    pub(super) fn judge(&self) -> Verdict {
        if self.has_status(Status::CutOff) {
            return Verdict::CutOff;
        }
        if self.thread_ids().any(|thread| self.is_stale(thread)) {
            return Verdict::Unfair;
        }
        // Threads that wait for one that panicked are not the cause of the failure.
        let has_panicked = |id: &ThreadId| self.threads[id.index()].has_uncollected_panic;
        if let Some(thread) = self.thread_ids().find(has_panicked) {
            Verdict::Failed(Fault::Panic(thread))
        } else if self.threads.iter().all(|thread| thread.status == Status::Finished) {
            Verdict::Execution
        } else if self.has_status(Status::Spinning) {
            let repeats_state = !self.thread_ids().any(|thread| self.is_assumed_to_spin(thread));
            Verdict::Failed(Fault::Livelock { repeats_state })
        } else {
            Verdict::Failed(Fault::Deadlock)
        }
    }

    pub(super) fn is_assumed_to_spin(&self, thread: ThreadId) -> bool {
        let tip = self.threads[thread.index()].tip;
        matches!(self.graph()[tip].kind, Kind::Spin { is_assumed: true, .. })
    }

    /// The events that a blocked thread would repeat.
    fn iteration_of(&self, id: ThreadId) -> &[EventId] {
        let thread = &self.threads[id.index()];
        let events = || &self.graph().events_of(id)[..thread.done() as usize];
        match (thread.status, self.graph()[thread.tip].kind) {
            (Status::Waiting, _) => &events()[events().len() - 1..],
            (Status::Spinning, Kind::Spin { events: count, .. }) => {
                &events()[events().len() - 1 - count as usize..]
            }
            _ => &[],
        }
    }

    /// Whether `thread` is blocked, and has news to see.
    ///
    /// What spinning threads write is no news in itself, or two that swap the same value back
    /// and forth would keep each other waiting for a turn that changes nothing.
    pub(super) fn is_stale(&self, thread: ThreadId) -> bool {
        let graph = self.graph();
        let iteration = self.iteration_of(thread);
        let is_spun = |message: EventId| {
            self.iteration_of(graph[message].thread).first().is_some_and(|&first| first <= message)
        };
        iteration.iter().filter(|&&id| graph[id].is_access()).any(|&id| {
            let event = &graph[id];
            let value_of = |message| graph.value(event.location, message);
            let reads_own = graph[event.source].thread == thread && is_spun(event.source);
            let has_changed =
                value_of(graph.timeline(event.location).last()) != value_of(event.source);
            event.reads() && !reads_own && has_changed
                || !graph
                    .messages_after(event.location, graph.message_of(id))
                    .iter()
                    .all(|&it| is_spun(it))
        })
    }
}
