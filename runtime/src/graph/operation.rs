//! Atomic operations as data.
//!
//! Every access, from a load to taking a lock, is one [`Operation`]: "if the value passes this
//! guard, apply this effect". Because it is data, the search knows what an access would do with
//! another message without running the program.

use std::sync::atomic::Ordering;

/// What a thread asks of one location.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Operation {
    pub(crate) effect: Effect,
    pub(crate) operand: u64,
    pub(crate) guard: Guard,
    /// What the guard compares the value with.
    pub(crate) expected: u64,
    pub(crate) refusal: Refusal,
    /// The ordering if the guard passes.
    pub(crate) success: Order,
    /// The ordering of the load that remains if it does not.
    pub(crate) failure: Order,
    /// The width of the location in bytes.
    pub(crate) size: u8,
}

/// How an operation changes the value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Effect {
    Load,
    Store,
    Swap,
    Add,
    Sub,
    And,
    Nand,
    Or,
    Xor,
    Max,
    Min,
    SignedMax,
    SignedMin,
}

/// The test that a value must pass, against [`Operation::expected`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Guard {
    Always,
    Equal,
    NotEqual,
    Below,
    AtLeast,
}

/// What becomes of an operation whose guard refuses the value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Refusal {
    /// It returns the value, as a compare-exchange does.
    Fail,
    /// As `Fail`, and it may also fail when the guard passes.
    FailWeakly,
    /// Its thread waits for a message that the guard passes.
    Wait,
}

impl Operation {
    /// An unguarded operation on a 64-bit word.
    #[inline]
    pub(crate) const fn new(effect: Effect, operand: u64, order: Ordering) -> Self {
        Self {
            effect,
            operand,
            guard: Guard::Always,
            expected: 0,
            refusal: Refusal::Fail,
            success: Order::of(order),
            failure: Order::Relaxed,
            size: 8,
        }
    }

    /// A load of a 64-bit word.
    #[inline]
    pub(crate) const fn load(order: Ordering) -> Self {
        Self::new(Effect::Load, 0, order)
    }

    /// Applies the effect only to a value that passes `guard` against `expected`.
    #[inline]
    pub(crate) const fn only_if(self, guard: Guard, expected: u64) -> Self {
        Self { guard, expected, ..self }
    }

    /// Sets the ordering of a refused operation, which is otherwise relaxed.
    #[inline]
    pub(crate) const fn or_load(self, failure: Ordering) -> Self {
        Self { failure: Order::of(failure), ..self }
    }

    /// Whether the two differ in no more than their values, which may be addresses.
    #[inline]
    pub(crate) fn has_shape_of(&self, other: &Self) -> bool {
        let shape = |it: &Self| {
            let Self { effect, guard, refusal, success, failure, size, .. } = *it;
            let bytes = [
                effect as u8,
                guard as u8,
                refusal as u8,
                success as u8,
                failure as u8,
                size,
                0,
                0,
            ];
            u64::from_ne_bytes(bytes)
        };
        shape(self) == shape(other)
    }

    /// Whether the guard passes `value`.
    #[inline]
    pub(crate) fn accepts(&self, value: u64) -> bool {
        match self.guard {
            Guard::Always => true,
            Guard::Equal => value == self.expected,
            Guard::NotEqual => value != self.expected,
            Guard::Below => value < self.expected,
            Guard::AtLeast => value >= self.expected,
        }
    }

    /// The value that the effect leaves in place of `old`.
    #[inline]
    pub(crate) fn apply(&self, old: u64) -> u64 {
        let unused_bits = 64 - 8 * u32::from(self.size);
        let signed = |value: &u64| (value << unused_bits) as i64;
        let new = match self.effect {
            Effect::Load => old,
            Effect::Store | Effect::Swap => self.operand,
            Effect::Add => old.wrapping_add(self.operand),
            Effect::Sub => old.wrapping_sub(self.operand),
            Effect::And => old & self.operand,
            Effect::Nand => !(old & self.operand),
            Effect::Or => old | self.operand,
            Effect::Xor => old ^ self.operand,
            Effect::Max => old.max(self.operand),
            Effect::Min => old.min(self.operand),
            Effect::SignedMax => std::cmp::max_by_key(old, self.operand, signed),
            Effect::SignedMin => std::cmp::min_by_key(old, self.operand, signed),
        };
        new & (u64::MAX >> unused_bits)
    }
}

/// A memory ordering. Unlike std's, the set is closed and can be joined.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Order {
    Relaxed = 0b000,
    Acquire = 0b001,
    Release = 0b010,
    AcqRel = 0b011,
    SeqCst = 0b111,
}

impl Order {
    #[inline]
    pub(crate) const fn of(order: Ordering) -> Self {
        match order {
            Ordering::Relaxed => Self::Relaxed,
            Ordering::Acquire => Self::Acquire,
            Ordering::Release => Self::Release,
            Ordering::AcqRel => Self::AcqRel,
            _ => Self::SeqCst,
        }
    }

    pub(crate) fn to_std(self) -> Ordering {
        match self {
            Self::Relaxed => Ordering::Relaxed,
            Self::Acquire => Ordering::Acquire,
            Self::Release => Ordering::Release,
            Self::AcqRel => Ordering::AcqRel,
            Self::SeqCst => Ordering::SeqCst,
        }
    }

    /// Whether it gives all that `other` does.
    pub(crate) fn covers(self, other: Self) -> bool {
        self.join(other) == self
    }

    #[inline]
    pub(crate) fn acquires(self) -> bool {
        self as u8 & Self::Acquire as u8 != 0
    }

    #[inline]
    pub(crate) fn releases(self) -> bool {
        self as u8 & Self::Release as u8 != 0
    }

    /// The weakest ordering that is as strong as both.
    #[inline]
    pub(crate) fn join(self, other: Self) -> Self {
        match self as u8 | other as u8 {
            0b000 => Self::Relaxed,
            0b001 => Self::Acquire,
            0b010 => Self::Release,
            0b011 => Self::AcqRel,
            _ => Self::SeqCst,
        }
    }
}
