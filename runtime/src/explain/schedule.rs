//! An order in which to tell an execution: with few switches, and few reads that are stale.
//!
//! Every order *must* respect program order, `rf`, spawn and join. It *should* also put each write
//! after the message that it follows and after the reads of that, which under `sc` it always can.
//! With store buffers it can too, once a store's way to memory is a beat of its own.

use std::collections::{HashMap, HashSet};

use crate::execution::Evidence;
use crate::graph::{Event, EventId, Graph, Kind, LocationId, Order, ThreadId};
use crate::memory::Memory;
use crate::search::{Action, Cue, Script};

/// A longer execution is told as it ran.
const LONGEST: usize = 20_000;

/// A moment of the telling.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Beat {
    Event(EventId),
    /// This store leaves its thread's buffer.
    Flush(EventId),
}

/// Which events are told.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Telling {
    /// Those that the fault depends on, in a tidy order.
    Essential,
    /// All of them, in a tidy order.
    Whole,
    /// All of them, as they ran.
    Verbatim,
}

/// The beats of the run. Waits that came to an end are left out: their threads could as well have
/// come later.
pub(crate) fn beats(evidence: &Evidence, memory: Memory, telling: Telling) -> Vec<Beat> {
    let (graph, cone) = (&evidence.graph, evidence.cone());
    let is_told = |&id: &EventId| {
        let is_pause = matches!(graph[id].kind, Kind::Wait | Kind::Spin { .. });
        (cone[id.index()] || telling != Telling::Essential)
            && (!is_pause || graph.tip(graph[id].thread) == id)
    };
    let events: Vec<_> = evidence.ids().filter(is_told).collect();
    if telling == Telling::Verbatim || events.len() > LONGEST {
        return events.into_iter().map(Beat::Event).collect();
    }
    Plan::new(graph, memory, &events).play()
}

/// The script that runs `beats`, and then gives the turn to the thread that fails.
pub(crate) fn script(evidence: &Evidence, beats: &[Beat]) -> Script {
    let graph = &evidence.graph;
    let mut numbers = vec![ThreadId::MAIN; graph.thread_slots().max(evidence.threads.len())];
    let mut spawned = 0;
    // For each location, the positions of the messages so far, in order.
    let mut written = vec![Vec::new(); graph.location_slots()];
    let mut cues = Vec::new();
    for &beat in beats {
        let Beat::Event(id) = beat else { continue };
        let event = &graph[id];
        let mut action = Action::Default;
        match event.kind {
            Kind::Spawn(child) => {
                spawned += 1;
                numbers[child.index()] = ThreadId::new(spawned);
            }
            Kind::Choice if event.value > 0 => action = Action::Choose(event.value),
            Kind::Spin { events, cause } => action = Action::Spin { events, cause },
            Kind::Read | Kind::Write | Kind::Update => {
                let positions = &mut written[event.location.index()];
                let position = graph.position(graph.message_of(id));
                let place = positions.partition_point(|&other| other <= position);
                let behind = (positions.len() - place) as u32;
                if behind > 0 || event.spurious {
                    action = Action::Access { behind, spurious: event.spurious };
                }
                if event.writes() {
                    positions.insert(place, position);
                }
            }
            _ => {}
        }
        cues.push(Cue { thread: numbers[event.thread.index()], action });
    }
    Script { cues, finale: numbers[evidence.culprit().index()] }
}

/// What has to come before what.
struct Plan {
    /// For each thread, the events that are left, the next one last.
    threads: Vec<Vec<EventId>>,
    must: HashMap<Beat, Vec<Beat>>,
    should: HashMap<Beat, Vec<Beat>>,
    /// The stores that go through a buffer.
    buffered: HashSet<EventId>,
    played: Vec<Beat>,
    /// By event: whether it has been played, and whether its flush has.
    has_played: Vec<[bool; 2]>,
}

impl Plan {
    fn new(graph: &Graph, memory: Memory, events: &[EventId]) -> Self {
        let has_buffers = matches!(memory, Memory::Tso | Memory::Pso);
        let is_buffered = |&&id: &&EventId| {
            has_buffers && graph[id].kind == Kind::Write && graph[id].order != Order::SeqCst
        };
        let mut plan = Self {
            threads: vec![Vec::new(); graph.thread_slots()],
            must: HashMap::new(),
            should: HashMap::new(),
            buffered: events.iter().filter(is_buffered).copied().collect(),
            played: Vec::new(),
            has_played: vec![[true; 2]; graph.end().index()],
        };
        for &id in events.iter().rev() {
            plan.threads[graph[id].thread.index()].push(id);
            plan.has_played[id.index()] = [false; 2];
        }
        plan.add_pasts(graph, events);
        plan.add_timelines(graph, events, has_buffers);
        if has_buffers {
            plan.add_drains(graph, events, memory);
        }
        plan
    }

    /// The beat at which other threads can see `write`.
    fn arrival(&self, write: EventId) -> Beat {
        if self.buffered.contains(&write) { Beat::Flush(write) } else { Beat::Event(write) }
    }

    fn add_pasts(&mut self, graph: &Graph, events: &[EventId]) {
        for &id in events {
            let event = &graph[id];
            let mut needs = vec![Beat::Event(graph.spawn_of(event.thread))];
            if event.reads() && graph[event.source].thread != event.thread {
                needs.push(self.arrival(event.source));
            } else if let Kind::Join(thread) = event.kind {
                needs.push(Beat::Event(graph.tip(thread)));
            }
            self.must.insert(Beat::Event(id), needs);
        }
    }

