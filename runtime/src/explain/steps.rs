//! The execution, step by step and in words.

use std::collections::{BTreeMap, HashMap};

use super::Narrator;
use super::report::{Location, Place, Report, Step, Thread};
use super::schedule::Beat;
use crate::execution::{Evidence, Fault, Format, Label, Moment, Origin};
use crate::graph::{Effect, Event, EventId, Guard, Kind, LocationId, Order, ThreadId};

/// What one step is about.
#[derive(Clone, Copy)]
pub(super) enum Entry {
    Beat(Beat),
    /// A moment of the fault that is no event, and what happened there.
    Mark(&'static str, Moment),
    /// The remark of the commentary that has this index.
    Remark(usize, Moment),
}

/// `beats`, with each remark and each moment of the fault before the next event of its thread.
pub(super) fn entries(evidence: &Evidence, beats: &[Beat]) -> Vec<Entry> {
    let mut marks = evidence.fault.moments();
    marks.extend(evidence.first_panic().map(|panic| ("panic", panic.at)));
    marks.retain(|(_, moment)| !moment.is_event());
    let last = evidence.roots().last().copied();
    marks.sort_by_key(|(_, moment)| last.is_some_and(|last| last.is(*moment)));
    let mut asides: Vec<_> = marks.into_iter().map(|it| (Entry::Mark(it.0, it.1), it.1)).collect();
    for (index, &(_, at)) in evidence.commentary.remarks.iter().enumerate() {
        let follows = |thread, time| thread == at.thread && time >= (at.after, at.ticks);
        let is_later = |beat: &Beat| {
            let (Beat::Event(id) | Beat::Flush(id)) = *beat;
            follows(evidence.graph[id].thread, (evidence.graph[id].links.index, u32::MAX))
        };
        // A remark is about what follows it, and is told only if some of that is.
        let place = asides.iter().position(|(_, it)| follows(it.thread, (it.after, it.ticks)));
        if let Some(place) = place.or(beats.iter().any(is_later).then_some(asides.len())) {
            asides.insert(place, (Entry::Remark(index, at), at));
        }
    }
    let mut entries = Vec::new();
    for &beat in beats {
        if let Beat::Event(id) = beat {
            let event = &evidence.graph[id];
            let is_before = |(_, at): &mut (Entry, Moment)| {
                at.thread == event.thread && at.after <= event.links.index
            };
            entries.extend(asides.extract_if(.., is_before).map(|(entry, _)| entry));
        }
        entries.push(Entry::Beat(beat));
    }
    entries.extend(asides.into_iter().map(|(entry, _)| entry));
    entries
}

/// The numbers that a report gives to threads and locations.
pub(super) struct Indices {
    pub(super) threads: BTreeMap<ThreadId, usize>,
    pub(super) locations: HashMap<LocationId, usize>,
    /// For each location, the positions in the graph of the messages that are told.
    positions: HashMap<LocationId, Vec<usize>>,
}

impl Indices {
    /// The place in the report of the message at `position`, or of the last one told before it.
    pub(super) fn position(&self, location: LocationId, position: usize) -> usize {
        self.positions[&location].partition_point(|&other| other <= position) - 1
    }
}

impl Narrator<'_> {
    /// Fills in the threads, the locations and the steps.
    pub(super) fn narrate(&self, report: &mut Report) {
        let graph = &self.evidence.graph;
        let mut indices = Indices {
            threads: self.evidence.thread_ids().zip(0..).collect(),
            locations: HashMap::new(),
            positions: HashMap::new(),
        };
        let thread = |thread| Thread {
            name: self.names.thread(thread).to_owned(),
            spawned: (thread != ThreadId::MAIN)
                .then(|| self.place(graph[graph.spawn_of(thread)].site)),
        };
        report.threads = self.evidence.thread_ids().map(thread).collect();
        for id in self.events().filter(|&id| graph[id].is_access()) {
            let location = graph[id].location;
            if indices.locations.contains_key(&location) {
                continue;
            }
            let is_told = |&&it: &&EventId| it == EventId::START || self.steps.contains_key(&it);
            let told = || graph.timeline(location).messages().iter().filter(is_told);
            let message = |&it| (self.steps.get(&it).copied(), self.value(id, it));
            indices.locations.insert(location, report.locations.len());
            indices.positions.insert(location, told().map(|&it| graph.position(it)).collect());
            report.locations.push(Location {
                name: self.names.location(location).to_owned(),
                subject: self.evidence.label(id).subject,
                messages: told().map(message).collect(),
            });
        }
        report.steps = self.entries.iter().map(|&entry| self.step(entry, &indices)).collect();
        self.add_views(report, &indices);
        self.find_misses(report);
        self.fold(report);
    }

