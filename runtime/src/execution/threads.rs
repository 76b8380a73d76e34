//! The lives of model threads.

use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind};

use super::current::{self, Current};
use super::fiber::Suspender;
use super::hash::mix;
use super::locals::{Owner, Slot};
use super::spin::{Idling, Step};
use super::turns::Detail;
use super::{Execution, Fault, IS_WHOLE, Lesson, Moment, Panic, Phase, Shortcut, Verdict};
use crate::graph::{EventId, Kind, Site, ThreadId};

/// Why a thread is, or is not, able to go on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Status {
    Ready,
    Joining(ThreadId),
    /// Its last event is a [`Kind::Wait`].
    Waiting,
    /// Its last event is a [`Kind::Spin`].
    Spinning,
    /// It assumed something false.
    CutOff,
    /// It has finished, or its slot is not in use.
    Finished,
}

/// The code of a thread, with its type erased.
#[derive(Clone, Copy)]
pub(crate) struct Start {
    /// Returns whether the thread's code returned, and did not panic.
    pub(crate) run: unsafe fn(*const ()) -> bool,
    pub(crate) argument: *const (),
}

/// A name for a thread that is the same in every execution, unlike its [`ThreadId`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Identity(pub(crate) u64);

impl Identity {
    pub(crate) const MAIN: Self = Self(0);
}

/// A thread that has been spawned.
pub(crate) struct Spawned {
    pub(crate) id: ThreadId,
    pub(crate) identity: Identity,
    /// The id of its run.
    pub(crate) run: u64,
}

/// The state of a model thread in the current run.
pub(crate) struct Thread {
    pub(super) status: Status,
    pub(super) identity: Identity,
    pub(super) name: Option<String>,
    /// How many ancestors it has.
    depth: u32,
    children: u64,
    /// Its next child is interchangeable with its last.
    spawns_twin: bool,
    /// Its code, until it starts.
    pub(super) start: Option<Start>,
    pub(super) stack_size: usize,
    /// Set from its start to its end.
    pub(super) suspender: Option<Suspender>,
    pub(super) stack: Range<usize>,
    /// An address just below the frames that it had when it was last suspended.
    pub(super) suspended_at: usize,
    /// Its last event, or else the one that spawned it.
    pub(super) tip: EventId,
    /// The last line that it was seen at.
    pub(super) site: Site,
    /// One step for each event that it has run.
    pub(super) trail: Vec<Step>,
    /// For each location, one more than the index of its latest access there.
    pub(super) latest: Vec<u32>,
    /// A sum over the changes that it has made to atomics. Undoing a change takes it out again.
    pub(super) footprint: u64,
    pub(super) idling: Idling,
    /// While it destroys the contents of an `Arc`, the drops that it has synchronised with.
    pub(super) acquired: Vec<Moment>,
    /// See [`Moment::ticks`].
    pub(super) ticks: u32,
    /// Other threads may use its stack from this address up.
    pub(super) shared_from: usize,
    /// How many [`Unchecked`](super::Unchecked) guards it holds.
    pub(super) unchecked: i32,
    /// How often it has asked for random bytes, in a whole program.
    pub(super) draws: u64,
    /// The keys of its next `HashMap`, in a whole program.
    pub(super) hash_keys: [u64; 2],
    pub(super) has_yielded: bool,
    pub(super) spurious_failures: usize,
    pub(super) spurious_wakeups: usize,
    pub(super) locals: Vec<Slot>,
    pub(super) is_unwinding: bool,
    /// Its latest panic.
    pub(super) panic: Option<Panic>,
    /// It ended with that panic.
    pub(super) has_panicked: bool,
    /// And no other thread has taken the payload.
    pub(super) has_uncollected_panic: bool,
}

impl Default for Thread {
    fn default() -> Self {
        Self {
            status: Status::Finished,
            identity: Identity::MAIN,
            name: None,
            depth: 0,
            children: 0,
            spawns_twin: false,
            start: None,
            stack_size: 0,
            suspender: None,
            stack: 0..0,
            suspended_at: 0,
            ticks: 0,
            shared_from: 0,
            unchecked: 0,
            draws: 0,
            hash_keys: [0; 2],
            tip: EventId::START,
            site: std::panic::Location::caller(),
            trail: Vec::new(),
            latest: Vec::new(),
            footprint: 0,
            idling: Idling::default(),
            acquired: Vec::new(),
            has_yielded: false,
            spurious_failures: 0,
            spurious_wakeups: 0,
            locals: Vec::new(),
            is_unwinding: false,
            panic: None,
            has_panicked: false,
            has_uncollected_panic: false,
        }
    }
}

