//! A failure turned into text.

mod cause;
mod frames;
mod trace;

use std::fmt;

pub(crate) use frames::frames_of;

use crate::execution::{Evidence, Label};
use crate::graph::{EventId, LocationId, Site, ThreadId};
use crate::memory::Memory;

/// The report on a failing run: the cause, and then the execution.
pub(crate) struct Report<'a> {
    evidence: &'a Evidence,
    memory: Memory,
    number: u64,
    /// The events that ran, oldest first. An event's number in the report is its index, plus 1.
    events: Vec<EventId>,
    /// For each location that they access, its number among those of the same type.
    locations: Vec<Option<(&'static str, usize)>>,
}

impl<'a> Report<'a> {
    pub(crate) fn new(evidence: &'a Evidence, memory: Memory, number: u64) -> Self {
        let graph = &evidence.graph;
        let mut report =
            Self { evidence, memory, number, events: Vec::new(), locations: Vec::new() };
        report.locations.resize(graph.location_slots(), None);
        let mut counts = std::collections::HashMap::new();
        for id in graph.ids_from(EventId::new(1)) {
            let Some(&Label { subject, .. }) = report.label(id) else { continue };
            report.events.push(id);
            if graph[id].is_access() {
                report.locations[graph[id].location.index()].get_or_insert_with(|| {
                    (subject, *counts.entry(subject).and_modify(|count| *count += 1).or_insert(1))
                });
            }
        }
        report
    }

    /// The label of `id`, if it ran.
    fn label(&self, id: EventId) -> Option<&'static Label> {
        let event = &self.evidence.graph[id];
        let thread = self.evidence.threads.get(event.thread.index())?;
        thread.labels.get(event.links.index as usize).copied()
    }

    fn number_of(&self, id: EventId) -> usize {
        self.events.partition_point(|&older| older < id) + 1
    }

    fn thread(&self, thread: ThreadId) -> String {
        match self.evidence.threads.get(thread.index()).and_then(|record| record.name.as_ref()) {
            Some(name) => format!("thread '{name}'"),
            None if thread == ThreadId::MAIN => "main".to_owned(),
            None => format!("thread {}", thread.index()),
        }
    }

    fn location(&self, location: LocationId) -> String {
        let (subject, number) = self.locations[location.index()].unwrap_or(("atomic", 0));
        format!("{subject}#{number}")
    }
}

impl fmt::Display for Report<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{} in execution {}, under {}\n", self.title(), self.number, self.memory)?;
        self.write_cause(f)?;
        self.write_trace(f)
    }
}

fn place(site: Site) -> String {
    frames::shorten(&site.to_string()).to_owned()
}

/// A number of things, in words: `1 execution`, `1,680 executions`.
pub(crate) struct Count(pub(crate) u64, pub(crate) &'static str);

impl fmt::Display for Count {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let digits = self.0.to_string();
        for (index, digit) in digits.char_indices() {
            let comma =
                if index > 0 && (digits.len() - index).is_multiple_of(3) { "," } else { "" };
            write!(f, "{comma}{digit}")?;
        }
        match self {
            Self(_, "") => Ok(()),
            Self(1, noun) => write!(f, " {noun}"),
            Self(_, noun) => write!(f, " {noun}s"),
        }
    }
}
