//! Which atomic is which.
//!
//! An atomic is known by its address, which each run binds to a location of the graph. Its real
//! bytes hold the last value on its timeline, so that moves, `get_mut` and `into_inner` just
//! work. Bytes that differ from that value mean that a new atomic lives there.

use super::current::Current;
use super::hash::{AddressMap, mix};
use super::heap::Place;
use super::{Access, Execution, Fault, Moment, Phase, Use};
use crate::graph::{Event, EventId, LocationId, ThreadId};

/// Where a location lives in the current run.
#[derive(Clone, Copy)]
pub(super) struct Binding {
    /// The address that the program uses, which for a static is not where the bytes are.
    address: *mut u8,
    pub(super) place: Place,
    pub(super) size: u8,
    /// The last message on the timeline that has been written in this run, and its value.
    pub(super) latest: EventId,
    pub(super) value: u64,
    /// What a change by one adds to a thread's footprint.
    pub(super) weight: u64,
    /// Its bytes have been freed or accessed as plain memory, so each access needs a closer look.
    pub(super) is_suspect: bool,
    /// The next location in the same block.
    pub(super) sibling: LocationId,
}

impl Binding {
    pub(super) fn address(&self) -> usize {
        self.address.addr()
    }

    /// Whether this is the atomic that lives at `address` now.
    #[inline]
    pub(super) fn is_at(&self, address: *mut u8, size: u8) -> bool {
        // SAFETY: a binding's bytes stay allocated until the run ends.
        self.address == address
            && self.size == size
            && unsafe { peek(self.place.bytes, size) } == self.value
    }
}

#[derive(Default)]
pub(super) struct Bindings {
    /// Indexed by [`LocationId`].
    all: Vec<Option<Binding>>,
    /// For each aligned word of real memory, the location that begins at each of its bytes.
    words: AddressMap<[LocationId; 8]>,
    /// A bit for each 64-byte line that has a location, and for some that have none.
    lines: [u64; 16],
}

impl Bindings {
    pub(super) fn reset(&mut self) {
        self.all.clear();
        self.words.clear();
        self.lines = [0; 16];
    }

    #[inline]
    pub(super) fn may_lie_in(&self, line: usize) -> bool {
        self.lines[line / 64 % 16] >> (line % 64) & 1 != 0
    }

    #[inline]
    pub(super) fn get(&self, location: LocationId) -> Option<&Binding> {
        self.all.get(location.index())?.as_ref()
    }

    #[inline]
    pub(super) fn get_mut(&mut self, location: LocationId) -> Option<&mut Binding> {
        self.all.get_mut(location.index())?.as_mut()
    }

    /// The locations that share a byte with the `size` bytes at `start`, within one word.
    #[inline]
    pub(super) fn overlapping(&self, start: usize, size: usize) -> [LocationId; 8] {
        let Some(word) = self.words.get(&(start / 8)) else { return [LocationId::NONE; 8] };
        let overlaps = |it: &Binding| {
            let other = it.place.bytes.addr();
            other < start + size && start < other + usize::from(it.size)
        };
        word.map(
            |location| {
                if self.get(location).is_some_and(overlaps) { location } else { LocationId::NONE }
            },
        )
    }

    /// Marks `first`, and the locations after it in its block, as suspect.
    pub(super) fn suspect_block(&mut self, mut first: LocationId) {
        while let Some(binding) = self.get_mut(first) {
            (binding.is_suspect, first) = (true, binding.sibling);
        }
    }
}

/// Reads an atomic's real bytes.
///
/// # Safety
///
/// `bytes` must be valid and aligned for `size` bytes.
#[inline]
pub(super) unsafe fn peek(bytes: *const u8, size: u8) -> u64 {
    // SAFETY: the caller's promise.
    unsafe {
        match size {
            8 => bytes.cast::<u64>().read(),
            4 => bytes.cast::<u32>().read().into(),
            2 => bytes.cast::<u16>().read().into(),
            _ => bytes.read().into(),
        }
    }
}

/// Writes an atomic's real bytes.
///
/// # Safety
///
/// As for [`peek`], and no other OS thread may be using them.
#[inline]
pub(super) unsafe fn poke(bytes: *mut u8, size: u8, value: u64) {
    // SAFETY: the caller's promise.
    unsafe {
        match size {
            8 => bytes.cast::<u64>().write(value),
            4 => bytes.cast::<u32>().write(value as u32),
            2 => bytes.cast::<u16>().write(value as u16),
            _ => bytes.write(value as u8),
        }
    }
}

