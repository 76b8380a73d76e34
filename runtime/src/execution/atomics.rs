//! Accesses to atomics.
//!
//! An atomic is known by its address, which each run binds to a location of the graph. Its real
//! bytes hold the last value on its timeline, so that moves, `get_mut` and `into_inner` just
//! work. Bytes that differ from that value mean that a new atomic lives there.

use super::current::{self, Current};
use super::hash::{AddressMap, mix};
use super::heap::Place;
use super::snapshot::{self, Caller};
use super::spin::Advice;
use super::turns::Turn;
use super::{Access, Execution, Fault, Moment, Phase, Shortcut, Status, Use};
use crate::graph::{Event, EventId, Kind, LocationId, Operation, Refusal, Site, ThreadId};
use crate::search::UNKNOWN_SITE;

/// How a report words an access.
#[derive(Debug)]
pub(crate) struct Label {
    /// The type that is accessed, such as `AtomicUsize` or `Mutex`.
    pub(crate) subject: &'static str,
    pub(crate) format: Format,
}

/// How a report shows the values of a location.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Format {
    Unsigned,
    Signed,
    Bool,
    Pointer,
    /// Not at all: the access is part of this method, such as `lock`.
    Method(&'static str),
    /// As `Method`, where waiting means that the writer of the value holds a lock.
    Lock(&'static str),
}

impl Label {
    /// The label of an event that is not an access.
    pub(super) const NONE: Self = Self { subject: "", format: Format::Unsigned };
}

/// Where a location lives in the current run.
#[derive(Clone, Copy)]
pub(super) struct Binding {
    /// The address that the program uses, which for a static is not where the bytes are.
    address: *mut u8,
    pub(super) place: Place,
    pub(super) size: u8,
    /// The last message on the timeline that has been written in this run, and its value.
    latest: EventId,
    value: u64,
    /// The next location in the same block.
    pub(super) sibling: LocationId,
}

#[derive(Default)]
pub(super) struct Atomics {
    /// Indexed by [`LocationId`].
    pub(super) bindings: Vec<Option<Binding>>,
    /// For each aligned word of real memory, the location that begins at each of its bytes.
    words: AddressMap<[LocationId; 8]>,
}

impl Atomics {
    pub(super) fn reset(&mut self, locations: usize) {
        self.bindings.clear();
        self.bindings.resize(locations, None);
        self.words.clear();
    }

    #[inline]
    pub(super) fn binding(&self, location: LocationId) -> Option<&Binding> {
        self.bindings.get(location.index())?.as_ref()
    }

    /// The locations that share a byte with the `size` bytes at `bytes`, within one word.
    #[inline]
    pub(super) fn overlapping(&self, bytes: *mut u8, size: u8) -> impl Iterator<Item = LocationId> {
        let (start, end) = (bytes.addr(), bytes.addr() + usize::from(size));
        let word = self.words.get(&(start / 8)).map_or(&[][..], |word| &word[..=(end - 1) % 8]);
        word.iter().copied().filter(move |&location| {
            let ends_after = |it: &Binding| it.place.bytes.addr() + usize::from(it.size) > start;
            self.binding(location).is_some_and(ends_after)
        })
    }
}

/// Reads an atomic's real bytes.
///
/// # Safety
///
/// `bytes` must be valid and aligned for `size` bytes.
#[inline]
unsafe fn peek(bytes: *const u8, size: u8) -> u64 {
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
unsafe fn poke(bytes: *mut u8, size: u8, value: u64) {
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

/// Carries out `operation`. Returns the value that it read, as `Err` if it failed.
///
/// # Safety
///
/// The caller must be a model thread, and `address` an aligned atomic of `operation.size` bytes.
#[inline(never)]
pub(crate) unsafe fn atomic(
    address: *mut u8,
    operation: &Operation,
    label: &'static Label,
    site: Site,
) -> Result<u64, u64> {
    let caller = Caller::capture();
    let (value, outcome) = access(address, operation, label, site, &caller);
    if outcome.is_watched {
        snapshot::scrub();
    }
    if outcome.succeeded { Ok(value) } else { Err(value) }
}

#[derive(Clone, Copy)]
struct Outcome {
    succeeded: bool,
    /// The thread's stack may be compared at its next access.
    is_watched: bool,
}

/// Kept out of [`atomic`], whose frame counts as part of the thread's state.
#[inline(never)]
fn access(
    address: *mut u8,
    operation: &Operation,
    label: &'static Label,
    site: Site,
    caller: &Caller,
) -> (u64, Outcome) {
    let mut current = current::borrow().expect("the caller is a model thread");
    let mut operation = *operation;
    current.rules.memory.raise(&mut operation);
    if operation.refusal == Refusal::FailWeakly {
        current.ration_spurious_failure(&mut operation);
    }
    let result = loop {
        let event = match current.take_turn(site) {
            Turn::Replay(id) => current.replay(id, address, &operation, label, caller),
            Turn::Extend => current.extend(address, &operation, label, caller),
            Turn::Over => break current.access_directly(address, &operation),
        };
        // No event means that the thread has been held up, and is to try again.
        let Some(id) = event else { continue };
        let event = &current.graph()[id];
        if event.kind != Kind::Wait {
            let value = current.graph().value(event.location, event.source);
            break (value, event.writes() || !event.spurious && operation.accepts(value));
        }
        if current.graph().tip(current.running) == id {
            current.has_waiters = true;
            current.block(Status::Waiting);
        }
    };
    (result.0, Outcome { succeeded: result.1, is_watched: current.is_watched() })
}

impl Execution {
    fn ration_spurious_failure(&mut self, operation: &mut Operation) {
        if self.thread().spurious_failures >= self.rules.spurious_failures {
            operation.refusal = Refusal::Fail;
        }
        self.shortcuts.take(Shortcut::BoundedFailures);
    }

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
            let at = Moment { thread, after: event.links.index, drops: u32::MAX, site: event.site };
            let access = if event.writes() { Access::AtomicWrite } else { Access::AtomicRead };
            (!self.has_seen(at)).then_some(Use { access, at })
        })
    }

    /// Whether `binding` is the atomic that lives at `address` now.
    #[inline]
    fn is_current(binding: &Binding, address: *mut u8, size: u8) -> bool {
        // SAFETY: a binding's bytes stay allocated until the run ends.
        binding.address == address
            && binding.size == size
            && unsafe { peek(binding.place.bytes, size) } == binding.value
    }
}

