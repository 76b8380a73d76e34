//! The operations of all atomic types, on 64-bit values.

use std::panic::Location;
use std::sync::atomic::Ordering::{self, *};

use crate::execution::{self, Access, Label, Method};
use crate::graph::{Effect, Guard, Operation, Refusal};

/// An atomic that a model thread is about to use.
#[derive(Clone, Copy)]
pub(super) struct Raw {
    address: *mut u8,
    size: u8,
    method: Method,
    label: &'static Label,
}

impl Raw {
    /// `None` outside a check.
    ///
    /// # Safety
    ///
    /// `T` must be one of std's atomics, and the result be used only while it is borrowed.
    #[inline]
    pub(super) unsafe fn of<T>(atomic: &T, label: &'static Label) -> Option<Self> {
        if !execution::is_active() {
            execution::note_foreign_use(atomic);
            return None;
        }
        let address = std::ptr::from_ref(atomic).cast_mut().cast();
        Some(Self { address, size: size_of::<T>() as u8, method: Method::Simple, label })
    }

    /// Has its accesses count as those of `method`.
    #[inline]
    pub(super) fn within(self, method: Method) -> Self {
        Self { method, ..self }
    }

    #[track_caller]
    #[inline(always)]
    fn apply(self, operation: Operation) -> Result<u64, u64> {
        let operation = Operation { size: self.size, ..operation };
        if self.method != Method::Simple {
            execution::announce(self.method);
        }
        // SAFETY: `of` has seen to both conditions.
        unsafe { execution::atomic(self.address, operation, self.label, Location::caller()) }
    }

    #[track_caller]
    pub(super) fn load(self, order: Ordering) -> u64 {
        assert!(order != Release, "there is no such thing as a release load");
        assert!(order != AcqRel, "there is no such thing as an acquire-release load");
        let (Ok(value) | Err(value)) = self.apply(Operation::load(order));
        value
    }

    #[track_caller]
    pub(super) fn store(self, value: u64, order: Ordering) {
        assert!(order != Acquire, "there is no such thing as an acquire store");
        assert!(order != AcqRel, "there is no such thing as an acquire-release store");
        let _ = self.apply(Operation::new(Effect::Store, value, order));
    }

    #[track_caller]
    pub(super) fn modify(self, effect: Effect, operand: u64, order: Ordering) -> u64 {
        let (Ok(old) | Err(old)) = self.apply(Operation::new(effect, operand, order));
        old
    }

    #[track_caller]
    pub(super) fn compare_exchange(
        self,
        (current, new): (u64, u64),
        (success, failure): (Ordering, Ordering),
        refusal: Refusal,
    ) -> Result<u64, u64> {
        assert!(failure != Release, "there is no such thing as a release failure ordering");
        assert!(failure != AcqRel, "there is no such thing as an acquire-release failure ordering");
        let swap = Operation::new(Effect::Swap, new, success);
        self.apply(Operation { refusal, ..swap.only_if(Guard::Equal, current).or_load(failure) })
    }

    /// Checks a plain access, and returns where the value is.
    #[track_caller]
    pub(super) fn bytes(self, access: Access) -> *mut u8 {
        execution::object_access(self.address, self.size.into(), access, Location::caller())
    }
}

/// The failure ordering that `compare_and_swap` implies.
pub(super) fn failure_of(order: Ordering) -> Ordering {
    match order {
        Release => Relaxed,
        AcqRel => Acquire,
        other => other,
    }
}
