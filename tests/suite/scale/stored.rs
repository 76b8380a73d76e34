//! Checkpoints of every released version still open.
//!
//! A checkpoint names lines of its test, so none of this file's may move. Add to its end.

use std::path::Path;

use raddle::sync::Arc;
use raddle::sync::atomic::{AtomicBool, Ordering::*};
use raddle::{Checker, Summary, thread};

use super::checkpoints::directory;

/// Has a spin loop, a weak compare-exchange, a lock, an observed `Arc`, a choice and a label.
pub(super) fn a_bit_of_everything() {
    let shared = Arc::new((AtomicBool::new(false), raddle::sync::Mutex::new(())));
    let clone = shared.clone();
    let other = thread::spawn(move || {
        drop(clone.1.lock());
        while clone.0.compare_exchange_weak(false, true, Release, Relaxed).is_err() {}
    });
    drop(shared.1.lock());
    while !shared.0.load(Acquire) {}
    if Arc::strong_count(&shared) == 2 && raddle::choose(0..2) == 0 {
        raddle::reach("still shared");
    }
    other.join().unwrap();
}

fn go_on(path: &Path, executions: u64) -> Summary {
    let checker = Checker::new().workers(1).checkpoint(path).max_executions(executions);
    checker.check(|| _ = (super::counter(1), a_bit_of_everything())).unwrap()
}

#[test]
fn a_checkpoint_of_version_1_goes_on_to_the_same_total() {
    let path = directory("stored").join("checkpoint");
    let whole = go_on(&path, u64::MAX);
    std::fs::write(&path, include_str!("version-1.checkpoint")).unwrap();
    assert_eq!(go_on(&path, 1).executions(), 41);
    let resumed = go_on(&path, u64::MAX);
    assert_eq!((resumed.executions(), resumed.is_exhaustive()), (whole.executions(), true));
}
