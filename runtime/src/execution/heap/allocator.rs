//! How the allocations of model threads reach the [`Heap`](super::Heap).
//!
//! With glibc, the `allocator` feature defines `malloc` and its kin, which leaves
//! `#[global_allocator]` to the user. Elsewhere it makes [`Tracking`] the global allocator.
//! Outside a model thread, both only pass the call on.

use std::alloc::{GlobalAlloc, Layout, System};

use super::Origin;
use crate::execution::current::{self, Current};

/// Wraps a global allocator so that raddle sees what model threads allocate and free.
///
/// A program needs this only if its own global allocator does not call `malloc`, or if it has one
/// at all on a platform without glibc, where it must also turn off the `allocator` feature.
///
/// ```
/// # use std::alloc::System as Jemalloc;
/// # #[cfg(all(target_os = "linux", target_env = "gnu"))]
/// #[global_allocator]
/// static ALLOCATOR: raddle::alloc::Tracking<Jemalloc> = raddle::alloc::Tracking(Jemalloc);
/// # fn main() {}
/// ```
#[derive(Debug, Default)]
pub struct Tracking<A = System>(pub A);

// SAFETY: every block comes from `A`. A free is passed on to it, at once or when the run ends.
unsafe impl<A: GlobalAlloc> GlobalAlloc for Tracking<A> {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's promises are those of the inner call.
        allocate(layout.size(), Origin::Global(layout), || unsafe { self.0.alloc(layout) })
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's promises are those of the inner call.
        allocate(layout.size(), Origin::Global(layout), || unsafe { self.0.alloc_zeroed(layout) })
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        if !hold_back(block) {
            // SAFETY: the caller's promises are those of the inner call.
            unsafe { self.0.dealloc(block, layout) }
        }
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: the caller's promises are those of the inner calls.
        unsafe {
            let new = || self.alloc(Layout::from_size_align_unchecked(size, layout.align()));
            relocate(block, size, new).unwrap_or_else(|| self.0.realloc(block, layout, size))
        }
    }
}

/// Runs `allocator`, and records its block if a model thread asked for it.
#[inline]
fn allocate(size: usize, origin: Origin, allocator: impl FnOnce() -> *mut u8) -> *mut u8 {
    let current = current::borrow();
    let block = allocator();
    current.map_or(block, |mut current| current.adopt_block(block, size, origin))
}

impl Current {
    /// Makes `block` part of the run, unless the allocation has failed, and returns it.
    #[inline]
    fn adopt_block(&mut self, block: *mut u8, size: usize, origin: Origin) -> *mut u8 {
        if !block.is_null() {
            self.tick();
            let now = self.now();
            self.heap.add(block, size, origin, Some(now));
        }
        block
    }
}

/// Whether the free of `block` is taken care of.
#[inline]
fn hold_back(block: *mut u8) -> bool {
    !block.is_null() && current::borrow().is_some_and(|mut current| current.free(block))
}

/// Moves a block of the current run into a `new` one, so that its address is never used again.
///
/// # Safety
///
/// `new` must allocate `size` bytes.
unsafe fn relocate(block: *mut u8, size: usize, new: impl FnOnce() -> *mut u8) -> Option<*mut u8> {
    let old_size = current::borrow()?.heap.size_of(block)?;
    let moved = new();
    if !moved.is_null() {
        // SAFETY: both blocks are allocated, and at least this large.
        unsafe { moved.copy_from_nonoverlapping(block, old_size.min(size)) };
        hold_back(block);
    }
    Some(moved)
}

#[cfg(all(
    feature = "allocator",
    not(all(target_os = "linux", target_env = "gnu", not(target_feature = "crt-static")))
))]
#[global_allocator]
static ALLOCATOR: Tracking = Tracking(System);

#[cfg(all(
    feature = "allocator",
    all(target_os = "linux", target_env = "gnu", not(target_feature = "crt-static"))
))]
mod glibc {
    use std::ffi::{CStr, c_char, c_int, c_void};
    use std::ptr;
    use std::sync::atomic::{AtomicPtr, Ordering::Relaxed};

    use super::{Current, Origin, allocate, current, hold_back, relocate};

