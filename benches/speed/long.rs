//! Tests with few executions and many events, whose cost should grow in step with their length.

use raddle::sync::atomic::{AtomicUsize, Ordering::*};
use raddle::thread;
use std::sync::Arc;

/// A name, and a test that takes its number of extra events.
pub(crate) type LongTest = (&'static str, fn(usize));

pub(crate) const TESTS: &[LongTest] =
    &[("before_spawn", |events| test(events, 0)), ("in_thread", |events| test(0, events))];

/// The number of executions of each test, at any length: the orders of two pairs of additions.
pub(crate) const EXECUTIONS: u64 = 6;

fn test(before_spawn: usize, in_thread: usize) {
    busy(before_spawn);
    let counter = Arc::new(AtomicUsize::new(0));
    let handles = [in_thread, 0].map(|events| {
        let counter = counter.clone();
        thread::spawn(move || {
            counter.fetch_add(1, AcqRel);
            busy(events);
            counter.fetch_add(1, AcqRel);
        })
    });
    handles.into_iter().for_each(|handle| handle.join().unwrap());
    assert_eq!(counter.load(Relaxed), 4);
}

/// Makes `events` accesses to an atomic that no other thread sees.
fn busy(events: usize) {
    let own = AtomicUsize::new(0);
    for round in 0..events / 4 {
        own.store(round, Release);
        assert_eq!(own.load(Acquire), round);
        own.fetch_add(1, Relaxed);
        assert_eq!(own.load(Relaxed), round + 1);
    }
}
