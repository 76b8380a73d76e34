//! Words that the runtime keeps beside the program's objects.
//!
//! Such a word is made by whichever thread first asks for it. That is no event, and differs from
//! one replay to the next, so the word must not count as that thread's allocation.

use std::cell::UnsafeCell;
use std::collections::HashMap;
use std::hash::BuildHasherDefault;
use std::ptr;

use crate::execution::current;
use crate::execution::hash::AddressHasher;

const CHUNK: usize = 64;

#[repr(align(8))]
struct Chunk([UnsafeCell<u64>; CHUNK]);

#[derive(Default)]
pub(super) struct Shadows {
    /// Kept from run to run, and boxed so that they never move.
    #[expect(clippy::vec_box, reason = "the words are known by their addresses")]
    chunks: Vec<Box<Chunk>>,
    /// The position of each word that this run has asked for.
    positions: HashMap<(usize, usize), usize, BuildHasherDefault<AddressHasher>>,
}

impl Shadows {
    pub(super) fn reset(&mut self) {
        self.positions.clear();
    }
}

/// This run's word for `index` of the object at `address`, or `None` outside a check. It starts at
/// zero, and is valid until the run ends.
pub(crate) fn shadow_word(address: usize, index: usize) -> Option<*const UnsafeCell<u64>> {
    current::scrubbed(|current| {
        let Shadows { chunks, positions } = &mut current.heap.shadows;
        let unused = positions.len();
        let position = *positions.entry((address, index)).or_insert(unused);
        if position == chunks.len() * CHUNK {
            chunks.push(Box::new(Chunk([const { UnsafeCell::new(0) }; CHUNK])));
        }
        let word = ptr::from_ref(&chunks[position / CHUNK].0[position % CHUNK]);
        if position == unused {
            // SAFETY: the word is in a chunk, and nothing in this run refers to it yet.
            unsafe { UnsafeCell::raw_get(word).write(0) };
            let start = word.expose_provenance();
            current.heap.adopt(start..start + size_of::<u64>());
        }
        word
    })
}