impl Thread {
    /// How many events it has run.
    #[inline]
    pub(super) fn done(&self) -> u32 {
        self.trail.len() as u32
    }

    fn next_child(&self) -> Identity {
        let number = self.children + 1;
        Identity(if self.depth == 0 { number } else { mix(mix(0, self.identity.0), number) })
    }

    /// Becomes an unused slot, and keeps its buffers.
    fn reset(&mut self) {
        self.status = Status::Finished;
        self.name = None;
        (self.identity, self.depth, self.children) = (Identity::MAIN, 0, 0);
        (self.start, self.suspender, self.stack) = (None, None, 0..0);
        self.tip = EventId::START;
        self.trail.clear();
        self.latest.clear();
        (self.footprint, self.ticks, self.suspended_at) = (0, 0, 0);
        (self.unchecked, self.draws, self.hash_keys) = (0, 0, [0; 2]);
        self.idling = Idling::default();
        self.acquired.clear();
        (self.has_yielded, self.spawns_twin) = (false, false);
        (self.spurious_failures, self.spurious_wakeups) = (0, 0);
        self.locals.clear();
        (self.is_unwinding, self.panic) = (false, None);
        (self.has_panicked, self.has_uncollected_panic) = (false, false);
    }
}

impl Execution {
    /// Makes a thread ready to start.
    pub(super) fn add_thread(&mut self, id: ThreadId, start: Start, stack_size: usize, site: Site) {
        while self.threads.len() <= id.index() {
            self.threads.recycle().reset();
        }
        let thread = &mut self.threads[id.index()];
        thread.status = Status::Ready;
        (thread.start, thread.stack_size) = (Some(start), stack_size);
        thread.site = site;
    }

    /// Ranks a new child after the running thread's other descendants. That order depends on
    /// the program alone, as the search requires, and not on who spawned first.
    fn adopt(&mut self, child: ThreadId, spawn: EventId) {
        let (identity, depth) = (self.thread().next_child(), self.thread().depth);
        self.thread_mut().children += 1;
        let thread = &mut self.threads[child.index()];
        (thread.identity, thread.depth, thread.tip) = (identity, depth + 1, spawn);

        if depth == 0 {
            return self.priority.push(child);
        }
        let after_parent = self.priority.iter().skip_while(|&&id| id != self.running).skip(1);
        let unrelated =
            after_parent.skip_while(|id| self.threads[id.index()].depth > depth).count();
        self.priority.insert(self.priority.len() - unrelated, child);
    }
}

impl Current {
    /// The body of a coroutine: the thread of its slot, in one run after another.
    pub(super) fn serve(&mut self, suspender: Suspender) -> ! {
        loop {
            if let Some(start) = self.thread_mut().start.take() {
                self.thread_mut().suspender = Some(suspender);
                self.run_thread(start);
                self.thread_mut().suspender = None;
            }
            // SAFETY: it is this coroutine's own.
            unsafe { suspender.suspend() };
        }
    }

    /// The whole life of the running thread.
    #[inline(always)]
    fn run_thread(&mut self, start: Start) {
        // SAFETY: whoever made `start` vouches for it.
        let mut returned = self.guarded(|| unsafe { (start.run)(start.argument) });
        if self.has_locals(Owner::Thread) {
            returned &= self.guarded(api::drop_locals);
        }
        if !returned && self.phase == Phase::Exploring {
            let thread = self.thread_mut();
            (thread.has_panicked, thread.has_uncollected_panic) = (true, true);
            if self.running == ThreadId::MAIN || self.rules.any_panic_fails {
                let fault = Fault::Panic(self.running);
                self.interruption.get_or_insert(Verdict::Failed(fault));
                self.thread_mut().status = Status::Finished;
                return;
            }
        }
        if self.phase == Phase::Exploring {
            self.pop_stack();
            self.step(self.thread().site, Kind::Finish, Detail::None);
        }
        self.thread_mut().status = Status::Finished;
        self.turn = None;
    }

    /// Runs the user's `code`. A panic counts as `false`.
    #[inline(always)]
    pub(super) fn guarded(&mut self, code: impl FnOnce() -> bool) -> bool {
        let returned = self.lend(|| {
            let result = catch_unwind(AssertUnwindSafe(code));
            result.map_err(|payload| super::panics::note_payload(&*payload)).unwrap_or(false)
        });
        self.thread_mut().is_unwinding = false;
        returned
    }
}

/// Spawning and joining.
pub(crate) mod api {
    use super::*;

