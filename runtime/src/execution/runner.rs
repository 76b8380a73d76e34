//! Starting a run, judging it, and clearing up after it.

use std::hint::black_box;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

use super::current;
use super::locals::{self, Owner};
use super::scheduler::Scheduler;
use super::{
    Evidence, Execution, Fault, Lessons, Phase, Shortcut, Shortcuts, Start, Status, ThreadRecord,
    Verdict, foreign, panics,
};
use crate::graph::{EventId, Graph, Kind, Pool, Site, ThreadId};
use crate::memory::Memory;
use crate::search::Search;

/// How many operations a thread gets for unwinding once its run is over.
const LAST_STEPS: u32 = 100_000;

/// How often the threads of a redundant run are woken, so that they finish without unwinding.
const WAKE_UPS: usize = 256;

/// For how many events a loop that has come round must go on doing so, to be called a livelock.
const TRIAL: u32 = 1000;

/// The settings that a run goes by.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Rules {
    pub(crate) memory: Memory,
    pub(crate) preemption_bound: Option<usize>,
    pub(crate) max_steps: usize,
    pub(crate) spin_limit: usize,
    pub(crate) stack_size: usize,
    pub(crate) spurious_failures: usize,
    pub(crate) spurious_wakeups: usize,
    /// A panic fails the run even if another thread would have collected it.
    pub(crate) any_panic_fails: bool,
    pub(crate) skip_retries: bool,
    pub(crate) symmetry: bool,
    pub(crate) leaks: LeakCheck,
    /// Where the check was started.
    pub(crate) site: Site,
}

/// Which of the blocks that a run does not free make it fail.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum LeakCheck {
    None,
    /// Those with a [`Claim::Owned`](super::Claim).
    Owned,
    All,
}

/// Runs a test once for each graph of a search.
pub(crate) struct Runner {
    scheduler: Scheduler,
    _listener: foreign::Listener,
}

impl Runner {
    pub(crate) fn new(rules: Rules, lessons: Lessons) -> Self {
        static WORKERS: AtomicU64 = AtomicU64::new(0);
        panics::install_hook();
        let execution = Execution {
            search: Search::new(rules.memory, rules.preemption_bound),
            rules,
            lessons,
            shortcuts: Shortcuts::default(),
            phase: Phase::Exploring,
            run_id: WORKERS.fetch_add(1 << 32, Relaxed),
            threads: Pool::default(),
            priority: Vec::new(),
            running: ThreadId::MAIN,
            turn: None,
            soloist: None,
            probes: Default::default(),
            has_waiters: false,
            is_draining: false,
            wake_ups: 0,
            recorded: EventId::START,
            unreplayed: 0,
            has_run: Vec::new(),
            bindings: Default::default(),
            heap: Default::default(),
            plain: Default::default(),
            counts: Default::default(),
            statics: Vec::new(),
            reached: Vec::new(),
            was_panicking: false,
            interruption: None,
        };
        Self { scheduler: Scheduler::new(execution), _listener: foreign::Listener::new() }
    }

    #[inline]
    fn execution(&mut self) -> &mut Execution {
        self.scheduler.execution()
    }

    #[inline]
    pub(crate) fn search(&mut self) -> &mut Search {
        &mut self.execution().search
    }

    /// The labels that the last run came to.
    pub(crate) fn reached(&mut self) -> &[&'static str] {
        &self.execution().reached
    }

    /// Whether the last run made a choice, or checked memory other than that of handles and counts.
    pub(crate) fn has_checked_memory(&mut self) -> bool {
        let Execution { threads, plain, search, .. } = self.execution();
        let is_choice = |index| search.graph()[EventId::new(index)].kind == Kind::Choice;
        let is_upkeep = |it: &str| it.is_empty() || it == "JoinHandle" || it.starts_with("Arc");
        let mut steps = (0..threads.len()).flat_map(|thread| threads[thread].trail.iter());
        plain.has_reads_or_writes()
            || steps.any(|step| !is_upkeep(step.label.subject))
            || (1..search.graph().end().index()).any(is_choice)
    }

    /// The shortcuts taken so far.
    pub(crate) fn shortcuts(&mut self) -> Shortcuts {
        let Execution { search, shortcuts, .. } = self.execution();
        if search.was_bounded() {
            shortcuts.take(Shortcut::BoundedPreemptions);
        }
        if search.has_kept_pins() {
            shortcuts.take(Shortcut::LongLoop);
        }
        *shortcuts
    }

