//! One end of a structure, which only one thread uses.

use std::cell::UnsafeCell;
use std::panic::Location;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::{Acquire, Release};

use crate::execution::{self, Access};

/// Lets a structure hold an end that takes `&mut self` or is not `Sync`, such as the producer of a
/// ring. Unlike a `Mutex`, it adds no synchronisation to the check.
///
/// ```
/// use raddle::spec::{Handle, Linearizability};
/// use raddle::sync::mpsc::channel;
/// use std::collections::VecDeque;
///
/// let ends = || {
///     let (sender, receiver) = channel();
///     (sender, Handle::new(receiver))
/// };
/// Linearizability::new(ends, VecDeque::new)
///     .operation_with_fresh("send", |it, n| it.0.send(n).unwrap(), VecDeque::push_back)
///     .operation("try_recv", |it| it.1.with(|end| end.try_recv().ok()), VecDeque::pop_front)
///     .role("consumer", 1, ["try_recv"])
///     .calls(3)
///     .run();
/// ```
pub struct Handle<T> {
    value: UnsafeCell<T>,
    is_lent: AtomicBool,
    /// A check takes each use for a write to this byte, so that two threads' uses race.
    witness: UnsafeCell<u8>,
}

// SAFETY: `is_lent` gives the value to one thread at a time, and no code touches `witness`.
unsafe impl<T: Send> Sync for Handle<T> {}

impl<T> Handle<T> {
    /// Wraps `value`.
    pub const fn new(value: T) -> Self {
        Self {
            value: UnsafeCell::new(value),
            is_lent: AtomicBool::new(false),
            witness: UnsafeCell::new(0),
        }
    }

    /// Lends the value to `work`. In a check, it is a data race if two threads do so in no order:
    /// keep the operations that call this for a [role](super::Linearizability::role) of one thread.
    ///
    /// # Panics
    ///
    /// If the value is lent already.
    #[track_caller]
    pub fn with<R>(&self, work: impl FnOnce(&mut T) -> R) -> R {
        execution::object_access(self.witness.get(), 1, Access::Write, Location::caller());
        let _loan = Loan::of(&self.is_lent);
        // SAFETY: the loan is the only one, and outlives the reference.
        work(unsafe { &mut *self.value.get() })
    }
}

/// Its functions are not inlined, so that a whole program's check does not see their atomics.
struct Loan<'a>(&'a AtomicBool);

impl<'a> Loan<'a> {
    #[inline(never)]
    #[track_caller]
    fn of(is_lent: &'a AtomicBool) -> Self {
        assert!(
            !is_lent.swap(true, Acquire),
            "this `Handle` is in use already. Keep its operations for a role of one thread"
        );
        Self(is_lent)
    }
}

impl Drop for Loan<'_> {
    #[inline(never)]
    fn drop(&mut self) {
        self.0.store(false, Release);
    }
}
