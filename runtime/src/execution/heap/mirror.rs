//! Private copies of the memory that outlives a run.
//!
//! A `static` is shared with other workers and other tests, and must start afresh in each
//! execution, so a run never writes to it. Its bytes are copied on first use, into a window that
//! keeps their distances from one another. An atomic inside a static lock is then the same atomic
//! whichever way it is reached.

use std::alloc::{self, Layout};
use std::ops::Range;
use std::ptr::{self, NonNull};

use crate::execution::hash::AddressMap;
use crate::execution::plain::lines_of;
use crate::execution::snapshot::hash_memory;

/// The bytes that one window spans. Only the pages that are used take up memory.
const SPAN: usize = if usize::BITS < 64 { 8 << 20 } else { 256 << 20 };
const PAGE: usize = 4096;
const LAYOUT: Layout = Layout::new::<[u8; SPAN + PAGE]>();

struct Window {
    original: Range<usize>,
    allocation: NonNull<u8>,
}

impl Window {
    fn around(address: usize) -> Self {
        let start = address.saturating_sub(SPAN / 2) / PAGE * PAGE;
        // SAFETY: the layout is not empty.
        let allocation = NonNull::new(unsafe { alloc::alloc_zeroed(LAYOUT) });
        let allocation = allocation.unwrap_or_else(|| alloc::handle_alloc_error(LAYOUT));
        Self { original: start..start.saturating_add(SPAN), allocation }
    }

    fn base(&self) -> *mut u8 {
        self.allocation.as_ptr().map_addr(|address| address.next_multiple_of(PAGE))
    }
}

impl Drop for Window {
    fn drop(&mut self) {
        // SAFETY: it was allocated with this layout.
        unsafe { alloc::dealloc(self.allocation.as_ptr(), LAYOUT) };
    }
}

#[derive(Default)]
pub(super) struct Mirror {
    windows: Vec<Window>,
    /// For each line of the copies, the bytes that this run has filled.
    filled: AddressMap<u64>,
}

impl Mirror {
    pub(super) fn reset(&mut self) {
        self.filled.clear();
    }

    /// Whether `address` is that of a copy.
    pub(super) fn contains(&self, address: usize) -> bool {
        self.windows.iter().any(|window| address.wrapping_sub(window.base().addr()) < SPAN)
    }

    fn address_of_copy(&self, address: usize) -> Option<*mut u8> {
        let window = self.windows.iter().find(|window| window.original.contains(&address))?;
        Some(window.base().wrapping_add(address - window.original.start))
    }

    /// Whether this run has copied any of the `size` bytes at `original`.
    pub(super) fn has_copy(&self, original: *mut u8, size: usize) -> bool {
        self.address_of_copy(original.addr()).is_some_and(|copy| {
            let is_filled =
                |(line, bytes)| self.filled.get(&line).is_some_and(|it| it & bytes != 0);
            lines_of(copy.addr(), size).any(is_filled)
        })
    }

    /// This run's copy of the `size` bytes at `original`, or `None` if they fit no window.
    ///
    /// # Safety
    ///
    /// The bytes must be valid to read.
    pub(super) unsafe fn copy(&mut self, original: *mut u8, size: usize) -> Option<*mut u8> {
        if self.address_of_copy(original.addr()).is_none() {
            self.windows.push(Window::around(original.addr()));
        }
        let copy = self.address_of_copy(original.addr())?;
        let last = size.saturating_sub(1);
        if self.address_of_copy(original.addr() + last) != Some(copy.wrapping_add(last)) {
            return None;
        }
        for (line, bytes) in lines_of(copy.addr(), size) {
            let filled = self.filled.entry(line).or_default();
            let mut missing = bytes & !*filled;
            *filled |= bytes;
            while missing != 0 {
                let first = missing.trailing_zeros();
                let count = (missing >> first).trailing_ones();
                let offset = line * 64 + first as usize - copy.addr();
                // SAFETY: these are among the `size` bytes, of the original and of the window.
                unsafe { ptr::copy(original.add(offset), copy.add(offset), count as usize) };
                missing &= !(u64::MAX >> (64 - count) << first);
            }
        }
        Some(copy)
    }

    /// The lines that hold copies.
    pub(super) fn lines(&self) -> impl Iterator<Item = Range<usize>> {
        self.filled.keys().map(|line| line * 64..line * 64 + 64)
    }

    /// A hash of the copies that does not depend on the order in which they are listed.
    pub(super) fn hash_contents(&self) -> u64 {
        // SAFETY: a filled line lies in a window.
        let hash = |&line: &usize| unsafe { hash_memory(line * 64..line * 64 + 64, line as u64) };
        self.filled.keys().map(hash).fold(0, u64::wrapping_add)
    }
}

/// Whether `address` lies in a `static`, as far as the platform tells.
pub(crate) fn is_static(address: *const u8) -> bool {
    cfg_select! {
        target_os = "linux" => {
            unsafe extern "C" {
                static __executable_start: u8;
                static _end: u8;
            }
            (&raw const __executable_start..&raw const _end).contains(&address)
        }
        unix => {
            unsafe extern "C" {
                fn dladdr(address: *const u8, info: *mut [usize; 4]) -> i32;
            }
            // SAFETY: `Dl_info` is four pointers, and the address is only looked up.
            unsafe { dladdr(address, &mut [0; 4]) != 0 }
        }
        _ => !address.is_null(),
    }
}
