//! One result, or two that differ.

use raddle::spec::determinate;
use raddle::sync::atomic::AtomicUsize;
use raddle::sync::atomic::Ordering::{self, Acquire, Relaxed, Release};
use raddle::{Checker, FailureKind, Memory, assume};

use super::{fails, is_refused};
use crate::engine::{assert_says, both};
use crate::explain::fix;

/// What a reader gets once it has seen the flag. A `f64` has no total order, and needs none.
fn message(store: Ordering, load: Ordering) -> Vec<f64> {
    let (data, flag) = (AtomicUsize::new(0), AtomicUsize::new(0));
    let write = || {
        data.store(42, Relaxed);
        flag.store(1, store);
    };
    let read = || {
        while flag.load(load) == 0 {}
        data.load(Relaxed)
    };
    vec![both(read, write).0 as f64]
}

#[test]
fn the_one_result_is_given() {
    let result = determinate(&Checker::new(), || message(Release, Acquire)).unwrap();
    assert_eq!(*result.value(), [42.0]);
    assert!(result.summary().is_exhaustive());
    assert_says(&result.to_string(), &["result: [42.0]"]);
}

#[test]
fn two_results_come_with_their_executions_and_a_fix() {
    let check = |checker| determinate(&checker, || message(Relaxed, Relaxed));
    let failure = fails(Memory::Rc11, FailureKind::NotDeterminate, check);
    assert_eq!(failure.case(), Some("one execution gives [42.0]\nanother gives [0.0]"));
    assert_says(
        &failure.to_string(),
        &["the other execution, which gives [42.0]", "data.load(Relaxed) = 42"],
    );
    assert_eq!(
        Memory::ALL.map(|it| failure.fails_under(it).unwrap()),
        [false, false, true, false, true]
    );
    assert_eq!(fix(&failure).len(), 2);
}

#[test]
fn a_result_that_only_a_weak_model_has_can_be_the_one() {
    let body = || {
        let result = message(Relaxed, Relaxed);
        assume(result == [0.0]);
        result
    };
    assert_eq!(*determinate(&Checker::new(), body).unwrap().value(), [0.0]);
    is_refused(determinate(&Checker::new().memory(Memory::Sc), body), "no execution finishes");
}

#[test]
fn other_failures_are_reported() {
    let failure = fails(Memory::Rc11, FailureKind::Panic, |checker| {
        determinate(&checker, || assert!(message(Release, Acquire).is_empty(), "at once"))
    });
    assert_says(&failure.to_string(), &["at once"]);
}

#[test]
fn code_that_raddle_cannot_see_is_refused() {
    let unseen = || std::sync::atomic::AtomicUsize::new(0).load(Relaxed);
    is_refused(determinate(&Checker::new(), unseen), "not intercepted:");
}

#[test]
fn a_result_that_differs_from_itself_is_refused() {
    let nan = || message(Release, Acquire)[0] * f64::NAN;
    is_refused(determinate(&Checker::new(), nan), "NaN is not equal to itself");
}

#[test]
fn a_single_step_that_makes_the_difference_is_shown() {
    let claim = || AtomicUsize::new(0).compare_exchange_weak(0, 1, Relaxed, Relaxed);
    let failure = fails(Memory::Rc11, FailureKind::NotDeterminate, |it| determinate(&it, claim));
    assert_says(&failure.to_string(), &["fails spuriously", "0 -> 1"]);
}
