use std::future::poll_fn;
use std::task::Poll;

use raddle::future::{AtomicWaker, block_on};
use raddle::sync::atomic::{AtomicBool, Ordering::*};

use super::*;

/// A task waits for a flag, and registers its waker either before it looks or after.
fn signal(registers_first: bool) {
    let (flag, waker) = (AtomicBool::new(false), AtomicWaker::new());
    let task = poll_fn(|context| {
        if registers_first {
            waker.register_by_ref(context.waker());
        }
        if flag.load(Relaxed) {
            return Poll::Ready(());
        }
        if !registers_first {
            waker.register(context.waker().clone());
        }
        Poll::Pending
    });
    let raise = || {
        flag.store(true, Relaxed);
        waker.wake();
    };
    both(|| block_on(task), raise);
}

#[test]
fn a_task_that_registers_first_is_woken() {
    passes(|| signal(true));
}

#[test]
fn a_task_that_registers_last_may_sleep_for_ever() {
    let report = fails(FailureKind::Deadlock, || signal(false));
    assert_says(&report, &["`block_on`", file!()]);
}

#[test]
fn a_task_that_wakes_itself_is_a_waiting_loop() {
    passes(|| {
        let flag = AtomicBool::new(false);
        let task = poll_fn(|context| {
            context.waker().wake_by_ref();
            if flag.load(Acquire) { Poll::Ready(()) } else { Poll::Pending }
        });
        both(|| block_on(task), || flag.store(true, Release));
    });
}

#[test]
fn a_waker_is_taken_once() {
    let seen = outcomes(|| {
        let waker = AtomicWaker::default();
        waker.register_by_ref(std::task::Waker::noop());
        threads(2, |_| waker.take_waker().is_some())
    });
    assert_eq!(seen, [[false, true], [true, false]]);
}
