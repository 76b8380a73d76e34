//! The bounded buffer: a producer waits while it is full, and a consumer while it is empty.

pub(crate) use buffers::{ByMessages, ByMonitor, BySemaphores, delivers, is_bounded};

#[raddle::instrument]
mod buffers {
    use std::collections::VecDeque;
    use std::sync::atomic::AtomicBool;
    use std::sync::atomic::Ordering::Relaxed;
    use std::sync::mpsc::{self, Receiver, Sender};
    use std::sync::{Condvar, Mutex};
    use std::thread;

    use crate::plain::Plain;
    use crate::semaphore::Semaphore;

    const CAPACITY: usize = 2;

    pub(crate) trait Buffer: Sync {
        fn new() -> Self;
        fn put(&self, item: u32);
        fn take(&self) -> u32;
    }

    /// Two producers put in more than fits. Each item must arrive once, and those of one producer
    /// in order.
    pub(crate) fn delivers<B: Buffer>() {
        let buffer = B::new();
        let items = thread::scope(|scope| {
            scope.spawn(|| {
                buffer.put(1);
                buffer.put(2);
            });
            scope.spawn(|| buffer.put(3));
            [buffer.take(), buffer.take(), buffer.take()]
        });
        assert!(matches!(items, [1, 2, 3] | [1, 3, 2] | [3, 1, 2]), "{items:?} arrived");
    }

    /// `CAPACITY` items go in at once, and of two more, each must wait until one is taken.
    pub(crate) fn is_bounded<B: Buffer>() {
        let (buffer, is_in) = (B::new(), [AtomicBool::new(false), AtomicBool::new(false)]);
        (0..CAPACITY).for_each(|_| buffer.put(0));
        thread::scope(|scope| {
            for is_in in &is_in {
                scope.spawn(|| {
                    buffer.put(0);
                    is_in.store(true, Relaxed);
                });
            }
            for taken in 0..is_in.len() {
                let extra = is_in.iter().filter(|is_in| is_in.load(Relaxed)).count();
                assert!(extra <= taken, "the buffer has overflowed");
                buffer.take();
            }
        });
    }

    /// Dijkstra's solution: one semaphore counts the free slots of a ring, and one the full ones.
    /// Two more, with one permit each, let one producer and one consumer at it at a time.
    pub(crate) struct BySemaphores {
        slots: [Plain; CAPACITY],
        free: Semaphore,
        full: Semaphore,
        back: End,
        front: End,
    }

    struct End {
        turn: Semaphore,
        passed: Plain,
    }

    impl End {
        fn new() -> Self {
            Self { turn: Semaphore::new(1), passed: Plain::default() }
        }

        /// Calls `visit` with the index of the next slot, while no other thread is at this end.
        fn advance<R>(&self, visit: impl FnOnce(usize) -> R) -> R {
            self.turn.acquire();
            // SAFETY: this thread has the one permit of `turn`.
            let passed = unsafe { self.passed.get() };
            let result = visit(passed as usize % CAPACITY);
            // SAFETY: it still has it.
            unsafe { self.passed.set(passed + 1) };
            self.turn.release();
            result
        }
    }

    impl Buffer for BySemaphores {
        fn new() -> Self {
            let (free, full) = (Semaphore::new(CAPACITY), Semaphore::new(0));
            Self { slots: Default::default(), free, full, back: End::new(), front: End::new() }
        }

        fn put(&self, item: u32) {
            self.free.acquire();
            // SAFETY: the permit of `free` shows that the slot's last item has been taken.
            self.back.advance(|index| unsafe { self.slots[index].set(item) });
            self.full.release();
        }

        fn take(&self) -> u32 {
            self.full.acquire();
            // SAFETY: the permit of `full` shows that the slot has been filled.
            let item = self.front.advance(|index| unsafe { self.slots[index].get() });
            self.free.release();
            item
        }
    }

    /// A monitor as std has it: a mutex around the queue, and a condition for each reason to wait.
    ///
    /// A thread that is woken must look again, as `wait_while` does: another may have got in first.
    #[derive(Default)]
    pub(crate) struct ByMonitor {
        queue: Mutex<VecDeque<u32>>,
        not_full: Condvar,
        not_empty: Condvar,
    }

    impl Buffer for ByMonitor {
        fn new() -> Self {
            Self::default()
        }

        fn put(&self, item: u32) {
            let queue = self.queue.lock().unwrap();
            let mut queue = self.not_full.wait_while(queue, |it| it.len() == CAPACITY).unwrap();
            queue.push_back(item);
            self.not_empty.notify_one();
        }

        fn take(&self) -> u32 {
            let queue = self.queue.lock().unwrap();
            let mut queue = self.not_empty.wait_while(queue, |it| it.is_empty()).unwrap();
            self.not_full.notify_one();
            queue.pop_front().unwrap()
        }
    }

    /// Messages alone: `CAPACITY` envelopes go round. A producer needs an empty one to send an
    /// item, and a consumer sends it back. So the buffer is bounded although no channel is.
    pub(crate) struct ByMessages {
        empty: Mailbox<()>,
        full: Mailbox<u32>,
    }

    /// A channel from which any thread may receive.
    struct Mailbox<T>(Sender<T>, Mutex<Receiver<T>>);

    impl<T> Mailbox<T> {
        fn new() -> Self {
            let (sender, receiver) = mpsc::channel();
            Self(sender, Mutex::new(receiver))
        }

        fn send(&self, message: T) {
            self.0.send(message).unwrap();
        }

        fn receive(&self) -> T {
            self.1.lock().unwrap().recv().unwrap()
        }
    }

    impl Buffer for ByMessages {
        fn new() -> Self {
            let empty = Mailbox::new();
            (0..CAPACITY).for_each(|_| empty.send(()));
            Self { empty, full: Mailbox::new() }
        }

        fn put(&self, item: u32) {
            self.empty.receive();
            self.full.send(item);
        }

        fn take(&self) -> u32 {
            let item = self.full.receive();
            self.empty.send(());
            item
        }
    }
}
