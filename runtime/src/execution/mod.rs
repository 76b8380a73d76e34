//! One run of real code.
//!
//! Model threads are coroutines on the OS thread that checks them. A run starts the test afresh
//! and *replays* the search's graph: each operation is matched with its thread's next event, and
//! a thread is suspended only while the message that it reads has yet to be written. Once every
//! event has been replayed, further operations extend the graph, first runnable thread first.
//!
//! Only atomics, fences, choices and the lives of threads are events. Plain data stays in real
//! memory, which is right as long as it has no races, and [`plain`] checks that it has none.
//!
//! The free functions of this module are what the std-shaped API is written on. Each does
//! nothing, or says so, outside a check.

mod atomics;
mod bindings;
mod commentary;
mod counts;
mod crashes;
mod current;
mod ending;
mod evidence;
mod fault;
mod fiber;
mod foreign;
mod hash;
mod heap;
mod journal;
mod lessons;
mod locals;
mod panics;
mod patch;
mod plain;
mod runner;
mod schedule;
mod scheduler;
mod shortcuts;
mod snapshot;
mod spin;
mod steps;
mod threads;
mod turns;
mod unchecked;
mod verdict;
mod watchdog;
#[cfg(raddle_whole)]
mod whole;

pub(crate) use atomics::{Format, Label, atomic};
pub(crate) use commentary::{
    Commentary, Specification, Violation, describe_case, name_variable, remark,
};
pub(crate) use counts::{Counting, Counts};
pub(crate) use current::is_active;
pub(crate) use evidence::Evidence;
pub(crate) use fault::{Fault, Moment, Use};
pub(crate) use foreign::note_foreign_use;
pub use heap::Tracking;
pub(crate) use heap::{Claim, claim, is_freed, is_static, locate, mark_site, shadow_word};
pub(crate) use journal::{Entry as JournalEntry, journal_of, observe_all_counts};
pub(crate) use lessons::{Lesson, Lessons, Spot};
pub(crate) use locals::{Local, Owner};
pub(crate) use panics::{Panic, note_payload, panicking, set_unwinding};
pub use patch::Target;
pub(crate) use patch::{Knob, Method, Origin, Patch, Trial, announce};
pub(crate) use plain::{Access, events_run, object_access, plain_access};
pub(crate) use runner::{LeakCheck, Rules, Runner};
pub(crate) use shortcuts::{Shortcut, Shortcuts};
pub(crate) use steps::{
    advance_clock, assume, choose, fence, has_fence_besides, misuse, note_case, note_yield, now,
    pass_time, precedes, program_fence, reach, take_early_wakeup, take_shortcut,
    take_spurious_wakeup,
};
pub(crate) use threads::{Identity, Spawned, Start, Status, Thread};
pub(crate) use unchecked::Unchecked;
pub(crate) use verdict::Verdict;
pub(crate) use watchdog::PATIENCE;
#[cfg(raddle_whole)]
pub(crate) use whole::streams;
pub(crate) mod api {
    //! The operations that are grouped by what they act on.
    pub(crate) use super::counts::api as counts;
    pub(crate) use super::locals::api as locals;
    pub(crate) use super::threads::api as threads;
}

use std::backtrace::Backtrace;

use crate::graph::{Event, EventId, Graph, Pool, ThreadId};
use crate::search::Search;

/// Whether this is the build that `cargo raddle test` links into a program.
pub(crate) const IS_WHOLE: bool = cfg!(raddle_whole);

/// What the scheduler and the model threads of one worker share.
struct Execution {
    search: Search,
    rules: Rules,
    lessons: Lessons,
    shortcuts: Shortcuts,
    patcher: Option<patch::Patcher>,
    phase: Phase,
    /// Tells this run from all others in the process.
    run_id: u64,
    /// Indexed by [`ThreadId`].
    threads: Pool<Thread>,
    /// The threads in the order in which they get to extend the graph.
    priority: Vec<ThreadId>,
    running: ThreadId,
    /// The thread that may extend the graph.
    turn: Option<ThreadId>,
    /// In a probe, the thread that comes before all others.
    soloist: Option<ThreadId>,
    probes: spin::Probes,
    /// Some thread has waited on a location, so a write may make it runnable.
    has_waiters: bool,
    /// The run does not count, and goes on only so that its threads finish.
    is_draining: bool,
    /// The graph to run next in place of this one: where to cut it, and the event to add there.
    retake: Option<(EventId, Event)>,
    /// How often spinning threads have been woken.
    wake_ups: usize,
    /// The end of the graph that this run began with, and how many of its events have yet to run.
    recorded: EventId,
    unreplayed: usize,
    /// For each of those events, whether it has.
    has_run: Vec<bool>,
    bindings: bindings::Bindings,
    heap: heap::Heap,
    plain: plain::History,
    counts: counts::Table,
    statics: Vec<locals::Slot>,
    /// The labels that the run has come to.
    reached: Vec<&'static str>,
    commentary: Commentary,
    /// The accesses so far, while they are being recorded.
    journal: Option<Vec<JournalEntry>>,
    /// Whether the OS thread was unwinding before the run began.
    was_panicking: bool,
    #[cfg(raddle_whole)]
    program: whole::Program,
    /// The places where a race is no failure.
    #[cfg_attr(not(raddle_whole), expect(dead_code, reason = "only a whole program has them"))]
    allowed_races: Vec<String>,
    /// The moments whose calls a report needs, and those calls once the run has come by.
    call_paths: Vec<(Moment, Option<Backtrace>)>,
    /// Why the run has to stop, once it has to.
    interruption: Option<Verdict>,
}

/// What the operations of model threads do.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Phase {
    /// They are events.
    Exploring,
    /// The run is over. They act on real memory, and this many more are allowed.
    Ending(u32),
}

impl Execution {
    #[inline]
    fn graph(&self) -> &Graph {
        self.search.graph()
    }

    /// The running thread.
    #[inline]
    fn thread(&self) -> &Thread {
        &self.threads[self.running.index()]
    }

    #[inline]
    fn thread_mut(&mut self) -> &mut Thread {
        &mut self.threads[self.running.index()]
    }
}
