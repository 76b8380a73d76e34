//! The syntax tree of a litmus program. `README.md` defines the language.

use std::fmt;
use std::sync::atomic::Ordering;

/// What a skipped operation yields.
pub(crate) const SKIPPED: u8 = 9;

/// Something that threads share: an atomic, the plain data or a mutex.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Location {
    X,
    Y,
    Z,
    Data,
    M,
    N,
}

impl Location {
    pub(crate) const ALL: [Self; 6] = [Self::X, Self::Y, Self::Z, Self::Data, Self::M, Self::N];
    pub(crate) const COUNT: usize = Self::ALL.len();
}

/// A condition on the value of an atomic.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Test {
    Is(Location, u8),
    IsNot(Location, u8),
}

impl Test {
    pub(crate) fn location(self) -> Location {
        match self {
            Self::Is(location, _) | Self::IsNot(location, _) => location,
        }
    }

    pub(crate) fn holds(self, seen: u8) -> bool {
        match self {
            Self::Is(_, value) => seen == value,
            Self::IsNot(_, value) => seen != value,
        }
    }
}

/// The arguments of a strong compare-exchange.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Cas {
    pub(crate) location: Location,
    pub(crate) old: u8,
    pub(crate) new: u8,
    pub(crate) success: Ordering,
    pub(crate) failure: Ordering,
}

/// How a loop over two atomics combines its tests.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Needs {
    Both,
    Either,
}

impl Needs {
    pub(crate) fn met(self, tests: [Test; 2], seen: [u8; 2]) -> bool {
        let (first, second) = (tests[0].holds(seen[0]), tests[1].holds(seen[1]));
        match self {
            Self::Both => first && second,
            Self::Either => first || second,
        }
    }
}

/// The body of a waiting loop.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Spin {
    Load(Test, Ordering),
    Cas(Cas),
    Swap(Location, u8, Ordering),
    Pair(Needs, [Test; 2], Ordering),
}

/// Whether a failed iteration calls `spin_loop()`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Pause {
    Hint,
    Bare,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Operation {
    Load(Location, Ordering),
    Store(Location, u8, Ordering),
    Swap(Location, u8, Ordering),
    Add(Location, u8, Ordering),
    Cas(Cas),
    Fence(Ordering),
    Read,
    Write(u8),
    Lock(Location),
    TryLock(Location),
    Unlock(Location),
    Spin(Pause, Spin),
}

impl Operation {
    /// How many values the operation yields.
    pub(crate) fn yields(self) -> usize {
        match self {
            Self::Store(..) | Self::Fence(_) | Self::Write(_) => 0,
            Self::Lock(_) | Self::Unlock(_) => 0,
            Self::Spin(_, Spin::Pair(..)) => 2,
            Self::Load(..) | Self::Swap(..) | Self::Add(..) | Self::Cas(_) => 1,
            Self::Read | Self::TryLock(_) | Self::Spin(..) => 1,
        }
    }
}

/// An operation, and the value of its `if`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Statement {
    pub(crate) guard: Option<u8>,
    pub(crate) operation: Operation,
}

impl Statement {
    /// Whether a thread that has yielded these values skips the statement.
    pub(crate) fn is_skipped(self, yielded: &[u8]) -> bool {
        self.guard.is_some() && self.guard != yielded.last().copied()
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Program {
    pub(crate) threads: Vec<Vec<Statement>>,
    /// The atomics that the program names, in alphabetical order.
    pub(crate) atomics: Vec<Location>,
    pub(super) source: Vec<Vec<String>>,
}

impl fmt::Display for Program {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (index, thread) in self.source.iter().enumerate() {
            writeln!(f, "  thread {index}: {}", thread.join("; "))?;
        }
        Ok(())
    }
}
