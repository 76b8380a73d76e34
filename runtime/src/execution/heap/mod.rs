//! The memory of a run: which addresses belong to it, and what has become of them.
//!
//! A freed block is held back until the run ends. So no two objects of a run share an address,
//! a use after free is a look-up, and the program that commits one does not crash.

mod allocator;
mod mirror;
mod ranges;
mod shadow;
mod spare;

use std::alloc::Layout;
use std::ops::Range;
use std::panic::Location;

pub use allocator::Tracking;
use mirror::Mirror;
pub(crate) use mirror::is_static;
use ranges::Ranges;
use shadow::Shadows;
pub(crate) use shadow::shadow_word;
use spare::Spare;

use super::current::{self, Current};
use super::snapshot::hash_memory;
use super::{Access, Execution, Fault, Moment, Phase, Use, foreign};
use crate::graph::{LocationId, Site};

/// Past this many bytes held back, blocks that only ever held ordinary data are let go.
const HELD_BYTES: usize = 64 << 20;

/// How many blocks that outlived their runs are remembered.
const SURVIVORS: usize = 1024;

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

/// Who gives a block back.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Origin {
    Malloc,
    /// As `Malloc`, with a size that lets the next run use it again.
    Recyclable,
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
    fn release(&mut self, spare: &mut Spare) {
        match std::mem::replace(&mut self.origin, Origin::Nobody) {
            // SAFETY: the program has freed it, and this is the one time that is passed on.
            Origin::Malloc => unsafe { spare::free(self.start.cast()) },
            // SAFETY: as above.
            Origin::Recyclable => unsafe { spare.give(self.start, self.size) },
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
    spare: Spare,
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
        for _ in [OUTSIDE, STACKS] {
            self.add(std::ptr::null_mut(), 0, Origin::Nobody, None);
        }
    }

    /// Ends a run, and gives back what it has freed.
    pub(super) fn end(&mut self) {
        // In reverse, so that the next run is given the same blocks in the same order.
        for block in self.blocks.iter_mut().rev() {
            if block.freed.is_some() {
                block.release(&mut self.spare);
            } else if block.origin != Origin::Nobody && self.survivors.len() < SURVIVORS {
                self.survivors.push(block.range());
            }
        }
        self.blocks.clear();
        self.index.clear();
        self.mirror.reset();
        self.shadows.reset();
        (self.held_bytes, self.spares_outside) = (0, false);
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

    /// The blocks that the run has not freed: all of them, or those with an owner.
    pub(super) fn leak(&self, only_owned: bool) -> Option<Fault> {
        let mut leaked = self
            .blocks
            .iter()
            .filter(|block| block.is_live_allocation() && (block.owner.is_some() || !only_owned));
        let Block { size, allocated, owner, .. } = *leaked.next()?;
        let what = owner.unwrap_or("Allocation");
        Some(Fault::Leak { what, size, allocated: allocated?, others: leaked.count() })
    }

    /// Whether a real thread has used one of our types in the memory of this run.
    pub(super) fn has_foreign_use(&self) -> bool {
        foreign::uses_since(self.blocks[0].foreign_uses).any(|(count, address)| {
            let block = self.stack_or_block(address).map(|index| &self.blocks[index as usize]);
            block.is_some_and(|block| block.foreign_uses <= count)
        })
    }
}

impl Execution {
    /// Whether the allocation of the block of `place` happens before now.
    #[inline]
    pub(super) fn has_seen_allocation(&self, place: Place) -> bool {
        self.heap.block(place).allocated.is_none_or(|allocated| self.has_seen(allocated))
    }

    /// What is wrong with using the block of `place` at all.
    #[inline]
    pub(super) fn fault_of_block(&self, place: Place, used: Use) -> Option<Fault> {
        let Block { size, allocated, freed, .. } = *self.heap.block(place);
        let allocated = allocated?;
        if let Some(freed) = freed {
            return Some(Fault::UseAfterFree { size, allocated, freed, used, racing: false });
        }
        let earlier = Use { access: Access::Allocate, at: allocated };
        (!self.has_seen(allocated)).then_some(Fault::DataRace { earlier, later: used })
    }

    /// An access to `block` that does not happen before now.
    fn unseen_use(&self, block: &Block) -> Option<Use> {
        let binding = |location| Some((location, self.bindings.get(location)?));
        let mut atomics =
            std::iter::successors(binding(block.location), |(_, it)| binding(it.sibling));
        atomics.find_map(|(location, _)| self.unseen_access(location, |_| true)).or_else(|| {
            let size = if block.has_plain_accesses { block.size } else { return None };
            self.unseen_plain_access(block.start.addr(), size, |_| true)
        })
    }
}

impl Current {
    /// The place of one of our own types. One that outlives the run is copied.
    #[inline]
    pub(super) fn place_of_object(&mut self, address: *mut u8, size: usize) -> Place {
        self.heap.find(address).unwrap_or_else(|| self.copy_object(address, size))
    }

    fn copy_object(&mut self, address: *mut u8, size: usize) -> Place {
        if self.heap.survivors.find(address.addr()).is_some() {
            self.reject(
                "this object was made in an earlier execution and kept, as by a `OnceLock`, a \
                 `thread_local!` or a collection that raddle does not intercept. Every execution \
                 must start afresh: make the object inside the test, or use raddle's version of \
                 what keeps it.",
            );
        }
        // SAFETY: the address is that of an object of this size.
        let copy = unsafe { self.heap.mirror.copy(address, size) };
        if copy.is_none() {
            self.reject(
                "this object is too large to copy for each execution. Make it inside the test.",
            );
        }
        Place { bytes: copy.unwrap_or(address), block: OUTSIDE }
    }

    fn reject(&mut self, message: &str) {
        self.fail(Fault::Misuse { message: message.to_owned(), site: Some(self.thread().site) });
    }

    /// Frees the block at `start`, or returns `false` if the allocator is to do it.
    #[inline]
    fn free(&mut self, start: *mut u8) -> bool {
        let Some(index) = self.heap.allocation(start) else {
            self.heap.survivors.remove(start.addr());
            return self.heap.spares_outside;
        };
        let now = self.now();
        let Execution { heap, bindings, .. } = &mut **self;
        let block = &mut heap.blocks[index];
        heap.held_bytes += block.size;
        bindings.suspect_block(block.location);
        if block.freed.is_some() || block.is_raw || heap.held_bytes > HELD_BYTES {
            self.free_with_care(index);
        } else {
            block.freed = Some(now);
        }
        true
    }

    fn free_with_care(&mut self, index: usize) {
        let now = self.now();
        let block = self.heap.blocks[index];
        let (size, allocated) = (block.size, block.allocated.unwrap_or(now));
        if let Some(freed) = block.freed {
            return self.fail(Fault::DoubleFree { size, allocated, freed, again: now });
        }
        self.heap.blocks[index].freed = Some(now);
        if block.is_raw && self.phase == Phase::Exploring {
            if let Some(used) = self.unseen_use(&block) {
                self.fail(Fault::UseAfterFree { size, allocated, freed: now, used, racing: true });
            }
        } else if self.heap.held_bytes > HELD_BYTES
            && !block.has_plain_accesses
            && block.location == LocationId::NONE
        {
            self.heap.index.remove(block.start.addr());
            let Heap { blocks, spare, .. } = &mut self.heap;
            blocks[index].release(spare);
        }
    }
}

/// Records what the program has shown about the block that `address` lies in.
pub(crate) fn claim(address: *const u8, claim: Claim) {
    let Some(mut current) = current::borrow() else { return };
    if let Some(place) = current.heap.find(address.cast_mut()) {
        current.heap.claim(place, claim);
    }
}

/// Whether `address` lies in a block that this run has freed.
pub(crate) fn is_freed(address: *mut u8) -> bool {
    let is_freed =
        |heap: &Heap| heap.find(address).is_some_and(|it| heap.block(it).freed.is_some());
    current::scrubbed(|current| is_freed(&current.heap)) == Some(true)
}

/// Tells reports which line the calling thread is at, for the allocations and frees that follow.
#[track_caller]
pub(crate) fn mark_site() {
    let site = Location::caller();
    if let Some(mut current) = current::borrow() {
        current.thread_mut().site = site;
    }
}

/// Where the `T` at `object` is in this run: where it is, if the run made it, and otherwise a
/// copy that starts afresh in each execution and is dropped at its end.
///
/// `is_pristine` tells whether the object is still as its constructor made it. Only then, and in
/// a static, is it a constant of which there may be any number of copies.
///
/// # Safety
///
/// `object` must point to a valid `T`.
#[inline]
pub(crate) unsafe fn locate<T: ?Sized>(object: *mut T, is_pristine: bool, site: Site) -> *mut T {
    // SAFETY: the caller's promise.
    let size = size_of_val(unsafe { &*object });
    let owns = std::mem::needs_drop::<T>().then_some(is_pristine);
    let (bytes, is_new) = locate_bytes(object.cast(), size, owns, site);
    bytes.expose_provenance();
    let located = object.with_addr(bytes.addr());
    if is_new && owns.is_some() {
        // SAFETY: the copy is a valid `T`, which the run owns and does not use after its end.
        super::locals::at_end(Box::new(move || unsafe { located.drop_in_place() }));
    }
    located
}

/// The part of [`locate`] that needs no type. Also tells whether it has just made the copy.
fn locate_bytes(address: *mut u8, size: usize, owns: Option<bool>, site: Site) -> (*mut u8, bool) {
    let Some(mut current) = current::borrow() else { return (address, false) };
    if size == 0 || current.heap.find(address).is_some() {
        return (address, false);
    }
    current.thread_mut().site = site;
    let is_new = !current.heap.mirror.has_copy(address, size);
    let bytes = current.copy_object(address, size).bytes;
    if owns.is_some_and(|is_pristine| !is_pristine || !mirror::is_static(address)) {
        current.reject(
            "this object was made or changed outside the check, and owns memory, so it cannot \
             start afresh in each execution. Make it inside the test, or in a `static` that only \
             checks use.",
        );
        return (bytes, false);
    }
    (bytes, is_new)
}
