//! The whole of the crate that `new-user.sh` builds. The first test has a bug; the second fixes it.

#[raddle::test]
fn relaxed_flag_publishes_the_data() {
    use std::sync::atomic::{AtomicBool, AtomicU32, Ordering::Relaxed};

    let (data, flag) = (AtomicU32::new(0), AtomicBool::new(false));
    std::thread::scope(|scope| {
        scope.spawn(|| {
            data.store(42, Relaxed);
            flag.store(true, Relaxed);
        });
        if flag.load(Relaxed) {
            assert_eq!(data.load(Relaxed), 42, "the flag is up but the data is stale");
        }
    });
}

#[raddle::test]
fn release_flag_publishes_the_data() {
    use std::sync::atomic::{AtomicBool, AtomicU32, Ordering::*};

    let (data, flag) = (AtomicU32::new(0), AtomicBool::new(false));
    std::thread::scope(|scope| {
        scope.spawn(|| {
            data.store(42, Relaxed);
            flag.store(true, Release);
        });
        if flag.load(Acquire) {
            assert_eq!(data.load(Relaxed), 42);
        }
    });
}
