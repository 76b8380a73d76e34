//! What a preemption bound charges for beyond switches.

use raddle::sync::atomic::{AtomicUsize, Ordering::*, fence};
use raddle::{Checker, thread};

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
fn each_stale_value_but_the_first_costs_a_preemption() {
    let seen = |bound| most_seen(bound, |x| _ = x.fetch_add(1, Relaxed), |x| x.load(Relaxed));
    assert!((2..=4).contains(&seen(0)), "{}", seen(0));
    assert_eq!(seen(6), 8);
}

#[test]
fn store_buffering_needs_no_preemption() {
    let outcomes = Checker::new().preemption_bound(0).outcomes(|| {
        let (x, y) = (AtomicUsize::new(0), AtomicUsize::new(0));
        let race = |mine: &AtomicUsize, other: &AtomicUsize| {
            mine.store(1, Release);
            other.load(Acquire)
        };
        both(|| race(&x, &y), || race(&y, &x))
    });
    assert!(outcomes.unwrap().values().contains(&(0, 0)));
}

#[test]
fn a_flag_overtakes_its_message_without_a_preemption() {
    let outcomes = Checker::new().preemption_bound(0).outcomes(|| {
        let (message, flag) = (AtomicUsize::new(0), AtomicUsize::new(0));
        let send = || [&message, &flag].map(|it| it.store(1, Relaxed));
        both(send, || [&flag, &message].map(|it| it.load(Relaxed))).1
    });
    assert!(outcomes.unwrap().values().contains(&[1, 0]));
}

/// For each ticket that `threads` threads draw, three each, the thread that got it.
fn draw_tickets(threads: usize) -> Vec<usize> {
    let next = AtomicUsize::new(0);
    let mut owners = vec![0; 3 * threads];
    thread::scope(|scope| {
        let draw = || [(); 3].map(|()| next.fetch_add(1, Relaxed));
        let handles: Vec<_> = (0..threads).map(|_| scope.spawn(draw)).collect();
        for (owner, handle) in handles.into_iter().enumerate() {
            handle.join().unwrap().into_iter().for_each(|ticket| owners[ticket] = owner);
        }
    });
    owners
}

#[test]
fn a_bound_keeps_every_order_of_updates_within_it_and_few_others() {
    for threads in [2, 3] {
        let orders = |checker: Checker| checker.outcomes(|| draw_tickets(threads)).unwrap();
        let all = orders(Checker::new());
        for bound in 0..4 {
            let found = orders(Checker::new().preemption_bound(bound));
            let is_within =
                |order: &&Vec<_>| order.chunk_by(|a, b| a == b).count() <= threads + bound;
            let within: Vec<_> = all.values().iter().filter(is_within).collect();
            assert!(within.iter().all(|order| found.values().contains(*order)));
            let visited = found.values().len();
            assert!(bound == 0 || visited <= 5 * within.len(), "{visited} for {}", within.len());
        }
    }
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
