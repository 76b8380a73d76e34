//! loom's `UnsafeCell`, and the pointers that it gives out.

use std::fmt;
use std::panic::Location;

use super::Contents;
use crate::execution::{self, Access};
use crate::graph::Site;

/// Shared mutable data whose accesses are checked for data races, with the methods of loom's.
///
/// An access lasts for as long as its closure runs or its pointer lives. It is an access to this
/// cell alone: cells and atomics inside the value are checked on their own.
pub struct UnsafeCell<T: ?Sized>(Contents<T>);

/// A read of an [`UnsafeCell`], which lasts until this is dropped.
#[derive(Debug)]
pub struct ConstPtr<T: ?Sized> {
    pointer: *const T,
    _span: Span,
}

/// A write to an [`UnsafeCell`], which lasts until this is dropped.
#[derive(Debug)]
pub struct MutPtr<T: ?Sized> {
    pointer: *mut T,
    _span: Span,
}

/// An access that is checked at both ends. Whatever overlaps it, or is unordered with any part of
/// it, races with one of the two in some execution.
#[derive(Debug)]
struct Span {
    marker: *mut u8,
    access: Access,
    site: Site,
    /// Its thread's count of events when it was opened.
    opened: u32,
}

impl Span {
    #[inline]
    fn open(marker: *mut u8, access: Access, site: Site) -> Self {
        execution::object_access(marker, 1, access, site);
        Self { marker, access, site, opened: execution::events_run() }
    }
}

impl Drop for Span {
    #[inline]
    fn drop(&mut self) {
        // A pointer may outlive its cell, and to drop it then is no use after free.
        if execution::events_run() != self.opened && !execution::is_freed(self.marker) {
            execution::object_access(self.marker, 1, self.access, self.site);
        }
    }
}

impl<T> UnsafeCell<T> {
    /// A cell that holds `data`.
    pub const fn new(data: T) -> Self {
        Self(Contents::new(data))
    }

    /// Takes the value out.
    pub fn into_inner(self) -> T {
        self.0.into_inner()
    }
}

impl<T: ?Sized> UnsafeCell<T> {
    /// Reads the cell for as long as `f` runs.
    #[track_caller]
    #[inline]
    pub fn with<F: FnOnce(*const T) -> R, R>(&self, f: F) -> R {
        self.get().with(f)
    }

    /// Writes to the cell for as long as `f` runs.
    #[track_caller]
    #[inline]
    pub fn with_mut<F: FnOnce(*mut T) -> R, R>(&self, f: F) -> R {
        self.get_mut().with(f)
    }

    /// Reads the cell for as long as the result lives.
    #[track_caller]
    #[inline]
    pub fn get(&self) -> ConstPtr<T> {
        let site = Location::caller();
        let pointer = self.0.get(site);
        ConstPtr { pointer, _span: Span::open(self.0.marker(), Access::Read, site) }
    }

    /// Writes to the cell for as long as the result lives.
    #[track_caller]
    #[inline]
    pub fn get_mut(&self) -> MutPtr<T> {
        let site = Location::caller();
        let pointer = self.0.get(site);
        MutPtr { pointer, _span: Span::open(self.0.marker(), Access::Write, site) }
    }
}

impl<T: Default> Default for UnsafeCell<T> {
    fn default() -> Self {
        Self::new(T::default())
    }
}

impl<T> From<T> for UnsafeCell<T> {
    fn from(data: T) -> Self {
        Self::new(data)
    }
}

impl<T: ?Sized> fmt::Debug for UnsafeCell<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("UnsafeCell").finish_non_exhaustive()
    }
}

impl<T: ?Sized> ConstPtr<T> {
    /// The value.
    ///
    /// # Safety
    ///
    /// As for dereferencing a `*const T`: the cell is alive, and nothing writes to it meanwhile.
    #[inline]
    pub unsafe fn deref(&self) -> &T {
        // SAFETY: the caller's promise.
        unsafe { &*self.pointer }
    }

    /// Calls `f` with the raw pointer. Uses of it after `self` is dropped are not checked.
    #[inline]
    pub fn with<F: FnOnce(*const T) -> R, R>(&self, f: F) -> R {
        f(self.pointer)
    }
}

impl<T: ?Sized> MutPtr<T> {
    /// The value.
    ///
    /// # Safety
    ///
    /// As for dereferencing a `*mut T`: the cell is alive, and nothing else uses it meanwhile.
    #[expect(clippy::mut_from_ref, reason = "this is a raw pointer, with loom's signature")]
    #[inline]
    pub unsafe fn deref(&self) -> &mut T {
        // SAFETY: the caller's promise.
        unsafe { &mut *self.pointer }
    }

    /// Calls `f` with the raw pointer. Uses of it after `self` is dropped are not checked.
    #[inline]
    pub fn with<F: FnOnce(*mut T) -> R, R>(&self, f: F) -> R {
        f(self.pointer)
    }
}
