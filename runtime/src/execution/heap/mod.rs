//! The memory of a run: which addresses belong to it, and what has become of them.
//!
//! A freed block is held back until the run ends. So no two objects of a run share an address,
//! a use after free is a look-up, and the program that commits one does not crash.

mod allocator;
mod api;
mod leaks;
mod lifetimes;
mod mirror;
mod ranges;
mod shadow;
mod spare;

use std::alloc::Layout;
use std::ops::Range;

pub use allocator::Tracking;
pub(crate) use api::{claim, is_freed, locate, mark_site};
use mirror::Mirror;
pub(crate) use mirror::is_static;
use ranges::Ranges;
use shadow::Shadows;
pub(crate) use shadow::shadow_word;
use spare::Spares;

use super::snapshot::hash_memory;
use super::{Access, IS_WHOLE, Moment, foreign};
use crate::graph::{LocationId, ThreadId};

/// Past this many bytes held back, blocks that only ever held ordinary data are let go.
const HELD_BYTES: usize = 64 << 20;

/// How many blocks that outlived their runs are remembered.
const SURVIVORS: usize = 1024;

/// How many unfinished runs leak all that they hold.
const TOLERATED_LEAKS: usize = 10_000;

/// Where some bytes are in this run.
#[derive(Clone, Copy, Debug)]
pub(super) struct Place {
    pub(super) bytes: *mut u8,
    block: u32,
}

/// The block that stands for all memory that outlives the run.
const OUTSIDE: u32 = 0;

/// The block that stands for all stacks.
const STACKS: u32 = 1;

/// What becomes of the blocks that a run has not freed.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Leftovers {
    /// They may be in use elsewhere by now.
    Kept,
    /// As `Kept`, but threads that never finished hold most of them. Atomics and handles must not
    /// be kept, and a program that keeps them has been refused long before the leak matters.
    Abandoned,
    /// Whatever the program's own code has kept them in has been undone.
    Garbage,
}

/// Who gives a block back.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Origin {
    Malloc,
    /// As `Malloc`, with a size that lets the next run use it again.
    Recyclable,
    /// As `Recyclable`, for a block that is large, or has this alignment.
    Special(usize),
    Global(Layout),
    /// It is not on the heap, or has been given back already.
    Nobody,
}

/// What the program has shown about a block.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Claim {
    /// It manages the block through raw pointers, so a free must happen after every access. For
    /// other blocks, code that we cannot see, such as std's `Arc`, may be what orders the two.
    Raw,
    /// Undoes `Raw`: our own `Arc` vouches for the free.
    Counted,
    /// It is of no use once the run is over.
    Disposable,
    /// This kind of object lives there, and to keep it is a leak under loom's rules.
    Owned(&'static str),
}

#[derive(Clone, Copy, Debug)]
struct Block {
    start: *mut u8,
    size: usize,
    origin: Origin,
    allocated: Option<Moment>,
    freed: Option<Moment>,
    /// The first of its atomics.
    location: LocationId,
    has_plain_accesses: bool,
    is_raw: bool,
    is_disposable: bool,
    owner: Option<&'static str>,
    /// How many uses by real threads had been logged when it was made.
    foreign_uses: u64,
}

impl Block {
    fn range(&self) -> Range<usize> {
        self.start.addr()..self.start.addr() + self.size.max(1)
    }

    fn is_live_allocation(&self) -> bool {
        self.origin != Origin::Nobody && self.freed.is_none()
    }

    /// Gives the block back. No model thread may be running.
    #[inline]
    fn release(&mut self, spare: &mut Spares) {
        let thread = self.allocated.map_or(ThreadId::MAIN, |moment| moment.thread);
        match std::mem::replace(&mut self.origin, Origin::Nobody) {
            // SAFETY: the program has freed it, and this is the one time that is passed on.
            Origin::Malloc => unsafe { spare::free(self.start.cast()) },
            // SAFETY: as above.
            Origin::Recyclable => unsafe { spare.of(thread).give(self.start, self.size) },
            // SAFETY: as above.
            Origin::Special(align) => unsafe {
                spare.of(thread).give_special(self.start, self.size, align)
            },
            // SAFETY: as above.
            Origin::Global(layout) => unsafe { std::alloc::dealloc(self.start, layout) },
            Origin::Nobody => {}
        }
    }
}

