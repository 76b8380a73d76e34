//! What went wrong.

use std::collections::BTreeSet;

use super::frames::{Frame, frames_of};
use super::report::{Annotation, Level, Place, Report, Section};
use super::source::{display_width, is_library, is_ours};
use super::{Count, Narrator, listed};
use crate::execution::{Fault, Format, Moment, PATIENCE, Panic, Specification, Status, Use};
use crate::graph::{Effect, Event, EventId, Kind, ThreadId};

/// How many of the calls that led to a moment are shown, from either end. The outer ones are the
/// test's own.
const INNER_CALLS: usize = 4;
const OUTER_CALLS: usize = 3;

impl Section {
    /// Adds a label, unless it is there already.
    pub(super) fn label(&mut self, place: Place, text: impl Into<String>) {
        let label = Annotation { place, text: text.into(), is_primary: false };
        if !self.labels.contains(&label) {
            self.labels.push(label);
        }
    }

    /// Adds a label on what is at fault.
    pub(super) fn blame(&mut self, place: Place, text: impl Into<String>) {
        self.labels.push(Annotation { place, text: text.into(), is_primary: true });
    }
}

impl Narrator<'_> {
    pub(super) fn title(&self) -> &'static str {
        match self.evidence.fault {
            Fault::Panic(_) => "panic",
            Fault::DataRace { .. } => "data race",
            Fault::Deadlock => "deadlock",
            Fault::Livelock { .. } => "livelock",
            Fault::UseAfterFree { .. } | Fault::UseAfterReturn { .. } => "use after free",
            Fault::DoubleFree { .. } => "double free",
            Fault::Leak { .. } => "leak",
            Fault::Nondeterminism { .. } => "nondeterminism",
            Fault::TooManySteps { .. } | Fault::StackOverflow { .. } => "limit exceeded",
            Fault::Crash { .. } => "crash",
            Fault::Violation(ref violation) => match violation.of {
                Specification::Linearizability => "not linearizable",
                Specification::Refinement => "not a refinement",
                Specification::Determinacy => "not determinate",
            },
            Fault::Misuse { .. } | Fault::Blocked { .. } => "cannot check this test",
        }
    }

    /// The first section. `report` must have its steps.
    pub(super) fn cause(&self, report: &Report) -> Section {
        let mut section = Section::new(Level::Error, self.headline());
        section.details.extend(report.case.clone());
        let last = self.evidence.roots().last().copied();
        for (what, moment) in self.evidence.fault.moments().into_iter().rev() {
            self.label_moment(&mut section, what, moment, last.is_none_or(|it| it.is(moment)));
        }
        self.elaborate(&mut section);
        if !matches!(
            self.evidence.fault,
            Fault::Nondeterminism { .. } | Fault::Misuse { .. } | Fault::Blocked { .. }
        ) {
            self.explain_stale_reads(report, &mut section);
        }
        let first = self.evidence.first_panic();
        let panics = self.evidence.threads.iter().filter_map(|record| record.panic.as_ref());
        let others = panics.filter(|&it| first.is_none_or(|first| !std::ptr::eq(first, it)));
        section.details.extend(others.map(|panic| self.tell_panic(panic)));
        let hidden = section.labels.extract_if(.., |label| is_library(&label.place.file));
        let hidden =
            hidden.map(|label| format!("in a call whose place is not known: {}", label.text));
        section.details.extend(hidden);
        section
    }

    fn headline(&self) -> String {
        let bytes = |size: usize| Count(size as u64, "byte");
        let name = |thread: &ThreadId| self.names.thread(*thread);
        match &self.evidence.fault {
            Fault::Panic(thread) => match self.evidence.first_panic() {
                Some(panic) => self.tell_panic(panic),
                None => format!("{} panicked", name(thread)),
            },
            Fault::DataRace { .. } => {
                "Causality violation: two accesses to the same memory race".into()
            }
            Fault::Deadlock => "no thread can go on".into(),
            Fault::Livelock { repeats_state: true } => {
                "no thread can go on, and a loop can never leave".into()
            }
            Fault::Livelock { .. } => "no thread can go on, and a loop does not leave".into(),
            Fault::UseAfterFree { size, racing: false, .. } => {
                format!("a block of {} is used after it was freed", bytes(*size))
            }
            Fault::UseAfterFree { size, .. } => format!(
                "a block of {} is freed, and a use of it does not happen before that",
                bytes(*size)
            ),
            Fault::DoubleFree { size, .. } => format!("a block of {} is freed twice", bytes(*size)),
            Fault::Leak { what, size, others, .. } => {
                let more = (*others > 0).then_some(Count(*others as u64, "block"));
                let more = more.map_or(String::new(), |more| format!(", and {more} more"));
                format!("{what} leaked: a block of {} is never freed{more}", bytes(*size))
            }
            Fault::Nondeterminism { .. } => "the test is not deterministic".into(),
            Fault::TooManySteps { limit, .. } => {
                format!("the execution has passed {} and goes on", Count(*limit as u64, "event"))
            }
            Fault::StackOverflow { thread, size } => {
                format!("{} has overflowed its stack of {}", name(thread), bytes(*size))
            }
            Fault::Crash { signal, address: Some(address), .. } => {
                format!("the program has had {signal}, at the address {address:#x}")
            }
            Fault::Crash { signal, .. } => format!("the program has had {signal}"),
            Fault::Blocked { at } => format!(
                "{} has waited {PATIENCE} s for a real lock or a real thread",
                name(&at.thread)
            ),
            Fault::UseAfterReturn { .. } => "a local variable is used by another thread, and that \
                                             does not happen before its own thread ends"
                .into(),
            Fault::Violation(violation) => violation.headline.clone(),
            Fault::Misuse { message, .. } => message.clone(),
        }
    }

    /// Adds what the moments of the fault do not say.
    fn elaborate(&self, section: &mut Section) {
        let last_seen = |thread: ThreadId| self.place(self.evidence.threads[thread.index()].site);
        let name = |thread| self.names.thread(thread);
        let named = |used: Use| (used.access.noun(), used.at);
        match self.evidence.fault {
            Fault::Panic(_) => {
                if let Some(panic) = self.evidence.first_panic()
                    && let Some(place) = self.place_of_panic(panic)
                {
                    section.blame(place, format!("{} panics", name(panic.at.thread)));
                }
            }
            Fault::DataRace { earlier, later } => {
                self.explain_disorder(named(earlier), named(later), section);
            }
            Fault::UseAfterFree { used, freed, racing: true, .. } => {
                self.explain_disorder(named(used), ("free", freed), section);
            }
            Fault::Deadlock | Fault::Livelock { .. } => {
                self.evidence.thread_ids().for_each(|thread| self.label_wait(section, thread));
                if matches!(self.evidence.fault, Fault::Livelock { repeats_state: false }) {
                    let remedy = "if it is only very long, raise `max_steps` (RADDLE_MAX_STEPS)";
                    section.details.push(remedy.to_owned());
                }
            }
            Fault::Nondeterminism { thread, expected, found } => {
                let expected = expected.map(|site| self.place(site));
                label_divergence(section, name(thread), expected, self.place(found));
            }
            Fault::TooManySteps { thread, .. } => {
                section.blame(last_seen(thread), format!("{} is here", name(thread)));
                section.details.push(
                    "a loop that changes an atomic each time round is not waiting, and must end by \
                     itself.\nIf the test is just this long, raise `max_steps` (RADDLE_MAX_STEPS), \
                     which is what loom calls the maximum number of branches."
                        .to_owned(),
                );
            }
            Fault::StackOverflow { thread, .. } => {
                section.blame(last_seen(thread), format!("{} was last seen here", name(thread)));
                let remedy =
                    "if it does not recurse for ever, raise `stack_size` (RADDLE_STACK_SIZE)";
                section.details.push(remedy.to_owned());
            }
            Fault::Blocked { .. } => section.details.push(
                "while it waits, no other thread of the test can run, and a lock that an unfinished \
                 run holds is never released.\nPut the code under `#[raddle::instrument]`, or use \
                 `cargo raddle test`.\nIf the wait is only slow, do it before the check."
                    .to_owned(),
            ),
            Fault::Violation(ref violation) => {
                violation
                    .labels
                    .iter()
                    .for_each(|(site, text)| section.blame(self.place(site), text));
                section.details.extend_from_slice(&violation.details);
            }
            Fault::Misuse { site: Some(site), .. } => section.blame(self.place(site), ""),
            _ => {}
        }
    }

    pub(super) fn place_of_panic(&self, panic: &Panic) -> Option<Place> {
        let (file, line, column) = panic.location.as_ref()?;
        Some(self.sources.place_at(file, *line, *column, display_width))
    }

    fn tell_panic(&self, panic: &Panic) -> String {
        let place =
            self.place_of_panic(panic).map_or(String::new(), |place| format!(" at {place}"));
        format!("{} panicked{place}:\n{}", self.names.thread(panic.at.thread), panic.message)
    }

    /// The calls that led to `moment`, innermost first. Only some are known.
    pub(super) fn frames(&self, moment: Moment) -> Vec<Frame> {
        let path = self.evidence.call_paths.iter().find(|(at, _)| at.is(moment));
        let mut frames = path.map_or(Vec::new(), |(_, backtrace)| frames_of(backtrace));
        for Frame { place, .. } in &mut frames {
            // Debug information counts bytes.
            *place = self.sources.place_at(&place.file, place.line, place.column, char::len_utf8);
        }
        frames
    }

    fn label_moment(&self, section: &mut Section, what: &str, moment: Moment, is_last: bool) {
        let (frames, thread) = (self.frames(moment), self.names.thread(moment.thread));
        // All that is known of its line is where the test begins.
        if !is_last && frames.is_empty() && what == "allocation" && moment.after == 0 {
            return;
        }
        let has_no_line = ["free", "alloc", "crash", "wait"].iter().any(|word| what.contains(word));
        let near = if has_no_line && frames.is_empty() { ", somewhere after this" } else { "" };
        let place = frames.first().map_or(self.place(moment.site), |frame| frame.place.clone());
        let text = format!("{what} by {thread}{near}");
        if is_last {
            section.blame(place, text)
        } else {
            section.label(place, text)
        }
        if frames.len() > 1 {
            let mut calls: Vec<_> = frames.iter().map(|frame| format!("\n  in {frame}")).collect();
            if calls.len() > INNER_CALLS + OUTER_CALLS + 1 {
                calls.splice(INNER_CALLS..calls.len() - OUTER_CALLS, ["\n  ...".to_owned()]);
            }
            section.details.push(format!("the {what} by {thread} is{}", calls.concat()));
        }
    }

    /// Labels what `thread` is blocked on.
    fn label_wait(&self, section: &mut Section, thread: ThreadId) {
        let (graph, record) = (&self.evidence.graph, &self.evidence.threads[thread.index()]);
        let (name, place, tip) =
            (self.names.thread(thread), self.place(record.site), graph.tip(thread));
        match (record.status, graph[tip].kind) {
            // A specification's own threads wait in our source, which is of no help.
            (Status::Joining(other), _) if !is_ours(record.site.file()) => {
                section.label(
                    place,
                    format!("{name} waits for {} to finish", self.names.thread(other)),
                );
            }
            (Status::Waiting, Kind::Wait) => {
                let location = self.names.object(&graph[tip], self.evidence.label(tip));
                let what = match self.evidence.label(tip).format {
                    Format::Lock(method) => {
                        let holders = self.label_holders(section, tip);
                        format!("to {method} `{location}`, held by {holders}")
                    }
                    Format::Method(method) => format!("in `{method}` on `{location}`"),
                    _ => format!("on `{location}`"),
                };
                section.blame(place, format!("{name} waits {what}"));
            }
            (Status::Spinning, Kind::Spin { events, .. }) => {
                section.blame(place, format!("{name} spins"));
                let iteration =
                    graph.events_of(thread).iter().rev().take(events as usize + 1).rev();
                for &read in iteration.filter(|&&id| graph[id].reads()).take(8) {
                    self.label_spun_read(section, read);
                }
            }
            _ => {}
        }
    }

    /// Says what a loop keeps reading, and who wrote that where.
    fn label_spun_read(&self, section: &mut Section, read: EventId) {
        let graph = &self.evidence.graph;
        let Event { thread, location, mut source, .. } = graph[read];
        let (value, location) = (self.value(read, source), self.names.location(location));
        // A loop's own swaps only pass the value on.
        let passes_on = |event: &Event| {
            event.kind == Kind::Update && event.value == graph.value(event.location, event.source)
        };
        while passes_on(&graph[source]) {
            source = graph[source].source;
        }
        let origin = match source {
            EventId::START => "its initial value".to_owned(),
            _ => format!("written by {}", self.names.thread(graph[source].thread)),
        };
        if source != EventId::START {
            section
                .label(self.place(graph[source].site), format!("the last write to `{location}`"));
        }
        let seen =
            if value.is_empty() { location.to_owned() } else { format!("{location} = {value}") };
        let detail = format!("{} keeps reading `{seen}`, {origin}", self.names.thread(thread));
        if !section.details.contains(&detail) {
            section.details.push(detail);
        }
    }

    /// Labels where the lock that `wait` is for was taken, and returns by whom.
    fn label_holders(&self, section: &mut Section, wait: EventId) -> String {
        let graph = &self.evidence.graph;
        let location = graph[wait].location;
        let mut holds: Vec<EventId> = Vec::new();
        for &message in &graph.timeline(location).messages()[1..] {
            let event = &graph[message];
            // A guard unlocks at the site where it has locked.
            let is_own = |hold: &Event| (hold.thread, hold.site) == (event.thread, event.site);
            let own = holds.iter().rposition(|&hold| is_own(&graph[hold]));
            match (event.operation.effect, own) {
                (Effect::Add, _) => holds.push(message),
                (Effect::Sub, Some(own)) => drop(holds.remove(own)),
                _ => holds = vec![message],
            }
            // The lowest bit of a lock tells of poison, and not of a holder.
            if event.value <= 1 {
                holds.clear();
            }
        }
        for &hold in &holds {
            let holder = self.names.thread(graph[hold].thread);
            let text = format!("{holder} takes `{}`", self.names.location(location));
            section.label(self.place(graph[hold].site), text);
        }
        let holders = BTreeSet::from_iter(holds.iter().map(|&hold| graph[hold].thread));
        listed(holders.into_iter().map(|thread| self.names.thread(thread)))
    }
}

fn label_divergence(section: &mut Section, thread: &str, expected: Option<Place>, found: Place) {
    match expected.filter(|expected| *expected != found) {
        Some(expected) => {
            section.blame(found, format!("{thread} is here"));
            section.label(expected, "after the same events, an earlier run was here");
        }
        None => section.blame(found, format!("{thread} does something else than before")),
    }
    section.details.push(
        "likely causes: the order of a `HashMap` or a `HashSet`, the clock, random numbers, \
         comparing or hashing addresses,\nor state that outlives an execution and that raddle does \
         not intercept"
            .to_owned(),
    );
}
