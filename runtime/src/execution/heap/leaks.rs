//! The blocks that a run has not freed.

use std::hint::black_box;
use std::ops::Range;

use super::{Block, Heap};
use crate::execution::Fault;

fn fault<'a>(mut leaked: impl Iterator<Item = &'a Block>) -> Option<Fault> {
    let Block { size, allocated, owner, .. } = *leaked.next()?;
    let what = owner.unwrap_or("Allocation");
    Some(Fault::Leak { what, size, allocated: allocated?, others: leaked.count() })
}

impl Heap {
    /// The leak of a block that has an owner, which is what loom calls a leak.
    pub(in crate::execution) fn owned_leak(&self) -> Option<Fault> {
        fault(
            self.blocks.iter().filter(|block| block.is_live_allocation() && block.owner.is_some()),
        )
    }

    /// The leak of a block that no static leads to: neither a copy of one, nor the `roots`.
    pub(in crate::execution) fn leak(&self, mut roots: Vec<Range<usize>>) -> Option<Fault> {
        let mut is_leaked: Vec<_> = self.blocks.iter().map(Block::is_live_allocation).collect();
        roots.extend(self.mirror.lines());
        while let Some(range) = roots.pop() {
            const WORD: usize = size_of::<usize>();
            for address in (range.start..range.end - range.len() % WORD).step_by(WORD) {
                // SAFETY: it is in a static or a live block. Padding does no harm, and for all the
                // compiler knows, `black_box` has initialised it.
                let word = unsafe {
                    black_box(std::ptr::with_exposed_provenance_mut::<usize>(address))
                        .read_unaligned()
                };
                if let Some(index) = self.index.find(word)
                    && std::mem::take(&mut is_leaked[index as usize])
                {
                    roots.push(self.blocks[index as usize].range());
                }
            }
        }
        fault(
            self.blocks
                .iter()
                .zip(is_leaked)
                .filter_map(|(block, is_leaked)| is_leaked.then_some(block)),
        )
    }
}
