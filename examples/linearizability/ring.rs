//! Lamport's bounded ring, for one producer and one consumer.

pub(crate) use lamport::{CAPACITY, Ring, Variant};

#[raddle::instrument]
mod lamport {
    use std::sync::atomic::AtomicUsize;
    use std::sync::atomic::Ordering::{self, Acquire, Relaxed, Release, SeqCst};

    pub(crate) const CAPACITY: usize = 2;

    #[derive(Clone, Copy, PartialEq)]
    pub(crate) enum Variant {
        SeqCst,
        /// As such rings are usually written. No item is lost or garbled, but each side can miss
        /// the other's last move, so the ring is found full and empty at once.
        AcquireRelease,
        /// The planted bug: `pop` gives the slot back before it has read it.
        EarlyRelease,
    }

    pub(crate) struct Ring {
        slots: [AtomicUsize; CAPACITY],
        pushed: AtomicUsize,
        popped: AtomicUsize,
        variant: Variant,
    }

    impl Ring {
        pub(crate) fn new(variant: Variant) -> Self {
            let [pushed, popped] = [0, 0].map(AtomicUsize::new);
            Self { slots: Default::default(), pushed, popped, variant }
        }

        fn at_least(&self, order: Ordering) -> Ordering {
            if self.variant == Variant::AcquireRelease { order } else { SeqCst }
        }

        /// Returns whether there was room.
        pub(crate) fn push(&self, value: usize) -> bool {
            let pushed = self.pushed.load(Relaxed);
            if pushed - self.popped.load(self.at_least(Acquire)) == CAPACITY {
                return false;
            }
            self.slots[pushed % CAPACITY].store(value, Relaxed);
            self.pushed.store(pushed + 1, self.at_least(Release));
            true
        }

        pub(crate) fn pop(&self) -> Option<usize> {
            let popped = self.popped.load(Relaxed);
            if popped == self.pushed.load(self.at_least(Acquire)) {
                return None;
            }
            let read = || self.slots[popped % CAPACITY].load(Relaxed);
            let value = (self.variant != Variant::EarlyRelease).then(read);
            self.popped.store(popped + 1, self.at_least(Release));
            Some(value.unwrap_or_else(read))
        }
    }
}
