//! What it means when no thread can run.

use super::spin::changes_value;
use super::{Execution, Fault, Lesson, Status};
use crate::graph::{Event, EventId, Kind, Spin, ThreadId};

/// What a run amounts to.
#[derive(Debug)]
pub(crate) enum Verdict<F = Fault> {
    /// Every thread finished.
    Execution,
    /// A thread assumed something false.
    CutOff,
    /// Another run stands for this one. Most often a thread spins on a message that has a
    /// successor, which fair memory would show it.
    Redundant,
    Failed(F),
    /// The search must start again, knowing this.
    Learnt(Vec<Lesson>),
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
        if self.has_status(Status::Spinning)
            && self.thread_ids().any(|thread| self.is_stale(thread))
        {
            return Verdict::Redundant;
        }
        // Threads that wait for one that panicked are not the cause of the failure.
        let has_panicked = |id: &ThreadId| self.threads[id.index()].has_uncollected_panic;
        if let Some(thread) = self.thread_ids().find(has_panicked) {
            Verdict::Failed(Fault::Panic(thread))
        } else if self.threads.iter().all(|thread| thread.status == Status::Finished) {
            if self.search.is_canonical() { Verdict::Execution } else { Verdict::Redundant }
        } else if self.has_status(Status::Spinning) {
            let repeats_state = !self.thread_ids().any(|thread| self.is_assumed_to_spin(thread));
            Verdict::Failed(Fault::Livelock { repeats_state })
        } else {
            Verdict::Failed(Fault::Deadlock)
        }
    }

    pub(super) fn is_spinning(&self, thread: ThreadId) -> bool {
        self.threads[thread.index()].status == Status::Spinning
    }

    pub(super) fn is_assumed_to_spin(&self, thread: ThreadId) -> bool {
        self.spin_of(thread) == Some(Spin::Assumed)
    }

    fn spin_of(&self, thread: ThreadId) -> Option<Spin> {
        let thread = &self.threads[thread.index()];
        match self.graph()[thread.tip].kind {
            Kind::Spin { cause, .. } if thread.status == Status::Spinning => Some(cause),
            _ => None,
        }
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

    /// Whether `thread` is blocked, but would not stay so.
    pub(super) fn is_stale(&self, thread: ThreadId) -> bool {
        let graph = self.graph();
        let iteration = self.iteration_of(thread);
        let only_watches = !iteration.iter().any(|&id| changes_value(graph, id));
        self.spin_of(thread) == Some(Spin::Retry)
            || iteration.iter().any(|&id| {
                graph[id].is_ordered_access() && self.has_newer_message(id)
                    || only_watches && graph[id].reads() && self.flickers(id)
            })
    }

    /// Whether `thread` spins, and its next iteration could differ from its last.
    pub(super) fn has_news(&self, thread: ThreadId) -> bool {
        let graph = self.graph();
        let differs = |&id: &EventId| {
            let Event { location, source, .. } = graph[id];
            let last = graph.value(location, graph.timeline(location).last());
            changes_value(graph, id) || last != graph.value(location, source)
        };
        let mut accesses =
            self.iteration_of(thread).iter().filter(|&&id| graph[id].is_ordered_access());
        accesses.any(|id| self.has_newer_message(*id) && differs(id))
    }

    /// Whether `message` is part of an iteration that its thread would repeat.
    fn is_spun(&self, message: EventId) -> bool {
        self.iteration_of(self.graph()[message].thread)
            .first()
            .is_some_and(|&first| first <= message)
    }

    /// What spinning threads write is no news in itself, or two that swap the same value back
    /// and forth would keep each other waiting for a turn that changes nothing.
    fn has_newer_message(&self, access: EventId) -> bool {
        let graph = self.graph();
        let newer = graph.messages_after(graph[access].location, graph.message_of(access));
        !newer.iter().all(|&message| self.is_spun(message))
    }

    /// Whether a spinning thread keeps giving the location of `read` another value than it saw.
    fn flickers(&self, read: EventId) -> bool {
        let graph = self.graph();
        let Event { location, source, .. } = graph[read];
        graph.timeline(location).messages().iter().any(|&message| {
            self.is_spun(message) && graph[message].value != graph.value(location, source)
        })
    }
}
