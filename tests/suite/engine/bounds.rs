//! What a preemption bound charges for beyond switches.

use raddle::Checker;
use raddle::sync::atomic::{AtomicUsize, Ordering::*, fence};

use super::both;

/// The most values that one execution sees, of the eight that a location has in turn.
fn most_seen(bound: usize, write: fn(&AtomicUsize), read: fn(&AtomicUsize) -> usize) -> usize {
    let outcomes = Checker::new().preemption_bound(bound).outcomes(|| {
        let x = AtomicUsize::new(0);
        let reads = || (0..8).map(|_| read(&x)).collect::<Vec<_>>();
        let ((), mut seen) = both(|| (0..7).for_each(|_| write(&x)), reads);
        seen.dedup();
        seen.len()
    });
    *outcomes.unwrap().values().last().unwrap()
}

#[test]
fn stale_loads_are_free() {
    assert_eq!(most_seen(0, |x| _ = x.fetch_add(1, Relaxed), |x| x.load(Relaxed)), 8);
}

#[test]
fn reads_that_see_the_latest_message_need_switches() {
    let fenced_add = |x: &AtomicUsize| {
        x.fetch_add(1, Relaxed);
        fence(SeqCst);
    };
    let fenced_load = |x: &AtomicUsize| {
        fence(SeqCst);
        x.load(Relaxed)
    };
    let refused = |x: &AtomicUsize| x.compare_exchange(9, 0, Relaxed, Relaxed).unwrap_err();
    for (bound, expected) in [(1, 2..=5), (16, 8..=8)] {
        let seen = [
            most_seen(bound, |x| _ = x.fetch_add(1, SeqCst), |x| x.load(SeqCst)),
            most_seen(bound, |x| _ = x.fetch_add(1, Relaxed), refused),
            most_seen(bound, fenced_add, fenced_load),
        ];
        assert!(seen.iter().all(|count| expected.contains(count)), "{seen:?} within {bound}");
    }
}

#[test]
fn a_bound_leaves_room_for_a_stale_compare_exchange() {
    let outcomes = Checker::new().preemption_bound(1).outcomes(|| {
        let (x, y) = (AtomicUsize::new(0), AtomicUsize::new(0));
        let race = |mine: &AtomicUsize, other: &AtomicUsize| {
            mine.store(1, Relaxed);
            other.compare_exchange(9, 0, Relaxed, Relaxed).unwrap_err()
        };
        both(|| race(&x, &y), || race(&y, &x))
    });
    assert!(outcomes.unwrap().values().contains(&(0, 0)));
}
