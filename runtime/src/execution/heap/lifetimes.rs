//! Checking each use of memory against the life of its block.

use super::{Block, HELD_BYTES, Heap, OUTSIDE, Place, STACKS};
use crate::execution::current::Current;
use crate::execution::{Access, Execution, Fault, IS_WHOLE, Lesson, Moment, Phase, Use};
use crate::graph::LocationId;

impl Execution {
    /// Whether the allocation of the block of `place` happens before now.
    #[inline]
    pub(in crate::execution) fn has_seen_allocation(&self, place: Place) -> bool {
        self.heap.block(place).allocated.is_none_or(|allocated| self.has_seen(allocated))
    }

    /// What is wrong with using the block of `place` at all.
    #[inline]
    pub(in crate::execution) fn fault_of_block(&self, place: Place, used: Use) -> Option<Fault> {
        if let Some(ended) = self.heap.end_of_stack(place) {
            return Some(Fault::UseAfterReturn { ended, used });
        }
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
    /// Notes that the running thread uses `place`, which may be in the stack of another.
    #[inline]
    pub(in crate::execution) fn share_stack(&mut self, place: Place) {
        let address = place.bytes.addr();
        if IS_WHOLE && place.block == STACKS && !self.thread().stack.contains(&address) {
            if !self.lessons.has(Lesson::SharesStacks) {
                self.learn(&[Lesson::SharesStacks]);
            }
            for owner in self.threads.iter_mut().filter(|thread| thread.stack.contains(&address)) {
                owner.shared_from = owner.shared_from.min(address);
            }
        }
    }

    /// The place of one of our own types. One that outlives the run is copied.
    #[inline]
    pub(in crate::execution) fn place_of_object(&mut self, address: *mut u8, size: usize) -> Place {
        self.heap.find(address).unwrap_or_else(|| self.copy_object(address, size))
    }

    pub(super) fn copy_object(&mut self, address: *mut u8, size: usize) -> Place {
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

    /// Ends the life of the running thread's local variables.
    #[inline]
    pub(in crate::execution) fn pop_stack(&mut self) {
        let (stack, ended) = (self.thread().stack.clone(), self.now());
        let mut location = self.heap.blocks[STACKS as usize].location;
        while let Some(binding) = self.bindings.get_mut(location) {
            let (is_own, next) = (stack.contains(&binding.place.bytes.addr()), binding.sibling);
            binding.is_suspect |= is_own;
            if is_own && let Some(used) = self.unseen_access(location, |_| true) {
                return self.fail(Fault::UseAfterReturn { ended, used });
            }
            location = next;
        }
        self.heap.ended_stacks.push((stack, ended));
    }

    /// Fails the run because the `Arc` in the block of `place` is used after its last drop.
    pub(in crate::execution) fn reject_dead_arc(
        &mut self,
        place: Place,
        last_drop: Option<Moment>,
    ) {
        let Block { size, allocated, freed, .. } = *self.heap.block(place);
        let used = Use { access: Access::AtomicWrite, at: self.now() };
        let (allocated, freed) =
            (allocated.unwrap_or(used.at), freed.or(last_drop).unwrap_or(used.at));
        self.fail(Fault::UseAfterFree { size, allocated, freed, used, racing: false });
    }

    pub(super) fn reject(&mut self, message: &str) {
        self.fail(Fault::Misuse { message: message.to_owned(), site: Some(self.thread().site) });
    }

    /// Frees the block at `start`, or returns `false` if the allocator is to do it.
    #[inline]
    pub(super) fn free(&mut self, start: *mut u8) -> bool {
        let Some(index) = self.heap.allocation(start) else {
            self.heap.survivors.remove(start.addr());
            return self.heap.spares_outside;
        };
        self.tick();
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
