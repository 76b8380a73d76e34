//! [`std::alloc`], and tracking of leaks as in loom.
//!
//! A check sees every allocation, by whatever means it is made. These functions only add the
//! caller's line to reports, and make a block that is never freed a leak under [`model`](crate::model()).

pub use std::alloc::*;

pub use crate::execution::Tracking;
use crate::execution::{self, Claim};

#[track_caller]
fn tracked(allocate: impl FnOnce() -> *mut u8) -> *mut u8 {
    execution::mark_site();
    let block = allocate();
    execution::claim(block, Claim::Raw);
    execution::claim(block, Claim::Owned("Allocation"));
    block
}

/// Allocates a block.
///
/// # Safety
///
/// As for [`std::alloc::alloc`].
#[track_caller]
#[must_use = "losing the pointer leaks the block"]
pub unsafe fn alloc(layout: Layout) -> *mut u8 {
    // SAFETY: the caller's promise.
    tracked(|| unsafe { std::alloc::alloc(layout) })
}

/// Allocates a block that is filled with zeros.
///
/// # Safety
///
/// As for [`std::alloc::alloc_zeroed`].
#[track_caller]
#[must_use = "losing the pointer leaks the block"]
pub unsafe fn alloc_zeroed(layout: Layout) -> *mut u8 {
    // SAFETY: the caller's promise.
    tracked(|| unsafe { std::alloc::alloc_zeroed(layout) })
}

/// Changes the size of a block. In a check, that always moves it.
///
/// # Safety
///
/// As for [`std::alloc::realloc`].
#[track_caller]
#[must_use = "losing the pointer leaks the block"]
pub unsafe fn realloc(ptr: *mut u8, layout: Layout, new_size: usize) -> *mut u8 {
    // SAFETY: the caller's promise.
    tracked(|| unsafe { std::alloc::realloc(ptr, layout, new_size) })
}

/// Frees a block.
///
/// # Safety
///
/// As for [`std::alloc::dealloc`].
#[track_caller]
pub unsafe fn dealloc(ptr: *mut u8, layout: Layout) {
    execution::mark_site();
    // SAFETY: the caller's promise.
    unsafe { std::alloc::dealloc(ptr, layout) }
}

/// A value that must be dropped before the execution ends, under [`model`](crate::model()) or
/// [`Leaks::Deny`](crate::Leaks::Deny).
#[derive(Debug)]
pub struct Track<T> {
    value: T,
    /// Leaks when the value does.
    _witness: Box<u8>,
}

impl<T> Track<T> {
    /// Starts tracking `value`.
    #[track_caller]
    pub fn new(value: T) -> Self {
        execution::mark_site();
        let witness = Box::new(0);
        execution::claim(&raw const *witness, Claim::Owned("Allocation"));
        Self { value, _witness: witness }
    }

    /// The value.
    pub fn get_ref(&self) -> &T {
        &self.value
    }

    /// The value.
    pub fn get_mut(&mut self) -> &mut T {
        &mut self.value
    }

    /// Stops tracking the value, and takes it out.
    pub fn into_inner(self) -> T {
        self.value
    }
}
