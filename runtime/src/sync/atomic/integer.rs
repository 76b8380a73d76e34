//! The atomic integers.

use super::Ordering;
use super::raw::Raw;
use crate::execution::{Access, Format, Label, Method};
use crate::graph::{Effect, Refusal};

macro_rules! integers {
    ($format:ident, $max:ident, $min:ident: $($name:ident $value:ident),+) => {$(
        #[doc = concat!("[`std::sync::atomic::", stringify!($name), "`], checked.")]
        #[repr(transparent)]
        pub struct $name(std::sync::atomic::$name);

        atomic_type!($name, $value);

        impl $name {
            const LABEL: Label = Label { subject: stringify!($name), format: Format::$format };

            #[inline]
            fn encode(value: $value) -> u64 {
                value as u64 & (u64::MAX >> (64 - $value::BITS))
            }

            #[inline]
            fn decode(value: u64) -> $value {
                value as $value
            }

            modifiers! { $value;
                fetch_add Add "Adds `value`, wrapping around",
                fetch_sub Sub "Subtracts `value`, wrapping around",
                fetch_and And "Takes the bitwise and with `value`",
                fetch_nand Nand "Takes the bitwise nand with `value`",
                fetch_or Or "Takes the bitwise or with `value`",
                fetch_xor Xor "Takes the bitwise xor with `value`",
                fetch_max $max "Takes the maximum with `value`",
                fetch_min $min "Takes the minimum with `value`",
            }
        }
    )+};
}

integers!(Unsigned, Max, Min:
    AtomicU8 u8, AtomicU16 u16, AtomicU32 u32, AtomicU64 u64, AtomicUsize usize);
integers!(Signed, SignedMax, SignedMin:
    AtomicI8 i8, AtomicI16 i16, AtomicI32 i32, AtomicI64 i64, AtomicIsize isize);
