//! The workers of one check, and what they share.
//!
//! The calling thread is the first worker, and a short check never has another. Subtrees of the
//! search share nothing, so a worker with nothing to do asks for one, and the next worker to
//! finish a run splits its own.

use std::num::NonZeroUsize;
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize, Ordering::Relaxed};
use std::sync::{Condvar, LazyLock, Mutex, MutexGuard, PoisonError};
use std::thread::{self, Scope};
use std::time::{Duration, Instant};

use super::settings::Settings;
use super::summary::Tally;
use super::worker::Worker;
use super::{Failure, FailureKind, Summary, Test};
use crate::execution::{Evidence, Lessons};
use crate::search::Frame;

/// How long a check runs alone, unless it is given a number of workers.
const SOLO: Duration = Duration::from_millis(50);

/// The workers of all checks in the process.
static BUSY_CORES: AtomicUsize = AtomicUsize::new(0);

static CORES: LazyLock<usize> =
    LazyLock::new(|| thread::available_parallelism().map_or(1, NonZeroUsize::get));

/// A place among [`BUSY_CORES`].
struct Core(());

impl Core {
    fn take() -> Self {
        BUSY_CORES.fetch_add(1, Relaxed);
        Self(())
    }

    fn take_if_idle() -> Option<Self> {
        let take = |busy| (busy < *CORES).then_some(busy + 1);
        BUSY_CORES.try_update(Relaxed, Relaxed, take).ok().map(|_| Self(()))
    }
}

impl Drop for Core {
    fn drop(&mut self) {
        BUSY_CORES.fetch_sub(1, Relaxed);
    }
}

/// Why a search ends before it has visited everything.
pub(super) enum Stop {
    Failed(Box<Evidence>),
    Learnt(Lessons),
    /// This option says so.
    Limit(&'static str),
    /// A worker is unwinding from a panic outside the test's code.
    Crashed,
}

pub(super) struct Crew<'a> {
    pub(super) settings: &'a Settings,
    pub(super) test: &'a dyn Test,
    pub(super) lessons: &'a Lessons,
    started: Instant,
    /// Counted only under `max_executions`.
    executions: AtomicU64,
    is_stopped: AtomicBool,
    /// A worker waits, and there is no frame for it.
    is_hungry: AtomicBool,
    board: Mutex<Board>,
    changed: Condvar,
}

#[derive(Default)]
struct Board {
    frames: Vec<Frame>,
    workers: usize,
    waiting: usize,
    stop: Option<Stop>,
    tally: Tally,
}

/// Runs the whole check.
pub(super) fn explore(settings: &Settings, test: &dyn Test) -> Result<Summary, Failure> {
    let _core = Core::take();
    let started = Instant::now();
    let mut lessons = Lessons::default();
    loop {
        let Board { stop, tally, .. } = Crew::new(settings, test, &lessons, started).search();
        let stopped_by = match stop {
            Some(Stop::Learnt(more)) => {
                lessons.absorb(&more);
                continue;
            }
            Some(Stop::Failed(evidence)) => {
                return Err(Failure::of(&evidence, settings.rules.memory, tally.executions + 1));
            }
            Some(Stop::Limit(option)) => Some(option),
            Some(Stop::Crashed) | None => None,
        };
        let summary =
            Summary { rules: settings.rules, tally, elapsed: started.elapsed(), stopped_by };
        return conclude(settings, summary);
    }
}

/// Looks for the failures that only the search as a whole can show.
fn conclude(settings: &Settings, summary: Summary) -> Result<Summary, Failure> {
    let tally = &summary.tally;
    let is_whole = summary.stopped_by.is_none() && !tally.shortcuts.bounded_preemptions;
    if is_whole && tally.unfair == tally.runs() {
        let message =
            "livelock: no execution finishes. In each, some thread keeps waiting in a loop.";
        return Err(Failure::new(FailureKind::Livelock, message));
    }
    match settings.must_reach.iter().find(|&label| !tally.reached.contains(label)) {
        Some(label) => Err(Failure::new(
            FailureKind::Unreached,
            format_args!("no execution calls `raddle::reach({label:?})`.\n{summary}"),
        )),
        None => Ok(summary),
    }
}