    /// Runs `body` along the search's graph, and extends the graph to its end.
    pub(crate) fn run(&mut self, body: &dyn Fn()) -> Verdict<Box<Evidence>> {
        self.begin(Start { run: run_body, argument: (&raw const body).cast() });
        let mut verdict = self.scheduler.run_threads();
        let end = self.execution().graph().end();
        match verdict {
            Verdict::Redundant => verdict = self.drain().unwrap_or(verdict),
            Verdict::Failed(Fault::Livelock { .. }) => verdict = self.try_livelock(verdict),
            _ => {}
        }
        let execution = self.execution();
        if execution.heap.has_foreign_use() {
            verdict = Verdict::Failed(foreign_use());
        } else if matches!(verdict, Verdict::Execution | Verdict::Failed(_)) {
            let has_failed = matches!(verdict, Verdict::Failed(_));
            let lessons = execution.doubt_counts(has_failed);
            if !lessons.is_empty() {
                verdict = Verdict::Learnt(lessons);
            }
        }
        let verdict = match verdict {
            Verdict::Execution => self.finish().map_or(Verdict::Execution, Verdict::Failed),
            Verdict::CutOff => self.unwind(Verdict::CutOff),
            Verdict::Redundant => self.unwind(Verdict::Redundant),
            Verdict::Learnt(lessons) => self.abandon(Verdict::Learnt(lessons)),
            Verdict::Failed(fault) => {
                let evidence = self.execution().evidence(fault);
                self.abandon(Verdict::Failed(evidence))
            }
        };
        self.scheduler.drop_unfinished();
        self.execution().heap.end();
        self.search().graph_mut().truncate(end);
        verdict
    }

    /// Makes the [probe](super::spin::Probes) that the last run asked for, if any. Returns its
    /// verdict if that stops the search.
    #[inline]
    pub(crate) fn probe(&mut self, body: &dyn Fn()) -> Option<Verdict<Box<Evidence>>> {
        let execution = self.execution();
        execution.probes.wanted.as_ref()?;
        let (thread, past) = execution.probes.wanted.take()?;
        let (shortcuts, reached) = (execution.shortcuts, execution.reached.clone());
        let graph = execution.search.swap_graph(past);
        execution.soloist = Some(thread);
        let verdict = self.run(body);
        let execution = self.execution();
        execution.search.swap_graph(graph);
        (execution.soloist, execution.shortcuts, execution.reached) = (None, shortcuts, reached);
        matches!(verdict, Verdict::Learnt(_)).then_some(verdict)
    }

    fn begin(&mut self, main: Start) {
        let execution = self.execution();
        execution.phase = Phase::Exploring;
        execution.run_id += 1;
        execution.recorded = execution.graph().end();
        execution.unreplayed = execution.recorded.index() - 1;
        (execution.turn, execution.wake_ups) = (None, 0);
        (execution.has_waiters, execution.is_draining) = (false, false);
        execution.was_panicking = std::thread::panicking();
        execution.has_run.clear();
        execution.has_run.resize(execution.recorded.index(), false);
        execution.has_run[EventId::START.index()] = true;
        execution.bindings.reset();
        execution.heap.begin();
        execution.plain.reset();
        execution.counts.reset();
        execution.statics.clear();
        execution.reached.clear();
        execution.threads.truncate(0);
        execution.priority.clear();
        execution.priority.push(ThreadId::MAIN);
        execution.add_thread(
            ThreadId::MAIN,
            main,
            execution.rules.stack_size,
            execution.rules.site,
        );
    }

    /// Lets the threads of a redundant run see the news and finish. That is cheaper and safer than
    /// unwinding them, and the events that it adds are dropped. Returns what interrupts it.
    fn drain(&mut self) -> Option<Verdict> {
        for _ in 0..WAKE_UPS {
            let execution = self.execution();
            let is_stale = |&thread: &ThreadId| {
                execution.threads[thread.index()].status == Status::Spinning
                    && execution.is_stale(thread)
            };
            let stale = execution.thread_ids().find(is_stale)?;
            execution.wake(stale);
            execution.is_draining = true;
            match self.scheduler.run_threads() {
                Verdict::Redundant => {}
                // Another run ends in the same way, and has no detour in its report.
                Verdict::Failed(Fault::Deadlock | Fault::Livelock { .. }) => break,
                verdict @ (Verdict::Failed(_) | Verdict::Learnt(_)) => return Some(verdict),
                Verdict::Execution | Verdict::CutOff => break,
            }
        }
        None
    }

    /// Upholds the verdict of a livelock only if every spinning thread, left to run, stays in its
    /// loop. One that leaves has state that we cannot see, or has been taken for another loop.
    fn try_livelock(&mut self, verdict: Verdict) -> Verdict {
        let end = self.execution().graph().end();
        for thread in self.execution().thread_ids() {
            let execution = self.execution();
            if execution.threads[thread.index()].status != Status::Spinning {
                continue;
            }
            let events =
                if execution.is_assumed_to_spin(thread) { execution.endless() } else { TRIAL };
            let events = events.min(execution.endless() * 2 / execution.threads.len() as u32);
            execution.threads[thread.index()].reprieve(events);
            execution.wake(thread);
            execution.is_draining = true;
            let result = self.scheduler.run_threads();
            let execution = self.execution();
            if execution.threads[thread.index()].status != Status::Spinning {
                execution.shortcuts.take(Shortcut::AssumedLoop);
                return match result {
                    Verdict::Failed(_) | Verdict::Learnt(_) => result,
                    _ => Verdict::Redundant,
                };
            }
        }
        // The trial is no part of the report.
        let Execution { search, threads, .. } = self.execution();
        search.graph_mut().truncate(end);
        for (slot, thread) in threads.iter_mut().enumerate() {
            thread.trail.truncate(search.graph().events_of(ThreadId::new(slot)).len());
        }
        verdict
    }

