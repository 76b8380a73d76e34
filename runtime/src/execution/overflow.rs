//! Turning a model thread's stack overflow into a failure.
//!
//! An operation that finds little stack left fails the run. Code that overflows between two
//! operations hits the stack's guard page. On Unix, the signal handler then switches to the
//! scheduler, and the thread is never resumed.

use std::cell::Cell;
use std::ptr::NonNull;

use super::{Execution, Fault};

/// The stack that an operation needs for itself.
const RESERVE: usize = 24 << 10;

thread_local! {
    /// The execution that runs on this OS thread, whether or not it is borrowed.
    static RUNNING: Cell<Option<NonNull<Execution>>> = const { Cell::new(None) };
}

/// Sets the execution whose overflows are caught on this OS thread.
#[inline]
pub(super) fn watch(execution: Option<NonNull<Execution>>) {
    RUNNING.set(execution);
}

impl Execution {
    /// The fault, if `address` is at the far end of the running thread's stack.
    #[inline]
    pub(super) fn overflow_at(&self, address: usize) -> Option<Fault> {
        let thread = self.thread();
        (address.wrapping_sub(thread.stack.start) < RESERVE)
            .then_some(Fault::StackOverflow { thread: self.running, size: thread.stack_size })
    }
}

#[cfg(not(unix))]
pub(super) fn install_handler() {}

#[cfg(unix)]
pub(super) use signal::install_handler;

#[cfg(unix)]
mod signal {
    use std::ffi::{c_int, c_void};
    use std::sync::OnceLock;
    use std::{mem, ptr};

    use super::super::{Status, Verdict, current};
    use super::RUNNING;

    const SIGNALS: [c_int; 2] = [libc::SIGSEGV, libc::SIGBUS];

    /// The handlers that ours stands in front of.
    static OUTER: OnceLock<[libc::sigaction; 2]> = OnceLock::new();

    pub(in super::super) fn install_handler() {
        OUTER.get_or_init(|| {
            // SAFETY: zeros are a valid `sigaction`, and `handle` has the signature for these flags.
            SIGNALS.map(|signal| unsafe {
                let (mut ours, mut outer): (libc::sigaction, _) = (mem::zeroed(), mem::zeroed());
                ours.sa_sigaction = handle as *const () as usize;
                // The handler does not return to the kernel, which must not block the signal for it.
                ours.sa_flags = libc::SA_SIGINFO | libc::SA_ONSTACK | libc::SA_NODEFER;
                libc::sigaction(signal, &ours, &mut outer);
                outer
            })
        });
    }

    /// Runs on the alternate stack that std gives each of its threads.
    unsafe extern "C" fn handle(signal: c_int, info: *mut libc::siginfo_t, _: *mut c_void) {
        if let Some(mut execution) = RUNNING.get() {
            // SAFETY: the code that may hold a borrow has faulted, and never runs again. The
            // kernel passes a valid `info`.
            let (execution, address) = unsafe { (execution.as_mut(), (*info).si_addr().addr()) };
            if let Some((fault, suspender)) =
                execution.overflow_at(address).zip(execution.thread().suspender)
            {
                mem::forget(current::borrow());
                execution.interruption = Some(Verdict::Failed(fault));
                let thread = execution.thread_mut();
                (thread.status, thread.is_unwinding) = (Status::CutOff, false);
                // SAFETY: it is the suspender of the coroutine that has faulted.
                unsafe { suspender.suspend() };
            }
        }
        // It is not ours. The fault happens again on return, and goes to the outer handler.
        // SAFETY: zeros are a valid `sigaction`, and ask for the default.
        let default = unsafe { mem::zeroed() };
        let outer = OUTER.get().map_or(&default, |outer| &outer[usize::from(signal != SIGNALS[0])]);
        // SAFETY: it is a valid action.
        unsafe { libc::sigaction(signal, outer, ptr::null_mut()) };
    }
}
