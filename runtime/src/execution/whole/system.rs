//! The system calls that model threads make: futexes, the clock and random bytes.
//!
//! These definitions come before libc's. Outside a model thread they go to the kernel.

use std::arch::asm;
use std::ffi::{c_int, c_long, c_uint, c_void};
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use crate::execution::{self, Shortcut, current};
use crate::sync::atomic::{self, AtomicU32};

/// Makes a system call, and reports its error as libc does.
///
/// # Safety
///
/// Whatever that call needs.
unsafe fn kernel(number: c_long, [a, b, c, d, e, f]: [usize; 6]) -> c_long {
    let result: c_long;
    // SAFETY: the caller's promise. These are the registers of Linux on x86-64.
    unsafe {
        asm!("syscall", inout("rax") number => result, in("rdi") a, in("rsi") b, in("rdx") c,
            in("r10") d, in("r8") e, in("r9") f, out("rcx") _, out("r11") _, options(nostack));
    }
    if (-4095..0).contains(&result) { failure(-result as c_int) } else { result }
}

fn failure(code: c_int) -> c_long {
    // SAFETY: it is this thread's `errno`.
    unsafe { libc::__errno_location().write(code) };
    -1
}

/// libc's is variadic, which on x86-64 passes these in the same registers.
#[unsafe(no_mangle)]
unsafe extern "C" fn syscall(
    number: c_long,
    a: usize,
    b: usize,
    c: usize,
    d: usize,
    e: usize,
    f: usize,
) -> c_long {
    let pointer = std::ptr::with_exposed_provenance_mut::<c_void>;
    // SAFETY: in each case, the arguments are those of the call that the program makes.
    unsafe {
        let modelled = match number {
            _ if !execution::is_active() => None,
            libc::SYS_futex => futex(pointer(a).cast(), b as c_int, c as u32, pointer(d).cast()),
            libc::SYS_getrandom => Some(getrandom(pointer(a), b, 0) as c_long),
            _ => None,
        };
        modelled.unwrap_or_else(|| {
            if let Some(mut current) = current::borrow() {
                current.shortcuts.take(Shortcut::SystemCall);
            }
            kernel(number, [a, b, c, d, e, f])
        })
    }
}

/// Models a wait or a wake.
///
/// A timed wait always expires. That hides nothing from a caller that looks at its word again, as
/// it must: it may be held up for any time after the wait.
///
/// # Safety
///
/// As for the system call.
unsafe fn futex(
    word: *const AtomicU32,
    operation: c_int,
    value: u32,
    timeout: *const libc::timespec,
) -> Option<c_long> {
    let command = operation & libc::FUTEX_CMD_MASK;
    // SAFETY: the caller's promise. Only a wait is given a timeout and a word that must be valid.
    let waited = || unsafe { (&*word, timeout.as_ref()) };
    Some(match command {
        libc::FUTEX_WAIT | libc::FUTEX_WAIT_BITSET => match waited() {
            (word, None) => {
                atomic::wait(word, value);
                0
            }
            (word, Some(_)) if word.load(Relaxed) != value => failure(libc::EAGAIN),
            (_, Some(timeout)) => {
                let time = Duration::new(timeout.tv_sec as u64, timeout.tv_nsec as u32);
                let is_deadline = command == libc::FUTEX_WAIT_BITSET;
                let start = if is_deadline { current::borrow()?.time() } else { Duration::ZERO };
                execution::pass_time(time.saturating_sub(start));
                failure(libc::ETIMEDOUT)
            }
        },
        libc::FUTEX_WAKE | libc::FUTEX_WAKE_BITSET if value == 1 => {
            atomic::wake_up_to_one(word).into()
        }
        libc::FUTEX_WAKE | libc::FUTEX_WAKE_BITSET => atomic::wake_every(word).into(),
        _ => return None,
    })
}

/// To a model thread, every clock is [ours](super::clock), and a look at it takes some time.
#[unsafe(no_mangle)]
unsafe extern "C" fn clock_gettime(clock: libc::clockid_t, out: *mut libc::timespec) -> c_int {
    let Some(mut current) = current::borrow() else {
        // SAFETY: the caller's promise.
        return unsafe { kernel(libc::SYS_clock_gettime, [clock as usize, out.addr(), 0, 0, 0, 0]) }
            as c_int;
    };
    let now = current.advance_clock(Duration::from_micros(100));
    // SAFETY: the caller's promise.
    unsafe {
        out.write(libc::timespec {
            tv_sec: now.as_secs() as i64,
            tv_nsec: now.subsec_nanos().into(),
        })
    };
    0
}

/// Model threads get the same bytes in every execution.
#[unsafe(no_mangle)]
unsafe extern "C" fn getrandom(out: *mut c_void, size: usize, flags: c_uint) -> isize {
    let Some(mut current) = current::borrow() else {
        // SAFETY: the caller's promise.
        return unsafe { kernel(libc::SYS_getrandom, [out.addr(), size, flags as usize, 0, 0, 0]) }
            as isize;
    };
    let thread = current.thread_mut();
    thread.draws += 1;
    let mut dice = crate::search::Dice::new(thread.identity.0, thread.draws);
    // SAFETY: the caller's promise.
    (0..size).for_each(|index| unsafe { out.cast::<u8>().add(index).write(dice.below(256) as u8) });
    size as isize
}
