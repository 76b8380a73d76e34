//! The functions that LLVM's thread sanitizer pass calls.

use std::ffi::c_int;
use std::sync::atomic::Ordering::{self, *};
use std::sync::atomic::{AtomicU8, AtomicU16, AtomicU32, AtomicU64, fence};

use super::arcs;
use crate::execution::{Access, current, snapshot};
use crate::graph::{Effect, Guard, Operation};

#[inline]
pub(super) fn check(address: *const u8, size: usize, access: Access) {
    // SAFETY: the closure calls no code of the user's.
    let is_private = unsafe { current::peek(|execution| execution.is_private(address.addr())) };
    if is_private == Some(false) {
        check_shared(address.cast_mut(), size, access);
    }
}

#[inline(never)]
fn check_shared(address: *mut u8, size: usize, access: Access) {
    let Some(mut current) = current::borrow() else { return };
    current.check_program_access(address, size, access);
    if current.is_in_loop() {
        snapshot::scrub();
    }
}

macro_rules! accesses {
    ($($size:literal)+) => {$(
        accesses!(@one $size, "read" Read, "write" Write, "unaligned_read" Read, "unaligned_write" Write,
            "volatile_read" VolatileRead, "volatile_write" VolatileWrite,
            "unaligned_volatile_read" VolatileRead, "unaligned_volatile_write" VolatileWrite);
    )+};
    (@one $size:literal, $($name:literal $access:ident),+) => {$(
        const _: () = {
            #[unsafe(export_name = concat!("__tsan_", $name, $size))]
            extern "C" fn hook(address: *const u8) {
                check(address, $size, Access::$access);
            }
        };
    )+};
}

accesses!(1 2 4 8 16);

#[unsafe(no_mangle)]
extern "C" fn __tsan_init() {}

#[unsafe(no_mangle)]
pub(super) unsafe extern "C" fn __tsan_memmove(
    to: *mut u8,
    from: *const u8,
    size: usize,
) -> *mut u8 {
    if size > 0 {
        check(from, size, Access::Read);
        check(to, size, Access::Write);
        // SAFETY: this stands for the program's own copy.
        unsafe { to.copy_from(from, size) };
    }
    to
}

#[unsafe(no_mangle)]
unsafe extern "C" fn __tsan_memcpy(to: *mut u8, from: *const u8, size: usize) -> *mut u8 {
    // SAFETY: it asks less of its arguments.
    unsafe { __tsan_memmove(to, from, size) }
}

#[unsafe(no_mangle)]
pub(super) unsafe extern "C" fn __tsan_memset(to: *mut u8, value: c_int, size: usize) -> *mut u8 {
    if size > 0 {
        check(to, size, Access::Write);
        // SAFETY: this stands for the program's own fill.
        unsafe { to.write_bytes(value as u8, size) };
    }
    to
}

fn ordering(code: c_int) -> Ordering {
    [Relaxed, Acquire, Acquire, Release, AcqRel].get(code as usize).copied().unwrap_or(SeqCst)
}

#[unsafe(no_mangle)]
extern "C" fn __tsan_atomic_thread_fence(order: c_int) {
    fence(SeqCst);
    arcs::fence(ordering(order));
}

#[unsafe(no_mangle)]
extern "C" fn __tsan_atomic_signal_fence(_: c_int) {}

/// Each operation is modelled if it is on the count of an `Arc`, and real otherwise.
macro_rules! atomics {
    ($($bits:literal $atomic:ident $value:ident),+) => {$(const _: () = {
        #[track_caller]
        fn modelled(atomic: &$atomic, operation: Operation) -> Option<$value> {
            let address = ($bits == 64).then(|| atomic.as_ptr().cast());
            arcs::apply(address, operation).map(|old| old as $value)
        }

        #[unsafe(export_name = concat!("__tsan_atomic", $bits, "_load"))]
        extern "C" fn load(atomic: &$atomic, order: c_int) -> $value {
            modelled(atomic, Operation::load(ordering(order))).unwrap_or_else(|| atomic.load(SeqCst))
        }

        #[unsafe(export_name = concat!("__tsan_atomic", $bits, "_store"))]
        extern "C" fn store(atomic: &$atomic, value: $value, order: c_int) {
            if modelled(atomic, Operation::new(Effect::Store, value.into(), ordering(order))).is_none() {
                atomic.store(value, SeqCst);
            }
        }

        #[unsafe(export_name = concat!("__tsan_atomic", $bits, "_compare_exchange_val"))]
        extern "C" fn exchange_if(atomic: &$atomic, old: $value, new: $value, success: c_int, failure: c_int) -> $value {
            let swap = Operation::new(Effect::Swap, new.into(), ordering(success));
            let operation = swap.only_if(Guard::Equal, old.into()).or_load(ordering(failure));
            let real = || atomic.compare_exchange(old, new, SeqCst, SeqCst).unwrap_or_else(|found| found);
            modelled(atomic, operation).unwrap_or_else(real)
        }

        atomics!(@updates $bits $atomic $value: "exchange" swap Swap, "fetch_add" fetch_add Add,
            "fetch_sub" fetch_sub Sub, "fetch_and" fetch_and And, "fetch_or" fetch_or Or,
            "fetch_xor" fetch_xor Xor, "fetch_nand" fetch_nand Nand);
    };)+};
    (@updates $bits:literal $atomic:ident $value:ident: $($name:literal $method:ident $effect:ident),+) => {$(
        #[unsafe(export_name = concat!("__tsan_atomic", $bits, "_", $name))]
        extern "C" fn $method(atomic: &$atomic, value: $value, order: c_int) -> $value {
            let operation = Operation::new(Effect::$effect, value.into(), ordering(order));
            modelled(atomic, operation).unwrap_or_else(|| atomic.$method(value, SeqCst))
        }
    )+};
}

atomics!(8 AtomicU8 u8, 16 AtomicU16 u16, 32 AtomicU32 u32, 64 AtomicU64 u64);
