//! The one primitive that locks, channels and parking are written on.

use std::cell::UnsafeCell;
use std::panic::Location;

use crate::execution::{self, Label};
use crate::graph::{Guard, Operation, Refusal, Site};

/// A 64-bit atomic for model threads, who can wait on it.
#[repr(C, align(8))]
pub(crate) struct Word(UnsafeCell<u64>);

// SAFETY: only model threads access it, and they do so one at a time. A static is copied first.
unsafe impl Sync for Word {}

impl std::panic::RefUnwindSafe for Word {}

impl Word {
    pub(crate) const fn new(value: u64) -> Self {
        Self(UnsafeCell::new(value))
    }

    /// Views a word of the runtime's as a `Word`.
    pub(crate) fn from_cell(cell: &UnsafeCell<u64>) -> &Self {
        // SAFETY: `Word` has the same layout, and the runtime aligns its words.
        unsafe { &*std::ptr::from_ref(cell).cast() }
    }

    /// The word that the run keeps for `index` of the object at `address`. It starts at zero. The
    /// caller must be a model thread, and use the word at once.
    pub(crate) fn beside<'a>(address: usize, index: usize) -> &'a Self {
        let word = execution::shadow_word(address, index);
        // SAFETY: the word outlives the run, and so every model thread.
        Self::from_cell(unsafe { &*word.expect("only a model thread can use a check's objects") })
    }

    /// Carries out `operation`, and returns the value that it read: as `Err` if the guard refused
    /// it. The caller must be a model thread.
    #[track_caller]
    #[inline]
    pub(crate) fn apply(&self, operation: Operation, label: &'static Label) -> Result<u64, u64> {
        self.apply_at(operation, label, Location::caller())
    }

    /// Waits until the guard of `operation` passes, carries it out, and returns the value that it
    /// read.
    #[track_caller]
    #[inline]
    pub(crate) fn wait(&self, operation: Operation, label: &'static Label) -> u64 {
        self.wait_at(operation, label, Location::caller())
    }

    /// As [`apply`](Self::apply), on behalf of the line `site`.
    #[track_caller]
    #[inline(never)]
    pub(crate) fn apply_at(
        &self,
        operation: Operation,
        label: &'static Label,
        site: Site,
    ) -> Result<u64, u64> {
        if !execution::is_active() {
            execution::note_foreign_use(self);
            panic!("only a model thread can use this {}", label.subject);
        }
        // SAFETY: the caller is a model thread, and operations are 8 bytes wide by default.
        unsafe { execution::atomic(self.0.get().cast(), operation, label, site) }
    }

    /// As [`wait`](Self::wait), on behalf of the line `site`. An unguarded operation never waits.
    #[track_caller]
    #[inline]
    pub(crate) fn wait_at(&self, operation: Operation, label: &'static Label, site: Site) -> u64 {
        let refusal = if operation.guard == Guard::Always { Refusal::Fail } else { Refusal::Wait };
        let (Ok(value) | Err(value)) =
            self.apply_at(Operation { refusal, ..operation }, label, site);
        value
    }

    /// The last value on the timeline, with no event.
    pub(crate) fn last(&mut self) -> u64 {
        *self.0.get_mut()
    }
}
