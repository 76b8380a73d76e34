//! The vector clocks of all events, in one flat table.
//!
//! A clock holds, for each thread, how many of its events are included.

use super::{EventId, ThreadId};

/// Threads per block. Most tests need one block, which the compiler keeps in vector registers.
const LANES: usize = 8;

type Lanes = [u32; LANES];

/// An event's three clocks, for `LANES` threads.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Block {
    /// What happens before the event.
    pub(super) view: Lanes,
    /// What reaches the event by program order, reads, spawns and joins.
    pub(super) past: Lanes,
    /// The view that the event's message hands to an acquiring reader.
    pub(super) released: Lanes,
}

#[inline]
pub(super) fn join(into: &mut Lanes, other: &Lanes) {
    // Counts fit 31 bits, and the baseline of x86-64 compares only signed lanes.
    *into = std::array::from_fn(|lane| (into[lane] as i32).max(other[lane] as i32) as u32);
}

/// The block and the lane that hold `thread`.
#[inline]
pub(super) fn slot(thread: ThreadId) -> (usize, usize) {
    (thread.index() / LANES, thread.index() % LANES)
}

/// The pasts of two events together.
#[derive(Clone, Copy)]
pub(crate) struct PastOf<'a> {
    /// The first block, worked out in advance.
    first: Lanes,
    clocks: &'a Clocks,
    events: [EventId; 2],
}

impl<'a> PastOf<'a> {
    #[inline]
    pub(super) fn new(clocks: &'a Clocks, events: [EventId; 2]) -> Self {
        let mut first = clocks.block(events[0], 0).past;
        join(&mut first, &clocks.block(events[1], 0).past);
        Self { first, clocks, events }
    }

    /// How many events of `thread` they include.
    #[inline]
    pub(crate) fn of(&self, thread: ThreadId) -> u32 {
        self.first.get(thread.index()).copied().unwrap_or_else(|| {
            let (block, lane) = slot(thread);
            let [a, b] = self.events.map(|event| self.clocks.block(event, block).past[lane]);
            a.max(b)
        })
    }
}

#[derive(Debug)]
pub(super) struct Clocks {
    blocks: Vec<Block>,
    /// Blocks per event.
    width: usize,
}

impl Clocks {
    /// The clocks of a graph that holds only its start, whose clocks are empty.
    pub(super) fn new() -> Self {
        Self { blocks: vec![Block::default()], width: 1 }
    }

    #[inline]
    pub(super) fn width(&self) -> usize {
        self.width
    }

    #[inline]
    pub(super) fn block(&self, event: EventId, block: usize) -> &Block {
        &self.blocks[event.index() * self.width + block]
    }

    /// Appends the next block of the newest event.
    #[inline]
    pub(super) fn push(&mut self, block: Block) {
        self.blocks.push(block);
    }

    #[inline]
    pub(super) fn truncate(&mut self, events: usize) {
        self.blocks.truncate(events * self.width);
    }

    /// Becomes the clocks of the first `events` events of `other`.
    pub(super) fn copy_prefix(&mut self, other: &Self, events: usize) {
        self.width = other.width;
        self.blocks.clear();
        self.blocks.extend_from_slice(&other.blocks[..events * other.width]);
    }

    /// Widens every clock, if need be, to have a slot for `thread`.
    pub(super) fn make_room_for(&mut self, thread: ThreadId) {
        let width = slot(thread).0 + 1;
        if width <= self.width {
            return;
        }
        let mut widened = Vec::with_capacity(self.blocks.len() / self.width * width);
        for event in self.blocks.chunks(self.width) {
            widened.extend_from_slice(event);
            widened.resize(widened.len() + width - self.width, Block::default());
        }
        *self = Self { blocks: widened, width };
    }
}
