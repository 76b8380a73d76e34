//! The precompiled functions on bytes, as instrumented code calls them.
//!
//! The command renames those calls, and only those: see its `renames.rs`. std and C code still
//! reach the originals, as they use them under locks that we do not see.
//!
//! A comparison reads all of both operands, as it does in Rust. A search reads up to what it finds.

use std::ffi::{c_char, c_int, c_void};

use super::hooks::{__tsan_memmove, __tsan_memset, check};
use crate::execution::Access;

/// Checks a read of the `size` bytes at `start`, which may dangle if there are none.
pub(super) fn read<T>(start: *const T, size: usize) {
    if size > 0 {
        check(start.cast(), size, Access::Read);
    }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn __raddle_memcmp(a: *const c_void, b: *const c_void, size: usize) -> c_int {
    read(a, size);
    read(b, size);
    // SAFETY: this stands for the program's own call.
    unsafe { libc::memcmp(a, b, size) }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn __raddle_bcmp(a: *const c_void, b: *const c_void, size: usize) -> c_int {
    // SAFETY: it asks the same of its arguments.
    unsafe { __raddle_memcmp(a, b, size) }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn __raddle_strlen(text: *const c_char) -> usize {
    // SAFETY: this stands for the program's own call.
    let length = unsafe { libc::strlen(text) };
    read(text, length + 1);
    length
}

#[unsafe(no_mangle)]
unsafe extern "C" fn __raddle_strnlen(text: *const c_char, limit: usize) -> usize {
    // SAFETY: this stands for the program's own call.
    let length = unsafe { libc::strnlen(text, limit) };
    read(text, limit.min(length + 1));
    length
}

#[unsafe(no_mangle)]
unsafe extern "C" fn __raddle_memchr(start: *const u8, byte: c_int, size: usize) -> *mut c_void {
    // SAFETY: this stands for the program's own call.
    let found = unsafe { libc::memchr(start.cast(), byte, size) };
    read(start, if found.is_null() { size } else { found.addr() - start.addr() + 1 });
    found
}

#[unsafe(no_mangle)]
unsafe extern "C" fn __raddle_memrchr(start: *const u8, byte: c_int, size: usize) -> *mut c_void {
    // SAFETY: this stands for the program's own call.
    let found = unsafe { libc::memrchr(start.cast(), byte, size) };
    let skipped = found.addr().saturating_sub(start.addr());
    read(start.wrapping_add(skipped), size - skipped);
    found
}

/// core's own `memchr`, which is behind `contains`, `find` and `split`.
#[unsafe(no_mangle)]
fn __raddle_position(byte: u8, bytes: &[u8]) -> Option<usize> {
    let found = bytes.iter().position(|&it| it == byte);
    read(bytes.as_ptr(), found.map_or(bytes.len(), |index| index + 1));
    found
}

#[unsafe(no_mangle)]
fn __raddle_last_position(byte: u8, bytes: &[u8]) -> Option<usize> {
    let found = bytes.iter().rposition(|&it| it == byte);
    let searched = &bytes[found.unwrap_or(0)..];
    read(searched.as_ptr(), searched.len());
    found
}

#[unsafe(no_mangle)]
fn __raddle_starts_with(bytes: &[u8], prefix: &[u8]) -> bool {
    bytes.get(..prefix.len()).is_some_and(|start| are_equal(start, prefix))
}

#[unsafe(no_mangle)]
fn __raddle_ends_with(bytes: &[u8], suffix: &[u8]) -> bool {
    bytes.len().checked_sub(suffix.len()).is_some_and(|start| are_equal(&bytes[start..], suffix))
}

fn are_equal(a: &[u8], b: &[u8]) -> bool {
    read(a.as_ptr(), a.len());
    read(b.as_ptr(), b.len());
    a == b
}

#[unsafe(no_mangle)]
#[track_caller]
fn __raddle_copy_from_slice(to: &mut [u8], from: &[u8]) {
    if to.len() == from.len() && !to.is_empty() {
        check(from.as_ptr(), from.len(), Access::Read);
        check(to.as_ptr(), to.len(), Access::Write);
    }
    to.copy_from_slice(from);
}

#[unsafe(no_mangle)]
unsafe extern "C" fn __raddle_memcpy(to: *mut u8, from: *const u8, size: usize) -> *mut u8 {
    // SAFETY: it asks less of its arguments.
    unsafe { __tsan_memmove(to, from, size) }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn __raddle_memmove(to: *mut u8, from: *const u8, size: usize) -> *mut u8 {
    // SAFETY: it asks the same of its arguments.
    unsafe { __tsan_memmove(to, from, size) }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn __raddle_memset(to: *mut u8, value: c_int, size: usize) -> *mut u8 {
    // SAFETY: it asks the same of its arguments.
    unsafe { __tsan_memset(to, value, size) }
}