#[derive(Default)]
pub(super) struct Heap {
    blocks: Vec<Block>,
    /// The addresses of the blocks.
    index: Ranges,
    /// The stacks of the worker's coroutines.
    stacks: Ranges,
    /// Those whose threads have ended.
    ended_stacks: Vec<(Range<usize>, Moment)>,
    spare: Spares,
    unfinished_runs: usize,
    held_bytes: usize,
    mirror: Mirror,
    shadows: Shadows,
    /// Blocks that earlier runs allocated and did not free.
    survivors: Ranges,
    /// Frees of memory from outside the run are dropped, as they come from copies of its owners.
    pub(super) spares_outside: bool,
}

impl Heap {
    /// Starts a run.
    pub(super) fn begin(&mut self) {
        self.spares_outside = IS_WHOLE;
        for _ in [OUTSIDE, STACKS] {
            self.add(std::ptr::null_mut(), 0, Origin::Nobody, None);
        }
    }

    /// Ends a run, and gives back what it has freed.
    pub(super) fn end(&mut self, leftovers: Leftovers) {
        self.unfinished_runs += usize::from(leftovers == Leftovers::Abandoned);
        let reclaims = leftovers == Leftovers::Abandoned && self.unfinished_runs > TOLERATED_LEAKS;
        let is_garbage = |block: &Block| {
            let is_model = block.is_disposable || block.location != LocationId::NONE;
            reclaims && is_model
                || leftovers == Leftovers::Garbage && (is_model || block.has_plain_accesses)
        };
        // In reverse, so that the next run is given the same blocks in the same order.
        for block in self.blocks.iter_mut().rev() {
            if block.freed.is_some() || is_garbage(block) {
                block.release(&mut self.spare);
            } else if block.origin != Origin::Nobody && self.survivors.len() < SURVIVORS {
                self.survivors.push(block.range());
            }
        }
        self.spare.tidy();
        self.ended_stacks.clear();
        self.blocks.clear();
        self.index.clear();
        self.mirror.reset();
        self.shadows.reset();
        self.held_bytes = 0;
    }

    #[inline(always)]
    fn add(&mut self, start: *mut u8, size: usize, origin: Origin, allocated: Option<Moment>) {
        let block = Block {
            start,
            size,
            origin,
            allocated,
            freed: None,
            location: LocationId::NONE,
            has_plain_accesses: false,
            is_raw: false,
            is_disposable: false,
            owner: None,
            foreign_uses: foreign::count(),
        };
        self.index.push(block.range());
        self.blocks.push(block);
    }

    /// Counts memory of the runtime's, such as the counts of an `Arc`, as part of the run.
    pub(super) fn adopt(&mut self, range: Range<usize>) {
        let start = std::ptr::with_exposed_provenance_mut(range.start);
        self.add(start, range.len(), Origin::Nobody, None);
    }

    pub(super) fn add_stack(&mut self, stack: Range<usize>) {
        self.stacks.push(stack);
    }

    pub(super) fn remove_stack(&mut self, stack: &Range<usize>) {
        self.stacks.take_out(stack.start);
    }

    #[inline]
    fn stack_or_block(&self, address: usize) -> Option<u32> {
        let in_stack = || self.stacks.find(address).map(|_| STACKS);
        self.index.guess(address).or_else(in_stack).or_else(|| self.index.find(address))
    }

    /// The place of `address`, if it belongs to the run.
    #[inline]
    pub(super) fn find(&self, address: *mut u8) -> Option<Place> {
        let block = self.stack_or_block(address.addr());
        let block = block.or_else(|| self.mirror.contains(address.addr()).then_some(OUTSIDE))?;
        Some(Place { bytes: address, block })
    }

    /// The allocation that begins at `start`.
    #[inline]
    fn allocation(&self, start: *mut u8) -> Option<usize> {
        let index = self.index.find(start.addr())? as usize;
        Some(index).filter(|_| self.blocks[index].allocated.is_some())
    }

    fn size_of(&self, start: *mut u8) -> Option<usize> {
        Some(self.blocks[self.allocation(start)?].size)
    }

