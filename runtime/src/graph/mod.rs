//! Executions as plain data: events, timelines and views.
//!
//! A [`Graph`] is a stack of events. Each event comes after everything in its past, so the stack
//! is an order in which the execution can be replayed, and cutting it anywhere leaves a smaller
//! execution.

#![forbid(unsafe_code)]

mod clocks;
mod event;
mod ids;
mod operation;
mod pool;
mod timeline;

use std::ops::Index;

pub(crate) use clocks::PastOf;
use clocks::{Block, Clocks, join, slot};
pub(crate) use event::{Event, Kind, Site, Spin, Unexplored};
pub(crate) use ids::{EventId, LocationId, ThreadId};
pub(crate) use operation::{Effect, Guard, Operation, Order, Refusal};
pub(crate) use pool::Pool;
pub(crate) use timeline::Timeline;

/// One execution, or the beginning of one.
#[derive(Debug)]
pub(crate) struct Graph {
    events: Vec<Event>,
    clocks: Clocks,
    /// For each thread, the event that spawned it and then its own events. Empty for a free slot.
    threads: Pool<Vec<EventId>>,
    timelines: Pool<Timeline>,
}

impl Default for Graph {
    fn default() -> Self {
        let start = Event::new(Kind::Start, ThreadId::MAIN, std::panic::Location::caller());
        let mut threads = Pool::<Vec<_>>::default();
        threads.recycle().push(EventId::START);
        Self { events: vec![start], clocks: Clocks::new(), threads, timelines: Pool::default() }
    }
}

impl Index<EventId> for Graph {
    type Output = Event;

    #[inline]
    fn index(&self, id: EventId) -> &Event {
        &self.events[id.index()]
    }
}

/// Looking things up.
impl Graph {
    /// The id that the next event will get.
    #[inline]
    pub(crate) fn end(&self) -> EventId {
        EventId::new(self.events.len())
    }

    #[inline]
    pub(crate) fn newest(&self) -> EventId {
        EventId::new(self.events.len() - 1)
    }

    /// The ids from `first` on, oldest first.
    #[inline]
    pub(crate) fn ids_from(
        &self,
        first: EventId,
    ) -> impl DoubleEndedIterator<Item = EventId> + use<> {
        (first.index()..self.events.len()).map(EventId::new)
    }

    /// One more than the greatest thread id in use.
    #[inline]
    pub(crate) fn thread_slots(&self) -> usize {
        self.threads.len()
    }

    /// One more than the greatest location id in use.
    #[inline]
    pub(crate) fn location_slots(&self) -> usize {
        self.timelines.len()
    }

    /// The events of `thread`, in program order.
    #[inline]
    pub(crate) fn events_of(&self, thread: ThreadId) -> &[EventId] {
        self.threads[thread.index()].get(1..).unwrap_or_default()
    }

    /// The event that spawned `thread`.
    #[inline]
    pub(crate) fn spawn_of(&self, thread: ThreadId) -> EventId {
        self.threads[thread.index()][0]
    }

    /// As [`spawn_of`](Self::spawn_of), for a slot that may be free.
    pub(crate) fn spawn_of_live(&self, thread: ThreadId) -> Option<EventId> {
        self.threads[thread.index()].first().copied()
    }

    /// What `event` follows: its thread's previous event, or else the one that spawned it.
    #[inline]
    pub(crate) fn previous(&self, event: EventId) -> EventId {
        self.threads[self[event].thread.index()][self[event].links.index as usize]
    }

    /// What a new event of `thread` follows: its last event, or else the one that spawned it.
    #[inline]
    pub(crate) fn tip(&self, thread: ThreadId) -> EventId {
        let events = &self.threads[thread.index()];
        events[events.len() - 1]
    }

    /// The oldest event that can be concurrent with another: all before it is set-up.
    pub(crate) fn first_spawn(&self) -> EventId {
        let spawns = self.threads[1..].iter().filter_map(|events| events.first());
        spawns.min().copied().unwrap_or(self.end())
    }

    #[inline]
    pub(crate) fn timeline(&self, location: LocationId) -> &Timeline {
        &self.timelines[location.index()]
    }

    /// The place of `message` on its timeline.
    #[inline]
    pub(crate) fn position(&self, message: EventId) -> usize {
        self[message].links.position as usize
    }

    /// The messages that follow `message` on the timeline of `location`.
    #[inline]
    pub(crate) fn messages_after(&self, location: LocationId, message: EventId) -> &[EventId] {
        &self.timeline(location).messages[self.position(message) + 1..]
    }

    /// The message that an access wrote, or else the one that it read.
    #[inline]
    pub(crate) fn message_of(&self, access: EventId) -> EventId {
        if self[access].writes() { access } else { self[access].source }
    }

    /// The value that `message` holds for `location`.
    #[inline]
    pub(crate) fn value(&self, location: LocationId, message: EventId) -> u64 {
        match message {
            EventId::START => self.timeline(location).initial,
            _ => self[message].value,
        }
    }

