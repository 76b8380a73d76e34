//! Bounding preemptions without losing an execution that lies within the bound.
//!
//! The search reaches many an execution with few preemptions by way of graphs that need more, so
//! the whole graph is no measure. But an execution that follows from a graph either has all of it,
//! or first differs at one of its [openings](super::settled). Then it has the older events, and
//! the opening's thread stands before that read until another thread has made a new write. If
//! none of these cases can be [interleaved](super::interleaving) within the bound, then nothing
//! that follows from the graph can.

use super::interleaving::{Budget, Interleaver};
use super::settled::{Opening, Settled};
use crate::graph::{Event, Graph, Kind, Refusal, ThreadId};
use crate::memory::Memory;

#[derive(Debug)]
pub(super) struct PreemptionBound {
    budget: Budget,
    has_cut: bool,
    interleaver: Interleaver,
}

impl PreemptionBound {
    pub(super) fn new(limit: usize, memory: Memory) -> Self {
        let budget = Budget { preemptions: limit, has_stale_load: memory != Memory::Sc };
        Self { budget, has_cut: false, interleaver: Interleaver::default() }
    }

    pub(super) fn has_cut(&self) -> bool {
        self.has_cut
    }

    /// Whether an execution within the bound may follow from `graph`.
    pub(super) fn admits(&mut self, graph: &Graph, settled: &Settled) -> bool {
        self.interleaver.study(graph);
        let admitted = self.fits(graph, &|thread| settled.counts()[thread.index()], None)
            && (self.fits(graph, &|thread| graph.events_of(thread).len() as u32, None)
                || self.has_opening_that_fits(graph, settled));
        self.has_cut |= !admitted;
        admitted
    }

    fn has_opening_that_fits(&mut self, graph: &Graph, settled: &Settled) -> bool {
        let mut previous = None;
        let is_distinct = |&opening: &_| {
            !previous.replace(opening).is_some_and(|it| stands_for(graph, it, opening))
        };
        for (number, opening) in (1_usize..).zip(settled.openings().filter(is_distinct)) {
            let part = |thread| {
                let older = graph.events_of(thread).partition_point(|&id| id < opening.read);
                opening.past[thread.index()].max(older as u32)
            };
            if self.fits(graph, &part, Some(opening)) {
                return true;
            }
            // Each part includes those before it, so one that is too much by itself ends the list.
            if number >= 4 && number.is_power_of_two() && !self.fits(graph, &part, None) {
                break;
            }
        }
        false
    }

    fn fits(
        &mut self,
        graph: &Graph,
        part: &dyn Fn(ThreadId) -> u32,
        opening: Option<Opening<'_>>,
    ) -> bool {
        self.interleaver.fits(graph, part, opening, self.budget)
    }
}

/// Whether `older` fits into any budget that `newer` fits into: its thread may as well stop there.
fn stands_for(graph: &Graph, older: Opening<'_>, newer: Opening<'_>) -> bool {
    let (first, last) = (&graph[older.read], &graph[newer.read]);
    let may_switch_freely = |event: &Event| {
        event.follows_yield
            || event.operation.refusal == Refusal::Wait
            || matches!(event.kind, Kind::Join(_) | Kind::Spawn(_))
    };
    first.thread == last.thread && older.past == newer.past && {
        let between = first.links.index as usize + 1..=last.links.index as usize;
        !graph.events_of(first.thread)[between].iter().any(|&id| may_switch_freely(&graph[id]))
    }
}
