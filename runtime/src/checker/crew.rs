//! The workers of one check, and what they share.
//!
//! The calling thread is the first worker, and a short check never has another. Subtrees of the
//! search share nothing, so a worker with nothing to do asks for one, and the next worker to
//! finish a run splits its own.

use std::num::NonZeroUsize;
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize, Ordering::Relaxed};
use std::sync::{Condvar, LazyLock, Mutex, MutexGuard, PoisonError};
use std::thread::{self, Scope};
use std::time::Duration;

use super::state::{State, Tally};
use super::worker::Worker;
use super::{Check, shard};
use crate::execution::{Evidence, Lesson, Lessons};
use crate::search::Frame;

/// How long a check runs alone, unless it is given a number of workers.
pub(super) const SOLO: Duration = Duration::from_millis(50);

/// The workers of all checks in the process.
static BUSY_CORES: AtomicUsize = AtomicUsize::new(0);

static CORES: LazyLock<usize> =
    LazyLock::new(|| thread::available_parallelism().map_or(1, NonZeroUsize::get));

/// A place among [`BUSY_CORES`].
pub(super) struct Core(());

impl Core {
    pub(super) fn take() -> Self {
        BUSY_CORES.fetch_add(1, Relaxed);
        Self(())
    }

    pub(super) fn take_if_idle() -> Option<Self> {
        let take = |busy| (busy < *CORES).then_some(busy + 1);
        BUSY_CORES.try_update(Relaxed, Relaxed, take).ok().map(|_| Self(()))
    }
}

impl Drop for Core {
    fn drop(&mut self) {
        BUSY_CORES.fetch_sub(1, Relaxed);
    }
}

/// Why a crew stops before it has visited everything, from the least pressing reason up.
pub(super) enum Stop {
    /// To write a checkpoint, or to give back cores that other checks need.
    Pause,
    /// This option says so.
    Limit(&'static str),
    Learnt(Vec<Lesson>),
    Failed(Box<Evidence>),
}

impl Stop {
    fn urgency(&self) -> u8 {
        match self {
            Self::Pause => 0,
            Self::Limit(_) => 1,
            Self::Learnt(_) => 2,
            Self::Failed(_) => 3,
        }
    }
}

pub(super) struct Crew<'a> {
    pub(super) check: &'a Check<'a>,
    pub(super) lessons: Lessons,
    /// The executions so far, as of each worker's last tick.
    pub(super) executions: AtomicU64,
    pub(super) next_sample: AtomicU64,
    is_stopped: AtomicBool,
    /// A worker waits, and there is no frame for it.
    is_hungry: AtomicBool,
    board: Mutex<Board>,
    changed: Condvar,
}

struct Board {
    frames: Vec<Frame>,
    workers: usize,
    waiting: usize,
    stop: Option<Stop>,
    tally: Tally,
}

/// Works on `state` until nothing is left, or there is a reason to stop. The first worker calls
/// `tick` about once a millisecond.
pub(super) fn search(
    check: &Check<'_>,
    state: &mut State,
    tick: &mut dyn FnMut(&Crew<'_>),
) -> Option<Stop> {
    let crew = Crew {
        check,
        lessons: state.lessons.clone(),
        executions: AtomicU64::new(state.tally.executions),
        next_sample: AtomicU64::new(state.next_sample),
        is_stopped: AtomicBool::new(false),
        is_hungry: AtomicBool::new(false),
        board: Mutex::new(Board {
            frames: std::mem::take(&mut state.frames),
            workers: 1,
            waiting: 0,
            stop: None,
            tally: std::mem::take(&mut state.tally),
        }),
        changed: Condvar::new(),
    };
    let mut leader = Worker::new(&crew);
    if let Some(part) = shard::due(check, state.coverage)
        && let Some(frames) = shard::divide(&mut leader, part)
    {
        crew.board().frames = frames;
        state.coverage = shard::Coverage::Part;
    }
    if check.settings.workers == Some(NonZeroUsize::MIN) {
        leader.work(&mut || tick(&crew));
    } else {
        thread::scope(|scope| {
            leader.work(&mut || {
                crew.adjust(scope);
                tick(&crew);
            });
        });
    }
    state.next_sample = crew.next_sample.into_inner();
    let board = crew.board.into_inner().unwrap_or_else(PoisonError::into_inner);
    (state.frames, state.tally) = (board.frames, board.tally);
    board.stop
}

impl Crew<'_> {
    fn board(&self) -> MutexGuard<'_, Board> {
        self.board.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Brings the number of workers to what was asked for, or else to what the cores allow.
    fn adjust<'scope>(&'scope self, scope: &'scope Scope<'scope, '_>) {
        let wanted = self.check.settings.workers;
        if wanted.is_none() && self.check.started.elapsed() < SOLO {
            return;
        }
        if wanted.is_none() && BUSY_CORES.load(Relaxed) > *CORES && self.board().workers > 1 {
            return self.stop(Stop::Pause);
        }
        loop {
            let mut board = self.board();
            let core = match wanted {
                Some(workers) => (board.workers < workers.get()).then(Core::take),
                None => Core::take_if_idle(),
            };
            let Some(core) = core else { return };
            let work = move || {
                Worker::new(self).work(&mut || ());
                drop(core);
            };
            if thread::Builder::new().name("raddle".to_owned()).spawn_scoped(scope, work).is_err() {
                return;
            }
            board.workers += 1;
        }
    }

    /// Makes every worker stop after its current run.
    pub(super) fn stop(&self, reason: Stop) {
        let mut board = self.board();
        if board.stop.as_ref().is_none_or(|known| known.urgency() < reason.urgency()) {
            board.stop = Some(reason);
        }
        self.is_stopped.store(true, Relaxed);
        self.changed.notify_all();
    }

    /// Whether another run may start. Stops the crew if a limit says that it may not.
    #[inline]
    pub(super) fn may_go_on(&self) -> bool {
        if let Some(option) = self.check.limit_reached() {
            self.stop(Stop::Limit(option));
        }
        !self.is_stopped.load(Relaxed)
    }

    #[inline]
    pub(super) fn is_hungry(&self) -> bool {
        self.is_hungry.load(Relaxed)
    }

    pub(super) fn offer(&self, frames: impl IntoIterator<Item = Frame>) {
        let mut board = self.board();
        board.frames.extend(frames);
        self.is_hungry.store(board.waiting > board.frames.len(), Relaxed);
        self.changed.notify_one();
    }

    /// Waits for work, or returns `None` once there is no more to be done.
    pub(super) fn take(&self) -> Option<Frame> {
        let mut board = self.board();
        board.waiting += 1;
        while board.stop.is_none() {
            if let Some(frame) = board.frames.pop() {
                board.waiting -= 1;
                return Some(frame);
            }
            if board.waiting == board.workers {
                if board.workers > 1 {
                    self.changed.notify_all();
                }
                break;
            }
            self.is_hungry.store(true, Relaxed);
            board = self.changed.wait(board).unwrap_or_else(PoisonError::into_inner);
        }
        None
    }

    pub(super) fn hand_in(&self, tally: Tally) {
        self.board().tally.absorb(tally);
    }
}
