//! `Cell`.

use std::cmp::Ordering;
use std::mem::ManuallyDrop;
use std::panic::Location;
use std::{fmt, ptr};

use crate::execution::{self, Access};

/// [`std::cell::Cell`], checked for data races. It has the same layout.
///
/// Only `unsafe` code can share one between threads. [`get`](Self::get) and
/// [`replace`](Self::replace) are not `const`, as std's are.
#[derive(Default)]
#[repr(transparent)]
pub struct Cell<T: ?Sized>(std::cell::Cell<T>);

impl<T> Cell<T> {
    /// A cell that holds `value`.
    pub const fn new(value: T) -> Self {
        Self(std::cell::Cell::new(value))
    }

    /// Checks an access, and returns the cell to make it on.
    #[track_caller]
    #[inline]
    fn checked(&self, access: Access) -> &std::cell::Cell<T> {
        if !execution::is_active() {
            return &self.0;
        }
        let (mut value, site) = (self.as_ptr(), Location::caller());
        if std::mem::needs_drop::<T>() {
            // SAFETY: it points to our own `T`.
            value = unsafe { execution::locate(value, true, site) };
        }
        if size_of::<T>() > 0 {
            value = execution::object_access(value.cast(), size_of::<T>(), access, site).cast();
        }
        // SAFETY: it is this cell's value or this run's copy of it, and a cell is transparent.
        unsafe { &*value.cast() }
    }

    /// Stores `value`, and drops the old one.
    #[track_caller]
    #[inline]
    pub fn set(&self, value: T) {
        drop(self.replace(value));
    }

    /// Swaps the values of two cells.
    ///
    /// # Panics
    ///
    /// If they overlap without being the same cell.
    #[track_caller]
    pub fn swap(&self, other: &Self) {
        if !ptr::eq(self, other) {
            self.checked(Access::Write).swap(other.checked(Access::Write));
        }
    }

    /// Stores `value`, and returns the old one.
    #[track_caller]
    #[inline]
    pub fn replace(&self, value: T) -> T {
        self.checked(Access::Write).replace(value)
    }

    /// Takes the value out.
    pub const fn into_inner(self) -> T {
        // Moving the field out is not yet allowed in a `const fn`.
        let cell = ManuallyDrop::new(self);
        // SAFETY: each wrapper is transparent, and the original is never dropped.
        unsafe { (&raw const cell).cast::<T>().read() }
    }
}

impl<T: Copy> Cell<T> {
    /// A copy of the value.
    #[track_caller]
    #[inline]
    pub fn get(&self) -> T {
        self.checked(Access::Read).get()
    }

    /// Replaces the value with what `f` makes of it.
    #[track_caller]
    pub fn update(&self, f: impl FnOnce(T) -> T) {
        self.set(f(self.get()));
    }
}

impl<T: Default> Cell<T> {
    /// Takes the value, and leaves the default in its place.
    #[track_caller]
    pub fn take(&self) -> T {
        self.replace(T::default())
    }
}

impl<T: ?Sized> Cell<T> {
    /// A raw pointer to the value.
    pub const fn as_ptr(&self) -> *mut T {
        self.0.as_ptr()
    }

    /// The value, for its only user.
    pub const fn get_mut(&mut self) -> &mut T {
        self.0.get_mut()
    }

    /// Views a `T` as a cell.
    pub const fn from_mut(value: &mut T) -> &Self {
        // SAFETY: a cell is transparent, and the borrow is exclusive.
        unsafe { &*(ptr::from_mut(value) as *const Self) }
    }
}

impl<T> Cell<[T]> {
    /// Views each element as a cell.
    pub const fn as_slice_of_cells(&self) -> &[Cell<T>] {
        // SAFETY: a cell is transparent.
        unsafe { &*(ptr::from_ref(self) as *const [Cell<T>]) }
    }
}

impl<T, const N: usize> Cell<[T; N]> {
    /// Views each element as a cell.
    pub const fn as_array_of_cells(&self) -> &[Cell<T>; N] {
        // SAFETY: a cell is transparent.
        unsafe { &*ptr::from_ref(self).cast() }
    }
}

impl<T, const N: usize> AsRef<[Cell<T>; N]> for Cell<[T; N]> {
    fn as_ref(&self) -> &[Cell<T>; N] {
        self.as_array_of_cells()
    }
}

impl<T, const N: usize> AsRef<[Cell<T>]> for Cell<[T; N]> {
    fn as_ref(&self) -> &[Cell<T>] {
        self.as_array_of_cells()
    }
}

impl<T> AsRef<[Cell<T>]> for Cell<[T]> {
    fn as_ref(&self) -> &[Cell<T>] {
        self.as_slice_of_cells()
    }
}

impl<T> From<T> for Cell<T> {
    fn from(value: T) -> Self {
        Self::new(value)
    }
}

impl<T: Copy> Clone for Cell<T> {
    #[track_caller]
    fn clone(&self) -> Self {
        Self::new(self.get())
    }
}

impl<T: Copy + fmt::Debug> fmt::Debug for Cell<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.checked(Access::Read).fmt(f)
    }
}

impl<T: Copy + PartialEq> PartialEq for Cell<T> {
    #[track_caller]
    fn eq(&self, other: &Self) -> bool {
        self.get() == other.get()
    }
}

impl<T: Copy + Eq> Eq for Cell<T> {}

impl<T: Copy + PartialOrd> PartialOrd for Cell<T> {
    #[track_caller]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        self.get().partial_cmp(&other.get())
    }
}

impl<T: Copy + Ord> Ord for Cell<T> {
    #[track_caller]
    fn cmp(&self, other: &Self) -> Ordering {
        self.get().cmp(&other.get())
    }
}