    unsafe extern "C" {
        fn dlsym(handle: *mut c_void, name: *const c_char) -> *mut c_void;
        fn __libc_calloc(count: usize, size: usize) -> *mut c_void;
    }

    const RTLD_NEXT: *mut c_void = ptr::without_provenance_mut(usize::MAX);

    /// The function that ours stands in front of: glibc's, or that of a preloaded allocator.
    #[inline]
    fn find(cache: &AtomicPtr<c_void>, name: &CStr) -> *mut c_void {
        if cache.load(Relaxed).is_null() {
            // SAFETY: the name is a C string.
            cache.store(unsafe { dlsym(RTLD_NEXT, name.as_ptr()) }, Relaxed);
        }
        cache.load(Relaxed)
    }

    /// Calls the next definition of a function.
    macro_rules! next {
        ($name:literal, fn($($argument:ident: $type:ty),*) -> $result:ty) => {{
            static CACHE: AtomicPtr<c_void> = AtomicPtr::new(ptr::null_mut());
            type Function = unsafe extern "C" fn($($type),*) -> $result;
            // SAFETY: libc defines the function with this signature, and our caller has made the
            // promises that it needs.
            unsafe { std::mem::transmute::<*mut c_void, Function>(find(&CACHE, $name))($($argument),*) }
        }};
    }

    #[unsafe(no_mangle)]
    unsafe extern "C" fn malloc(size: usize) -> *mut c_void {
        let inner = |size| next!(c"malloc", fn(size: usize) -> *mut u8);
        let Some(mut current) = current::borrow() else { return inner(size).cast() };
        let thread = current.running;
        match current.heap.spare.of(thread).take(size, inner) {
            Some(block) => current.adopt_block(block, size, Origin::Recyclable).cast(),
            None => special(&mut current, size, 0, || inner(size)).cast(),
        }
    }

    fn special(
        current: &mut Current,
        size: usize,
        align: usize,
        new: impl FnOnce() -> *mut u8,
    ) -> *mut u8 {
        let thread = current.running;
        let block = current.heap.spare.of(thread).take_special(size, align).unwrap_or_else(new);
        current.adopt_block(block, size, Origin::Special(align))
    }

    #[unsafe(no_mangle)]
    unsafe extern "C" fn calloc(count: usize, size: usize) -> *mut c_void {
        thread_local! {
            static IS_NESTED: std::cell::Cell<bool> = const { std::cell::Cell::new(false) };
        }
        // Before glibc 2.34, `dlsym` itself calls `calloc`.
        if IS_NESTED.replace(true) {
            // SAFETY: it has no preconditions.
            return unsafe { __libc_calloc(count, size) };
        }
        let inner = || next!(c"calloc", fn(count: usize, size: usize) -> *mut u8);
        let block = allocate(count.wrapping_mul(size), Origin::Malloc, inner);
        IS_NESTED.set(false);
        block.cast()
    }

    #[unsafe(no_mangle)]
    unsafe extern "C" fn posix_memalign(out: *mut *mut c_void, align: usize, size: usize) -> c_int {
        let inner = |out| {
            next!(c"posix_memalign", fn(out: *mut *mut c_void, align: usize, size: usize) -> c_int)
        };
        let Some(mut current) = current::borrow() else { return inner(out) };
        let (mut error, mut new) = (0, ptr::null_mut());
        let block = special(&mut current, size, align, || {
            error = inner(&raw mut new);
            new.cast()
        });
        // SAFETY: the caller has room for the result.
        unsafe { out.write(block.cast()) };
        error
    }

    #[unsafe(no_mangle)]
    unsafe extern "C" fn realloc(block: *mut c_void, size: usize) -> *mut c_void {
        // SAFETY: `malloc` allocates as much as it is asked to.
        let moved = unsafe { relocate(block.cast(), size, || malloc(size).cast()) };
        let inner = || next!(c"realloc", fn(block: *mut c_void, size: usize) -> *mut u8);
        moved.unwrap_or_else(inner).cast()
    }

    #[unsafe(no_mangle)]
    unsafe extern "C" fn free(block: *mut c_void) {
        if !hold_back(block.cast()) {
            next!(c"free", fn(block: *mut c_void) -> ());
        }
    }
}
