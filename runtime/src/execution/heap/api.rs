//! What the std-shaped API asks of the heap.

use std::panic::Location;

use super::{Claim, Heap, mirror};
use crate::execution::{current, locals};
use crate::graph::Site;

/// Records what the program has shown about the block that `address` lies in.
pub(crate) fn claim(address: *const u8, claim: Claim) {
    let Some(mut current) = current::borrow() else { return };
    if let Some(place) = current.heap.find(address.cast_mut()) {
        current.heap.claim(place, claim);
    }
}

/// Whether `address` lies in a block that this run has freed.
pub(crate) fn is_freed(address: *mut u8) -> bool {
    let is_freed =
        |heap: &Heap| heap.find(address).is_some_and(|it| heap.block(it).freed.is_some());
    current::scrubbed(|current| is_freed(&current.heap)) == Some(true)
}

/// Tells reports which line the calling thread is at, for the allocations and frees that follow.
#[track_caller]
pub(crate) fn mark_site() {
    let site = Location::caller();
    if let Some(mut current) = current::borrow() {
        current.thread_mut().site = site;
    }
}

/// Where the `T` at `object` is in this run: where it is, if the run made it, and otherwise a
/// copy that starts afresh in each execution and is dropped at its end.
///
/// `is_pristine` tells whether the object is still as its constructor made it. Only then, and in
/// a static, is it a constant of which there may be any number of copies.
///
/// # Safety
///
/// `object` must point to a valid `T`.
#[inline]
pub(crate) unsafe fn locate<T: ?Sized>(object: *mut T, is_pristine: bool, site: Site) -> *mut T {
    // SAFETY: the caller's promise.
    let size = size_of_val(unsafe { &*object });
    let owns = std::mem::needs_drop::<T>().then_some(is_pristine);
    let (bytes, is_new) = locate_bytes(object.cast(), size, owns, site);
    bytes.expose_provenance();
    let located = object.with_addr(bytes.addr());
    if is_new && owns.is_some() {
        // SAFETY: the copy is a valid `T`, which the run owns and does not use after its end.
        locals::at_end(Box::new(move || unsafe { located.drop_in_place() }));
    }
    located
}

/// The part of [`locate`] that needs no type. Also tells whether it has just made the copy.
fn locate_bytes(address: *mut u8, size: usize, owns: Option<bool>, site: Site) -> (*mut u8, bool) {
    let Some(mut current) = current::borrow() else { return (address, false) };
    if size == 0 || current.heap.find(address).is_some() {
        return (address, false);
    }
    current.thread_mut().site = site;
    let is_new = !current.heap.mirror.has_copy(address, size);
    let bytes = current.copy_object(address, size).bytes;
    if owns.is_some_and(|is_pristine| !is_pristine || !mirror::is_static(address)) {
        current.reject(
            "this object was made or changed outside the check, and owns memory, so it cannot \
             start afresh in each execution. Make it inside the test, or in a `static` that only \
             checks use.",
        );
        return (bytes, false);
    }
    (bytes, is_new)
}
