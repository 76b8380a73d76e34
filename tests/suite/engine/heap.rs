use raddle::alloc::{self, Layout};
use raddle::sync::Arc;
use raddle::sync::atomic::{AtomicPtr, AtomicUsize, Ordering, Ordering::*};
use raddle::{Checker, FailureKind, Leaks};

use super::{assert_says, both, executions, fails, report_of};

fn node() -> *mut AtomicUsize {
    Box::into_raw(Box::new(AtomicUsize::new(1)))
}

fn free(node: *mut AtomicUsize) {
    // SAFETY: where it is not safe, the checker stops the execution.
    drop(unsafe { Box::from_raw(std::hint::black_box(node)) });
}

fn read(node: *mut AtomicUsize) -> Option<usize> {
    // SAFETY: as in `free`.
    unsafe { node.as_ref() }.map(|node| node.load(Relaxed))
}

#[test]
fn a_use_after_free_shows_all_three_places() {
    let report = fails(FailureKind::UseAfterFree, || {
        let node = node();
        free(node);
        read(node);
    });
    assert_says(&report, &["8 bytes", "allocation by main", "free by main", "atomic read by main"]);
}

#[test]
fn a_free_must_happen_after_every_use() {
    let hand_over = |release: Ordering, acquire: Ordering| {
        let (shared, is_done) = (AtomicPtr::new(std::ptr::null_mut()), AtomicUsize::new(0));
        shared.store(node(), Relaxed);
        both(
            || (read(shared.load(Relaxed)), is_done.store(1, release)),
            || (is_done.load(acquire) == 1).then(|| free(shared.load(Relaxed))),
        );
    };
    executions(|| hand_over(Release, Acquire));
    let report = fails(FailureKind::UseAfterFree, || hand_over(Release, Relaxed));
    assert_says(&report, &["does not happen before"]);
}

#[test]
fn a_block_must_be_published() {
    let publish = |order: Ordering| {
        let shared = AtomicPtr::new(std::ptr::null_mut());
        both(|| shared.store(node(), order), || read(shared.load(Acquire)));
    };
    executions(|| publish(Release));
    assert_says(&fails(FailureKind::DataRace, || publish(Relaxed)), &["allocation"]);
}

#[test]
fn a_double_free_is_found() {
    let report = fails(FailureKind::DoubleFree, || {
        let shared = AtomicPtr::new(node());
        let take = || {
            let node = shared.load(Acquire);
            shared.store(std::ptr::null_mut(), Release);
            (!node.is_null()).then(|| free(node))
        };
        both(take, take);
    });
    assert_says(&report, &["freed twice", "second free"]);
}

#[test]
fn growing_a_block_frees_the_old_one() {
    fails(FailureKind::UseAfterFree, || {
        let mut atomics = vec![AtomicUsize::new(0)];
        let first = atomics.as_mut_ptr();
        atomics.push(AtomicUsize::new(0));
        read(first);
    });
}

#[test]
fn the_free_of_a_std_arc_is_no_false_alarm() {
    executions(|| {
        let a = std::sync::Arc::new(AtomicUsize::new(0));
        let b = a.clone();
        both(move || a.fetch_add(1, Relaxed), move || b.fetch_add(1, Relaxed));
    });
}

#[test]
fn leaks_fail_only_when_denied() {
    let leaks: [fn(); 3] = [
        || _ = std::hint::black_box(node()),
        || std::mem::forget(Arc::new(1)),
        // SAFETY: the layout is not empty.
        || _ = std::hint::black_box(unsafe { alloc::alloc(Layout::new::<u64>()) }),
    ];
    for leak in leaks {
        executions(leak);
        let report = report_of(Checker::new().leaks(Leaks::Deny).check(leak), FailureKind::Leak);
        assert_says(&report, &["leaked", "allocation by main"]);
    }
}

#[test]
fn results_output_and_handled_panics_are_no_leaks() {
    let outcomes = Checker::new().leaks(Leaks::Deny).outcomes(|| {
        println!("some output");
        assert!(raddle::thread::spawn(|| panic!("{}", 1)).join().is_err());
        vec![raddle::thread::current().name().map(str::to_owned); raddle::choose(1..=2)]
    });
    assert_eq!(outcomes.unwrap().values().len(), 2);
}

#[test]
fn a_local_must_not_be_used_once_its_thread_may_have_ended() {
    let report = fails(FailureKind::UseAfterFree, || {
        let slot = AtomicPtr::new(std::ptr::null_mut());
        let wait = || {
            let mut done = AtomicUsize::new(0);
            slot.store(&raw mut done, Release);
            while done.load(Acquire) == 0 {}
        };
        let wake = || {
            while slot.load(Acquire).is_null() {}
            // SAFETY: the store is safe, and the checker stops the execution at the load.
            let done = unsafe { &*slot.load(Acquire) };
            (done.store(1, Release), done.load(Relaxed))
        };
        both(wait, wake);
    });
    assert_says(&report, &["local variable", "by thread 2"]);
}

#[test]
fn blocks_of_one_size_lie_in_the_order_of_their_allocation() {
    let outcomes = Checker::new().workers(2).outcomes(|| {
        let (a, b) = (Box::new(0), Box::new(0));
        let _more: Vec<_> = (0..raddle::choose(0..100)).map(Box::new).collect();
        (&raw const *a) < (&raw const *b)
    });
    assert!(outcomes.unwrap().values().iter().eq(&[true]));
}