impl<'a> Crew<'a> {
    fn new(
        settings: &'a Settings,
        test: &'a dyn Test,
        lessons: &'a Lessons,
        started: Instant,
    ) -> Self {
        Self {
            settings,
            test,
            lessons,
            started,
            executions: AtomicU64::new(0),
            is_stopped: AtomicBool::new(false),
            is_hungry: AtomicBool::new(false),
            board: Mutex::new(Board { workers: 1, ..Board::default() }),
            changed: Condvar::new(),
        }
    }

    fn board(&self) -> MutexGuard<'_, Board> {
        self.board.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Searches from the start, on the calling thread and on those that it recruits.
    fn search(self) -> Board {
        if self.settings.workers == Some(NonZeroUsize::MIN) {
            Worker::new(&self).lead(&mut || ());
        } else {
            thread::scope(|scope| {
                let mut next_try = self.settings.workers.map_or(SOLO, |_| Duration::ZERO);
                Worker::new(&self).lead(&mut || {
                    if self.started.elapsed() >= next_try {
                        self.recruit(scope);
                        next_try = self.started.elapsed() + SOLO;
                    }
                });
            });
        }
        self.board.into_inner().unwrap_or_else(PoisonError::into_inner)
    }

    /// Starts as many more workers as were asked for, or else as there are idle cores.
    fn recruit<'scope>(&'scope self, scope: &'scope Scope<'scope, '_>) {
        loop {
            let mut board = self.board();
            let core = match self.settings.workers {
                Some(workers) => (board.workers < workers.get()).then(Core::take),
                None => Core::take_if_idle(),
            };
            let Some(core) = core else { return };
            let work = move || {
                Worker::new(self).follow();
                drop(core);
            };
            if thread::Builder::new().name("raddle".to_owned()).spawn_scoped(scope, work).is_err() {
                return;
            }
            board.workers += 1;
        }
    }

    /// Ends the search. A failure counts for more than the other reasons.
    pub(super) fn stop(&self, reason: Stop) {
        let mut board = self.board();
        match (&mut board.stop, reason) {
            (Some(Stop::Learnt(known)), Stop::Learnt(more)) => known.absorb(&more),
            (Some(Stop::Failed(_)), _) => {}
            (stop @ None, reason) | (stop, reason @ Stop::Failed(_)) => *stop = Some(reason),
            _ => {}
        }
        self.is_stopped.store(true, Relaxed);
        self.changed.notify_all();
    }

    /// Whether another run may start. Stops the search if a limit says that it may not.
    #[inline]
    pub(super) fn may_go_on(&self) -> bool {
        if self.settings.max_time.is_some_and(|limit| self.started.elapsed() >= limit) {
            self.stop(Stop::Limit("max_time"));
        }
        if self.settings.max_executions.is_some_and(|limit| self.executions.load(Relaxed) >= limit)
        {
            self.stop(Stop::Limit("max_executions"));
        }
        !self.is_stopped.load(Relaxed)
    }

    /// Whether an execution that has just passed is within `max_executions`.
    #[inline]
    pub(super) fn admit_execution(&self) -> bool {
        let limit = self.settings.max_executions;
        let is_over = limit.is_some_and(|limit| self.executions.fetch_add(1, Relaxed) >= limit);
        if is_over {
            self.stop(Stop::Limit("max_executions"));
        }
        !is_over
    }

    #[inline]
    pub(super) fn is_hungry(&self) -> bool {
        self.is_hungry.load(Relaxed)
    }

    pub(super) fn offer(&self, frame: Frame) {
        let mut board = self.board();
        board.frames.push(frame);
        self.is_hungry.store(board.waiting > board.frames.len(), Relaxed);
        self.changed.notify_one();
    }

    /// Waits for work, or returns `None` once the search is over.
    pub(super) fn take(&self) -> Option<Frame> {
        let mut board = self.board();
        board.waiting += 1;
        loop {
            if board.stop.is_some() {
                return None;
            }
            if let Some(frame) = board.frames.pop() {
                board.waiting -= 1;
                return Some(frame);
            }
            if board.waiting == board.workers {
                if board.workers > 1 {
                    self.changed.notify_all();
                }
                return None;
            }
            self.is_hungry.store(true, Relaxed);
            board = self.changed.wait(board).unwrap_or_else(PoisonError::into_inner);
        }
    }

    pub(super) fn hand_in(&self, tally: Tally) {
        self.board().tally.absorb(tally);
    }
}
