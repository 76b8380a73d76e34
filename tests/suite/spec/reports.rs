//! Whole reports. They are kept with the others, under `explain/snapshots`.

use raddle::spec::{Linearizability, Refinement, Tasks, determinate};
use raddle::sync::atomic::AtomicUsize;
use raddle::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use raddle::{FailureKind, Memory};

use super::fails;
use crate::engine::both;
use crate::explain::snapshots::assert_snapshot;

#[test]
fn not_linearizable() {
    let next = |count: &AtomicUsize| {
        let old = count.load(Acquire);
        count.store(old + 1, Release);
        old
    };
    let failure = fails(Memory::Rc11, FailureKind::NotLinearizable, |checker| {
        Linearizability::new(AtomicUsize::default, || 0..)
            .operation("next", next, |model| model.next().unwrap())
            .checker(checker)
            .check()
    });
    assert_snapshot(&failure.to_string());
}

#[test]
fn not_linearizable_once_the_client_orders_calls() {
    // Each thread keeps to the value that it first saw or wrote.
    raddle::thread_local!(static CACHE: std::cell::Cell<Option<usize>> = Default::default());
    let get = |value: &AtomicUsize| CACHE.get().unwrap_or_else(|| value.load(Acquire));
    let set = |value: &AtomicUsize, new| {
        CACHE.set(Some(new));
        value.store(new, Release);
    };
    let failure = fails(Memory::Rc11, FailureKind::NotLinearizable, |checker| {
        Linearizability::new(AtomicUsize::default, || 0)
            .operation_with_fresh("set", set, |model, new| *model = new)
            .operation("get", get, |model| *model)
            .calls(3)
            .checker(checker)
            .check()
    });
    assert_snapshot(&failure.to_string());
}

#[test]
fn not_a_refinement() {
    let publish = |[data, flag]: &[AtomicUsize; 2], order| {
        data.store(1, Relaxed);
        flag.store(1, order);
    };
    let failure = fails(Memory::Rc11, FailureKind::NotARefinement, |checker| {
        Refinement::new(["data", "flag"], |it| publish(it, Release), |it| publish(it, Relaxed))
            .checker(checker)
            .check()
    });
    assert_snapshot(&failure.to_string());
}

#[test]
fn two_results() {
    let body = || {
        let last = AtomicUsize::new(0);
        both(|| last.store(1, Relaxed), || last.store(2, Relaxed));
        last.load(Relaxed)
    };
    let failure = fails(Memory::Rc11, FailureKind::NotDeterminate, |it| determinate(&it, body));
    assert_snapshot(&failure.to_string());
}

#[test]
fn interfering_tasks() {
    let failure = fails(Memory::Rc11, FailureKind::NotDeterminate, |checker| {
        Tasks::new(|| [0, 0].map(AtomicUsize::new))
            .variable("price", |[price, _]| price)
            .task("quote", |[price, _]| price.store(5, Relaxed))
            .task("bill", |[price, total]| total.store(price.load(Relaxed), Relaxed))
            .task("tip", |[_, total]| _ = total.fetch_add(1, Relaxed))
            .checker(checker)
            .check()
    });
    assert_snapshot(&failure.to_string());
}
