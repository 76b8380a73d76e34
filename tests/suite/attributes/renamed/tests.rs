//! The attributes in a crate that depends on raddle under another name.

#![deny(warnings)]
#![forbid(unsafe_code)]

use checker::instrument;

#[instrument]
fn two_increments() -> u8 {
    use std::sync::Arc;
    use std::sync::atomic::{AtomicU8, Ordering::Relaxed};

    let counter = Arc::new(AtomicU8::new(0));
    let increment = || counter.store(counter.load(Relaxed) + 1, Relaxed);
    std::thread::scope(|scope| {
        scope.spawn(increment);
        increment();
    });
    counter.load(Relaxed)
}

#[checker::test(memory = ["sc", "rc11"], leaks = "deny")]
#[should_panic(expected = "an update was lost")]
fn the_attributes_find_the_crate() {
    assert_eq!(two_increments(), 2, "an update was lost");
}
