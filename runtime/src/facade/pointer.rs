//! The operands of calls such as `p.read()` and `ptr::write(p, v)`, which may be pointers.

use std::any::type_name;
use std::ptr::NonNull;

use super::{Place, Site, Use};

/// A type that coerces to a raw pointer.
pub trait Pointer {
    /// What it points at.
    type Target;

    /// Where it points.
    fn address(&self) -> *const Self::Target;
}

/// A pointer whose methods access what it points at.
pub trait Raw: Pointer {}

impl<T> Raw for *const T {}
impl<T> Raw for *mut T {}
impl<T> Raw for NonNull<T> {}

macro_rules! pointers {
    ($($type:ty => |$this:ident| $address:expr,)*) => {
        $(impl<T> Pointer for $type {
            type Target = T;

            #[inline(always)]
            fn address(&self) -> *const T {
                let $this = self;
                $address
            }
        })*
    };
}

pointers! {
    *const T => |this| *this,
    *mut T => |this| *this,
    NonNull<T> => |this| this.as_ptr(),
    &T => |this| *this,
    &mut T => |this| &raw const **this,
}

impl<P: Pointer> Place<P> {
    /// The access through an argument of `function`, if that is one of `std::ptr`'s.
    ///
    /// # Safety
    ///
    /// The place must hold a value, which need not be aligned.
    #[inline]
    pub unsafe fn argument<F>(self, _function: &F, usage: Use) -> Site {
        let name = type_name::<F>();
        let is_standard = name.starts_with("core::ptr::") || name.starts_with("core::intrinsics::");
        // SAFETY: the caller's promise.
        unsafe { self.operand(is_standard, usage) }
    }

    /// The access through a further operand of a call, if the call `is_standard`.
    ///
    /// # Safety
    ///
    /// As for [`Place::argument`].
    #[inline]
    pub unsafe fn operand(self, is_standard: bool, usage: Use) -> Site {
        if !is_standard {
            return Site::NONE;
        }
        // SAFETY: the caller's promise. No `Pointer` has a destructor, and the copy ends here.
        let target = unsafe { self.address.read_unaligned() }.address();
        Place::at(target).spanning(size_of::<P::Target>(), usage)
    }
}

impl<P: Raw> Place<P> {
    /// The access through the receiver of a method.
    ///
    /// # Safety
    ///
    /// As for [`Place::argument`].
    #[inline]
    pub unsafe fn receiver(self, usage: Use) -> Site {
        // SAFETY: the caller's promise.
        unsafe { self.operand(true, usage) }
    }
}

/// The methods of an operand that is not a pointer.
pub trait AnyOperand: Sized {
    /// Makes no access.
    #[inline(always)]
    fn argument<F>(self, _function: &F, _: Use) -> NoSite {
        NoSite
    }

    /// Makes no access.
    #[inline(always)]
    fn operand(self, _is_standard: bool, _: Use) -> NoSite {
        NoSite
    }

    /// Makes no access.
    #[inline(always)]
    fn receiver(self, _: Use) -> NoSite {
        NoSite
    }
}

impl<T: ?Sized> AnyOperand for Place<T> {}

/// Stands in for a [`Site`], and asks nothing of the call's other arguments.
#[derive(Clone, Copy)]
pub struct NoSite;

impl NoSite {
    /// Does nothing.
    #[inline(always)]
    pub fn report(self) {}

    /// Gives the argument.
    #[inline(always)]
    pub fn after<T>(self, argument: T) -> T {
        argument
    }

    /// Gives the argument.
    #[inline(always)]
    pub fn count<T>(self, argument: T) -> T {
        argument
    }

    /// The operand is not a pointer.
    #[inline(always)]
    pub fn is_pointer(self) -> bool {
        false
    }
}
