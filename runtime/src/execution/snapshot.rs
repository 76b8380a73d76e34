//! Hashes of a thread's state, which show that a loop has come round.

use std::hint::black_box;
use std::ops::Range;

use super::hash::mix;

/// The registers and the stack pointer at the entry of an operation. With the stack above that
/// pointer, they are all that the calling code knows.
pub(super) struct Caller {
    /// Those that a callee must preserve. The others hold nothing across a call.
    registers: [usize; REGISTERS],
    /// Zero where we cannot read the registers.
    stack_pointer: usize,
}

const REGISTERS: usize = if cfg!(target_arch = "aarch64") { 19 } else { 6 };

impl Caller {
    pub(super) const BLANK: Self = Self { registers: [0; REGISTERS], stack_pointer: 0 };

    /// A register that the enclosing function has changed is saved in its frame, which is hashed.
    #[inline(always)]
    pub(super) fn capture(&mut self) {
        let Self { registers, stack_pointer } = self;
        #[cfg(all(target_arch = "x86_64", not(windows)))]
        // SAFETY: it only copies registers into `registers`, which has room for them.
        unsafe {
            std::arch::asm!(
                "mov [rax], rbx", "mov [rax + 8], rbp", "mov [rax + 16], r12",
                "mov [rax + 24], r13", "mov [rax + 32], r14", "mov [rax + 40], r15",
                "mov rax, rsp",
                inout("rax") registers.as_mut_ptr() => *stack_pointer,
                options(nostack, preserves_flags),
            );
        }
        #[cfg(target_arch = "aarch64")]
        // SAFETY: it only copies registers into `registers`, which has room for them.
        unsafe {
            std::arch::asm!(
                "stp x19, x20, [x9]", "stp x21, x22, [x9, 16]", "stp x23, x24, [x9, 32]",
                "stp x25, x26, [x9, 48]", "stp x27, x28, [x9, 64]", "stp d8, d9, [x9, 80]",
                "stp d10, d11, [x9, 96]", "stp d12, d13, [x9, 112]", "stp d14, d15, [x9, 128]",
                "str x29, [x9, 144]",
                "mov x9, sp",
                inout("x9") registers.as_mut_ptr() => *stack_pointer,
                options(nostack, preserves_flags),
            );
        }
        let _ = (registers, stack_pointer);
    }

    /// How many bytes of `stack` are in use.
    pub(super) fn depth(&self, stack: &Range<usize>) -> usize {
        if stack.contains(&self.stack_pointer) { stack.end - self.stack_pointer } else { 0 }
    }

    /// A hash of the calling thread, whose stack is `stack`.
    pub(super) fn hash(&self, stack: &Range<usize>, seed: u64) -> Option<u64> {
        let seed = self.registers.iter().fold(seed, |state, &word| mix(state, word as u64));
        // SAFETY: the part of the caller's own stack that is in use is mapped.
        stack
            .contains(&self.stack_pointer)
            .then(|| unsafe { hash_memory(self.stack_pointer..stack.end - CONTEXT_BYTES, seed) })
    }
}

/// The bytes at the base of a coroutine's stack that hold its link to the scheduler.
const CONTEXT_BYTES: usize = 16;

/// Stirs the bytes at `addresses` into `seed`.
///
/// # Safety
///
/// They must be mapped. They may be padding or dead: no more than a hash depends on them.
pub(super) unsafe fn hash_memory(addresses: Range<usize>, seed: u64) -> u64 {
    // For all the compiler knows, `black_box` has initialised the bytes.
    let start = black_box(std::ptr::with_exposed_provenance_mut::<u8>(addresses.start));
    // SAFETY: the caller's promise.
    let bytes = unsafe { std::slice::from_raw_parts(start, addresses.len()) };
    let (chunks, rest) = bytes.as_chunks::<32>();
    // Four independent chains keep the multiplier busy.
    let mut lanes = [seed; 4];
    for chunk in chunks {
        for (lane, word) in lanes.iter_mut().zip(chunk.as_chunks().0) {
            *lane = mix(*lane, u64::from_ne_bytes(*word));
        }
    }
    let (words, rest) = rest.as_chunks();
    let words = words.iter().map(|word| u64::from_ne_bytes(*word));
    lanes.into_iter().chain(words).chain(rest.iter().map(|&byte| byte.into())).fold(0, mix)
}

/// Clears what the runtime has left below the stack pointer. It differs at every event, and would
/// turn up in the unused slots of the program's next frames.
#[inline(never)]
pub(super) fn scrub() {
    const BYTES: usize = if cfg!(debug_assertions) { 4096 } else { 1024 };
    black_box(&mut [0_u8; BYTES]);
}
