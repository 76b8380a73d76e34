//! Checking a whole program, as `cargo raddle test` builds it.
//!
//! That command compiles this crate with `--cfg raddle_whole`, and every other crate with two
//! changes. Its `std` is a facade that has our atomics, locks and threads. And LLVM's thread
//! sanitizer pass makes each plain access call one of the [`hooks`]. Its calls of `memcmp` and the
//! like are renamed, and go to [`bytes`].
//!
//! The atomics that are left for that pass are those inside std's own generic code. Only `Arc`'s
//! matter, and [`arcs`] deals with them. [`system`] stands in for the few system calls that
//! concurrent code makes, and [`undo`] gives every execution the same statics. [`streams`] keeps
//! model threads from holding the locks of stdout and stderr.

mod arcs;
mod bytes;
mod clock;
mod hash_keys;
mod hooks;
pub(crate) mod streams;
mod system;
mod undo;

use std::backtrace::Backtrace;

use super::current::Current;
use super::heap::Claim;
use super::{Access, Execution, Shortcut};

/// What a run keeps about the program as a whole.
#[derive(Default)]
pub(super) struct Program {
    pub(super) undo: undo::Log,
    hash_keys: hash_keys::HashKeys,
    /// The last atomic operation in std's code was on an `Arc` of the program's.
    owns_fence: bool,
    guards: streams::Guards,
    clock: clock::Clock,
}

impl Program {
    /// Leaves everything as it was before the run.
    pub(super) fn end_run(&mut self) {
        self.undo.restore();
        self.guards.reset();
        self.clock.reset();
    }
}

impl Current {
    /// Checks a plain access to the `size` bytes at `address`.
    #[inline(never)]
    fn check_program_access(&mut self, address: *mut u8, size: usize, access: Access) {
        let is_write = matches!(access, Access::Write | Access::VolatileWrite);
        let place = match self.heap.find(address) {
            Some(place) if self.heap.is_disposable(place) => return,
            Some(place) => place,
            // SAFETY: the program is about to access these bytes.
            None if unsafe { self.program.undo.prepare(address, size, is_write) } => {
                self.heap.outside(address)
            }
            None => return,
        };
        self.share_stack(place);
        self.heap.claim(place, Claim::Raw);
        self.check_plain(place, size, access);
    }
}

impl Execution {
    /// Called before and after the running thread has its turn.
    pub(super) fn swap_hash_keys(&mut self) {
        self.program.hash_keys.swap(&mut self.threads[self.running.index()].hash_keys);
    }

    /// Whether an access to `address` may be left unchecked. Most accesses are to the running
    /// thread's newest frames, which no other thread has been seen to use or can borrow.
    #[inline]
    fn is_private(&self, address: usize) -> bool {
        let thread = self.thread();
        (thread.stack.start..thread.shared_from).contains(&address) || thread.unchecked > 0
    }

    /// Whether the user allows races at the line that the running thread is at, or under it.
    #[cold]
    pub(super) fn is_allowed_race(&mut self) -> bool {
        let allowed = &self.allowed_races;
        let is_allowed = !allowed.is_empty() && {
            let frames = crate::explain::frames_of(&Backtrace::force_capture());
            frames.iter().any(|frame| allowed.iter().any(|place| frame.is_at(place)))
        };
        if is_allowed {
            self.shortcuts.take(Shortcut::AllowedRace);
        }
        is_allowed
    }
}