    fn step(&self, entry: Entry, indices: &Indices) -> Step {
        let (beat, id) = match entry {
            Entry::Beat(beat @ (Beat::Event(id) | Beat::Flush(id))) => (beat, id),
            Entry::Remark(index, moment) => {
                return Step {
                    thread: indices.threads.get(&moment.thread).copied().unwrap_or(0),
                    kind: "mark",
                    text: self.evidence.commentary.remarks[index].0.clone(),
                    place: Some(self.place(moment.site)),
                    ..Step::default()
                };
            }
            Entry::Mark(what, moment) => {
                let is_set_up = what == "allocation" && self.evidence.roots().len() > 1;
                return Step {
                    thread: indices.threads.get(&moment.thread).copied().unwrap_or(0),
                    kind: "mark",
                    text: what.to_owned(),
                    place: self.place_of(what, moment),
                    is_culprit: !is_set_up,
                    is_folded: is_set_up,
                    ..Step::default()
                };
            }
        };
        let graph = &self.evidence.graph;
        let event = &graph[id];
        let position = |message| indices.position(event.location, graph.position(message));
        let step = Step {
            thread: indices.threads[&event.thread],
            place: (event.kind != Kind::Finish).then(|| self.place(event.site)),
            location: indices.locations.get(&event.location).copied(),
            writes: (event.writes() && self.steps.contains_key(&id)).then(|| position(id)),
            ..Step::default()
        };
        if beat == Beat::Flush(id) {
            return Step {
                kind: "flush",
                text: format!("{} reaches memory", self.message(id)),
                ..step
            };
        }
        let is_it = |(_, at): &(&str, Moment)| {
            at.is_event() && (at.thread, at.after) == (event.thread, event.links.index)
        };
        let is_stuck = matches!(event.kind, Kind::Wait | Kind::Spin { .. })
            && matches!(self.evidence.fault, Fault::Deadlock | Fault::Livelock { .. });
        Step {
            kind: kind_name(event.kind),
            text: self.event(id),
            reads: event.reads().then(|| position(event.source)),
            is_culprit: is_stuck || self.evidence.fault.moments().iter().any(is_it),
            ..step
        }
    }

    /// Gives each read the newest write before it that it does not see, and marks the stores
    /// that wait in a buffer.
    fn find_misses(&self, report: &mut Report) {
        let Report { steps, locations, .. } = report;
        let mut newest = vec![0; locations.len()];
        for index in 0..steps.len() {
            let Step { kind, location: Some(location), reads, writes, .. } = steps[index] else {
                continue;
            };
            let messages = &locations[location].messages;
            match (kind, writes) {
                ("flush", Some(position)) => {
                    messages[position].0.into_iter().for_each(|it| steps[it].is_buffered = true);
                }
                (_, Some(position)) => newest[location] = position.max(newest[location]),
                ("read", _) if reads < Some(newest[location]) => {
                    steps[index].misses = messages[newest[location]].0;
                }
                _ => {}
            }
        }
    }

    /// Folds the set-up, and the accesses to what no two threads share.
    fn fold(&self, report: &mut Report) {
        let Report { steps, locations, .. } = report;
        let start = steps.iter().position(|step| step.kind == "spawn").unwrap_or(0);
        let end = steps.iter().rposition(|step| step.thread != 0).unwrap_or(0);
        let mut users = vec![None; locations.len()];
        let mut is_shared = vec![false; locations.len()];
        for step in &steps[start..] {
            let Some(at) = step.location else { continue };
            let is_second = *users[at].get_or_insert(step.thread) != step.thread;
            is_shared[at] |=
                is_second && locations[at].messages.iter().any(|it| it.0 > Some(start));
        }
        let is_solo = end == 0;
        for (index, (step, entry)) in steps.iter_mut().zip(&self.entries).enumerate() {
            let Entry::Beat(Beat::Event(id) | Beat::Flush(id)) = *entry else { continue };
            let is_private = step.location.is_some_and(|at| !is_shared[at]);
            let is_aside = !is_solo && (index < start || is_private);
            let (event, label) = (&self.evidence.graph[id], self.evidence.label(id));
            step.is_folded = match event.kind {
                Kind::Choice if label.subject == Label::WAKE_UP.subject => event.value == 0,
                // That of an `Arc`, which has no line of the user's.
                Kind::Fence if super::source::is_ours(event.site.file()) => true,
                Kind::Choice => label.subject != Label::CHOICE.subject,
                _ => !step.is_culprit && (is_aside || label.is_auxiliary()),
            };
        }
    }