    fn add_timelines(&mut self, graph: &Graph, events: &[EventId], has_buffers: bool) {
        let mut reads = HashMap::<(LocationId, EventId), Vec<Beat>>::new();
        let mut writes = Vec::new();
        for &id in events {
            let Event { kind, location, source, .. } = graph[id];
            match kind {
                Kind::Read => reads.entry((location, source)).or_default().push(Beat::Event(id)),
                Kind::Write | Kind::Update => writes.push((location, graph.position(id), id)),
                _ => {}
            }
        }
        writes.sort();
        for (index, &(location, _, write)) in writes.iter().enumerate() {
            let before = writes[..index].last().filter(|it| it.0 == location).map(|it| it.2);
            let before = before.unwrap_or(EventId::START);
            let mut needs = reads.remove(&(location, before)).unwrap_or_default();
            needs.push(self.arrival(before));
            if has_buffers {
                self.must.entry(self.arrival(write)).or_default().extend(&needs);
            }
            self.should.insert(Beat::Event(write), needs);
        }
    }

    /// Has each event wait for the stores that the model does not let it overtake.
    fn add_drains(&mut self, graph: &Graph, events: &[EventId], memory: Memory) {
        // For each thread, its stores since its last releasing fence, and those before that.
        let mut open = vec![Vec::new(); graph.thread_slots()];
        let mut fenced = open.clone();
        for &id in events {
            let (event, thread) = (&graph[id], graph[id].thread.index());
            let is_barrier = match event.kind {
                Kind::Write | Kind::Update => memory == Memory::Tso || event.order.releases(),
                Kind::Fence => event.order.releases(),
                kind => matches!(kind, Kind::Spawn(_) | Kind::Join(_)),
            };
            if is_barrier && event.kind == Kind::Fence {
                fenced[thread].append(&mut open[thread]);
            }
            let mut needs = fenced[thread].clone();
            if let Kind::Join(other) = event.kind {
                needs.extend(fenced[other.index()].iter().chain(&open[other.index()]));
            }
            let drains = is_barrier && (event.kind != Kind::Fence || event.is_seq_cst_fence());
            // From here on, to wait for this event is to wait for those that it drains.
            if drains {
                needs.append(&mut open[thread]);
            }
            if drains && (memory == Memory::Tso || !self.buffered.contains(&id)) {
                fenced[thread].clear();
            }
            if drains || event.writes() {
                self.must.entry(self.arrival(id)).or_default().extend(needs);
            }
            if self.buffered.contains(&id) {
                open[thread].push(Beat::Flush(id));
            }
        }
    }

    fn is_played(&self, beat: Beat) -> bool {
        match beat {
            Beat::Event(id) => self.has_played[id.index()][0],
            Beat::Flush(id) => self.has_played[id.index()][1],
        }
    }

    /// How many of the `needs` of `beat` are unmet, if `ahead` were played first.
    fn unmet(&self, needs: &HashMap<Beat, Vec<Beat>>, beat: Beat, ahead: &[EventId]) -> usize {
        let is_unmet = |&&need: &&Beat| {
            let (Beat::Event(id) | Beat::Flush(id)) = need;
            !self.is_played(need) && ahead.binary_search_by(|other| id.cmp(other)).is_err()
        };
        needs.get(&beat).map_or(0, |needs| needs.iter().filter(is_unmet).count())
    }

    /// How many events `thread` can play before one has to wait, or should.
    fn free_run(&self, thread: usize) -> usize {
        let left = &self.threads[thread];
        let is_free = |&index: &usize| {
            let (beat, ahead) = (Beat::Event(left[index]), &left[index + 1..]);
            self.unmet(&self.must, beat, ahead) + self.unmet(&self.should, beat, ahead) == 0
        };
        (0..left.len()).rev().take_while(is_free).count()
    }

    /// The thread that goes next, and for how many events.
    fn next_run(&self) -> Option<(usize, usize)> {
        let live = || (0..self.threads.len()).filter(|&thread| !self.threads[thread].is_empty());
        let runs = live().map(|thread| (thread, self.free_run(thread)));
        let longest = runs.rev().max_by_key(|&(_, run)| run).filter(|&(_, run)| run > 0);
        // No thread is free, so one goes early. The oldest event can, if none else does.
        longest.or_else(|| {
            let harm = |&thread: &usize| {
                let next = self.threads[thread][self.threads[thread].len() - 1];
                let unmet = |needs| self.unmet(needs, Beat::Event(next), &[]);
                (unmet(&self.must) > 0, unmet(&self.should), next)
            };
            live().min_by_key(harm).map(|thread| (thread, 1))
        })
    }

    fn play(mut self) -> Vec<Beat> {
        let (mut current, mut waiting) = (0, Vec::new());
        loop {
            let run = Some((current, self.free_run(current))).filter(|&(_, run)| run > 0);
            let Some((thread, run)) = run.or_else(|| self.next_run()) else { return self.played };
            current = thread;
            for count in 0..run {
                // The run has counted on its own stores to reach memory at once.
                let is_due =
                    |id: &EventId| count == 0 || self.unmet(&self.must, Beat::Event(*id), &[]) == 0;
                let Some(id) = self.threads[thread].last().copied().filter(is_due) else { break };
                self.threads[thread].pop();
                self.has_played[id.index()][0] = true;
                self.played.push(Beat::Event(id));
                waiting.extend(self.buffered.contains(&id).then_some(id));
                self.flush(&mut waiting);
            }
        }
    }

    /// Takes to memory each of the `waiting` stores that can go.
    fn flush(&mut self, waiting: &mut Vec<EventId>) {
        let can_go = |plan: &Self, id| plan.unmet(&plan.must, Beat::Flush(id), &[]) == 0;
        while let Some(index) = waiting.iter().position(|&id| can_go(self, id)) {
            let id = waiting.remove(index);
            self.has_played[id.index()][1] = true;
            self.played.push(Beat::Flush(id));
        }
    }
}
