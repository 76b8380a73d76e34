//! What differs under `--cfg loom`, which `ci/run.sh` sets for these.

#![cfg(loom)]

use std::rc::Rc;

use raddle::{model, thread};

#[test]
#[should_panic(expected = "data race")]
fn threads_may_share_what_is_not_send() {
    model(|| {
        let cell = Rc::new(raddle::cell::Cell::new(0));
        let other = cell.clone();
        thread::spawn(move || other.set(1));
        cell.set(2);
    });
}

#[test]
#[should_panic(expected = "outside a check")]
fn what_is_not_send_never_reaches_a_real_thread() {
    let count = Rc::new(0);
    thread::spawn(move || drop(count));
}
