//! Locks made of a read-modify-write.
//!
//! No two of those read the same message, so in every model one thread gets in at a time. What is
//! left is message passing: the unlock must release and the lock acquire. They do under `sc`, `tso`
//! and `ra`. Under `pso` the unlock needs a `Release` fence, and `rc11` needs both halves.

pub(crate) use locks::{TestAndSet, Ticket};

#[raddle::instrument]
mod locks {
    use std::hint::spin_loop;
    use std::sync::atomic::Ordering::Relaxed;
    use std::sync::atomic::{AtomicBool, AtomicUsize};

    use crate::lock::Lock;

    /// The ticket lock: each takes the next ticket, and waits until that is served.
    #[derive(Default)]
    pub(crate) struct Ticket {
        next: AtomicUsize,
        serving: AtomicUsize,
    }

    impl Lock for Ticket {
        fn lock(&self, _: usize) {
            let ticket = self.next.fetch_add(1, Relaxed);
            while self.serving.load(Relaxed) != ticket {
                spin_loop();
            }
        }

        fn unlock(&self, _: usize) {
            let ticket = self.serving.load(Relaxed);
            self.serving.store(ticket + 1, Relaxed);
        }
    }

    /// The test-and-set lock: it belongs to whoever changes the flag from false to true.
    #[derive(Default)]
    pub(crate) struct TestAndSet {
        is_locked: AtomicBool,
    }

    impl Lock for TestAndSet {
        fn lock(&self, _: usize) {
            while self.is_locked.swap(true, Relaxed) {
                spin_loop();
            }
        }

        fn unlock(&self, _: usize) {
            self.is_locked.store(false, Relaxed);
        }
    }
}
