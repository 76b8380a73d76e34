//! Small clients of crossbeam as published, none of which may raise an alarm.

use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed};
use std::thread::scope;
use std::time::Duration;

use crossbeam::atomic::AtomicCell;
use crossbeam::channel;
use crossbeam::deque::{Injector, Worker};
use crossbeam::epoch::{self, Atomic, Owned};
use crossbeam::queue::{ArrayQueue, SegQueue};

#[raddle::test]
fn array_queue() {
    let queue = ArrayQueue::new(2);
    let popped = scope(|scope| {
        scope.spawn(|| queue.push(Box::new(1)).unwrap());
        scope.spawn(|| queue.push(Box::new(2)).unwrap());
        queue.pop()
    });
    assert_eq!(popped.into_iter().chain(queue).map(|item| *item).sum::<i32>(), 3);
}

#[raddle::test(leaks = "deny")]
fn seg_queue() {
    let queue = SegQueue::new();
    let popped = scope(|scope| {
        scope.spawn(|| (queue.push(Box::new(1)), queue.push(Box::new(2))));
        queue.pop()
    });
    assert!(popped.into_iter().chain(queue).map(|item| *item).eq([1, 2]));
}

#[raddle::test]
fn deque() {
    let worker = Worker::new_lifo();
    let stealer = worker.stealer();
    worker.push(1);
    let (stolen, popped) = scope(|scope| {
        let thief = scope.spawn(move || stealer.steal().success());
        worker.push(2);
        let popped = worker.pop();
        (thief.join().unwrap(), popped)
    });
    assert_eq!([stolen, popped, worker.pop()].into_iter().flatten().sum::<i32>(), 3);
}

#[raddle::test]
fn injector() {
    let injector = Injector::new();
    let stolen = scope(|scope| {
        scope.spawn(|| injector.push(1));
        injector.steal().success()
    });
    assert_eq!(injector.len() + usize::from(stolen == Some(1)), 1);
}

fn pass_one((sender, receiver): (channel::Sender<Box<i32>>, channel::Receiver<Box<i32>>)) {
    scope(|scope| {
        scope.spawn(|| sender.send(Box::new(7)).unwrap());
        assert_eq!(*receiver.recv().unwrap(), 7);
    });
}

#[raddle::test]
fn unbounded_channel() {
    pass_one(channel::unbounded());
}

#[raddle::test]
fn bounded_channel() {
    pass_one(channel::bounded(1));
}

#[raddle::test]
fn rendezvous_channel() {
    pass_one(channel::bounded(0));
}

#[raddle::test]
fn channel_with_a_timeout() {
    let (sender, receiver) = channel::bounded(1);
    let received = scope(|scope| {
        scope.spawn(|| sender.send(7).unwrap());
        receiver.recv_timeout(Duration::from_secs(60)).ok()
    });
    assert_eq!(received.or_else(|| receiver.try_recv().ok()), Some(7));
}

#[raddle::test(spurious_failures = false)]
fn epoch_based_reclamation() {
    let shared = Atomic::new(1);
    scope(|scope| {
        scope.spawn(|| {
            let guard = epoch::pin();
            // SAFETY: the guard keeps what it loads alive.
            assert!([1, 2].contains(unsafe { shared.load(Acquire, &guard).deref() }));
        });
        let guard = epoch::pin();
        // SAFETY: no new reader can reach the old value.
        unsafe { guard.defer_destroy(shared.swap(Owned::new(2), AcqRel, &guard)) };
        guard.flush();
    });
    // SAFETY: no other thread is left.
    drop(unsafe { shared.load(Relaxed, epoch::unprotected()).into_owned() });
}

#[raddle::test]
fn atomic_cells() {
    let (narrow, wide) = (AtomicCell::new(0_u32), AtomicCell::new([0_u64; 3]));
    scope(|scope| {
        scope.spawn(|| (narrow.fetch_add(1), wide.store([1; 3])));
        narrow.fetch_add(1);
        assert!([[0; 3], [1; 3]].contains(&wide.load()));
    });
    assert_eq!(narrow.load(), 2);
}
