//! Places behind raw pointers, and the pointers into statics that must lead to a copy.

use std::any::type_name;
use std::cell::UnsafeCell;
use std::mem::MaybeUninit;
use std::panic::Location;

use super::{Site, Tag, Use};
use crate::execution::{self, Access};

/// A place of type `T`.
pub struct Place<T: ?Sized> {
    pub(super) address: *const T,
    is_copy: bool,
}

impl<T: ?Sized> Place<T> {
    /// The place at `address`.
    #[inline(always)]
    pub fn at(address: *const T) -> Self {
        Self { address, is_copy: false }
    }

    #[inline]
    pub(super) fn spanning(self, size: usize, usage: Use) -> Site {
        let access = match usage {
            Use::Share if self.is_copy => Access::Read,
            _ if !execution::is_active() => return Site::NONE,
            _ => usage.access(type_name::<T>()),
        };
        Site::new(self.address.cast(), size, access)
    }
}

impl<T> Place<T> {
    /// The access that `usage` makes.
    ///
    /// # Safety
    ///
    /// As for [`AnyPlace::site`].
    #[inline]
    pub unsafe fn site(self, usage: Use) -> Site {
        self.spanning(size_of::<T>(), usage)
    }
}

impl<T: Copy> Place<T> {
    /// Notes that the place holds no cell, as no `Copy` type does.
    #[inline(always)]
    pub fn noting_copy(self) -> Self {
        Self { is_copy: true, ..self }
    }
}

/// A place that may start empty, so that the type of its contents may not be inferred yet.
/// Asking whether that type is `Copy` would require it to be.
pub struct Vacant<T>(Place<T>);

impl<T> Vacant<T> {
    /// Does not ask.
    #[inline(always)]
    pub fn noting_copy(self) -> Place<T> {
        self.0
    }
}

impl<T> Place<Option<T>> {
    /// Keeps [`Place::noting_copy`] from applying.
    #[inline(always)]
    pub fn unless_vacant(self) -> Vacant<Option<T>> {
        Vacant(self)
    }
}

impl<T> Place<MaybeUninit<T>> {
    /// Keeps [`Place::noting_copy`] from applying.
    #[inline(always)]
    pub fn unless_vacant(self) -> Vacant<MaybeUninit<T>> {
        Vacant(self)
    }
}

/// The methods of a place that has no inherent ones of these names.
pub trait AnyPlace: Sized {
    /// The access that `usage` makes to an unsized place.
    ///
    /// # Safety
    ///
    /// The caller must be about to use the place itself.
    unsafe fn site(self, usage: Use) -> Site;

    /// The type is not known to be `Copy`.
    #[inline(always)]
    fn noting_copy(self) -> Self {
        self
    }

    /// The place cannot be empty.
    #[inline(always)]
    fn unless_vacant(self) -> Self {
        self
    }
}

impl<T: ?Sized> AnyPlace for Place<T> {
    #[inline]
    unsafe fn site(self, usage: Use) -> Site {
        if !execution::is_active() {
            return Site::NONE;
        }
        // SAFETY: the caller uses the place, and in a check even freed memory stays allocated.
        let size = size_of_val(unsafe { &*self.address });
        self.spanning(size, usage)
    }
}

/// The result `R` of a method `get` on a receiver of type `T`.
pub struct Given<T: ?Sized, R>(pub R, pub Tag<T>);

impl<T> Given<UnsafeCell<T>, *mut T> {
    /// The pointer to the cell's contents, or for a static cell, to this execution's copy of them.
    #[inline]
    #[track_caller]
    pub fn open(self) -> *mut T {
        Static(self.0).redirect()
    }
}

/// The method of a result that does not come from a cell.
pub trait AnyGiven<R> {
    /// The result.
    fn open(self) -> R;
}

impl<T: ?Sized, R> AnyGiven<R> for Given<T, R> {
    #[inline(always)]
    fn open(self) -> R {
        self.0
    }
}

/// A pointer that may lead into a static.
pub struct Static<P>(pub P);

impl<T> Static<*mut T> {
    /// The pointer to use in the current execution.
    #[inline]
    #[track_caller]
    pub fn redirect(self) -> *mut T {
        match size_of::<T>() {
            0 => self.0,
            size => {
                execution::object_access(self.0.cast(), size, Access::Touch, Location::caller())
                    .cast()
            }
        }
    }
}

impl<T> Static<*const T> {
    /// The pointer to use in the current execution.
    #[inline]
    #[track_caller]
    pub fn redirect(self) -> *const T {
        Static(self.0.cast_mut()).redirect()
    }
}
