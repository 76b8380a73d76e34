//! Threads that are interchangeable.

use crate::execution::api::threads;
use crate::panic::resume_unwind;

/// Runs `f` in `count` threads at once, waits for them, and returns their results in sorted order.
///
/// This declares that the threads are interchangeable, so that a check can leave out most of the
/// executions that differ only in which of them does what. `f` must not act on which thread it
/// runs in, other than through what it reads. [`Checker::symmetry`](crate::Checker::symmetry)
/// turns the reduction off.
///
/// ```
/// use raddle::sync::atomic::{AtomicUsize, Ordering::Relaxed};
///
/// let summary = raddle::Checker::new().run(|| {
///     let next = AtomicUsize::new(0);
///     let tickets = raddle::thread::symmetric(4, || next.fetch_add(1, Relaxed));
///     assert_eq!(tickets, [0, 1, 2, 3]);
/// });
/// assert_eq!(summary.executions(), 1);
/// ```
///
/// # Panics
///
/// If one of the threads does.
#[track_caller]
pub fn symmetric<T: Ord + Send>(count: usize, f: impl Fn() -> T + Sync) -> Vec<T> {
    let results = super::scope(|scope| {
        let spawn = |index| {
            if index > 0 {
                threads::declare_twin();
            }
            scope.spawn(&f)
        };
        let handles: Vec<_> = (0..count).map(spawn).collect();
        handles.into_iter().map(|handle| handle.join()).collect::<Vec<_>>()
    });
    let unwrap = |result: Result<T, _>| result.unwrap_or_else(|payload| resume_unwind(payload));
    let mut values: Vec<_> = results.into_iter().map(unwrap).collect();
    values.sort();
    values
}