    /// Starts a model thread.
    ///
    /// # Safety
    ///
    /// `start.run` must be safe to call once with `start.argument`, at any time before the thread
    /// is joined or the run ends.
    pub(crate) unsafe fn spawn(
        start: Start,
        name: Option<&str>,
        stack_size: Option<usize>,
        site: Site,
    ) -> Spawned {
        let mut current = current::borrow().expect("the caller is a model thread");
        let is_twin = std::mem::take(&mut current.thread_mut().spawns_twin);
        let detail = if is_twin { Detail::Twin } else { Detail::None };
        let spawn = current.step(site, Kind::Spawn(ThreadId::MAIN), detail);
        let Some((spawn, Kind::Spawn(child))) = spawn.map(|id| (id, current.graph()[id].kind))
        else {
            current.give_up();
        };
        let stack_size = stack_size.unwrap_or(0).max(current.rules.stack_size);
        current.add_thread(child, start, stack_size, site);
        current.adopt(child, spawn);
        current.thread_mut().note_progress();
        let run = current.run_id;
        let thread = &mut current.threads[child.index()];
        if let Some(name) = name {
            thread.name = Some(name.to_owned());
        }
        Spawned { id: child, identity: thread.identity, run }
    }

    /// Notes that the caller's next threads may borrow from its stack, from `local` up.
    pub(crate) fn lend_stack(local: *const ()) {
        if IS_WHOLE
            && let Some(mut current) = current::borrow()
            && current.lessons.has(Lesson::SharesStacks)
        {
            current.thread_mut().shared_from = current.thread().shared_from.min(local.addr());
        }
    }

    /// Declares that the next thread that the caller spawns is interchangeable with the last.
    pub(crate) fn declare_twin() {
        let Some(mut current) = current::borrow() else { return };
        if current.rules.symmetry {
            current.thread_mut().spawns_twin = true;
            current.search.expect_twins();
            current.shortcuts.take(Shortcut::Symmetry);
        }
    }

    /// The name of the calling model thread.
    pub(crate) fn name() -> Option<String> {
        current::borrow()?.thread().name.clone()
    }

    /// Drops the calling thread's locals. Returns `false` if a destructor panics.
    pub(crate) fn drop_locals() -> bool {
        let mut returned = true;
        while let Some(mut current) = current::borrow() {
            if !current.has_locals(Owner::Thread) {
                break;
            }
            returned &= current.guarded(|| {
                super::super::locals::drop_next(Owner::Thread);
                true
            });
        }
        returned
    }

    /// Whether `thread` has used a thread-local.
    pub(crate) fn has_used_locals(thread: ThreadId) -> bool {
        current::borrow().is_some_and(|current| !current.threads[thread.index()].locals.is_empty())
    }

    /// Waits until `thread` has finished, and synchronises with it.
    pub(crate) fn join(thread: ThreadId, site: Site) {
        let Some(mut current) = current::borrow() else { return };
        current.thread_mut().site = site;
        while current.threads[thread.index()].status != Status::Finished {
            if current.phase != Phase::Exploring {
                current.wind_down();
            } else {
                current.block(Status::Joining(thread));
            }
        }
        current.step(site, Kind::Join(thread), Detail::None);
        current.thread_mut().note_progress();
    }

    /// Sets whether the caller has caught a panic that it will go on with. If it cannot get that
    /// far, the panic is the cause.
    pub(crate) fn hold_panic(is_held: bool) {
        if let Some(mut current) = current::borrow() {
            let thread = current.thread_mut();
            (thread.has_panicked, thread.has_uncollected_panic) = (is_held, is_held);
        }
    }

    /// Takes over the panic of `thread`, and tells whether it had one that nobody had collected.
    pub(crate) fn collect_panic(thread: ThreadId) -> bool {
        let Some(mut current) = current::borrow() else { return false };
        std::mem::take(&mut current.threads[thread.index()].has_uncollected_panic)
    }

    /// The calling model thread.
    pub(crate) fn identity() -> Option<Identity> {
        let mut current = current::borrow()?;
        current.note_effect();
        Some(current.thread().identity)
    }

    /// A small number that tells the calling model thread from the others of its execution.
    pub(crate) fn index() -> usize {
        current::borrow().expect("the caller is a model thread").running.index()
    }

    /// A number that tells the current run from all others in the process.
    pub(crate) fn run_id() -> Option<u64> {
        Some(current::borrow()?.run_id)
    }

    /// Whether threads must announce their end in an atomic, for `is_finished` to read.
    pub(crate) fn are_polled() -> bool {
        current::borrow().is_some_and(|current| current.lessons.has(Lesson::PollsThreads))
    }

    /// Makes [`are_polled`] hold, by starting the search again if need be.
    pub(crate) fn require_polling() {
        let Some(mut current) = current::borrow() else { return };
        if !current.lessons.has(Lesson::PollsThreads) {
            current.learn(&[Lesson::PollsThreads]);
        }
    }
}
