//! Starting a run, judging it, and clearing up after it.

use std::hint::black_box;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

use super::current;
use super::heap::Leftovers;
use super::patch::Patcher;
use super::scheduler::Scheduler;
use super::watchdog::Watchdog;
use super::{
    Evidence, Execution, Fault, IS_WHOLE, Lessons, Phase, Shortcut, Shortcuts, Start, Status,
    Trial, Verdict, crashes, foreign, panics,
};
use crate::graph::{EventId, Graph, Kind, Pool, Site, ThreadId};
use crate::memory::Memory;
use crate::search::Search;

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
    /// What the test returns outlives its run.
    pub(crate) keeps_results: bool,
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
    watchdog: Watchdog,
    _listener: foreign::Listener,
}

impl Runner {
    pub(crate) fn new(
        rules: Rules,
        lessons: Lessons,
        allowed_races: Vec<String>,
        trial: Option<Arc<Trial>>,
    ) -> Self {
        static WORKERS: AtomicU64 = AtomicU64::new(0);
        panics::install_hook();
        crashes::install_handler();
        let execution = Execution {
            search: Search::new(rules.memory, rules.preemption_bound),
            rules,
            lessons,
            shortcuts: Shortcuts::default(),
            patcher: trial.map(Patcher::new),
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
            retake: None,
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
            commentary: Default::default(),
            journal: None,
            was_panicking: false,
            #[cfg(raddle_whole)]
            program: Default::default(),
            allowed_races,
            call_paths: Vec::new(),
            interruption: None,
        };
        Self {
            scheduler: Scheduler::new(execution),
            watchdog: Watchdog::default(),
            _listener: foreign::Listener::new(),
        }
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
        let mut steps = (0..threads.len()).flat_map(|thread| threads[thread].trail.iter());
        plain.has_reads_or_writes()
            || steps.any(|step| !step.label.is_upkeep())
            || (1..search.graph().end().index()).any(is_choice)
    }

    /// Has the next run observe the `Arc`s that it makes as these, counting from 0, and all later
    /// ones from the same lines. Unlike a lesson, that holds when lines move.
    pub(crate) fn observe_arcs(&mut self, numbers: Vec<usize>) {
        self.execution().counts.to_observe = numbers;
    }

