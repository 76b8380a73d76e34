//! The test that opens the README.

#[raddle::test]
fn the_data_is_there_once_it_is_ready() {
    use std::sync::atomic::{AtomicBool, AtomicU32, Ordering::Relaxed};

    let (data, ready) = (AtomicU32::new(0), AtomicBool::new(false));
    std::thread::scope(|scope| {
        scope.spawn(|| {
            data.store(42, Relaxed);
            ready.store(true, Relaxed); // should be Release
        });
        while !ready.load(Relaxed) {} // should be Acquire
        assert_eq!(data.load(Relaxed), 42);
    });
}

fn main() {
    println!("Run this with `cargo test --example first_bug`.");
}