impl Current {
    /// Matches an access with the graph's event `id`.
    #[inline]
    fn replay(
        &mut self,
        id: EventId,
        address: *mut u8,
        operation: &Operation,
        label: &'static Label,
        caller: &Caller,
    ) -> Option<EventId> {
        let site = self.thread().site;
        if !std::ptr::eq(self.graph()[id].site, site)
            && [site, UNKNOWN_SITE].contains(&self.graph()[id].site)
        {
            self.search.graph_mut().refresh_site(id, site);
        }
        let event = &self.graph()[id];
        let (location, source) = (event.location, event.source);
        if let Kind::Spin { .. } = event.kind {
            self.complete(id, &Label::NONE);
            self.block(Status::Spinning);
            return None;
        }
        let is_same_operation = event.is_access()
            && std::ptr::eq(event.site, site)
            && event.operation.has_shape_of(operation);
        let is_same_atomic = is_same_operation
            && match self.atomics.binding(location) {
                Some(binding) => Execution::is_current(binding, address, operation.size),
                None => self.bind(address, operation.size, Some(location))? == location,
            };
        let event = &self.graph()[id];
        let old = if is_same_atomic { self.graph().value(location, source) } else { 0 };
        if !is_same_atomic || !event.is_explained_by(operation, old) {
            self.diverge(Some(id));
            return None;
        }
        self.search.graph_mut().refresh(id, operation, operation.apply(old));
        let state = if self.lessons.spins() { self.watch_replayed(id, caller) } else { None };
        self.perform(id, label, state)
    }

    /// Adds an access to the graph, unless it would only repeat what its thread has done.
    #[inline]
    fn extend(
        &mut self,
        address: *mut u8,
        operation: &Operation,
        label: &'static Label,
        caller: &Caller,
    ) -> Option<EventId> {
        let location = self.bind(address, operation.size, None)?;
        let mut event = Event::access(self.running, self.thread().site, location, *operation);
        event.follows_yield = self.thread().has_yielded;
        let (id, state) = match self.advise(&event, caller) {
            Advice::Proceed => (self.search.add_access(event), None),
            Advice::Repeat { of, state } => (self.repeat(event, of, caller), state),
            Advice::Stopped => return None,
        };
        self.perform(id, label, state)
    }

