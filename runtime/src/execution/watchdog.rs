//! Ending a run that is blocked for real.
//!
//! A failing run leaves its threads where they are, with any real lock that they hold. The runs
//! that look into the failure would wait for that lock for ever.

/// Runs `work`. A model thread of the calling OS thread that sleeps in the kernel for seconds on
/// end is stopped, and its run fails as a misuse.
#[cfg(all(target_os = "linux", target_env = "gnu"))]
pub(crate) fn unblocking<T>(work: impl FnOnce() -> T) -> T {
    use std::sync::mpsc::{self, RecvTimeoutError};
    use std::time::Duration;

    const PATIENCE: Duration = Duration::from_secs(2);

    // SAFETY: it has no preconditions.
    let worker = unsafe { libc::pthread_self() };
    let time_used = move || {
        let (mut clock, mut time) = (0, libc::timespec { tv_sec: 0, tv_nsec: 0 });
        // SAFETY: the worker outlives the watchdog, and both pointers are valid.
        unsafe {
            libc::pthread_getcpuclockid(worker, &mut clock);
            libc::clock_gettime(clock, &mut time);
        }
        (time.tv_sec, time.tv_nsec)
    };
    std::thread::scope(|scope| {
        let (_alive, ended) = mpsc::channel::<()>();
        let watch = move || {
            let mut before = None;
            while ended.recv_timeout(PATIENCE / 2) == Err(RecvTimeoutError::Timeout) {
                let now = time_used();
                let idle = before.filter(|&(then, _)| then == now).map_or(0, |(_, idle)| idle + 1);
                before = Some((now, idle));
                if idle >= 2 {
                    let value = libc::sigval { sival_ptr: std::ptr::null_mut() };
                    // SAFETY: the worker is alive, and our handler knows a queued signal for ours.
                    unsafe { libc::pthread_sigqueue(worker, libc::SIGABRT, value) };
                }
            }
        };
        // Without a watchdog, the work is done all the same.
        let _ = std::thread::Builder::new().spawn_scoped(scope, watch);
        work()
    })
}

#[cfg(not(all(target_os = "linux", target_env = "gnu")))]
pub(crate) fn unblocking<T>(work: impl FnOnce() -> T) -> T {
    work()
}
