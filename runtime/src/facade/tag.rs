//! A type as a value, on which the compiler can choose a method.

use std::marker::PhantomData;
use std::ops::Deref;

/// Stands for the type `T`.
pub struct Tag<T: ?Sized>(PhantomData<fn(&T)>);

impl<T: ?Sized> Clone for Tag<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T: ?Sized> Copy for Tag<T> {}

impl<T: ?Sized> Tag<T> {
    /// A tag whose type is left to inference.
    #[inline(always)]
    pub fn unknown() -> Self {
        Self(PhantomData)
    }

    /// The tag of a value's type.
    #[inline(always)]
    pub fn of(_: &T) -> Self {
        Self(PhantomData)
    }

    /// The tag of a place's type.
    #[inline(always)]
    pub fn at(_: *const T) -> Self {
        Self(PhantomData)
    }

    /// Tells inference that two tags have the same type.
    #[inline(always)]
    pub fn is(self, _: Self) {}
}

impl<T: Deref + ?Sized> Tag<T> {
    /// Takes one step along the way on which a method call looks for its receiver.
    #[inline(always)]
    pub fn peel(self) -> Tag<T::Target> {
        Tag(PhantomData)
    }
}

impl<T: ?Sized> Tag<*const T> {
    /// Whether the type is a raw pointer.
    #[inline(always)]
    pub fn is_pointer(self) -> bool {
        true
    }
}

impl<T: ?Sized> Tag<*mut T> {
    /// Whether the type is a raw pointer.
    #[inline(always)]
    pub fn is_pointer(self) -> bool {
        true
    }
}

/// The methods of a tag that has no inherent ones of these names.
pub trait AnyTag: Copy {
    /// A type that is not `Deref` is the end of the way.
    #[inline(always)]
    fn peel(self) -> Self {
        self
    }

    /// The type is not a raw pointer.
    #[inline(always)]
    fn is_pointer(self) -> bool {
        false
    }

    /// The type is not one of `std`'s own for synchronising threads.
    #[inline(always)]
    fn check(self) {}

    /// The value is not an `Arc` of raddle's.
    #[inline(always)]
    fn unwrap<V>(self, value: V) -> V {
        value
    }

    /// The value is not an `Arc` of raddle's.
    #[inline(always)]
    fn rewrap<V>(self, value: V) -> V {
        value
    }
}

impl<T: ?Sized> AnyTag for Tag<T> {}

/// Gives the tag of any receiver.
pub trait Tagged {
    /// The tag of the receiver's type, less one `&` if it has one.
    fn __raddle_tag(&self) -> Tag<Self> {
        Tag(PhantomData)
    }
}

impl<T: ?Sized> Tagged for T {}

/// Gives the tag of a raw pointer without borrowing it, which a packed field does not allow.
pub trait TaggedPointer: Sized {
    /// The tag of the receiver's type.
    fn __raddle_tag(self) -> Tag<Self> {
        Tag(PhantomData)
    }
}

impl<T: ?Sized> TaggedPointer for *const T {}
impl<T: ?Sized> TaggedPointer for *mut T {}