    /// Gives the event `id` its effect on the run.
    #[inline]
    fn perform(
        &mut self,
        id: EventId,
        label: &'static Label,
        state: Option<u64>,
    ) -> Option<EventId> {
        let Event { kind, location, source, value, spurious, .. } = self.graph()[id];
        let writes = self.graph()[id].writes();
        let binding = self.atomics.bindings[location.index()]?;
        if self.heap.is_suspect(binding.place)
            || self.thread().accesses_to(location).next().is_none()
        {
            let access = if writes { Access::AtomicWrite } else { Access::AtomicRead };
            self.check_plain(binding.place, binding.size.into(), access);
            if self.phase != Phase::Exploring {
                return None;
            }
        }
        self.complete(id, label);
        if kind != Kind::Wait {
            self.thread_mut().note_access(location, state);
        }
        if writes {
            let key = location.index() as u64;
            let old = self.graph().value(location, source);
            // Linear, so that an add and its subtract cancel whatever other threads do in between.
            let change = (mix(0, key) | 1).wrapping_mul(value.wrapping_sub(old));
            self.thread_mut().footprint = self.thread().footprint.wrapping_add(change);
            if self.graph().position(id) > self.graph().position(binding.latest) {
                self.note_memory_changes();
                // SAFETY: a binding's bytes belong to this run, and stay allocated until it ends.
                unsafe { poke(binding.place.bytes, binding.size, value) };
                self.atomics.bindings[location.index()] =
                    Some(Binding { latest: id, value, ..binding });
                self.rebase_memory();
            }
            if label.format == Format::Pointer {
                self.heap.note_shared_pointer(value as usize);
            }
        } else if spurious {
            self.thread_mut().spurious_failures += 1;
            self.thread_mut().note_progress();
        }
        Some(id)
    }

    /// The location of the atomic at `address`. One that is new to the run gets `recorded`, or
    /// else a new location. Returns `None` if the run has failed.
    #[inline]
    fn bind(
        &mut self,
        address: *mut u8,
        size: u8,
        recorded: Option<LocationId>,
    ) -> Option<LocationId> {
        if let Some(word) = self.atomics.words.get(&(address.addr() / 8)) {
            let known = word[address.addr() % 8];
            if self
                .atomics
                .binding(known)
                .is_some_and(|it| Execution::is_current(it, address, size))
            {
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
        // SAFETY: the caller of `atomic` vouches for the address, and a copy of it is as good.
        let value = unsafe { peek(place.bytes, size) };
        loop {
            let Some(old) = self.atomics.overlapping(place.bytes, size).next() else { break };
            let binding = self.atomics.bindings[old.index()].as_mut()?;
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
        let sibling = self.heap.add_location(place, location);
        let bindings = &mut self.atomics.bindings;
        bindings.resize(bindings.len().max(location.index() + 1), None);
        bindings[location.index()] =
            Some(Binding { address, place, size, latest: EventId::START, value, sibling });
        let start = place.bytes.addr();
        self.atomics.words.entry(start / 8).or_insert([LocationId::NONE; 8])[start % 8] = location;
        (self.phase == Phase::Exploring).then_some(location)
    }

    /// Ends the life of `location`, whose bytes an atomic of `new_size` bytes has taken over.
    #[cold]
    fn retire(&mut self, location: LocationId, new_size: u8) -> Option<()> {
        let binding = self.atomics.bindings[location.index()].as_mut()?;
        let (start, old_size) = (binding.place.bytes.addr(), binding.size);
        binding.address = std::ptr::null_mut();
        self.atomics.words.get_mut(&(start / 8))?[start % 8] = LocationId::NONE;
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

    /// Acts on the real bytes, once the run is over.
    #[cold]
    fn access_directly(&mut self, address: *mut u8, operation: &Operation) -> (u64, bool) {
        let bytes = self.place_of_object(address, operation.size.into()).bytes;
        // SAFETY: the caller of `atomic` vouches for the address, and a copy of it is as good.
        let old = unsafe { peek(bytes, operation.size) };
        if operation.accepts(old) {
            // SAFETY: as above, and the bytes belong to this run.
            unsafe { poke(bytes, operation.size, operation.apply(old)) };
        } else if operation.refusal == Refusal::Wait {
            self.give_up();
        }
        (old, operation.accepts(old))
    }
}