    /// How many events of `thread` happen before `event`, counting `event` itself.
    #[inline]
    pub(crate) fn view(&self, event: EventId, thread: ThreadId) -> u32 {
        let (block, lane) = slot(thread);
        self.clocks.block(event, block).view[lane]
    }

    /// How many events of `thread` a read that acquires `message` comes to know of.
    pub(crate) fn released(&self, message: EventId, thread: ThreadId) -> u32 {
        let (block, lane) = slot(thread);
        self.clocks.block(message, block).released[lane]
    }

    /// How many events of `thread` are in the past of `event`, counting `event` itself.
    #[inline]
    pub(crate) fn past(&self, event: EventId, thread: ThreadId) -> u32 {
        let (block, lane) = slot(thread);
        self.clocks.block(event, block).past[lane]
    }

    #[inline]
    pub(crate) fn past_of(&self, events: [EventId; 2]) -> PastOf<'_> {
        PastOf::new(&self.clocks, events)
    }

    /// Whether `earlier` happens before `later`, or is `later`.
    #[inline]
    pub(crate) fn happens_before(&self, earlier: EventId, later: EventId) -> bool {
        let earlier = &self[earlier];
        earlier.links.index < self.view(later, earlier.thread)
    }
}

/// Growing and shrinking.
impl Graph {
    /// The lowest thread id that no event spawns.
    pub(crate) fn free_thread(&self) -> ThreadId {
        let free = self.threads.iter().position(Vec::is_empty);
        ThreadId::new(free.unwrap_or(self.threads.len()))
    }

    /// Starts a timeline.
    #[inline]
    pub(crate) fn add_location(&mut self, initial: u64) -> LocationId {
        let timeline = self.timelines.recycle();
        timeline.messages.clear();
        timeline.messages.push(EventId::START);
        timeline.newest_access = EventId::START;
        timeline.initial = initial;
        LocationId::new(self.timelines.len() - 1)
    }

    /// Forgets the newest locations that no event accesses.
    #[inline]
    pub(crate) fn drop_unused_locations(&mut self) {
        let used = self.timelines.iter().rposition(|line| line.newest_access != EventId::START);
        self.timelines.truncate(used.map_or(0, |last| last + 1));
    }

    /// Records the initial value that `location` has in the current run.
    #[inline]
    pub(crate) fn refresh_initial(&mut self, location: LocationId, initial: u64) {
        self.timelines[location.index()].initial = initial;
    }

    /// Records the operands and the result that `access` has in the current run.
    #[inline]
    pub(crate) fn refresh(&mut self, access: EventId, operation: &Operation, value: u64) {
        let event = &mut self.events[access.index()];
        event.operation.operand = operation.operand;
        event.operation.expected = operation.expected;
        event.value = value;
    }

    /// Gives an event from a checkpoint its line.
    #[inline]
    pub(crate) fn refresh_site(&mut self, event: EventId, site: Site) {
        self.events[event.index()].site = site;
    }

    /// Adds `event` as the next one of its thread.
    #[inline]
    pub(crate) fn push(&mut self, mut event: Event) -> EventId {
        let id = self.end();
        let tip = self.tip(event.thread);
        let own_events = &mut self.threads[event.thread.index()];
        event.links.index = own_events.len() as u32 - 1;
        own_events.push(id);
        event.links.release_fence = match event.kind {
            Kind::Fence if event.order.releases() => id,
            _ if event.links.index == 0 => EventId::START,
            _ => self[tip].links.release_fence,
        };
        if event.is_access() {
            self.link_access(id, &mut event);
        } else if let Kind::Spawn(child) = event.kind {
            self.add_thread(child, id);
        }
        for block in 0..self.clocks.width() {
            self.clocks.push(self.clocks_for(&event, tip, block));
        }
        self.events.push(event);
        id
    }

    /// Removes the newest event.
    #[inline]
    pub(crate) fn pop(&mut self) -> Event {
        let event = self.events.pop().expect("the start is never removed");
        self.clocks.truncate(self.events.len());
        self.threads[event.thread.index()].pop();
        if event.is_access() {
            let timeline = &mut self.timelines[event.location.index()];
            timeline.newest_access = event.links.older;
            if event.writes() {
                let position = event.links.position as usize;
                for at in position + 1..timeline.messages.len() {
                    let later = timeline.messages[at];
                    timeline.messages[at - 1] = later;
                    self.events[later.index()].links.position -= 1;
                }
                timeline.messages.pop();
            }
        } else if let Kind::Spawn(child) = event.kind {
            self.threads[child.index()].clear();
        }
        event
    }

    /// Removes the event `end` and all newer ones.
    #[inline]
    pub(crate) fn truncate(&mut self, end: EventId) {
        while self.end() > end {
            self.pop();
        }
    }

