//! What a search finds out about the program, and must know from its first run on.
//!
//! A search starts with the cheapest treatment of reference counts and loops. When a run shows
//! that the program needs more, the search starts again with that lesson. So its result does not
//! depend on when, or by which worker, the lesson was learnt.

use super::Verdict;
use super::current::Current;
use crate::graph::Site;

/// The features of a program that cost time to check.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Lessons {
    /// Some thread waits in a loop.
    pub(super) spins: bool,
    /// Where loops went on and on without coming round: a line, and the depth of the stack there.
    pub(super) endless_loops: Vec<(Site, usize)>,
    /// Where the `Arc`s are made whose counts the program can observe.
    pub(super) observed_counts: Vec<Site>,
    /// Some thread asks whether another has finished.
    pub(super) polls_threads: bool,
}

impl Lessons {
    /// Adds what `other` knows.
    pub(crate) fn absorb(&mut self, other: &Self) {
        fn extend<T: Copy + Ord>(known: &mut Vec<T>, more: &[T]) {
            known.extend(more);
            known.sort();
            known.dedup();
        }
        self.spins |= other.spins;
        self.polls_threads |= other.polls_threads;
        extend(&mut self.endless_loops, &other.endless_loops);
        extend(&mut self.observed_counts, &other.observed_counts);
    }
}

impl Current {
    /// Stops the run, so that the search can start again with one more lesson.
    #[cold]
    pub(super) fn learn(&mut self, lesson: impl FnOnce(&mut Lessons)) {
        let mut lessons = self.lessons.clone();
        lesson(&mut lessons);
        self.interrupt(Verdict::Learnt(lessons));
    }
}