    /// Where a moment of the fault is in the source.
    pub(super) fn place_of(&self, what: &str, moment: Moment) -> Option<Place> {
        match self.evidence.first_panic().filter(|_| what == "panic") {
            Some(panic) => self.place_of_panic(panic),
            None => Some(
                self.frames(moment).first().map_or(self.place(moment.site), |it| it.place.clone()),
            ),
        }
    }

    fn event(&self, id: EventId) -> String {
        let event = &self.evidence.graph[id];
        match event.kind {
            Kind::Start => "start".to_owned(),
            Kind::Fence => format!("fence({:?})", event.order),
            Kind::Spawn(thread) => format!("spawn {}", self.names.thread(thread)),
            Kind::Join(thread) => format!("join {}", self.names.thread(thread)),
            Kind::Finish => "finish".to_owned(),
            Kind::Choice if self.evidence.label(id).subject == Label::WAKE_UP.subject => {
                ["wait", "wake spuriously"][event.value as usize].to_owned()
            }
            Kind::Choice => {
                format!("take choice {} of 0..={}", event.value, event.operation.operand)
            }
            Kind::Spin { .. } => "spin".to_owned(),
            Kind::Read | Kind::Write | Kind::Update | Kind::Wait => self.access(id),
        }
    }

    fn access(&self, id: EventId) -> String {
        let event = &self.evidence.graph[id];
        let location = self.names.object(event, self.evidence.label(id));
        let has_failed = event.kind == Kind::Read && event.operation.effect != Effect::Load;
        if let Format::Method(method) | Format::Lock(method) = self.evidence.label(id).format {
            return match event.kind {
                Kind::Wait => format!("{location}.{method}() blocks"),
                _ if has_failed => format!("{location}.{method}() fails"),
                _ => format!("{location}.{method}()"),
            };
        }
        let (method, order) = (method_of(event), self.written_order(id));
        let (old, new) = (|| self.value(id, event.source), || self.value(id, id));
        match event.kind {
            Kind::Write => format!("{location}.store({}, {order:?})", new()),
            Kind::Update => format!("{location}.{method}({order:?}) {} -> {}", old(), new()),
            _ if event.spurious => format!("{location}.{method}({order:?}) fails spuriously"),
            _ if has_failed => format!("{location}.{method}({order:?}) fails on {}", old()),
            _ => format!("{location}.load({order:?}) = {}", old()),
        }
    }

    /// The ordering of `id` as the source has it, before the model raised it.
    pub(super) fn written_order(&self, id: EventId) -> Order {
        let event = &self.evidence.graph[id];
        match self.evidence.origin(id) {
            Some(Origin::Written(_, Some(failure))) if !event.writes() => failure.written,
            Some(Origin::Written(knob, _)) => knob.written,
            _ => event.order,
        }
    }

    /// The value of `message`, as the type that `access` has. It is empty for a lock and the like.
    pub(super) fn value(&self, access: EventId, message: EventId) -> String {
        let graph = &self.evidence.graph;
        let (event, format) = (&graph[access], self.evidence.label(access).format);
        self.names.value(format, event.operation.size, graph.value(event.location, message))
    }

    /// What `write` says, such as `data = 42`.
    pub(super) fn message(&self, write: EventId) -> String {
        match self.value(write, write) {
            value if value.is_empty() => self.access(write),
            value => {
                format!("{} = {value}", self.names.location(self.evidence.graph[write].location))
            }
        }
    }
}

fn kind_name(kind: Kind) -> &'static str {
    match kind {
        Kind::Read => "read",
        Kind::Write => "write",
        Kind::Update => "update",
        Kind::Wait => "wait",
        Kind::Fence => "fence",
        Kind::Start | Kind::Spawn(_) => "spawn",
        Kind::Finish => "finish",
        Kind::Join(_) => "join",
        Kind::Choice => "choice",
        Kind::Spin { .. } => "spin",
    }
}

fn method_of(event: &Event) -> &'static str {
    match event.operation.effect {
        Effect::Load => "load",
        Effect::Store => "store",
        Effect::Swap if event.operation.guard == Guard::Equal => "compare_exchange",
        Effect::Swap => "swap",
        Effect::Add => "fetch_add",
        Effect::Sub => "fetch_sub",
        Effect::And => "fetch_and",
        Effect::Nand => "fetch_nand",
        Effect::Or => "fetch_or",
        Effect::Xor => "fetch_xor",
        Effect::Max | Effect::SignedMax => "fetch_max",
        Effect::Min | Effect::SignedMin => "fetch_min",
    }
}