    /// Removes all events and locations.
    pub(crate) fn clear(&mut self) {
        self.truncate(EventId::new(1));
        self.drop_unused_locations();
    }

    /// Becomes the events of `other` that are older than `end`, and keeps all of its locations.
    pub(crate) fn copy_prefix(&mut self, other: &Self, end: EventId) {
        self.events.clear();
        self.events.extend_from_slice(&other.events[..end.index()]);
        self.clocks.copy_prefix(&other.clocks, end.index());
        self.threads.truncate(0);
        for events in other.threads.iter() {
            let copy = self.threads.recycle();
            copy.clear();
            copy.extend(events.iter().take_while(|&&id| id < end));
        }
        self.timelines.truncate(0);
        for timeline in other.timelines.iter() {
            let copy = self.timelines.recycle();
            copy.initial = timeline.initial;
            copy.messages.clear();
            for &message in timeline.messages.iter().filter(|&&id| id < end) {
                self.events[message.index()].links.position = copy.messages.len() as u32;
                copy.messages.push(message);
            }
            copy.newest_access = timeline.newest_access;
            while copy.newest_access >= end {
                copy.newest_access = other[copy.newest_access].links.older;
            }
        }
    }

    /// As [`copy_prefix`](Self::copy_prefix), with the newer events that it `keeps` besides.
    /// Together they must include their own pasts.
    pub(crate) fn copy_part(
        &mut self,
        other: &Self,
        end: EventId,
        keeps: impl Fn(EventId) -> bool,
    ) {
        self.copy_prefix(other, end);
        for id in other.ids_from(end).filter(|&id| keeps(id)) {
            let mut event = other[id];
            if event.kind == Kind::Write {
                let before = &other.timeline(event.location).messages[..other.position(id)];
                let is_present =
                    |&&message: &&EventId| message < end || message < id && keeps(message);
                event.source = *before.iter().rfind(is_present).unwrap_or(&EventId::START);
            }
            event.source = self.counterpart(other, event.source);
            self.push(event);
        }
    }

    /// The id that the event `id` of `original` has in this part of it.
    #[inline]
    pub(crate) fn counterpart(&self, original: &Self, id: EventId) -> EventId {
        match id {
            EventId::START => id,
            _ => self.events_of(original[id].thread)[original[id].links.index as usize],
        }
    }

    fn add_thread(&mut self, thread: ThreadId, spawn: EventId) {
        self.clocks.make_room_for(thread);
        while self.threads.len() <= thread.index() {
            self.threads.recycle().clear();
        }
        self.threads[thread.index()].push(spawn);
    }

    /// Enters an access in its location's chain, and its message on the timeline.
    #[inline]
    fn link_access(&mut self, id: EventId, event: &mut Event) {
        let timeline = &mut self.timelines[event.location.index()];
        let older = std::mem::replace(&mut timeline.newest_access, id);
        let older_event = &self.events[older.index()];
        event.links.older = older;
        event.links.older_foreign = if older_event.thread == event.thread {
            older_event.links.older_foreign
        } else {
            older
        };
        let source_position = self.events[event.source.index()].links.position as usize;
        event.links.is_behind = source_position + 1 < timeline.messages.len();
        if event.writes() {
            event.links.position = self.events[event.source.index()].links.position + 1;
            let position = event.links.position as usize;
            for later in &timeline.messages[position..] {
                self.events[later.index()].links.position += 1;
            }
            timeline.messages.insert(position, id);
        }
    }

    /// One block of the clocks of a new `event` that follows `tip`.
    #[inline]
    fn clocks_for(&self, event: &Event, tip: EventId, block: usize) -> Block {
        let of = |event| self.clocks.block(event, block);
        let Block { mut view, mut past, .. } = *of(tip);
        if event.reads() {
            join(&mut past, &of(event.source).past);
            if event.order.acquires() {
                join(&mut view, &of(event.source).released);
            }
        } else if let Kind::Join(thread) = event.kind {
            join(&mut past, &of(self.tip(thread)).past);
            join(&mut view, &of(self.tip(thread)).view);
        } else if event.kind == Kind::Fence && event.order.acquires() {
            let earlier = &self.events_of(event.thread)[..event.links.index as usize];
            let unfenced = earlier.iter().rev().map(|&id| &self[id]);
            for read in unfenced.take_while(|e| !(e.kind == Kind::Fence && e.order.acquires())) {
                if read.reads() && read.kind != Kind::Wait {
                    join(&mut view, &of(read.source).released);
                }
            }
        }
        let (own_block, own_lane) = slot(event.thread);
        if own_block == block {
            let own = std::array::from_fn(|lane| match lane == own_lane {
                true => event.links.index + 1,
                false => 0,
            });
            join(&mut view, &own);
            join(&mut past, &own);
        }
        let mut released =
            if event.order.releases() { view } else { of(event.links.release_fence).view };
        if event.kind == Kind::Update {
            join(&mut released, &of(event.source).released);
        }
        Block { view, past, released }
    }
}
