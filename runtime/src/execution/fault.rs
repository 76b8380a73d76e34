//! What went wrong in a run, as data for [`explain`](crate::explain).

use super::{Access, Violation};
use crate::graph::{Site, ThreadId};

/// A point in a thread's run.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Moment {
    pub(crate) thread: ThreadId,
    /// How many of its events the thread had run.
    pub(crate) after: u32,
    /// Orders the moments between the same two events. It is greatest for the next event itself.
    pub(crate) ticks: u32,
    /// The line that it was at, or the last one that it was seen at.
    pub(crate) site: Site,
}

impl Moment {
    /// Whether it is its thread's next event itself, and not something before that.
    pub(crate) fn is_event(self) -> bool {
        self.ticks == u32::MAX
    }

    pub(crate) fn is(self, other: Self) -> bool {
        (self.thread, self.after, self.ticks) == (other.thread, other.after, other.ticks)
    }
}

/// One side of a conflict over memory.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Use {
    pub(crate) access: Access,
    pub(crate) at: Moment,
}

/// Why a run fails.
#[derive(Debug)]
pub(crate) enum Fault {
    Panic(ThreadId),
    DataRace {
        earlier: Use,
        later: Use,
    },
    Deadlock,
    Livelock {
        repeats_state: bool,
    },
    UseAfterFree {
        size: usize,
        allocated: Moment,
        freed: Moment,
        used: Use,
        racing: bool,
    },
    DoubleFree {
        size: usize,
        allocated: Moment,
        freed: Moment,
        again: Moment,
    },
    Leak {
        what: &'static str,
        size: usize,
        allocated: Moment,
        others: usize,
    },
    /// A thread did `found` where an earlier run, after the same events, did something else.
    Nondeterminism {
        thread: ThreadId,
        expected: Option<Site>,
        found: Site,
    },
    TooManySteps {
        thread: ThreadId,
        limit: usize,
    },
    /// The program has raised a fatal signal.
    Crash {
        signal: &'static str,
        address: Option<usize>,
        at: Moment,
    },
    /// A thread waits in the kernel, and the [watchdog](super::watchdog) has given up on it.
    Blocked {
        at: Moment,
    },
    StackOverflow {
        thread: ThreadId,
        size: usize,
    },
    /// The stack of a thread, which ends at `ended`, is used by another.
    UseAfterReturn {
        ended: Moment,
        used: Use,
    },
    Violation(Box<Violation>),
    Misuse {
        message: String,
        site: Option<Site>,
    },
}

impl Fault {
    /// The points of the run that it is about, each with what happened there.
    pub(crate) fn moments(&self) -> Vec<(&'static str, Moment)> {
        let of = |used: Use| (used.access.noun(), used.at);
        match *self {
            Self::DataRace { earlier, later } => vec![of(earlier), of(later)],
            Self::UseAfterFree { allocated, freed, used, .. } => {
                vec![("allocation", allocated), ("free", freed), of(used)]
            }
            Self::DoubleFree { allocated, freed, again, .. } => {
                vec![("allocation", allocated), ("free", freed), ("second free", again)]
            }
            Self::UseAfterReturn { ended, used } => vec![("free of the stack", ended), of(used)],
            Self::Leak { allocated, .. } => vec![("allocation", allocated)],
            Self::Violation(ref violation) => violation.uses.iter().copied().map(of).collect(),
            Self::Crash { at, .. } => vec![("crash", at)],
            Self::Blocked { at } => vec![("wait", at)],
            _ => Vec::new(),
        }
    }
}
