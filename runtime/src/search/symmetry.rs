//! Exploring interchangeable threads in one order only.
//!
//! Swapping two twins, threads that run the same code from the same state, turns an execution
//! into another that the program cannot tell from it. So it is enough to explore those in which
//! the twins first write to their first shared location in the order of their spawns.

use super::settled::Settled;
use crate::graph::{EventId, Graph, Kind, LocationId, Refusal, ThreadId};

/// Each thread that was spawned as a twin, after the one that was spawned just before it.
fn twins(graph: &Graph) -> impl Iterator<Item = (ThreadId, ThreadId)> {
    (1..graph.thread_slots()).map(ThreadId::new).filter_map(|younger| {
        let spawn = graph.spawn_of_live(younger).filter(|&spawn| graph[spawn].is_twin())?;
        let Kind::Spawn(older) = graph[graph.previous(spawn)].kind else { return None };
        Some((older, younger))
    })
}

/// The first location that both access. Until they read, twins run in step.
fn meeting_point(graph: &Graph, older: ThreadId, younger: ThreadId) -> Option<LocationId> {
    let steps = graph.events_of(older).iter().zip(graph.events_of(younger));
    let mut steps = steps.map(|(&a, &b)| (&graph[a], &graph[b]));
    let (a, b) = steps.find(|(a, b)| {
        a.is_access() && a.location == b.location || !matches!(a.kind, Kind::Write | Kind::Fence)
    })?;
    (a.is_access() && a.location == b.location).then_some(a.location)
}

/// The younger twin's first write to the meeting point, if the older has none before it.
fn overtaking(graph: &Graph, (older, younger): (ThreadId, ThreadId)) -> Option<EventId> {
    let messages = &graph.timeline(meeting_point(graph, older, younger)?).messages()[1..];
    let first = messages.iter().find(|&&id| [older, younger].contains(&graph[id].thread))?;
    (graph[*first].thread == younger).then_some(*first)
}

/// Whether a finished execution is the one that stands for its kind.
pub(super) fn is_canonical(graph: &Graph) -> bool {
    twins(graph).all(|twins| overtaking(graph, twins).is_none())
}

/// Whether a canonical execution may follow from `graph`.
pub(super) fn admits(graph: &Graph, settled: &Settled) -> bool {
    twins(graph).all(|twins @ (older, _)| {
        !overtaking(graph, twins)
            .is_some_and(|write| settled.contains(&graph[write]) && is_sealed(graph, write, older))
    })
}

/// Whether no write of `thread` can ever be placed before `write`.
fn is_sealed(graph: &Graph, mut write: EventId, thread: ThreadId) -> bool {
    // Nothing but its holder stores to a lock.
    if graph[write].operation.refusal == Refusal::Wait && graph[write].kind == Kind::Update {
        return true;
    }
    while graph[write].kind == Kind::Update {
        write = graph[write].source;
    }
    write == EventId::START || graph.happens_before(write, graph.spawn_of(thread))
}