    /// Ends a run whose threads have all finished. Returns its leak, if that fails it.
    fn finish(&mut self) -> Option<Box<Evidence>> {
        self.drop_statics();
        let execution = self.execution();
        let leak = match execution.rules.leaks {
            LeakCheck::None => None,
            LeakCheck::Owned => execution.heap.leak(true),
            LeakCheck::All => execution.heap.leak(false),
        };
        leak.map(|fault| execution.evidence(fault))
    }

    /// Unwinds the threads of a run that does not count, so that they free what they hold.
    fn unwind<T>(&mut self, verdict: T) -> T {
        self.abandon(());
        // Children come first, as they may borrow from their parents.
        for index in (0..self.execution().priority.len()).rev() {
            let thread = self.execution().priority[index];
            self.resume_for_the_last_time(thread);
        }
        self.drop_statics();
        verdict
    }

    /// Leaves the threads of a run where they are: their destructors would meet a state that they
    /// were not written for, and a second panic aborts. Only those that are unwinding go on,
    /// since std would otherwise count this OS thread as panicking for ever.
    fn abandon<T>(&mut self, verdict: T) -> T {
        for thread in self.execution().thread_ids() {
            if self.execution().threads[thread.index()].is_unwinding {
                self.resume_for_the_last_time(thread);
            }
        }
        verdict
    }

    fn resume_for_the_last_time(&mut self, thread: ThreadId) {
        if self.execution().threads[thread.index()].suspender.is_some() {
            self.execution().phase = Phase::Unwinding(LAST_STEPS);
            self.scheduler.resume(thread);
        }
    }

    /// Drops the run's copies of statics, only to free their memory: a real static is never
    /// dropped, so nothing that happens here is the program's fault.
    fn drop_statics(&mut self) {
        let execution = self.execution();
        if !execution.has_locals(Owner::Run) {
            return;
        }
        execution.phase = Phase::Finalizing(LAST_STEPS);
        execution.heap.spares_outside = true;
        let (thread, stack_size) =
            (ThreadId::new(execution.threads.len()), execution.rules.stack_size);
        let start = Start { run: drop_statics, argument: std::ptr::null() };
        execution.add_thread(thread, start, stack_size, execution.rules.site);
        self.scheduler.resume(thread);
        self.scheduler.drop_unfinished();
        self.execution().threads.truncate(thread.index());
        self.execution().interruption = None;
    }
}

impl Execution {
    fn evidence(&self, fault: Fault) -> Box<Evidence> {
        let mut graph = Graph::default();
        graph.copy_prefix(self.graph(), self.graph().end());
        let threads = self.threads.iter().map(|thread| ThreadRecord {
            name: thread.name.clone(),
            status: thread.status,
            site: thread.site,
            labels: thread.trail.iter().map(|step| step.label).collect(),
            panic: thread.panic.clone().filter(|_| thread.has_panicked || thread.is_unwinding),
        });
        Box::new(Evidence { fault, graph, threads: threads.collect() })
    }
}

/// The code of the main thread.
///
/// # Safety
///
/// `body` must point to a `&dyn Fn()`.
unsafe fn run_body(body: *const ()) -> bool {
    check_allocator();
    // SAFETY: the caller's promise.
    unsafe { (*body.cast::<&dyn Fn()>())() };
    true
}

/// The code of the thread that ends a run.
fn drop_statics(_: *const ()) -> bool {
    while current::borrow().is_some_and(|mut current| current.has_locals(Owner::Run)) {
        locals::drop_next(Owner::Run);
    }
    true
}

/// Fails the run if allocations do not reach us.
fn check_allocator() {
    static IS_TRACKED: AtomicBool = AtomicBool::new(false);
    if IS_TRACKED.load(Relaxed) {
        return;
    }
    let probe = black_box(Box::into_raw(Box::new(0_u8)));
    let is_tracked = current::borrow().is_some_and(|current| current.heap.find(probe).is_some());
    // SAFETY: it has just come from a box.
    drop(unsafe { Box::from_raw(probe) });
    IS_TRACKED.store(is_tracked, Relaxed);
    if let Some(mut current) = current::borrow().filter(|_| !is_tracked) {
        let message = "raddle cannot see this program's allocations. Wrap its `#[global_allocator]` \
                       in `raddle::alloc::Tracking`, or turn on raddle's `allocator` feature.";
        current.fail(Fault::Misuse { message: message.to_owned(), site: None });
    }
}

fn foreign_use() -> Fault {
    let message = "a real OS thread used an object that belongs to this check. raddle cannot \
                   explore such a thread: spawn it with `raddle::thread::spawn`, or put the code \
                   that spawns it under `#[raddle::instrument]`.";
    Fault::Misuse { message: message.to_owned(), site: None }
}
