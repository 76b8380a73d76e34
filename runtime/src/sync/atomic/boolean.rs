//! The atomic `bool`.

use super::Ordering;
use super::raw::Raw;
use crate::execution::{Access, Format, Label, Method};
use crate::graph::{Effect, Refusal};

/// [`std::sync::atomic::AtomicBool`], checked.
#[repr(transparent)]
pub struct AtomicBool(std::sync::atomic::AtomicBool);

atomic_type!(AtomicBool, bool);

impl AtomicBool {
    const LABEL: Label = Label { subject: "AtomicBool", format: Format::Bool };

    #[inline]
    fn encode(value: bool) -> u64 {
        value.into()
    }

    #[inline]
    fn decode(value: u64) -> bool {
        value != 0
    }

    modifiers! { bool;
        fetch_and And "Takes the logical and with `value`",
        fetch_or Or "Takes the logical or with `value`",
        fetch_xor Xor "Takes the logical xor with `value`",
    }

    /// Takes the logical nand with `value`, and returns the old value.
    #[track_caller]
    #[inline]
    pub fn fetch_nand(&self, value: bool, order: Ordering) -> bool {
        if value { self.fetch_not(order) } else { self.swap(true, order) }
    }

    /// Negates the value, and returns the old one.
    #[track_caller]
    #[inline]
    pub fn fetch_not(&self, order: Ordering) -> bool {
        self.fetch_xor(true, order)
    }
}