    /// The place of an access through a raw pointer. A static is copied once it is written to.
    pub(super) fn place_of_pointer(
        &mut self,
        address: *mut u8,
        size: usize,
        access: Access,
    ) -> Place {
        self.find(address).unwrap_or_else(|| {
            let is_copied = size > 0
                && (access == Access::Write && mirror::is_static(address)
                    || self.mirror.has_copy(address, size));
            // SAFETY: the program is about to access these bytes.
            let copy = is_copied.then(|| unsafe { self.mirror.copy(address, size) }).flatten();
            Place { bytes: copy.unwrap_or(address), block: OUTSIDE }
        })
    }

    #[inline]
    fn block(&self, place: Place) -> &Block {
        &self.blocks[place.block as usize]
    }

    pub(super) fn is_same_block(&self, place: Place, address: *mut u8) -> bool {
        self.block(place).range().contains(&address.addr())
    }

    pub(super) fn is_freed(&self, place: Place) -> bool {
        self.block(place).freed.is_some()
            || place.block == STACKS && self.end_of_stack(place).is_some()
    }

    fn end_of_stack(&self, place: Place) -> Option<Moment> {
        let mut stacks = self.ended_stacks.iter();
        stacks.find(|(stack, _)| stack.contains(&place.bytes.addr())).map(|&(_, ended)| ended)
    }

    #[cfg(raddle_whole)]
    pub(super) fn is_disposable(&self, place: Place) -> bool {
        self.block(place).is_disposable
    }

    /// The start and the size of the allocation that `place` lies in.
    #[cfg(raddle_whole)]
    pub(super) fn extent(&self, place: Place) -> Option<(*mut u8, usize)> {
        let block = self.block(place);
        block.allocated.map(|_| (block.start, block.size))
    }

    /// The place of memory that outlives the run, and is used where it is.
    #[cfg(raddle_whole)]
    pub(super) fn outside(&self, bytes: *mut u8) -> Place {
        Place { bytes, block: OUTSIDE }
    }

    pub(super) fn has_plain_accesses(&self, place: Place) -> bool {
        self.block(place).has_plain_accesses
    }

    pub(super) fn has_locations(&self, place: Place) -> bool {
        self.block(place).location != LocationId::NONE
    }

    pub(super) fn note_plain_access(&mut self, place: Place) {
        self.blocks[place.block as usize].has_plain_accesses = true;
    }

    /// Puts `location` first among the atomics of its block, and returns the one that was.
    pub(super) fn add_location(&mut self, place: Place, location: LocationId) -> LocationId {
        std::mem::replace(&mut self.blocks[place.block as usize].location, location)
    }

    /// Notes that an atomic has been given `pointer`.
    pub(super) fn note_shared_pointer(&mut self, pointer: usize) {
        if let Some(index) = self.index.find(pointer) {
            let block = &mut self.blocks[index as usize];
            // Pointers into std's `Arc` point past its counts, and tags take the low bits.
            block.is_raw |= pointer - block.start.addr() < 8;
        }
    }

    pub(super) fn claim(&mut self, place: Place, claim: Claim) {
        let block = &mut self.blocks[place.block as usize];
        match claim {
            Claim::Raw => block.is_raw = true,
            Claim::Counted => block.is_raw = false,
            Claim::Disposable => block.is_disposable = true,
            Claim::Owned(owner) => block.owner = Some(owner),
        }
    }

    /// A hash of the blocks that are allocated, and of the copies of statics.
    pub(super) fn hash_contents(&self) -> u64 {
        let live = self.blocks.iter().filter(|block| block.is_live_allocation());
        live.fold(self.mirror.hash_contents(), |state, block| {
            // SAFETY: the block is allocated.
            unsafe { hash_memory(block.start.addr()..block.start.addr() + block.size, state) }
        })
    }

    /// Whether a real thread has used one of our types in the memory of this run.
    pub(super) fn has_foreign_use(&self) -> bool {
        foreign::uses_since(self.blocks[0].foreign_uses).any(|(count, address)| {
            let block = self.stack_or_block(address).map(|index| &self.blocks[index as usize]);
            block.is_some_and(|block| block.foreign_uses <= count)
        })
    }
}
