//! Making the order of a `HashMap` depend on its own thread's past alone.
//!
//! std keeps the keys for the next map in a real thread-local, and counts one of them up each
//! time. Every model thread gets a count of its own.

use std::hash::RandomState;
use std::hint::black_box;
use std::ptr::with_exposed_provenance_mut;

use super::undo::thread_locals;

/// Where this OS thread's two keys are, if they could be found.
pub(in crate::execution) struct HashKeys(Option<*mut [u64; 2]>);

impl Default for HashKeys {
    /// The counting is what gives them away.
    fn default() -> Self {
        let words = thread_locals()
            .filter(|address| address % 8 == 0)
            .map(with_exposed_provenance_mut::<u64>);
        // SAFETY: these are this thread's own words. To read their padding does no harm.
        let read = |word: *mut u64| unsafe { word.read_volatile() };
        black_box(RandomState::new());
        let before: Vec<_> = words.clone().map(read).collect();
        black_box(RandomState::new());
        let counted = words.zip(before).find(|&(word, old)| read(word) == old.wrapping_add(1));
        Self(counted.map(|(word, _)| word.cast()))
    }
}

impl HashKeys {
    /// Trades the real keys for a model thread's, or back.
    pub(in crate::execution) fn swap(&self, keys: &mut [u64; 2]) {
        // SAFETY: they are this OS thread's, and any values will do.
        self.0.into_iter().for_each(|real| unsafe { real.swap(keys) });
    }
}
