//! What a search finds out about the program, and must know from its first run on.
//!
//! A search starts with the cheapest treatment of reference counts and loops. When a run shows
//! that the program needs more, the search starts again with that lesson. So its result does not
//! depend on when, or by which worker, the lesson was learnt.

use super::Verdict;
use super::current::Current;
use crate::digest::Digest;
use crate::graph::Site;

/// A feature of a program that costs time to check.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Lesson {
    /// Some thread waits in a loop.
    Spins,
    /// In a whole program, some thread uses the stack of another.
    SharesStacks,
    /// Some thread asks whether another has finished.
    PollsThreads,
    /// A loop here went on and on without coming round.
    EndlessLoop(Spot),
    /// The program can observe the counts of the `Arc`s that are made here.
    ObservedCounts(Spot),
}

/// A place in the program, as a number that can be stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Spot(pub(crate) u64);

impl Spot {
    /// The line `site`, reached with `depth` bytes on the stack.
    pub(super) fn new(site: Site, depth: usize) -> Self {
        let numbers = [site.line().into(), site.column().into(), depth as u64];
        Self(Digest::new().bytes(site.file().as_bytes()).numbers(numbers).finish())
    }
}

/// The lessons learnt so far.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Lessons {
    /// Sorted.
    all: Vec<Lesson>,
}

impl Lessons {
    #[inline]
    pub(super) fn has(&self, lesson: Lesson) -> bool {
        self.all.contains(&lesson)
    }

    /// As [`has`](Self::has), without working out a spot unless there is a lesson at all.
    #[inline]
    pub(super) fn has_at(&self, lesson: fn(Spot) -> Lesson, site: Site, depth: usize) -> bool {
        self.all.last() > Some(&Lesson::PollsThreads) && self.has(lesson(Spot::new(site, depth)))
    }

    /// Whether it has [`Lesson::Spins`].
    #[inline]
    pub(super) fn spins(&self) -> bool {
        self.all.first() == Some(&Lesson::Spins)
    }

    pub(crate) fn iter(&self) -> impl ExactSizeIterator<Item = Lesson> {
        self.all.iter().copied()
    }
}

impl Extend<Lesson> for Lessons {
    fn extend<I: IntoIterator<Item = Lesson>>(&mut self, lessons: I) {
        self.all.extend(lessons);
        self.all.sort();
        self.all.dedup();
    }
}

impl Current {
    /// Stops the run, so that the search can start again with `lessons`.
    #[cold]
    pub(super) fn learn(&mut self, lessons: &[Lesson]) {
        self.interrupt(Verdict::Learnt(lessons.to_vec()));
    }
}