impl Execution {
    /// An access to `location` that `conflicts`, has run, and does not happen before now.
    pub(super) fn unseen_access(
        &self,
        location: LocationId,
        conflicts: impl Fn(&Event) -> bool,
    ) -> Option<Use> {
        (0..self.threads.len()).map(ThreadId::new).find_map(|thread| {
            let events = |index: u32| &self.graph()[self.graph().events_of(thread)[index as usize]];
            let mut accesses = self.threads[thread.index()].accesses_to(location).map(events);
            let event = accesses.find(|event| conflicts(event))?;
            let at = Moment { thread, after: event.links.index, ticks: u32::MAX, site: event.site };
            let access = if event.writes() { Access::AtomicWrite } else { Access::AtomicRead };
            (!self.has_seen(at)).then_some(Use { access, at })
        })
    }
}

impl Current {
    /// The location of the atomic at `address`. One that is new to the run gets `recorded`, or
    /// else a new location. Returns `None` if the run has failed.
    #[inline]
    pub(super) fn bind(
        &mut self,
        address: *mut u8,
        size: u8,
        recorded: Option<LocationId>,
    ) -> Option<LocationId> {
        if let Some(word) = self.bindings.words.get(&(address.addr() / 8)) {
            let known = word[address.addr() % 8];
            if self.bindings.get(known).is_some_and(|it| it.is_at(address, size)) {
                return Some(known);
            }
        }
        self.bind_afresh(address, size, recorded)
    }

    fn bind_afresh(
        &mut self,
        address: *mut u8,
        size: u8,
        recorded: Option<LocationId>,
    ) -> Option<LocationId> {
        let place = self.place_of_object(address, size.into());
        let start = place.bytes.addr();
        self.share_stack(place);
        // SAFETY: the caller of `atomic` vouches for the address, and a copy of it is as good.
        let value = unsafe { peek(place.bytes, size) };
        for old in self.bindings.overlapping(start, size.into()) {
            let Some(binding) = self.bindings.get_mut(old) else { continue };
            if (binding.place.bytes, binding.size, binding.value) == (place.bytes, size, value) {
                // A static is known both by its own address and by that of its copy.
                binding.address = address;
                return Some(old);
            }
            self.retire(old, size)?;
        }
        let graph = self.search.graph_mut();
        let location = recorded.unwrap_or_else(|| graph.add_location(value));
        graph.refresh_initial(location, value);
        let is_suspect = self.heap.is_freed(place)
            || self.heap.has_plain_accesses(place) && self.plain.has_access(start, size.into());
        let (latest, weight) = (EventId::START, mix(0, location.index() as u64) | 1);
        let sibling = self.heap.add_location(place, location);
        let Bindings { all, words, lines } = &mut self.bindings;
        lines[start / 64 / 64 % 16] |= 1 << (start / 64 % 64);
        while all.len() <= location.index() {
            all.push(None);
        }
        all[location.index()] =
            Some(Binding { address, place, size, latest, value, weight, is_suspect, sibling });
        words.entry(start / 8).or_insert([LocationId::NONE; 8])[start % 8] = location;
        (self.phase == Phase::Exploring).then_some(location)
    }

    /// Ends the life of `location`, whose bytes an atomic of `new_size` bytes has taken over.
    #[cold]
    fn retire(&mut self, location: LocationId, new_size: u8) -> Option<()> {
        let binding = self.bindings.get_mut(location)?;
        let (start, old_size) = (binding.place.bytes.addr(), binding.size);
        binding.address = std::ptr::null_mut();
        self.bindings.words.get_mut(&(start / 8))?[start % 8] = LocationId::NONE;
        let Some(earlier) = self.unseen_access(location, |_| true) else { return Some(()) };
        let fault = if old_size == new_size {
            Fault::DataRace { earlier, later: Use { access: Access::Write, at: self.now() } }
        } else {
            let message = format!(
                "mixed-size atomic accesses are not supported: this {new_size}-byte access \
                 overlaps the {old_size}-byte one at {}, and neither happens before the other. \
                 Access the memory with one size.",
                earlier.at.site
            );
            Fault::Misuse { message, site: Some(self.thread().site) }
        };
        self.fail(fault);
        None
    }
}
