//! Getting the threads of a run out of the way, once its verdict is known.
//!
//! No thread is ever made to unwind. Its destructors would meet a state that they were not written
//! for, and a second panic aborts the process. A thread either runs on to its end, or is left
//! where it is, and what it holds is leaked.

use super::locals::{self, Owner};
use super::scheduler::Scheduler;
use super::{Execution, Fault, Phase, Shortcut, Start, Status, Verdict, current};
use crate::graph::ThreadId;

/// How many operations are allowed once a run is over.
const LAST_STEPS: u32 = 100_000;

/// How often the threads of a redundant run are woken.
const WAKE_UPS: usize = 64;

/// For how many events a loop that has come round must go on doing so, to be called a livelock.
const TRIAL: u32 = 1000;

impl Scheduler {
    /// Lets the threads of a redundant run see the news and finish, so that they free what they
    /// hold. The events that this adds are dropped. Returns what interrupts it.
    pub(super) fn drain(&mut self) -> Option<Verdict> {
        self.execution().is_draining = true;
        for _ in 0..WAKE_UPS {
            let execution = self.execution();
            let is_stale =
                |&thread: &ThreadId| execution.is_spinning(thread) && execution.is_stale(thread);
            match execution.thread_ids().find(is_stale) {
                Some(stale) => execution.wake(stale),
                None => _ = execution.next_turn()?,
            }
            match self.run_threads() {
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
    /// loop. One that leaves has state that we cannot see, or has been taken for another loop,
    /// and the run that it goes on to is as real as any.
    pub(super) fn try_livelock(&mut self, verdict: Verdict) -> Verdict {
        let end = self.execution().graph().end();
        self.execution().is_draining = true;
        for thread in self.execution().thread_ids() {
            let execution = self.execution();
            if !execution.is_spinning(thread) {
                continue;
            }
            let events =
                if execution.is_assumed_to_spin(thread) { execution.endless() } else { TRIAL };
            let events = events.min(execution.endless() * 2 / execution.threads.len() as u32);
            execution.threads[thread.index()].reprieve(events);
            execution.wake(thread);
            let result = self.run_threads();
            let execution = self.execution();
            if !execution.is_spinning(thread) {
                execution.shortcuts.take(Shortcut::AssumedLoop);
                return match result {
                    Verdict::Failed(Fault::Livelock { .. }) => Verdict::Redundant,
                    _ => result,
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

    /// Lets the threads that are unwinding finish doing so, since std would otherwise count this
    /// OS thread as panicking for ever. They may be waiting, so all threads take turns.
    pub(super) fn finish_unwinding(&mut self) {
        self.execution().phase = Phase::Ending(LAST_STEPS);
        let can_run = |execution: &Execution, thread: ThreadId| {
            !matches!(execution.threads[thread.index()].status, Status::CutOff | Status::Finished)
        };
        let must_run = |execution: &Execution| {
            execution
                .thread_ids()
                .any(|id| execution.threads[id.index()].is_unwinding && can_run(execution, id))
        };
        for thread in self.execution().thread_ids().collect::<Vec<_>>().into_iter().cycle() {
            if !must_run(self.execution()) {
                break;
            }
            if can_run(self.execution(), thread) {
                self.resume(thread);
            }
        }
        self.execution().interruption = None;
    }

    /// Drops the run's copies of statics, only to free their memory: a real static is never
    /// dropped, so nothing that happens here is the program's fault.
    pub(super) fn drop_statics(&mut self) {
        let execution = self.execution();
        if !execution.has_locals(Owner::Run) {
            return;
        }
        execution.phase = Phase::Ending(LAST_STEPS);
        execution.heap.spares_outside = true;
        let thread = ThreadId::new(execution.threads.len());
        let start = Start { run: drop_statics, argument: std::ptr::null() };
        execution.add_thread(thread, start, execution.rules.stack_size, execution.rules.site);
        while self.execution().threads[thread.index()].status == Status::Ready
            && self.execution().interruption.take().is_none()
        {
            self.resume(thread);
        }
        self.drop_unfinished();
        self.execution().threads.truncate(thread.index());
        self.execution().interruption = None;
    }
}

/// The code of the thread that ends a run.
fn drop_statics(_: *const ()) -> bool {
    while current::borrow().is_some_and(|mut current| current.has_locals(Owner::Run)) {
        locals::drop_next(Owner::Run);
    }
    true
}
