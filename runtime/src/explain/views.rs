//! What each step knows: the steps that happen before it, and its view of each timeline.

use std::collections::BTreeMap;

use super::Narrator;
use super::report::Report;
use super::schedule::Beat;
use super::steps::{Entry, Indices};
use crate::graph::{EventId, Kind, ThreadId};

impl Narrator<'_> {
    /// Fills in the clock, the view and the synchronisation of each step.
    pub(super) fn add_views(&self, report: &mut Report, indices: &Indices) {
        let graph = &self.evidence.graph;
        let count = report.threads.len();
        // For each thread, its events so far: the index in the thread, and the step.
        let mut told = vec![Vec::<(u32, usize)>::new(); count];
        // For each thread, how many of each thread's told events it knows of, and its view.
        let mut known = vec![vec![0; count]; count];
        let mut views = vec![vec![0; report.locations.len()]; count];
        for (index, &entry) in self.entries.iter().enumerate() {
            let thread = report.steps[index].thread;
            let tip = match entry {
                Entry::Beat(Beat::Flush(_)) => {
                    report.steps[index].clock = vec![0; count];
                    continue;
                }
                Entry::Beat(Beat::Event(id)) => {
                    told[thread].push((graph[id].links.index, index));
                    id
                }
                Entry::Mark(_, moment) | Entry::Remark(_, moment) => self.evidence.tip_at(moment),
            };
            let mut advances = BTreeMap::new();
            let mut clock = vec![0; count];
            let mut news = Vec::new();
            for (&other, &slot) in &indices.threads {
                let reach = told[slot].partition_point(|it| it.0 < graph.view(tip, other));
                for &(_, step) in told[slot].get(known[thread][slot]..reach).unwrap_or_default() {
                    let step = &report.steps[step];
                    let Some(location) = step.location.filter(|_| step.kind != "wait") else {
                        continue;
                    };
                    let position = step.writes.or(step.reads).unwrap_or(0);
                    if position > views[thread][location] {
                        views[thread][location] = position;
                        advances.insert(location, position);
                    }
                }
                clock[slot] = told[slot][..reach].last().map_or(0, |it| it.1 + 1);
                if reach > known[thread][slot] && slot != thread {
                    news.push(clock[slot] - 1);
                }
                known[thread][slot] = reach.max(known[thread][slot]);
            }
            clock[thread] = index + 1;
            // What one piece of news has passed on is no edge of its own.
            let is_passed_on = |&step: &usize| {
                let from = report.steps[step].thread;
                news.iter().any(|&it| it != step && step < report.steps[it].clock[from])
            };
            let mut syncs: Vec<_> = news.iter().copied().filter(|it| !is_passed_on(it)).collect();
            syncs.sort_unstable();
            let step = &mut report.steps[index];
            (step.clock, step.syncs, step.view) = (clock, syncs, advances.into_iter().collect());
        }
    }

    /// The event through which `thread`, by the time of `tip`, first has `is_known` in its past,
    /// and the event of another thread that it comes from.
    pub(super) fn link_to(
        &self,
        thread: ThreadId,
        tip: EventId,
        is_known: impl Fn(EventId) -> bool,
    ) -> Option<(EventId, EventId)> {
        let graph = &self.evidence.graph;
        let spawn = graph.spawn_of(thread);
        if is_known(spawn) {
            return Some((spawn, spawn));
        }
        let events = graph.events_of(thread);
        let first =
            events.get(events.partition_point(|&id| !is_known(id))).filter(|&&id| id <= tip)?;
        match graph[*first].kind {
            Kind::Join(other) => Some((graph.tip(other), *first)),
            _ => graph[*first].reads().then_some((graph[*first].source, *first)),
        }
    }
}
