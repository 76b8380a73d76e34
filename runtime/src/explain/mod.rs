//! A failure turned into a [`Report`], and that into text, JSON and a page.

mod advice;
mod cause;
mod command;
mod edit;
mod frames;
mod host;
mod imports;
mod json;
mod names;
mod order;
pub(crate) mod page;
mod report;
pub(crate) mod schedule;
mod source;
mod steps;
mod syntax;
mod text;
mod trace;
mod views;

use std::collections::HashMap;
use std::fmt;

pub use advice::{Advice, Change};
pub(crate) use command::replay_command;
#[cfg(raddle_whole)]
pub(crate) use frames::frames_of;
pub(crate) use host::Host;
use names::Names;
use report::Place;
pub(crate) use report::{Level, Replay, Report, Section};
use schedule::{Beat, Telling};
pub(crate) use source::{Sources, is_library};
use steps::Entry;
pub(crate) use text::Colour;

use crate::execution::Evidence;
use crate::graph::{EventId, Site};
use crate::memory::Memory;

/// How many steps a report lists from the start, and from the end, of a long execution.
const HEAD: usize = 500;
const TAIL: usize = 4500;

/// Tells the story of one failing run.
struct Narrator<'a> {
    evidence: &'a Evidence,
    memory: Memory,
    sources: &'a Sources,
    names: Names,
    /// One for each step of the report.
    entries: Vec<Entry>,
    omitted: usize,
    /// The step of each event that has one.
    steps: HashMap<EventId, usize>,
}

impl<'a> Narrator<'a> {
    fn new(evidence: &'a Evidence, memory: Memory, sources: &'a Sources) -> Self {
        let mut beats = schedule::beats(evidence, memory, Telling::Essential);
        let omitted = beats.len().saturating_sub(HEAD + TAIL);
        if omitted > 0 {
            beats.drain(HEAD..HEAD + omitted);
        }
        let entries = steps::entries(evidence, &beats);
        let event = |entry: &Entry| match *entry {
            Entry::Beat(Beat::Event(id)) => Some(id),
            _ => None,
        };
        let events: Vec<_> = entries.iter().filter_map(event).collect();
        let steps = entries.iter().zip(0..).filter_map(|(it, step)| Some((event(it)?, step)));
        let (steps, names) = (steps.collect(), Names::new(evidence, sources, &events));
        Self { evidence, memory, sources, names, entries, omitted, steps }
    }

    fn place(&self, site: Site) -> Place {
        self.sources.place(site)
    }

    /// The events that are told, in order.
    fn events(&self) -> impl DoubleEndedIterator<Item = EventId> {
        self.entries.iter().filter_map(|entry| match *entry {
            Entry::Beat(Beat::Event(id)) => Some(id),
            _ => None,
        })
    }
}

impl Report {
    /// The report on a failing run, and on what may be done about it.
    pub(crate) fn of(evidence: &Evidence, memory: Memory, advice: Option<&Advice>) -> Self {
        let sources = Sources::default();
        let narrator = Narrator::new(evidence, memory, &sources);
        let mut report = Self { memory, omitted: narrator.omitted, ..Self::default() };
        narrator.narrate(&mut report);
        report.case.clone_from(&evidence.commentary.case);
        report.title = narrator.title().to_owned();
        report.sections.push(narrator.cause(&report));
        report.sections.extend(advice.map(|advice| advice.section(&sources)));
        let labels = report.sections.iter().flat_map(|it| &it.labels).map(|it| &it.place);
        let steps = report.steps.iter().filter_map(|step| step.place.as_ref());
        report.sources = sources.excerpts(labels.chain(steps));
        report
    }
}

/// `a`, `a and b`, or `a, b and c`.
pub(crate) fn listed(items: impl IntoIterator<Item = impl fmt::Display>) -> String {
    let items: Vec<_> = items.into_iter().map(|item| item.to_string()).collect();
    match items.split_last() {
        Some((last, others)) if !others.is_empty() => format!("{} and {last}", others.join(", ")),
        _ => items.concat(),
    }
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
