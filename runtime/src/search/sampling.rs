//! Random executions, for tests that are too large to finish.
//!
//! A sample starts from the empty graph, and takes a random thread and a random consistent source
//! at each step. Every execution has a chance. Most bugs need only a few switches and stale
//! reads in the right places, so each sample first draws how often it makes either.

use crate::graph::{Event, EventId, Graph};
use crate::memory::coherence;

use super::{Rules, forward};

/// The dice of one sample.
#[derive(Debug)]
pub(crate) struct Dice {
    state: u64,
    /// One step in this many switches threads.
    switch: u64,
    /// One access in this many leaves its default.
    deviate: u64,
}

impl Dice {
    /// The dice of the sample with this `number`. They depend on nothing else but `seed`.
    pub(crate) fn new(seed: u64, number: u64) -> Self {
        let mut dice = Self { state: seed, switch: 1, deviate: 1 };
        dice.state = dice.next() ^ number.wrapping_mul(0xd134_2543_de82_ef95);
        dice.switch = [1, 1, 2, 4, 12, 48][dice.below(6) as usize];
        dice.deviate = [1, 2, 8, 32][dice.below(4) as usize];
        dice
    }

    /// SplitMix64. A seed must give the same samples in every release, so it is spelt out here.
    fn next(&mut self) -> u64 {
        self.state = self.state.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let bits = (self.state ^ (self.state >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let bits = (bits ^ (bits >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        bits ^ (bits >> 31)
    }

    /// A number in `0..=last`.
    pub(crate) fn up_to(&mut self, last: u64) -> u64 {
        ((u128::from(self.next()) * (u128::from(last) + 1)) >> 64) as u64
    }

    /// A number in `0..end`, which must not be empty.
    pub(crate) fn below(&mut self, end: u64) -> u64 {
        self.up_to(end - 1)
    }

    /// Whether the scheduler draws a thread before the next step.
    pub(crate) fn switches(&mut self) -> bool {
        self.below(self.switch) == 0
    }

    /// Adds `access` with a random source, or returns `None` for it to take its default.
    pub(super) fn deviate(
        &mut self,
        graph: &mut Graph,
        rules: &mut Rules,
        mut access: Event,
    ) -> Option<EventId> {
        if self.below(self.deviate) != 0 {
            return None;
        }
        let visible = coherence::visible(graph, access.thread, access.location);
        let source = visible[self.below(visible.len() as u64) as usize];
        access.set_source(source, graph.value(access.location, source));
        let access = access.failing_spuriously().filter(|_| self.below(4) == 0).unwrap_or(access);
        forward::try_add(graph, rules, access)
    }
}
