//! Why nothing orders two things: for a stale read, and for a race.

use std::cmp::Ordering;

use super::Narrator;
use super::report::{Report, Section};
use super::schedule::Beat;
use super::steps::Entry;
use crate::execution::Moment;
use crate::graph::{Event, EventId, Graph, Kind, Order, ThreadId};
use crate::memory::Memory;

/// How many stale reads the cause explains. The trace has them all.
const EXPLAINED: usize = 2;

/// A message by which one thread hears from another, without synchronising with it.
struct WeakLink {
    write: EventId,
    read: EventId,
    releases: bool,
    acquires: bool,
}

impl Narrator<'_> {
    /// Labels the last stale reads: what each saw, what it missed, and why it could.
    pub(super) fn explain_stale_reads(&self, report: &Report, section: &mut Section) {
        let graph = &self.evidence.graph;
        let event = |step: usize| match self.entries[step] {
            Entry::Beat(Beat::Event(id)) => Some(id),
            _ => None,
        };
        let stale = report.steps.iter().zip(0..).filter(|(step, _)| !step.is_folded);
        let mut stale: Vec<_> =
            stale.filter_map(|(step, index)| Some((event(index)?, event(step.misses?)?))).collect();
        stale.dedup_by_key(|(read, _)| (graph[*read].site, graph[*read].thread));
        for &(read, write) in &stale[stale.len().saturating_sub(EXPLAINED)..] {
            let [reader, writer] = [read, write].map(|id| self.names.thread(graph[id].thread));
            let location = self.names.location(graph[read].location);
            let (seen, missed) = match self.value(read, graph[read].source) {
                seen if seen.is_empty() => ("an old state".to_owned(), "here".to_owned()),
                seen => (format!("{seen}, which is stale"), self.value(write, write)),
            };
            section.label(self.place(graph[read].site), format!("{reader} reads {seen}"));
            section.label(
                self.place(graph[write].site),
                format!("{writer} writes {missed}, which {reader} misses"),
            );
            let from = (graph[write].thread, graph[write].links.index);
            let reads_it = |&id: &EventId| graph[id].reads() && graph[id].source == write;
            let readers: Vec<_> = self.events().filter(reads_it).collect();
            let link = self.weak_link(from, &readers, graph[read].thread, graph.previous(read));
            let reason = match (self.memory, &link) {
                (Memory::Tso | Memory::Pso, None) => format!(
                    "the write is still in the buffer of {writer}, which no SeqCst fence has drained"
                ),
                (Memory::Tso | Memory::Pso, Some(_)) => format!(
                    "the write is still in the buffer of {writer}, and a later one has overtaken it"
                ),
                (_, None) => self.describe_strangers(write, read),
                (_, Some(link)) => self.describe(link),
            };
            link.into_iter().for_each(|link| self.label_link(&link, section));
            section.details.push(format!("{reader} may miss the write to `{location}`:\n{reason}"));
        }
        if stale.is_empty() {
            self.explain_overtaken_write(report, section);
        }
    }

    /// Labels a write that comes later than another, and yet goes before it on the timeline.
    fn explain_overtaken_write(&self, report: &Report, section: &mut Section) {
        let pairs = report.locations.iter().flat_map(|it| it.messages.array_windows());
        let mut overtaken = pairs.filter_map(|[first, second]| Some((first.0?, second.0?)));
        let Some((first, second)) = overtaken.rfind(|(first, second)| first > second) else {
            return;
        };
        let labels = [
            (first, "this write comes later, and yet goes first on the timeline"),
            (second, "so this one overwrites it"),
        ];
        for (step, text) in labels {
            report.steps[step].place.iter().for_each(|it| section.label(it.clone(), text));
        }
    }

    /// Why a stale `read` may miss a `write` that no chain of messages leads from.
    fn describe_strangers(&self, write: EventId, read: EventId) -> String {
        let graph = &self.evidence.graph;
        let is_seq_cst = |access: EventId, side: Ordering| {
            let is_fence = |&id: &EventId| id.cmp(&access) == side && graph[id].is_seq_cst_fence();
            graph[access].order == Order::SeqCst
                || graph.events_of(graph[access].thread).iter().any(is_fence)
        };
        if is_seq_cst(write, Ordering::Greater) && is_seq_cst(read, Ordering::Less) {
            return "there is SeqCst on both sides, but the order of SeqCst operations may have the \
                    read first:\nweaker accesses have no place in that order"
                .to_owned();
        }
        format!(
            "it has read nothing that {} wrote since, so only SeqCst accesses or fences could \
             order the two",
            self.names.thread(graph[write].thread)
        )
    }

    /// Says why `earlier` does not happen before `later`. Each comes with what happens there.
    pub(super) fn explain_disorder(
        &self,
        (cause, earlier): (&str, Moment),
        (effect, later): (&str, Moment),
        section: &mut Section,
    ) {
        let from = (earlier.thread, earlier.after);
        let [first, second] = [earlier, later].map(|it| self.names.thread(it.thread));
        let reason = match self.weak_link(from, &[], later.thread, self.evidence.tip_at(later)) {
            Some(link) => {
                self.label_link(&link, section);
                self.describe(&link)
            }
            None => format!(
                "before its {effect}, {second} has read nothing that {first} wrote after its \
                 own {cause}"
            ),
        };
        section.details.push(format!("nothing orders the two:\n{reason}"));
    }

    /// Follows the messages by which `thread`, at `tip`, comes after the event of another thread
    /// with this index, back to the one that fails to pass the word on. To hear of one of its
    /// `readers` is as good as to hear of the event.
    fn weak_link(
        &self,
        (origin, index): (ThreadId, u32),
        readers: &[EventId],
        mut thread: ThreadId,
        mut tip: EventId,
    ) -> Option<WeakLink> {
        let graph = &self.evidence.graph;
        let is_after = |id| index < graph.past(id, origin);
        let knows = |clock: fn(&Graph, EventId, ThreadId) -> u32, id| {
            let has = |reader: &Event| reader.links.index < clock(graph, id, reader.thread);
            index < clock(graph, id, origin) || readers.iter().any(|&it| has(&graph[it]))
        };
        while thread != origin {
            let (mut write, read) = self.link_to(thread, tip, is_after)?;
            // An update passes on what its source releases, whatever its own ordering.
            while graph[read].reads()
                && graph[write].kind == Kind::Update
                && is_after(graph[write].source)
                && !knows(Graph::view, write)
            {
                write = graph[write].source;
            }
            let releases = knows(Graph::released, write);
            if graph[read].reads() && (releases || knows(Graph::view, write)) {
                // A later fence will do as well, and so will reading the same message again.
                let acquires = graph.events_of(thread).iter().any(|&id| {
                    let (event, first) = (&graph[id], &graph[read]);
                    let rereads = event.reads()
                        && (event.location, event.source) == (first.location, first.source);
                    (read..=tip).contains(&id)
                        && (event.kind == Kind::Fence || rereads)
                        && event.order.acquires()
                });
                return (!releases || !acquires).then_some(WeakLink {
                    write,
                    read,
                    releases,
                    acquires,
                });
            }
            (thread, tip) = (graph[write].thread, write);
        }
        None
    }

    fn label_link(&self, link: &WeakLink, section: &mut Section) {
        let sides = [(link.write, link.releases, "release"), (link.read, link.acquires, "acquire")];
        for (id, _, verb) in sides.into_iter().filter(|&(_, is_strong, _)| !is_strong) {
            let text = format!("{:?} does not {verb}", self.written_order(id));
            section.label(self.place(self.evidence.graph[id].site), text);
        }
    }

    fn describe(&self, link: &WeakLink) -> String {
        let graph = &self.evidence.graph;
        let [writer, reader] =
            [link.write, link.read].map(|id| self.names.thread(graph[id].thread));
        let lack = match (link.releases, link.acquires) {
            (false, false) => "neither releases nor acquires",
            (false, true) => "does not release",
            (true, _) => "does not acquire",
        };
        let is_direct = graph[link.read].source == link.write;
        let way = if is_direct { "" } else { " by way of a read-modify-write" };
        let message = self.message(link.write);
        format!("`{message}` passes from {writer} to {reader}{way}, but that {lack}")
    }
}
