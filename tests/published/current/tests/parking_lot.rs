//! Small clients of parking_lot as published, none of which may raise an alarm.

use std::thread::scope;
use std::time::Duration;

use parking_lot::{Condvar, Mutex, Once, RwLock};

#[raddle::test]
fn mutex() {
    static COUNT: Mutex<u32> = Mutex::new(0);
    scope(|scope| {
        scope.spawn(|| *COUNT.lock() += 1);
        *COUNT.lock() += 1;
    });
    assert_eq!(*COUNT.lock(), 2);
}

#[raddle::test(preemption_bound = 1, spurious_failures = false, spurious_wakeups = false)]
fn mutex_among_three() {
    let count = Mutex::new(0);
    scope(|scope| {
        scope.spawn(|| *count.lock() += 1);
        scope.spawn(|| *count.lock() += 1);
        *count.lock() += 1;
    });
    assert_eq!(count.into_inner(), 3);
}

#[raddle::test(spurious_failures = false)]
fn mutex_with_a_timeout() {
    let count = Mutex::new(0);
    let added = scope(|scope| {
        scope.spawn(|| *count.lock() += 1);
        count.try_lock_for(Duration::from_secs(60)).map(|mut count| *count += 1).is_some()
    });
    assert_eq!(count.into_inner(), 1 + u32::from(added));
}

#[raddle::test(spurious_failures = false)]
fn rwlock() {
    let pair = RwLock::new((0, 0));
    scope(|scope| {
        scope.spawn(|| *pair.write() = (1, 1));
        let (a, b) = *pair.read();
        assert_eq!(a, b);
    });
}

#[raddle::test(spurious_failures = false)]
fn condvar() {
    let (ready, changed) = (Mutex::new(false), Condvar::new());
    scope(|scope| {
        scope.spawn(|| {
            *ready.lock() = true;
            changed.notify_one();
        });
        changed.wait_while(&mut ready.lock(), |ready| !*ready);
    });
}

#[raddle::test(spurious_failures = false)]
fn once() {
    static mut CALLS: u32 = 0;
    let once = Once::new();
    // SAFETY: `once` orders the write before both reads.
    let calls = || unsafe { (once.call_once(|| CALLS += 1), CALLS).1 };
    scope(|scope| {
        scope.spawn(|| assert_eq!(calls(), 1));
        assert_eq!(calls(), 1);
    });
}
