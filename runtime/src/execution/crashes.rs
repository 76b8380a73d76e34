//! Turning a model thread's stack overflow, crash or abort into a failure.
//!
//! An operation that finds little stack left fails the run. Code that overflows between two
//! operations hits the stack's guard page. On Unix, the handler of that signal and of the other
//! fatal ones switches to the scheduler, and the thread is never resumed.

use std::cell::Cell;
use std::ptr::NonNull;

use super::{Execution, Fault};
#[cfg(unix)]
use super::{Status, Verdict, fiber::Suspender};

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

    /// Fails the run from a signal handler, which then never returns.
    ///
    /// # Safety
    ///
    /// The signal must have interrupted the running thread, and `suspender` must be that thread's.
    #[cfg(unix)]
    pub(super) unsafe fn abandon(&mut self, fault: Fault, suspender: Suspender) {
        self.interruption = Some(Verdict::Failed(fault));
        let thread = self.thread_mut();
        thread.has_panicked = std::mem::take(&mut thread.is_unwinding);
        thread.status = Status::CutOff;
        // SAFETY: the caller's promise.
        unsafe { suspender.suspend() };
    }
}

#[cfg(not(unix))]
pub(super) fn install_handler() {}

#[cfg(unix)]
pub(super) use signal::install_handler;

#[cfg(unix)]
mod signal {
    use std::backtrace::Backtrace;
    use std::ffi::{c_int, c_void};
    use std::sync::OnceLock;
    use std::{mem, ptr};

    use corosensei::stack::{DefaultStack, Stack as _};

    use super::super::{Fault, current};
    use super::RUNNING;

    const SIGNALS: [(c_int, &str); 4] = [
        (libc::SIGSEGV, "a segmentation fault"),
        (libc::SIGBUS, "a bus error"),
        (libc::SIGILL, "an illegal instruction"),
        (libc::SIGABRT, "an abort"),
    ];

    /// The handlers that ours stands in front of.
    static OUTER: OnceLock<[libc::sigaction; 4]> = OnceLock::new();

    /// The stack that the handler runs on. std's own is too small to take a backtrace on.
    struct AlternateStack(DefaultStack);

    const ALTERNATE_SIZE: usize = 256 << 10;

    thread_local! {
        static ALTERNATE: Option<AlternateStack> = AlternateStack::install();
    }

    impl AlternateStack {
        fn install() -> Option<Self> {
            let stack = Self(DefaultStack::new(ALTERNATE_SIZE).ok()?);
            stack.set(0);
            Some(stack)
        }

        fn set(&self, ss_flags: c_int) {
            let ss_sp = ptr::with_exposed_provenance_mut(self.0.base().get() - ALTERNATE_SIZE);
            // SAFETY: the memory is mapped until this is called to disable it.
            unsafe {
                libc::sigaltstack(
                    &libc::stack_t { ss_sp, ss_flags, ss_size: ALTERNATE_SIZE },
                    ptr::null_mut(),
                )
            };
        }
    }

    impl Drop for AlternateStack {
        fn drop(&mut self) {
            self.set(libc::SS_DISABLE);
        }
    }

    pub(in super::super) fn install_handler() {
        let _ = ALTERNATE.try_with(|_| ());
        OUTER.get_or_init(|| {
            // SAFETY: zeros are a valid `sigaction`, and `handle` has the signature for these flags.
            SIGNALS.map(|(signal, _)| unsafe {
                let (mut ours, mut outer): (libc::sigaction, _) = (mem::zeroed(), mem::zeroed());
                ours.sa_sigaction = handle as *const () as usize;
                // The handler does not return to the kernel, which must not block the signal for it.
                ours.sa_flags = libc::SA_SIGINFO | libc::SA_ONSTACK | libc::SA_NODEFER;
                libc::sigaction(signal, &ours, &mut outer);
                outer
            })
        });
    }

    unsafe extern "C" fn handle(signal: c_int, info: *mut libc::siginfo_t, _: *mut c_void) {
        let index = SIGNALS.iter().position(|&(number, _)| number == signal).unwrap_or(0);
        if let Some(mut execution) = RUNNING.get() {
            // SAFETY: the code that may hold a borrow has been stopped, and never runs again. The
            // kernel passes a valid `info`.
            let (execution, address) = unsafe { (execution.as_mut(), (*info).si_addr().addr()) };
            let address = (index < 2).then_some(address);
            let is_in_program = current::borrow().map(mem::forget).is_some();
            let overflow = address.and_then(|address| execution.overflow_at(address));
            // Even within the runtime, a bad address has come from the program.
            let is_ours = is_in_program || address.is_some();
            if let Some(suspender) = execution
                .threads
                .get(execution.running.index())
                .and_then(|it| it.suspender)
                .filter(|_| is_ours)
            {
                let at = execution.now();
                let fault = overflow.unwrap_or_else(|| {
                    execution.call_paths = vec![(at, Some(Backtrace::force_capture()))];
                    Fault::Crash { signal: SIGNALS[index].1, address, at }
                });
                // SAFETY: it is the suspender of the coroutine that has been stopped.
                unsafe { execution.abandon(fault, suspender) };
            }
        }
        // It is not ours. A fault happens again on return, and goes to the outer handler.
        // SAFETY: zeros are a valid `sigaction`, and ask for the default.
        let default = unsafe { mem::zeroed() };
        // SAFETY: it is a valid action.
        unsafe {
            libc::sigaction(
                signal,
                OUTER.get().map_or(&default, |outer| &outer[index]),
                ptr::null_mut(),
            )
        };
    }
}
