//! Ending a run that is blocked for real.
//!
//! Model threads share one OS thread. If one of them waits for a real lock that another holds, or
//! that an unfinished run has left locked, nothing can ever wake it.
//!
//! A timer signals the OS thread once a run has taken more than a second, and each second from then
//! on. The handler stops a model thread that it keeps finding in the same wait.

pub(super) use platform::Watchdog;

/// For about how many seconds a model thread may wait in the kernel.
pub(crate) const PATIENCE: u32 = 10;

#[cfg(not(all(target_os = "linux", target_env = "gnu", target_arch = "x86_64")))]
mod platform {
    #[derive(Default)]
    pub(in super::super) struct Watchdog;

    impl Watchdog {
        pub(in super::super) fn wind(&self) {}
    }
}

#[cfg(all(target_os = "linux", target_env = "gnu", target_arch = "x86_64"))]
mod platform {
    use std::backtrace::Backtrace;
    use std::cell::Cell;
    use std::ffi::{c_int, c_void};
    use std::sync::LazyLock;
    use std::{mem, ptr};

    use super::super::{Fault, Moment, current};
    use super::PATIENCE;

    /// Few programs handle it, and debuggers let it pass.
    const SIGNAL: c_int = libc::SIGURG;

    /// The seconds from winding the timer to its first signal. It is wound at most once a second.
    const DELAY: u32 = 2;

    /// Whether the signal is ours. A program that has its own handler goes without a watchdog.
    static IS_HANDLED: LazyLock<bool> = LazyLock::new(install_handler);

    thread_local! {
        static TIMER: Option<Timer> = Timer::new();
        /// The second in which the timer was last set, if it is running.
        static WOUND: Cell<Option<libc::time_t>> = const { Cell::new(None) };
        /// The wait that the last signal has interrupted.
        static WAIT: Cell<Option<Wait>> = const { Cell::new(None) };
    }

    /// Stops the OS thread's timer when it is dropped.
    #[derive(Default)]
    pub(in super::super) struct Watchdog(());

    struct Timer(libc::timer_t);

    #[derive(Clone, Copy)]
    struct Wait {
        run_id: u64,
        at: Moment,
        seconds: u32,
    }

    impl Watchdog {
        /// Puts off the signal, at the start of a run.
        #[inline]
        pub(in super::super) fn wind(&self) {
            let mut now = libc::timespec { tv_sec: 0, tv_nsec: 0 };
            // SAFETY: the pointer is valid.
            unsafe { libc::clock_gettime(libc::CLOCK_MONOTONIC_COARSE, &mut now) };
            if WOUND.replace(Some(now.tv_sec)) != Some(now.tv_sec) {
                Timer::set(DELAY.into());
            }
        }
    }

    impl Drop for Watchdog {
        fn drop(&mut self) {
            if WOUND.take().is_some() {
                Timer::set(0);
            }
        }
    }

    impl Timer {
        fn new() -> Option<Self> {
            // SAFETY: zeros are a valid `sigevent`, and both pointers are valid.
            unsafe {
                let (mut event, mut timer): (libc::sigevent, _) = (mem::zeroed(), ptr::null_mut());
                (event.sigev_notify, event.sigev_signo) = (libc::SIGEV_THREAD_ID, SIGNAL);
                event.sigev_notify_thread_id = libc::syscall(libc::SYS_gettid) as c_int;
                (*IS_HANDLED
                    && libc::timer_create(libc::CLOCK_MONOTONIC, &mut event, &mut timer) == 0)
                    .then(|| Self(timer))
            }
        }

        /// Has this OS thread's timer start to signal after `seconds`, or never if that is 0.
        #[cold]
        fn set(seconds: libc::time_t) {
            let time = |tv_sec| libc::timespec { tv_sec, tv_nsec: 0 };
            let times = libc::itimerspec { it_value: time(seconds), it_interval: time(1) };
            let _ = TIMER.try_with(|timer| {
                // SAFETY: the timer exists until it is dropped, and the pointer is valid.
                Some(unsafe { libc::timer_settime(timer.as_ref()?.0, 0, &times, ptr::null_mut()) })
            });
        }
    }

    impl Drop for Timer {
        fn drop(&mut self) {
            // SAFETY: it has come from `timer_create`, and is not used again.
            unsafe { libc::timer_delete(self.0) };
        }
    }

    fn install_handler() -> bool {
        // SAFETY: zeros are a valid `sigaction`, and `handle` has the signature for these flags.
        unsafe {
            let (mut ours, mut outer): (libc::sigaction, libc::sigaction) = mem::zeroed();
            ours.sa_sigaction = handle as *const () as usize;
            // The handler may not return to the kernel, which must not block the signal for it.
            ours.sa_flags =
                libc::SA_SIGINFO | libc::SA_ONSTACK | libc::SA_NODEFER | libc::SA_RESTART;
            libc::sigaction(SIGNAL, ptr::null(), &mut outer) == 0
                && outer.sa_sigaction == libc::SIG_DFL
                && libc::sigaction(SIGNAL, &ours, ptr::null_mut()) == 0
        }
    }

    /// Whether a signal has interrupted a wait for a lock, with no time limit.
    ///
    /// The kernel restarts only such a wait. It puts back the call's number, and steps back over the
    /// two bytes of the instruction, which has left the address of the next in `rcx`.
    fn is_waiting(context: &libc::ucontext_t) -> bool {
        let register = |name: c_int| context.uc_mcontext.gregs[name as usize];
        matches!(register(libc::REG_RAX), libc::SYS_futex | libc::SYS_flock)
            && register(libc::REG_RCX) == register(libc::REG_RIP) + 2
    }

    unsafe extern "C" fn handle(_: c_int, _: *mut libc::siginfo_t, context: *mut c_void) {
        let last = WAIT.take();
        // SAFETY: the kernel passes a valid context.
        if !is_waiting(unsafe { &*context.cast() }) {
            return;
        }
        let Some(mut execution) = current::borrow() else { return };
        let (run_id, at) = (execution.run_id, execution.now());
        let same = last.filter(|last| last.run_id == run_id && last.at.is(at));
        let seconds = same.map_or(DELAY, |wait| wait.seconds + 1);
        match execution.thread().suspender {
            Some(suspender) if seconds >= PATIENCE => {
                execution.call_paths = vec![(at, Some(Backtrace::force_capture()))];
                // SAFETY: the handler has interrupted the running thread, whose suspender this is.
                unsafe { execution.abandon(Fault::Blocked { at }, suspender) };
            }
            _ => WAIT.set(Some(Wait { run_id, at, seconds })),
        }
    }
}
