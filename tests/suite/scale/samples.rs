use raddle::sync::Mutex;
use raddle::sync::atomic::{AtomicBool, AtomicUsize, Ordering::*};
use raddle::{Checker, FailureKind};

use super::counter;
use crate::engine::{assert_says, both, report_of};

#[test]
fn a_seed_gives_the_same_samples_on_any_number_of_workers() {
    let draw = |seed, workers| {
        let checker = Checker::new().samples(300).seed(seed).workers(workers);
        checker.outcomes(|| counter(10)).unwrap()
    };
    let first = draw(1, 1);
    assert_eq!(first.values(), draw(1, 2).values());
    assert_ne!(first.values(), draw(2, 1).values());
    assert_eq!((first.summary().executions(), first.summary().is_exhaustive()), (300, false));
    assert_says(&first.summary().to_string(), &["random samples, with seed 1"]);
}

#[test]
fn a_weak_bug_is_found_in_a_test_that_is_too_large_to_finish() {
    let result = Checker::new().samples(100_000).check(|| {
        let (data, ready) = (AtomicUsize::new(0), AtomicBool::new(false));
        both(
            || (counter(10), data.store(1, Relaxed), ready.store(true, Relaxed)),
            || {
                while !ready.load(Acquire) {}
                assert_eq!(data.load(Relaxed), 1, "stale");
            },
        );
    });
    assert_says(&report_of(result, FailureKind::Panic), &["stale", "sampled with seed 0"]);
}

#[test]
fn samples_find_deadlocks() {
    let result = Checker::new().samples(1000).check(|| {
        let (a, b) = (Mutex::new(()), Mutex::new(()));
        both(|| drop((a.lock(), b.lock())), || drop((b.lock(), a.lock())));
    });
    report_of(result, FailureKind::Deadlock);
}
