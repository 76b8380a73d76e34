//! A counting semaphore, which std lacks.

pub(crate) use counting::Semaphore;

#[raddle::instrument]
mod counting {
    use std::sync::{Condvar, Mutex};

    pub(crate) struct Semaphore {
        permits: Mutex<usize>,
        released: Condvar,
    }

    impl Semaphore {
        pub(crate) fn new(permits: usize) -> Self {
            Self { permits: Mutex::new(permits), released: Condvar::new() }
        }

        /// Dijkstra's P: waits for a permit, and takes it.
        pub(crate) fn acquire(&self) {
            let permits = self.permits.lock().unwrap();
            *self.released.wait_while(permits, |permits| *permits == 0).unwrap() -= 1;
        }

        /// Dijkstra's V: adds a permit.
        pub(crate) fn release(&self) {
            let mut permits = self.permits.lock().unwrap();
            *permits += 1;
            self.released.notify_one();
        }
    }
}
