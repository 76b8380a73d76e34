//! Resuming the threads of a run, one at a time.

use std::ptr::NonNull;

use super::current::Current;
use super::fiber::Fiber;
use super::{Execution, Fault, Status, Verdict, crashes};
use crate::graph::{EventId, Kind, ThreadId};

/// Owns an execution, and the coroutines that share it.
pub(super) struct Scheduler {
    execution: NonNull<Execution>,
    /// Indexed by [`ThreadId`], and kept from run to run.
    fibers: Vec<Option<Fiber>>,
}

impl Scheduler {
    pub(super) fn new(execution: Execution) -> Self {
        Self { execution: NonNull::from(Box::leak(Box::new(execution))), fibers: Vec::new() }
    }

    #[inline]
    pub(super) fn execution(&mut self) -> &mut Execution {
        // SAFETY: coroutines use it only within `resume`, which takes `&mut self`.
        unsafe { self.execution.as_mut() }
    }

    /// Sets whether stack overflows on this OS thread are this execution's.
    #[inline]
    pub(super) fn watch_stacks(&self, is_running: bool) {
        crashes::watch(is_running.then_some(self.execution));
    }

    /// Resumes threads until none can run.
    pub(super) fn run_threads(&mut self) -> Verdict {
        let mut oldest = EventId::new(1);
        loop {
            let execution = self.execution();
            if execution.interruption.is_some() {
                return execution.interruption.take().unwrap_or(Verdict::Redundant);
            }
            let next = if execution.unreplayed > 0 {
                let id = execution.next_to_replay(&mut oldest);
                let thread = execution.graph()[id].thread;
                if !execution.is_runnable(thread) {
                    let expected = Some(execution.graph()[id].site);
                    let found = execution.threads[thread.index()].site;
                    return Verdict::Failed(Fault::Nondeterminism { thread, expected, found });
                }
                thread
            } else {
                execution.turn = execution.turn.or_else(|| execution.next_turn());
                let Some(thread) = execution.turn else { return execution.judge() };
                thread
            };
            self.resume(next);
        }
    }

    /// Runs `thread` until it suspends. This is inlined since, after a switch of stacks, the
    /// processor mispredicts every return.
    #[inline(always)]
    pub(super) fn resume(&mut self, thread: ThreadId) {
        self.execution().running = thread;
        if self.execution().thread().start.is_some() && !self.prepare() {
            return;
        }
        #[cfg(raddle_whole)]
        self.execution().swap_hash_keys();
        if let Some(Some(fiber)) = self.fibers.get_mut(thread.index()) {
            fiber.resume();
        }
        #[cfg(raddle_whole)]
        self.execution().swap_hash_keys();
    }

    /// Gives the running thread, which has yet to start, a coroutine. Returns whether it could.
    fn prepare(&mut self) -> bool {
        let (slot, size) = (self.execution().running.index(), self.execution().thread().stack_size);
        let stack = match self.fibers.get(slot) {
            Some(Some(fiber)) if fiber.stack.len() > size => fiber.stack.clone(),
            _ => return self.add_fiber(slot, size) && self.prepare(),
        };
        let thread = self.execution().thread_mut();
        (thread.shared_from, thread.stack) = (stack.end, stack);
        true
    }

    #[cold]
    fn add_fiber(&mut self, slot: usize, stack_size: usize) -> bool {
        let shared = self.execution;
        let fiber = Fiber::new(stack_size, move |suspender| {
            // SAFETY: only the scheduler resumes a coroutine.
            unsafe { Current::inherit(shared) }.serve(suspender)
        });
        self.fibers.resize_with(self.fibers.len().max(slot + 1), || None);
        self.remove_fiber(slot);
        match fiber {
            Ok(fiber) => {
                self.execution().heap.add_stack(fiber.stack.clone());
                self.fibers[slot] = Some(fiber);
            }
            Err(error) => {
                let message = format!(
                    "cannot map a stack of {stack_size} bytes for a model thread: {error}. \
                     Lower `stack_size`, or spawn fewer threads."
                );
                let fault = Fault::Misuse { message, site: None };
                self.execution().interruption = Some(Verdict::Failed(fault));
                self.execution().thread_mut().status = Status::CutOff;
            }
        }
        self.fibers[slot].is_some()
    }

    fn remove_fiber(&mut self, slot: usize) {
        if let Some(fiber) = self.fibers[slot].take() {
            self.execution().heap.remove_stack(&fiber.stack);
        }
    }

    /// Never uses the stacks again. A real thread that a model thread has waited for may have
    /// borrowed from them.
    pub(super) fn leak_stacks(&mut self) {
        self.fibers.iter_mut().for_each(|fiber| std::mem::forget(fiber.take()));
    }

    /// Drops the coroutines that are in the middle of a thread.
    pub(super) fn drop_unfinished(&mut self) {
        for slot in 0..self.execution().threads.len() {
            if self.execution().threads[slot].suspender.take().is_some() {
                self.remove_fiber(slot);
            }
        }
    }
}

impl Drop for Scheduler {
    fn drop(&mut self) {
        self.fibers.clear();
        // SAFETY: it came from a box, and the coroutines that shared it are gone.
        drop(unsafe { Box::from_raw(self.execution.as_ptr()) });
    }
}

impl Execution {
    /// An event whose thread can be resumed to get to it. No event before `oldest` is left but
    /// joins, which are put off so that their thread can make several in one go.
    #[inline]
    fn next_to_replay(&self, oldest: &mut EventId) -> EventId {
        let is_join = |id| matches!(self.graph()[id].kind, Kind::Join(_));
        while *oldest < self.recorded && (self.has_run(*oldest) || is_join(*oldest)) {
            *oldest = EventId::new(oldest.index() + 1);
        }
        match *oldest < self.recorded {
            true => *oldest,
            false => EventId::new(self.has_run.iter().position(|&has_run| !has_run).unwrap_or(0)),
        }
    }
}
