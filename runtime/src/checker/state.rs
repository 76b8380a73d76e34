//! How far a check has come.

use std::collections::BTreeSet;

use super::shard::Coverage;
use crate::execution::{Lessons, Shortcuts};
use crate::search::Frame;

/// All that is needed to go on with a check.
pub(super) struct State {
    pub(super) lessons: Lessons,
    pub(super) tally: Tally,
    /// The work that is left.
    pub(super) frames: Vec<Frame>,
    /// In place of frames, for a check that draws samples.
    pub(super) next_sample: u64,
    pub(super) coverage: Coverage,
}

impl State {
    /// The start of a search.
    pub(super) fn new(lessons: Lessons, coverage: Coverage) -> Self {
        Self {
            lessons,
            tally: Tally::default(),
            frames: vec![Frame::root()],
            next_sample: 0,
            coverage,
        }
    }
}

/// What some runs have added up to.
#[derive(Clone, Debug, Default)]
pub(super) struct Tally {
    pub(super) executions: u64,
    /// The runs that `assume` cut off.
    pub(super) cut_off: u64,
    /// The runs that another one stands for.
    pub(super) redundant: u64,
    pub(super) shortcuts: Shortcuts,
    pub(super) reached: BTreeSet<String>,
    /// Some execution had an atomic, a lock, a cell or a choice in it.
    pub(super) checked_memory: bool,
}

impl Tally {
    pub(super) fn runs(&self) -> u64 {
        self.executions + self.cut_off + self.redundant
    }

    pub(super) fn absorb(&mut self, other: Self) {
        self.executions += other.executions;
        self.cut_off += other.cut_off;
        self.redundant += other.redundant;
        self.shortcuts.0 |= other.shortcuts.0;
        self.reached.extend(other.reached);
        self.checked_memory |= other.checked_memory;
    }
}
