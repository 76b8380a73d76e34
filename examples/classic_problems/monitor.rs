//! Hoare's monitor, built from semaphores.
//!
//! One thread is inside at a time. One that signals a condition hands the monitor straight to a
//! thread that waits for it, and steps aside. Nobody can get in between, so the condition still
//! holds when the waiter goes on, and an `if` will do where std's `Condvar` needs a `while`.

pub(crate) use hoare::{Signal, hands_over};

#[raddle::instrument]
mod hoare {
    use std::cell::UnsafeCell;
    use std::thread;

    use crate::plain::Plain;
    use crate::semaphore::Semaphore;

    /// What a thread does once it has signalled.
    #[derive(Clone, Copy)]
    pub(crate) enum Signal {
        /// It steps aside for the waiter, as Hoare has it.
        AndWait,
        /// It goes on, and the waiter must queue at the entry with everyone else.
        AndContinue,
    }

    /// Threads that are suspended in a monitor. Only the thread that is inside touches `length`.
    struct Queue {
        length: Plain,
        resume: Semaphore,
    }

    /// Data with one condition to wait for.
    struct Monitor<T> {
        data: UnsafeCell<T>,
        signal: Signal,
        entry: Semaphore,
        waiters: Queue,
        /// Those that have stepped aside. They come before any thread at the entry.
        signallers: Queue,
    }

    // SAFETY: only the one thread that is inside reaches `data`.
    unsafe impl<T: Send> Sync for Monitor<T> {}

    impl<T> Monitor<T> {
        fn new(data: T, signal: Signal) -> Self {
            let queue = || Queue { length: Plain::default(), resume: Semaphore::new(0) };
            let (data, entry) = (UnsafeCell::new(data), Semaphore::new(1));
            Self { data, signal, entry, waiters: queue(), signallers: queue() }
        }

        fn enter<R>(&self, procedure: impl FnOnce(&mut Inside<'_, T>) -> R) -> R {
            self.entry.acquire();
            let mut inside = Inside(self);
            let result = procedure(&mut inside);
            inside.successor().release();
            result
        }
    }

    /// Proof that this thread is the one inside.
    struct Inside<'a, T>(&'a Monitor<T>);

    impl<'a, T> Inside<'a, T> {
        fn data(&mut self) -> &mut T {
            // SAFETY: this thread is inside, and cannot give way while `self` is borrowed.
            unsafe { &mut *self.0.data.get() }
        }

        fn wait(&mut self) {
            let (monitor, successor) = (self.0, self.successor());
            self.suspend(&monitor.waiters, successor);
            if let Signal::AndContinue = monitor.signal {
                monitor.entry.acquire();
            }
        }

        fn signal(&mut self) {
            let monitor = self.0;
            match (self.pop(&monitor.waiters), monitor.signal) {
                (Some(waiter), Signal::AndWait) => self.suspend(&monitor.signallers, waiter),
                (Some(waiter), Signal::AndContinue) => waiter.release(),
                (None, _) => {}
            }
        }

        /// Picks who is to have the monitor next. Releasing the semaphore hands it over.
        fn successor(&mut self) -> &'a Semaphore {
            let monitor = self.0;
            self.pop(&monitor.signallers).unwrap_or(&monitor.entry)
        }

        /// Takes a thread off `queue`, if it has one. Releasing the semaphore resumes it.
        fn pop(&mut self, queue: &'a Queue) -> Option<&'a Semaphore> {
            // SAFETY: this thread is inside.
            unsafe { queue.length.set(queue.length.get().checked_sub(1)?) };
            Some(&queue.resume)
        }

        /// Joins `queue`, hands the monitor to `successor`, and sleeps until it is resumed.
        fn suspend(&mut self, queue: &Queue, successor: &Semaphore) {
            // SAFETY: this thread is inside until the next line.
            unsafe { queue.length.set(queue.length.get() + 1) };
            successor.release();
            queue.resume.acquire();
        }
    }

    /// Three threads share one resource, and wait for it with an `if`.
    ///
    /// It is a data race if two are inside the monitor at once, and a deadlock if a signal is lost.
    /// With `AndContinue` it is a panic: the third thread can take the resource between the first's
    /// signal and the second's return from `wait`.
    pub(crate) fn hands_over(signal: Signal) {
        let is_busy = Monitor::new(false, signal);
        let acquire = || {
            is_busy.enter(|is_busy| {
                if *is_busy.data() {
                    is_busy.wait();
                }
                assert!(!*is_busy.data(), "the resource has been taken since the signal");
                *is_busy.data() = true;
            });
        };
        let release = || {
            is_busy.enter(|is_busy| {
                *is_busy.data() = false;
                is_busy.signal();
            });
        };
        acquire();
        thread::scope(|scope| {
            for _ in 0..2 {
                scope.spawn(|| {
                    acquire();
                    release();
                });
            }
            release();
        });
    }
}
