//! A failing execution, kept to see which patches rule it out. That needs no run of the test.

use std::collections::BTreeSet;

use crate::execution::{Evidence, Fault, Knob, Moment, Origin, Patch, Target};
use crate::graph::{Effect, Event, EventId, Graph, Kind, Order, ThreadId};
use crate::memory::{Memory, Scratch, coherence};

pub(super) struct Witness {
    memory: Memory,
    /// The events that the fault depends on.
    graph: Graph,
    /// By event.
    origins: Vec<Option<Origin>>,
    /// For a race, the moment that should happen before another, and that other.
    race: Option<(Moment, Moment)>,
}

impl Witness {
    /// `evidence` must be of a run under a patch.
    pub(super) fn new(evidence: &Evidence, memory: Memory) -> Self {
        let (cone, mut graph) = (evidence.cone(), Graph::default());
        graph.copy_part(&evidence.graph, EventId::new(1), |id| cone[id.index()]);
        let origins = evidence.ids().filter(|id| cone[id.index()]).map(|id| evidence.origin(id));
        let race = match evidence.fault {
            Fault::DataRace { earlier, later } => Some((earlier.at, later.at)),
            Fault::UseAfterFree { used, freed, racing: true, .. } => Some((used.at, freed)),
            Fault::UseAfterReturn { used, ended } => Some((used.at, ended)),
            _ => None,
        };
        Self { memory, graph, origins: [None].into_iter().chain(origins).collect(), race }
    }

    /// The knobs that can make a difference to it.
    pub(super) fn knobs(&self) -> BTreeSet<Knob> {
        let mut knobs = BTreeSet::new();
        for id in self.graph.ids_from(EventId::new(1)) {
            if let Some(Origin::Written(main, failure)) = self.origins[id.index()] {
                knobs.extend([main].into_iter().chain(failure));
                knobs.extend(self.gaps(id).into_iter().flatten());
            }
        }
        knobs
    }

    /// The places for new fences just before the event `id`, and just after it.
    fn gaps(&self, id: EventId) -> [Option<Knob>; 2] {
        match self.origins[id.index()] {
            Some(Origin::Written(main, _)) if self.graph[id].is_access() => {
                [main.gap_before(), Some(main.gap_after(self.graph[id].writes()))]
            }
            _ => [None; 2],
        }
    }

    /// Whether the access at `site` writes, or may.
    pub(super) fn writes_at(&self, gap: Knob) -> bool {
        self.origins.iter().any(|origin| {
            matches!(origin, Some(Origin::Written(it, _)) if it.site == gap.site && it.target != Target::Load)
        })
    }

    /// Whether it is still an execution under `patch`, and still fails.
    pub(super) fn survives(&self, patch: &Patch, scratch: &mut Scratch) -> bool {
        let mut graph = Graph::default();
        (0..self.graph.location_slots()).for_each(|_| _ = graph.add_location(0));
        // For each event, its counterpart, and the last of the events that stand for it.
        let mut places = vec![(EventId::START, EventId::START)];
        for id in self.graph.ids_from(EventId::new(1)) {
            let (mut event, origin) = (self.graph[id], self.origins[id.index()]);
            event.source = places[event.source.index()].0;
            let [before, after] = self.gaps(id);
            let fence = |graph: &mut Graph, gap: Option<Knob>| {
                let order = gap.map_or(Order::Relaxed, |gap| patch.order(gap));
                if order != Order::Relaxed {
                    graph
                        .push(Event { order, ..Event::new(Kind::Fence, event.thread, event.site) });
                }
            };
            fence(&mut graph, before);
            if event.is_ordered_access() {
                let floor = coherence::visible(&graph, event.thread, event.location)[0];
                if graph.position(event.source) < graph.position(floor) {
                    return false;
                }
            }
            if origin != Some(Origin::Added) {
                graph.push(Event { order: self.order(&event, origin, patch), ..event });
                if event.is_ordered_access() && !self.memory.allows_newest(&graph, scratch) {
                    return false;
                }
            }
            let own = graph.tip(event.thread);
            fence(&mut graph, after);
            places.push((own, graph.tip(event.thread)));
        }
        self.race.is_none_or(|(earlier, later)| {
            let place = |thread: ThreadId, index: u32| {
                places[self.graph.events_of(thread)[index as usize].index()]
            };
            let tip = |moment: Moment| match moment.after.checked_sub(1) {
                Some(last) => place(moment.thread, last).1,
                None => graph.spawn_of(moment.thread),
            };
            // How many events of its thread come before the earlier moment.
            let count = |id: EventId| {
                if graph[id].thread == earlier.thread { graph[id].links.index + 1 } else { 0 }
            };
            let before = match earlier.is_event() {
                true => count(place(earlier.thread, earlier.after).0) - 1,
                false if earlier.after == 0 => 0,
                false => count(tip(earlier)),
            };
            graph.view(tip(later), earlier.thread) <= before
        })
    }

    /// The ordering that `event` has under `patch`.
    fn order(&self, event: &Event, origin: Option<Origin>, patch: &Patch) -> Order {
        let Some(Origin::Written(main, failure)) = origin else { return event.order };
        let mut operation = event.operation;
        Knob::apply((main, failure), &mut operation, |knob| patch.order(knob));
        if event.is_access() {
            self.memory.raise(&mut operation);
        }
        let has_failed = event.kind == Kind::Read && operation.effect != Effect::Load;
        if has_failed { operation.failure } else { operation.success }
    }
}
