use raddle::sync::atomic::{AtomicU32, Ordering::*, wait, wake_all, wake_one};

use super::*;

/// A lock whose word is 0 if it is free, 1 if it is held, and 2 if there may be waiters too.
fn with_lock(state: &AtomicU32, after_waiting: u32, critical: impl FnOnce()) {
    if state.compare_exchange(0, 1, Acquire, Relaxed).is_err() {
        while state.swap(2, Acquire) != 0 {
            wait(state, 2);
            if state.compare_exchange(0, after_waiting, Acquire, Relaxed).is_ok() {
                break;
            }
        }
    }
    critical();
    if state.swap(0, Release) == 2 {
        wake_one(state);
    }
}

fn contend(count: usize, after_waiting: u32) {
    let (state, data) = (AtomicU32::new(0), Plain::new());
    threads(count, |_| with_lock(&state, after_waiting, || data.set(data.get() + 1)));
    assert_eq!(data.get() as usize, count);
}

#[test]
fn a_futex_lock_passes() {
    passes(|| contend(2, 2));
    executions(|| contend(3, 2));
}

#[test]
fn a_futex_lock_that_forgets_its_waiters_deadlocks() {
    let report = fails(FailureKind::Deadlock, || contend(3, 1));
    assert_says(&report, &["in `wait` on `", file!()]);
}

/// Two threads wait for a flag that a third raises.
fn broadcast(wake: fn(*const AtomicU32)) {
    static FLAG: AtomicU32 = AtomicU32::new(0);
    threads(3, |index| {
        if index == 2 {
            FLAG.store(1, Relaxed);
            wake(&FLAG);
        }
        while FLAG.load(Relaxed) == 0 {
            wait(&FLAG, 0);
        }
    });
}

#[test]
fn wake_all_reaches_every_waiter_and_wake_one_does_not() {
    passes(|| broadcast(wake_all));
    fails(FailureKind::Deadlock, || broadcast(wake_one));
}

#[test]
fn a_wake_before_the_store_is_lost() {
    fails(FailureKind::Deadlock, || {
        let flag = AtomicU32::new(0);
        let raise = || {
            wake_all(&flag);
            flag.store(1, SeqCst);
        };
        both(|| wait(&flag, 0), raise);
    });
}

#[test]
fn a_wake_reaches_only_its_own_address() {
    fails(FailureKind::Deadlock, || {
        let flags = [AtomicU32::new(0), AtomicU32::new(0)];
        both(|| wait(&flags[0], 0), || wake_all(&flags[1]));
    });
}

#[test]
fn a_wait_returns_on_another_value_or_for_no_reason() {
    passes(|| wait(&AtomicU32::new(1), 0));
    let without_loop = || {
        let flag = AtomicU32::new(0);
        let raise = || {
            flag.store(1, Release);
            wake_one(&flag);
        };
        let returned_early = AtomicU32::new(0);
        let watch = || {
            wait(&flag, 0);
            returned_early.store(1 - flag.fetch_add(0, Acquire), Relaxed);
        };
        both(watch, raise);
        returned_early.into_inner()
    };
    assert_eq!(outcomes_with(Checker::new(), without_loop), [0, 1]);
}