    /// What to give [`observe_arcs`](Self::observe_arcs), to observe what the last run did.
    pub(crate) fn observed_arcs(&mut self) -> Vec<usize> {
        self.execution().counts.first_observed()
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
        self.watchdog.wind();
        self.begin(Start { run: run_body, argument: (&raw const body).cast() });
        self.scheduler.watch_stacks(true);
        let mut verdict = self.scheduler.run_threads();
        let end = self.execution().graph().end();
        match verdict {
            Verdict::Redundant => verdict = self.scheduler.drain().unwrap_or(verdict),
            Verdict::Failed(Fault::Livelock { .. }) => {
                verdict = self.scheduler.try_livelock(verdict)
            }
            _ => {}
        }
        let is_blocked = matches!(verdict, Verdict::Failed(Fault::Blocked { .. }));
        let execution = self.execution();
        if execution.heap.has_foreign_use() {
            verdict = Verdict::Failed(foreign_use());
        } else if matches!(verdict, Verdict::Execution | Verdict::Failed(_)) && !is_blocked {
            let has_failed = matches!(verdict, Verdict::Failed(_));
            let lessons = execution.doubt_counts(has_failed);
            if !lessons.is_empty() {
                verdict = Verdict::Learnt(lessons);
            }
        }
        let is_finished = execution.threads.iter().all(|thread| thread.status == Status::Finished);
        let verdict = match verdict {
            Verdict::Execution => self.finish().map_or(Verdict::Execution, Verdict::Failed),
            Verdict::CutOff => Verdict::CutOff,
            Verdict::Redundant => Verdict::Redundant,
            Verdict::Learnt(lessons) => Verdict::Learnt(lessons),
            Verdict::Failed(fault) => Verdict::Failed(execution.evidence(fault)),
        };
        if !is_finished {
            self.scheduler.finish_unwinding();
            if is_blocked {
                self.scheduler.leak_stacks();
            }
            self.scheduler.drop_unfinished();
        } else if matches!(verdict, Verdict::Redundant) {
            self.scheduler.drop_statics();
        }
        self.scheduler.watch_stacks(false);
        #[cfg(raddle_whole)]
        self.execution().program.end_run();
        let Execution { heap, search, retake, rules, .. } = self.execution();
        heap.end(match is_finished {
            _ if IS_WHOLE && !rules.keeps_results => Leftovers::Garbage,
            true => Leftovers::Kept,
            false => Leftovers::Abandoned,
        });
        search.graph_mut().truncate(end);
        if let Some((cut, event)) = retake.take() {
            search.retake(cut, event);
        }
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

    /// The verdict on a run that has failed. A leak is upheld only if the same execution leaks
    /// again and again. Otherwise the block was the test's result, or something that std sets up
    /// once, such as the buffer of `println!`.
    pub(crate) fn confirm(
        &mut self,
        mut evidence: Box<Evidence>,
        body: &dyn Fn(),
    ) -> Verdict<Box<Evidence>> {
        const REHEARSALS: usize = 4;
        if matches!(evidence.fault, Fault::Leak { .. })
            && self.execution().rules.leaks == LeakCheck::All
        {
            for _ in 0..REHEARSALS {
                match self.rehearse(body) {
                    Verdict::Failed(again) => evidence = again,
                    verdict => return verdict,
                }
            }
        }
        Verdict::Failed(self.with_call_paths(evidence, body))
    }

    /// Runs the last execution again. If that kept its result, this one drops it, which may take
    /// further events before the main thread ends.
    fn rehearse(&mut self, body: &dyn Fn()) -> Verdict<Box<Evidence>> {
        let Execution { rules, search, .. } = self.execution();
        let (graph, end) = (search.graph(), search.graph().tip(ThreadId::MAIN));
        if !rules.keeps_results || search.is_steered() || graph[end].kind != Kind::Finish {
            return self.run(body);
        }
        let mut open = Graph::default();
        open.copy_part(graph, EventId::new(1), |id| id != end);
        let graph = search.swap_graph(open);
        let verdict = self.run(body);
        self.search().swap_graph(graph);
        verdict
    }

    /// The failure of the last run, with the calls that led to each of its moments.
    ///
    /// Only a whole program needs them, since its plain accesses come with no line. A replay takes
    /// its threads in another order than the run that made the graph, so unless there is a script,
    /// one replay finds the moments and a second stops at them.
    fn with_call_paths(&mut self, evidence: Box<Evidence>, body: &dyn Fn()) -> Box<Evidence> {
        if !IS_WHOLE || evidence.fault.moments().is_empty() || !evidence.call_paths.is_empty() {
            return evidence;
        }
        let mut moments = evidence.fault.moments();
        if self.search().prompter().is_none() {
            let end = self.execution().graph().end();
            let Verdict::Failed(again) = self.rehearse(body) else { return evidence };
            self.search().graph_mut().truncate(end);
            moments = again.fault.moments();
        }
        self.execution().call_paths = moments.into_iter().map(|(_, at)| (at, None)).collect();
        match self.rehearse(body) {
            Verdict::Failed(with_paths) => with_paths,
            _ => evidence,
        }
    }

    fn begin(&mut self, main: Start) {
        let execution = self.execution();
        execution.phase = Phase::Exploring;
        execution.run_id += 1;
        execution.search.rewind_script();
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
        execution.commentary.reset();
        execution.journal = None;
        if let Some(patcher) = &mut execution.patcher {
            patcher.origins.clear();
        }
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

    /// Ends a run whose threads have all finished. Returns its leak, if that fails it.
    fn finish(&mut self) -> Option<Box<Evidence>> {
        self.scheduler.drop_statics();
        let execution = self.execution();
        let leak = match execution.rules.leaks {
            LeakCheck::None => None,
            LeakCheck::Owned => execution.heap.owned_leak(),
            #[cfg(raddle_whole)]
            LeakCheck::All => execution.heap.leak(execution.program.undo.static_lines().collect()),
            #[cfg(not(raddle_whole))]
            LeakCheck::All => execution.heap.leak(Vec::new()),
        };
        leak.map(|fault| execution.evidence(fault))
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

/// Fails the run if allocations do not reach us.
fn check_allocator() {
    static IS_TRACKED: AtomicBool = AtomicBool::new(false);
    if IS_TRACKED.load(Relaxed) {
        return;
    }
    // An odd size, so that the first run is given the same addresses as the others.
    let probe = black_box(Box::into_raw(Box::new([0_u8; 1000]))).cast::<u8>();
    let is_tracked = current::borrow().is_some_and(|current| current.heap.find(probe).is_some());
    // SAFETY: it has just come from a box.
    drop(unsafe { Box::from_raw(probe.cast::<[u8; 1000]>()) });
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
