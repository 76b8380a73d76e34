//! What a report blames is at fault.

use raddle::sync::RwLock;
use raddle::sync::atomic::AtomicUsize;
use raddle::sync::atomic::Ordering::*;
use raddle::{Failure, Memory, thread};

use super::{checker, json, labels};
use crate::engine::{Plain, assert_says, both};

fn failure(body: impl Fn() + Sync) -> Failure {
    checker(Memory::Rc11).advice(false).check(body).unwrap_err()
}

#[test]
fn seq_cst_is_not_asked_for_where_it_is() {
    let failure = failure(|| {
        let [x, y] = [0; 2].map(AtomicUsize::new);
        thread::scope(|scope| {
            scope.spawn(|| x.store(1, SeqCst));
            scope.spawn(|| y.store(1, SeqCst));
            let seen =
                both(|| x.load(Acquire) > y.load(SeqCst), || y.load(Acquire) > x.load(SeqCst));
            assert_ne!(seen, (true, true));
        });
    });
    let report = failure.to_string();
    assert_says(&report, &["there is SeqCst on both sides"]);
    assert!(!report.contains("only SeqCst"), "{report}");
}

#[test]
fn a_thread_that_has_read_a_write_can_pass_it_on() {
    let failure = failure(|| {
        let [data, flag] = [0; 2].map(AtomicUsize::new);
        thread::scope(|scope| {
            scope.spawn(|| data.store(1, Relaxed));
            scope.spawn(|| flag.store(data.load(Relaxed), Relaxed));
            assert!(flag.load(Acquire) == 0 || data.load(Relaxed) == 1);
        });
    });
    let expected = "`flag = 1` passes from thread 2 to main, but that does not release";
    assert_says(&failure.to_string(), &[expected]);
}

#[test]
fn a_release_sequence_needs_no_acquire_in_the_middle() {
    let failure = failure(|| {
        let (data, flag) = (Plain::default(), AtomicUsize::new(0));
        thread::scope(|scope| {
            scope.spawn(|| (data.set(1), flag.store(1, Relaxed)));
            scope.spawn(|| flag.fetch_add(2, Relaxed));
            assert!(flag.load(Acquire) != 3 || data.get() == 1);
        });
    });
    let report = failure.to_string();
    assert_says(
        &report,
        &["from thread 1 to main by way of a read-modify-write, but that does not release"],
    );
    assert!(!report.contains("does not acquire"), "{report}");
}

#[test]
fn namesakes_do_not_look_like_elements() {
    let failure = failure(|| {
        let wants = [0; 2].map(AtomicUsize::new);
        let enter = |me: usize| (wants[me].store(1, Relaxed), wants[1 - me].load(Relaxed)).1;
        assert_ne!(both(|| enter(0), || enter(1)), (0, 0));
    });
    assert_says(&failure.to_string(), &["wants#a.store", "wants#b.store"]);
}

#[test]
fn a_deadlock_names_the_guard_that_is_left() {
    let line = line!() + 4;
    let failure = failure(|| {
        let lock = RwLock::new(());
        let first = lock.read();
        let _second = lock.read();
        drop(first);
        drop(lock.write());
    });
    assert_eq!(
        labels(&failure, 0),
        ["main takes `lock`", "main waits to write `lock`, held by main"]
    );
    assert_eq!(json(&failure)["sections"][0]["labels"][0]["place"]["line"], line);
}

#[test]
fn a_message_that_is_read_again_with_acquire_lacks_only_the_release() {
    let failure = failure(|| {
        let (data, flag) = (Plain::default(), AtomicUsize::new(0));
        let write = || (data.set(1), flag.store(1, Relaxed));
        both(write, || (flag.load(Relaxed) == 1 && flag.load(Acquire) == 1).then(|| data.get()));
    });
    let report = failure.to_string();
    assert_says(&report, &["but that does not release"]);
    assert!(!report.contains("not acquire"), "{report}");
}

#[test]
fn a_long_wait_takes_two_rows() {
    let failure = failure(|| {
        let flag = AtomicUsize::new(0);
        assert!((0..10).any(|_| flag.load(Relaxed) == 1));
    });
    let report = failure.to_string();
    assert_eq!(report.matches("flag.load(Relaxed) = 0").count(), 2, "{report}");
    assert_says(&report, &["(8 more steps)"]);
}
