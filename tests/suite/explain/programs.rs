//! Programs that fail. Snapshots have their line numbers, so new ones go at the end.

use raddle::cell::Cell;
use raddle::sync::atomic::Ordering::*;
use raddle::sync::atomic::{AtomicBool, AtomicI8, AtomicPtr, AtomicUsize};
use raddle::sync::{Arc, Mutex};
use raddle::thread;

pub(super) fn message_passing() {
    let (data, ready) = (AtomicI8::new(0), AtomicBool::new(false));
    thread::scope(|scope| {
        scope.spawn(|| {
            data.store(-5, Relaxed);
            ready.store(true, Relaxed);
        });
        if ready.load(Relaxed) {
            assert!(data.load(Relaxed) == -5, "stale data");
        }
    });
}

pub(super) fn store_buffering() {
    let (x, y) = (AtomicBool::new(false), AtomicBool::new(false));
    thread::scope(|scope| {
        let other = scope.spawn(|| {
            x.store(true, Release);
            y.load(Acquire)
        });
        y.store(true, Release);
        let seen = x.load(Acquire);
        assert!(seen | other.join().unwrap(), "neither saw the other");
    });
}

pub(super) fn lost_update() {
    let count = AtomicUsize::new(0);
    let add = || {
        let old = count.load(SeqCst);
        count.store(old + 1, SeqCst);
    };
    thread::scope(|scope| {
        scope.spawn(add);
        add();
    });
    assert_eq!(count.load(SeqCst), 2);
}

pub(super) struct Shared(pub(super) Cell<u32>);

// SAFETY: the checker reports any two accesses that are not ordered.
unsafe impl Sync for Shared {}

pub(super) fn race() {
    let (data, ready) = (&Shared(Cell::new(0)), AtomicBool::new(false));
    thread::scope(|scope| {
        let _writer = scope.spawn(|| {
            data.0.set(1);
            ready.store(true, Release);
        });
        if ready.load(Relaxed) {
            data.0.get();
        }
    });
}

/// The word passes through a thread in the middle, which does not acquire it.
pub(super) fn relay() {
    let [data, first, second] = [0; 3].map(AtomicUsize::new);
    thread::scope(|scope| {
        scope.spawn(|| {
            data.store(1, Relaxed);
            first.store(1, Release);
        });
        scope.spawn(|| {
            let word = first.load(Relaxed);
            second.store(word, Release);
        });
        let word = second.load(Acquire);
        assert!(word <= data.load(Relaxed));
    });
}

pub(super) fn writes_in_both_orders() {
    let [x, y] = [0; 2].map(AtomicUsize::new);
    thread::scope(|scope| {
        scope.spawn(|| {
            x.store(1, Relaxed);
            y.store(2, Relaxed);
        });
        y.store(1, Relaxed);
        x.store(2, Relaxed);
    });
    assert_ne!((x.load(Relaxed), y.load(Relaxed)), (1, 1));
}

pub(super) fn deadlock() {
    let (left, right) = (Mutex::new(()), Mutex::new(()));
    thread::scope(|scope| {
        let worker = thread::Builder::new().name("worker".to_owned());
        let _ = worker.spawn_scoped(scope, || {
            let _left = left.lock();
            let _right = right.lock();
        });
        let _right = right.lock();
        let _left = left.lock();
    });
}

pub(super) fn livelock() {
    let turn = AtomicUsize::new(0);
    thread::scope(|scope| {
        scope.spawn(|| turn.store(2, Release));
        while turn.load(Acquire) != 1 {}
    });
}

#[raddle::instrument]
pub(super) fn use_after_free() {
    let slot = AtomicPtr::new(Box::into_raw(Box::new(7)));
    thread::scope(|scope| {
        scope.spawn(|| {
            let old = slot.swap(std::ptr::null_mut(), AcqRel);
            // SAFETY: none. The other thread may still read it.
            drop(unsafe { Box::from_raw(old) });
        });
        let seen = slot.load(Acquire);
        // SAFETY: as above.
        assert!(seen.is_null() || unsafe { *seen } == 7);
    });
}

pub(super) fn double_free() {
    let slot = AtomicPtr::new(Box::into_raw(Box::new(7)));
    let take = || {
        let old = slot.load(Acquire);
        slot.store(std::ptr::null_mut(), Release);
        // SAFETY: none. Both threads may have the pointer.
        drop((!old.is_null()).then(|| unsafe { Box::from_raw(old) }));
    };
    thread::scope(|scope| {
        scope.spawn(take);
        take();
    });
}

pub(super) fn leak() {
    std::mem::forget(Arc::new(7));
}

pub(super) fn endless() {
    let ticket = AtomicUsize::new(0);
    while ticket.fetch_add(1, Relaxed) < usize::MAX {}
}

pub(super) fn crash() {
    AtomicBool::new(false).store(true, Relaxed);
    std::process::abort();
}

pub(super) fn misuse() {
    raddle::model(|| ());
}

/// It does something else in its first run than in the others.
pub(super) fn nondeterminism(runs: &std::sync::atomic::AtomicUsize) {
    let flag = AtomicBool::new(false);
    match runs.fetch_add(1, Relaxed) {
        0 => flag.store(true, Relaxed),
        _ => _ = flag.load(Relaxed),
    }
    raddle::choose(0..2);
}
