//! The locks, channels, cells and storage that stand in for std's and loom's.

mod barrier;
mod cells;
mod channels;
mod condvar;
mod futex;
mod futures;
mod locals;
mod mutex;
mod once;
mod outside;
mod rwlock;

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::Duration;

use raddle::cell::UnsafeCell;
use raddle::{Checker, FailureKind};

use crate::engine::{assert_says, both, check_and_replay, report_of};

/// No test could sit this out, so each that uses it shows that no real time passes.
const HOUR: Duration = Duration::from_secs(3600);

/// A checker whose waits end only for a reason.
fn strict() -> Checker {
    Checker::new().spurious_wakeups(0)
}

/// The sorted outcomes of `body` under `checker`.
#[track_caller]
fn outcomes_with<T: Ord + Send + Clone>(checker: Checker, body: impl Fn() -> T + Sync) -> Vec<T> {
    checker.outcomes(body).unwrap().values().iter().cloned().collect()
}

/// The sorted outcomes of `body`, with no spurious wake-ups.
#[track_caller]
fn outcomes<T: Ord + Send + Clone>(body: impl Fn() -> T + Sync) -> Vec<T> {
    outcomes_with(strict(), body)
}

/// The number of executions of `body`, which must pass.
#[track_caller]
fn executions(body: impl Fn() + Sync) -> u64 {
    strict().check(body).unwrap().executions()
}

/// Checks that `body` passes, with spurious wake-ups and without.
#[track_caller]
fn passes(body: impl Fn() + Sync) {
    assert!(executions(&body) > 0);
    Checker::new().check(body).unwrap();
}

/// The report on `body`, which must fail with this `kind`.
#[track_caller]
fn fails(kind: FailureKind, body: impl Fn() + Sync) -> String {
    report_of(check_and_replay(strict(), body), kind)
}

/// Runs `body` in `count` threads, each with its index.
fn threads<T: Send>(count: usize, body: impl Fn(usize) -> T + Sync) -> Vec<T> {
    raddle::thread::scope(|scope| {
        let body = &body;
        let handles: Vec<_> = (0..count).map(|index| scope.spawn(move || body(index))).collect();
        handles.into_iter().map(|handle| handle.join().unwrap()).collect()
    })
}

/// The message of the panic that `body` must end in.
#[track_caller]
fn panic_of<T>(body: impl FnOnce() -> T) -> String {
    let payload = catch_unwind(AssertUnwindSafe(body)).err().expect("it panics");
    let text = payload.downcast_ref::<&str>().map(ToString::to_string);
    text.or_else(|| payload.downcast_ref::<String>().cloned()).unwrap()
}

/// Panics while it holds `guard`, and recovers.
fn panic_holding<G>(guard: impl FnOnce() -> G) {
    panic_of(|| {
        let _guard = guard();
        panic!("while holding the guard");
    });
}

/// A number whose races are checked.
#[derive(Default)]
struct Plain(UnsafeCell<u32>);

// SAFETY: it is used only in checks, which stop at a race.
unsafe impl Sync for Plain {}

impl Plain {
    const fn new() -> Self {
        Self(UnsafeCell::new(0))
    }

    #[track_caller]
    fn get(&self) -> u32 {
        // SAFETY: as above.
        self.0.with(|value| unsafe { *value })
    }

    #[track_caller]
    fn set(&self, new: u32) {
        // SAFETY: as above.
        self.0.with_mut(|value| unsafe { *value = new });
    }
}
