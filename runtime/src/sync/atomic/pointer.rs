//! The atomic pointer.

use std::fmt;

use super::Ordering;
use super::raw::Raw;
use crate::execution::{Access, Format, Label, Method};
use crate::graph::{Effect, Refusal};

/// [`std::sync::atomic::AtomicPtr`], checked.
#[repr(transparent)]
pub struct AtomicPtr<T>(std::sync::atomic::AtomicPtr<T>);

atomic_type!(AtomicPtr<T>, *mut T);

/// Defines read-modify-writes that take a number, to be scaled by `$scale`.
macro_rules! address_modifiers {
    ($($method:ident $effect:ident * $scale:expr, $doc:literal;)+) => {$(
        #[doc = concat!($doc, ", and returns the old pointer.")]
        #[track_caller]
        #[inline]
        pub fn $method(&self, value: usize, order: Ordering) -> *mut T {
            let operand = value.wrapping_mul($scale) as u64;
            match self.raw() {
                Some(raw) => Self::decode(raw.modify(Effect::$effect, operand, order)),
                None => self.0.$method(value, order),
            }
        }
    )+};
}

impl<T> AtomicPtr<T> {
    const LABEL: Label = Label { subject: "AtomicPtr", format: Format::Pointer };

    #[inline]
    fn encode(value: *mut T) -> u64 {
        value.expose_provenance() as u64
    }

    #[inline]
    fn decode(value: u64) -> *mut T {
        std::ptr::with_exposed_provenance_mut(value as usize)
    }

    address_modifiers! {
        fetch_ptr_add Add * size_of::<T>(), "Moves the pointer up by `value` elements";
        fetch_ptr_sub Sub * size_of::<T>(), "Moves the pointer down by `value` elements";
        fetch_byte_add Add * 1, "Moves the pointer up by `value` bytes";
        fetch_byte_sub Sub * 1, "Moves the pointer down by `value` bytes";
        fetch_and And * 1, "Takes the bitwise and of the address with `value`";
        fetch_or Or * 1, "Takes the bitwise or of the address with `value`";
        fetch_xor Xor * 1, "Takes the bitwise xor of the address with `value`";
    }
}

impl<T> fmt::Pointer for AtomicPtr<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Pointer::fmt(&self.load(Ordering::Relaxed), f)
    }
}
