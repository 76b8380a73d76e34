//! A failing run, as plain data.

use std::backtrace::Backtrace;

use super::{Commentary, Execution, Fault, Label, Moment, Origin, Panic, Status};
use crate::graph::{EventId, Graph, Kind, LocationId, Site, ThreadId};

/// A fault, and the run that led to it.
#[derive(Debug)]
pub(crate) struct Evidence {
    pub(crate) fault: Fault,
    /// The events that ran.
    pub(crate) graph: Graph,
    pub(crate) threads: Vec<ThreadRecord>,
    /// The calls that led to some of the fault's moments.
    pub(crate) call_paths: Vec<(Moment, Backtrace)>,
    pub(crate) commentary: Commentary,
    /// The locations that the commentary has names for.
    pub(crate) names: Vec<(LocationId, String)>,
}

/// What became of one thread.
#[derive(Debug)]
pub(crate) struct ThreadRecord {
    pub(crate) name: Option<String>,
    pub(crate) status: Status,
    /// The last line that it was seen at.
    pub(crate) site: Site,
    /// For each of its events. Only a run under a patch knows origins.
    events: Vec<(&'static Label, Option<Origin>)>,
    /// The panic that it ended with, or is unwinding from.
    pub(crate) panic: Option<Panic>,
}

impl Execution {
    pub(super) fn evidence(&mut self, fault: Fault) -> Box<Evidence> {
        let records = self.threads.iter().map(|thread| ThreadRecord {
            name: thread.name.clone(),
            status: thread.status,
            site: thread.site,
            events: thread.trail.iter().map(|step| (step.label, None)).collect(),
            panic: thread.panic.clone().filter(|_| thread.has_panicked || thread.is_unwinding),
        });
        let mut threads: Vec<_> = records.collect();
        for &(thread, index, origin) in self.patcher.iter().flat_map(|it| &it.origins) {
            let record = threads.get_mut(thread.index());
            if let Some(event) = record.and_then(|it| it.events.get_mut(index as usize)) {
                event.1 = Some(origin);
            }
        }
        let (mut graph, whole) = (Graph::default(), self.graph());
        graph.copy_part(whole, EventId::new(1), |id| {
            let record = threads.get(whole[id].thread.index());
            record.is_some_and(|it| (whole[id].links.index as usize) < it.events.len())
        });
        let (names, commentary) = (self.named_locations(), self.commentary.clone());
        let call_paths =
            self.call_paths.drain(..).filter_map(|(moment, path)| Some((moment, path?)));
        Box::new(Evidence {
            fault,
            graph,
            threads,
            call_paths: call_paths.collect(),
            commentary,
            names,
        })
    }
}

impl Evidence {
    /// Its events, oldest first.
    pub(crate) fn ids(&self) -> impl DoubleEndedIterator<Item = EventId> + use<> {
        self.graph.ids_from(EventId::new(1))
    }

    /// The threads that were spawned.
    pub(crate) fn thread_ids(&self) -> impl Iterator<Item = ThreadId> {
        let slots = self.threads.len().min(self.graph.thread_slots());
        (0..slots).map(ThreadId::new).filter(|&thread| self.graph.spawn_of_live(thread).is_some())
    }

    /// The choices that come before the first spawn, and so make the test's case.
    pub(crate) fn case(&self) -> Vec<u64> {
        let set_up = self.ids().take_while(|&id| id < self.graph.first_spawn());
        let choices = set_up.map(|id| &self.graph[id]).filter(|it| it.kind == Kind::Choice);
        choices.map(|choice| choice.value).collect()
    }

    fn record_of(&self, id: EventId) -> (&'static Label, Option<Origin>) {
        let event = &self.graph[id];
        self.threads[event.thread.index()].events[event.links.index as usize]
    }

    pub(crate) fn label(&self, id: EventId) -> &'static Label {
        self.record_of(id).0
    }

    pub(crate) fn origin(&self, id: EventId) -> Option<Origin> {
        self.record_of(id).1
    }

    /// The last event before `moment` in its thread, or else the one that spawned that.
    pub(crate) fn tip_at(&self, moment: Moment) -> EventId {
        let events = self.graph.events_of(moment.thread);
        let before = &events[..events.len().min(moment.after as usize)];
        before.last().copied().unwrap_or_else(|| self.graph.spawn_of(moment.thread))
    }

    /// The panic that the fault is about. One that only passes on another's is not it.
    pub(crate) fn first_panic(&self) -> Option<&Panic> {
        let Fault::Panic(thread) = self.fault else { return None };
        let panics = || self.threads.iter().filter_map(|record| record.panic.as_ref());
        let last = self.threads[thread.index()].panic.as_ref()?;
        let passes_on = |panic: &Panic| {
            let signs = ["a scoped thread panicked", "Any { .. }", "PoisonError"];
            panic.location.is_none() || signs.iter().any(|sign| panic.message.contains(sign))
        };
        let first = panics().find(|panic| !passes_on(panic)).filter(|_| passes_on(last));
        Some(first.unwrap_or(last))
    }

    /// The moments that the fault follows from, the last one last. There are none if it takes the
    /// whole run.
    pub(crate) fn roots(&self) -> Vec<Moment> {
        match self.fault {
            Fault::Panic(_) => self.first_panic().map(|panic| panic.at).into_iter().collect(),
            Fault::UseAfterFree { freed, used, racing: true, .. } => vec![used.at, freed],
            Fault::Leak { .. } | Fault::Violation(_) => Vec::new(),
            _ => self.fault.moments().into_iter().map(|(_, moment)| moment).collect(),
        }
    }

    /// The thread in which the fault shows.
    pub(crate) fn culprit(&self) -> ThreadId {
        match self.fault {
            Fault::TooManySteps { thread, .. } | Fault::StackOverflow { thread, .. } => thread,
            _ => self.roots().last().map_or(ThreadId::MAIN, |root| root.thread),
        }
    }

    /// For each event, whether the fault depends on it.
    pub(crate) fn cone(&self) -> Vec<bool> {
        let graph = &self.graph;
        let tip = |root: &Moment| {
            self.tip_at(Moment { after: root.after + u32::from(root.is_event()), ..*root })
        };
        let tips: Vec<_> = self.roots().iter().map(tip).collect();
        let is_needed = |id| {
            let event = &graph[id];
            let is_before = |&tip: &EventId| event.links.index < graph.past(tip, event.thread);
            id != EventId::START && (tips.is_empty() || tips.iter().any(is_before))
        };
        graph.ids_from(EventId::START).map(is_needed).collect()
    }
}
