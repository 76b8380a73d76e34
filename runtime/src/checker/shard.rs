//! Dividing a search between machines that do not talk to each other.
//!
//! Every shard walks the top of the search tree breadth first, in the same way, until it has cut
//! the rest into many subtrees. The runs at the top and those subtrees are dealt out in turn.

use std::collections::VecDeque;
use std::fmt;

use super::worker::{Counting, Worker};
use super::{Check, Variable};
use crate::search::Frame;

/// Their sizes differ widely, so it takes many for the shards to come out even.
const SUBTREES_PER_SHARD: u64 = 1024;

/// One of several parts of a search.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Shard {
    /// From 1 to `count`.
    pub(super) number: u64,
    pub(super) count: u64,
}

impl Shard {
    pub(super) fn is_valid(self) -> bool {
        (1..=self.count).contains(&self.number)
    }

    /// Whether the item at `index` is dealt to this shard.
    pub(super) fn owns(self, index: u64) -> bool {
        index % self.count == self.number - 1
    }
}

impl Variable for Shard {
    const ACCEPTS: &str = "`i/n` with i from 1 to n, such as `1/4`";

    fn parse(text: &str) -> Option<Self> {
        let (number, count) = text.split_once('/')?;
        Some(Self { number: u64::parse(number)?, count: u64::parse(count)? })
            .filter(|it| it.is_valid())
    }
}

impl fmt::Display for Shard {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}/{}", self.number, self.count)
    }
}

/// How much of the search a check is working on. Checkpoints store the numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Coverage {
    Undivided = 0,
    Part = 1,
    /// This shard has learnt something that the others may not have. Its tree is then not theirs,
    /// and the only way to lose nothing is to search all of it.
    WholeAfterAll = 2,
}

impl Coverage {
    pub(super) fn after_lesson(self) -> Self {
        if self == Self::Undivided { self } else { Self::WholeAfterAll }
    }
}

/// The shard to cut out of the search, if that has yet to be done.
pub(super) fn due(check: &Check<'_>, coverage: Coverage) -> Option<Shard> {
    let is_due = coverage == Coverage::Undivided && check.settings.samples.is_none();
    check.settings.shard.filter(|shard| is_due && shard.count > 1)
}

/// Runs the top of the tree, and returns the subtrees of `shard`, unless the crew has stopped.
pub(super) fn divide(worker: &mut Worker<'_>, shard: Shard) -> Option<Vec<Frame>> {
    let mut subtrees = VecDeque::from([Frame::root()]);
    let wanted = shard.count.saturating_mul(SUBTREES_PER_SHARD).min(1 << 16);
    let mut runs = 0;
    // A tree that is deep and narrow is not walked for ever.
    while (subtrees.len() as u64) < wanted && runs < wanted {
        let Some(frame) = subtrees.pop_front() else { break };
        worker.search().adopt(frame);
        worker.search().advance();
        if !worker.run(if shard.owns(runs) { Counting::Always } else { Counting::Elsewhere }) {
            return None;
        }
        runs += 1;
        subtrees.extend(std::iter::from_fn(|| worker.search().detach_next()));
    }
    let dealt = (runs..).zip(subtrees).filter(|&(index, _)| shard.owns(index));
    Some(dealt.map(|(_, frame)| frame).collect())
}
