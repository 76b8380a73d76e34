//! Giving every execution the same statics.
//!
//! The bytes of the memory that outlives a run are saved before the run first changes them, and
//! put back when it ends. So one process runs one check at a time, with one worker.

use std::ffi::{c_int, c_void};
use std::mem::MaybeUninit;
use std::ops::Range;

use crate::execution::current;
use crate::execution::hash::AddressMap;
use crate::execution::plain::lines_of;

const LINE: usize = 64;

struct Line {
    /// Which of its bytes are saved.
    saved: u64,
    bytes: [MaybeUninit<u8>; LINE],
}

pub(in crate::execution) struct Log {
    lines: AddressMap<Line>,
    /// The program's code and constants, and then its statics.
    constants: Range<usize>,
    statics: Range<usize>,
    /// This OS thread's own thread-locals and stack.
    thread_locals: Range<usize>,
    stack: Range<usize>,
}

impl Default for Log {
    fn default() -> Self {
        unsafe extern "C" {
            static __executable_start: u8;
            static __data_start: u8;
            static _end: u8;
        }
        let [start, data, end] =
            [&raw const __executable_start, &raw const __data_start, &raw const _end]
                .map(<*const u8>::addr);
        Self {
            lines: AddressMap::default(),
            constants: start..data,
            statics: data..end,
            thread_locals: thread_locals(),
            stack: stack(),
        }
    }
}

impl Log {
    /// Saves what an access may change, and tells whether model threads share those bytes.
    ///
    /// A static is saved when it is read, too, since std's precompiled code may write to it next.
    ///
    /// # Safety
    ///
    /// The `size` bytes at `address` must be valid, unless the program is about to crash on them.
    pub(super) unsafe fn prepare(&mut self, address: *mut u8, size: usize, is_write: bool) -> bool {
        let start = address.addr();
        let is_local = self.thread_locals.contains(&start);
        if self.constants.contains(&start)
            || start < self.constants.start
            || start == current::address()
        {
            return false;
        }
        if self.statics.contains(&start) || is_write && (is_local || !self.stack.contains(&start)) {
            for (line, mask) in lines_of(start, size) {
                let entry = self
                    .lines
                    .entry(line)
                    .or_insert(Line { saved: 0, bytes: [MaybeUninit::uninit(); LINE] });
                for offset in offsets(mask & !entry.saved) {
                    // SAFETY: the caller's promise.
                    entry.bytes[offset] = unsafe {
                        address.with_addr(line * LINE + offset).cast::<MaybeUninit<u8>>().read()
                    };
                    entry.saved |= 1 << offset;
                }
            }
        }
        !is_local
    }

    /// The lines of statics that the run has used.
    pub(in crate::execution) fn static_lines(&self) -> impl Iterator<Item = Range<usize>> {
        let lines = self.lines.keys().map(|line| line * LINE..(line + 1) * LINE);
        lines.filter(|line| line.end > self.statics.start && line.start < self.statics.end)
    }

    pub(super) fn restore(&mut self) {
        for (line, Line { saved, bytes }) in self.lines.drain() {
            let start = std::ptr::with_exposed_provenance_mut::<MaybeUninit<u8>>(line * LINE);
            // SAFETY: they were valid when they were saved, and a run frees nothing from outside.
            offsets(saved).for_each(|offset| unsafe { start.add(offset).write(bytes[offset]) });
        }
    }
}

/// The positions of the bits that are set.
fn offsets(mask: u64) -> impl Iterator<Item = usize> {
    let rest = std::iter::successors(Some(mask), |mask| Some(mask & mask.wrapping_sub(1)));
    rest.take_while(|&mask| mask != 0).map(|mask| mask.trailing_zeros() as usize)
}

pub(super) fn thread_locals() -> Range<usize> {
    /// Looks at the first object, which is the program itself.
    unsafe extern "C" fn visit(info: *mut libc::dl_phdr_info, _: usize, out: *mut c_void) -> c_int {
        // SAFETY: libc passes a valid description, and our own `out`.
        unsafe {
            let headers = std::slice::from_raw_parts((*info).dlpi_phdr, (*info).dlpi_phnum.into());
            let size =
                headers.iter().find(|it| it.p_type == libc::PT_TLS).map_or(0, |it| it.p_memsz);
            let start = (*info).dlpi_tls_data.addr();
            *out.cast::<Range<usize>>() = start..start + size as usize;
        }
        1
    }
    let mut range = 0..0;
    // SAFETY: `visit` is given the type that it expects.
    unsafe { libc::dl_iterate_phdr(Some(visit), (&raw mut range).cast()) };
    range
}

fn stack() -> Range<usize> {
    let (mut attributes, mut start, mut size) = (MaybeUninit::uninit(), std::ptr::null_mut(), 0);
    // SAFETY: the attributes are used only once they are filled in.
    unsafe {
        if libc::pthread_getattr_np(libc::pthread_self(), attributes.as_mut_ptr()) == 0 {
            libc::pthread_attr_getstack(attributes.as_ptr(), &mut start, &mut size);
            libc::pthread_attr_destroy(attributes.as_mut_ptr());
        }
    }
    start.addr()..start.addr() + size
}
