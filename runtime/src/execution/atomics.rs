//! Accesses to atomics: replaying one, or adding it to the graph.

use super::bindings::{peek, poke};
use super::current::{self, Current};
use super::snapshot::{self, Caller};
use super::spin::{Advice, Step};
use super::turns::Turn;
use super::{Access, Execution, Knob, Origin, Phase, Shortcut, Status};
use crate::graph::{Event, EventId, Kind, LocationId, Operation, Refusal, Site};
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
    pub(crate) const NONE: Self = Self { subject: "", format: Format::Unsigned };

    /// The labels of choices: the test's own, and whether a wait ends early.
    pub(crate) const CHOICE: Self = Self { subject: "choose", ..Self::NONE };
    pub(crate) const WAKE_UP: Self = Self { subject: "wake-up", ..Self::NONE };

    /// The label of the event that tells which case of a specification the run is.
    pub(crate) const CASE: Self = Self { subject: "case", ..Self::NONE };

    /// Whether the event is none of the program's data: it has no location, or that of a handle
    /// or a reference count.
    pub(crate) fn is_upkeep(&self) -> bool {
        self.subject.is_empty() || self.subject == "JoinHandle" || self.subject.starts_with("Arc")
    }

    /// Whether the location is only a part of the workings of something else.
    pub(crate) fn is_auxiliary(&self) -> bool {
        self.owner().len() < self.subject.len()
    }

    /// The type that the user knows the location by.
    pub(crate) fn owner(&self) -> &'static str {
        self.subject.trim_end_matches(" signal").trim_end_matches(" slot")
    }

    /// Whether the program itself gives such an access its ordering.
    pub(crate) fn is_atomic(&self) -> bool {
        self.subject.starts_with("Atomic")
    }
}

/// Carries out `operation`. Returns the value that it read, as `Err` if it failed.
///
/// # Safety
///
/// The caller must be a model thread, and `address` an aligned atomic of `operation.size` bytes.
#[inline(always)]
pub(crate) unsafe fn atomic(
    address: *mut u8,
    operation: Operation,
    label: &'static Label,
    site: Site,
) -> Result<u64, u64> {
    let current = current::borrow().expect("the caller is a model thread");
    let request = Request { address, operation, label, site };
    if current.patcher.is_some() {
        return under_patch(current, &{ request });
    }
    carry_out(current, request)
}

#[inline(always)]
fn carry_out(mut current: Current, mut request: Request) -> Result<u64, u64> {
    current.prepare(&mut request.operation);
    // Most accesses are replayed, and need none of the care that a new one does.
    if current.is_quiet()
        && let Some(id) = current.await_replay(request.site)
        && let Some(value) = current.expected_value(id, &request)
        && current.graph()[id].kind != Kind::Wait
    {
        return current.perform(id, &request, value, None);
    }
    with_care(current, &{ request })
}

/// Carries out `request` with the orderings and the fences that the patch gives it. As in
/// [`with_care`], this frame counts as part of the thread's state.
#[cold]
#[inline(never)]
fn under_patch(current: Current, request: &Request) -> Result<u64, u64> {
    if !request.label.is_atomic() {
        return carry_out(current, *request);
    }
    drop(current);
    let mut patched = *request;
    let method = current::scrubbed(|current| {
        let patcher = current.patcher.as_mut()?;
        let method = std::mem::take(&mut patcher.method);
        let knobs = Knob::of(request.site, method, &request.operation);
        Knob::apply(knobs, &mut patched.operation, |knob| patcher.order(knob));
        knobs.0.gap_before().into_iter().for_each(|gap| current.patched_fence(gap));
        Some(method)
    });
    let method = method.flatten().unwrap_or_default();
    let result = carry_out(current::borrow().expect("the caller is a model thread"), patched);
    // This borrows nothing of the frame: what is left there would delay a loop's coming round.
    current::scrubbed(move |current| {
        let (main, failure) = Knob::of(request.site, method, &request.operation);
        current.note_origin(Origin::Written(main, failure));
        let has_written = current.has_just_written();
        current.patched_fence(main.gap_after(has_written));
    });
    result
}

/// An access that a thread wants to make.
#[derive(Clone, Copy)]
struct Request {
    address: *mut u8,
    operation: Operation,
    label: &'static Label,
    site: Site,
}

/// The frame of this function counts as part of the thread's state, so the work is done in another.
#[inline(never)]
fn with_care(mut current: Current, request: &Request) -> Result<u64, u64> {
    let mut caller = Caller::BLANK;
    caller.capture();
    let result = current.access(request, &caller);
    if current.is_watched() {
        snapshot::scrub();
    }
    result
}

impl Execution {
    /// Applies the model's orderings and the thread's ration of spurious failures.
    #[inline(always)]
    fn prepare(&mut self, operation: &mut Operation) {
        self.rules.memory.raise(operation);
        if operation.refusal == Refusal::FailWeakly {
            self.shortcuts.take(Shortcut::BoundedFailures);
            if self.thread().spurious_failures >= self.rules.spurious_failures {
                operation.refusal = Refusal::Fail;
            }
        }
    }

    /// The value that the source of `id` holds, if `id` is the event that `request` asks for.
    #[inline(always)]
    fn expected_value(&self, id: EventId, request: &Request) -> Option<u64> {
        let (event, operation) = (&self.graph()[id], &request.operation);
        let is_same = std::ptr::eq(event.site, request.site)
            && event.operation.has_shape_of(operation)
            && self.bindings.get(event.location)?.is_at(request.address, operation.size);
        let value = is_same.then(|| self.graph().value(event.location, event.source))?;
        event.is_explained_by(operation, value).then_some(value)
    }
}

impl Current {
    #[inline(never)]
    fn access(&mut self, request: &Request, caller: &Caller) -> Result<u64, u64> {
        loop {
            let found = match self.take_turn(request.site) {
                Turn::Replay(id) => self.replay(id, request, caller),
                Turn::Extend => self.extend(request, caller),
                Turn::Over => match self.access_directly(request) {
                    Err(_) if request.operation.refusal == Refusal::Wait => None,
                    result => return result,
                },
            };
            // No event means that the thread has been held up, and is to try again.
            let Some((id, state)) = found else { continue };
            let Event { kind, location, source, .. } = self.graph()[id];
            let result = self.perform(id, request, self.graph().value(location, source), state);
            if kind != Kind::Wait {
                return result;
            }
            if self.graph().tip(self.running) == id && self.phase == Phase::Exploring {
                self.has_waiters = true;
                self.block(Status::Waiting);
            }
        }
    }

    /// Matches `request` with the graph's event `id`. Returns that, and the thread's state.
    fn replay(
        &mut self,
        id: EventId,
        request: &Request,
        caller: &Caller,
    ) -> Option<(EventId, Option<u64>)> {
        let Event { kind, location, site, .. } = self.graph()[id];
        if !std::ptr::eq(site, request.site) && [request.site, UNKNOWN_SITE].contains(&site) {
            self.search.graph_mut().refresh_site(id, request.site);
        }
        if let Kind::Spin { .. } = kind {
            self.complete(id);
            self.block(Status::Spinning);
            return None;
        }
        if location != LocationId::NONE && self.bindings.get(location).is_none() {
            self.bind(request.address, request.operation.size, Some(location))?;
        } else if self.expected_value(id, request).is_none() {
            // The same static may be reached by another address than last time.
            self.bind(request.address, request.operation.size, None)?;
        }
        let Some(value) = self.expected_value(id, request) else {
            self.diverge(Some(id));
            return None;
        };
        if !self.lessons.spins() {
            return Some((id, None));
        }
        self.search.graph_mut().refresh(id, &request.operation, request.operation.apply(value));
        Some((id, self.watch_replayed(id, caller)))
    }

    /// Adds an access to the graph, unless it would only repeat what its thread has done.
    fn extend(&mut self, request: &Request, caller: &Caller) -> Option<(EventId, Option<u64>)> {
        let location = self.bind(request.address, request.operation.size, None)?;
        let mut event = Event::access(self.running, request.site, location, request.operation);
        event.follows_yield = self.thread().has_yielded;
        match self.advise(&event, caller) {
            Advice::Proceed => Some((self.search.add_access(event), None)),
            Advice::Repeat { of, state } => Some((self.repeat(event, of, caller), state)),
            Advice::Stopped => None,
        }
    }

    /// Gives the event `id`, whose source holds `old`, its effect on the run.
    #[inline(always)]
    fn perform(
        &mut self,
        id: EventId,
        request: &Request,
        old: u64,
        state: Option<u64>,
    ) -> Result<u64, u64> {
        let Request { operation, label, .. } = request;
        let Event { kind, location, spurious, .. } = self.graph()[id];
        let writes = matches!(kind, Kind::Write | Kind::Update);
        let is_first = self.thread().accesses_to(location).next().is_none();
        if is_first || self.bindings.get(location).is_some_and(|it| it.is_suspect) {
            self.check_atomic_bytes(location, writes);
        }
        if self.journal.is_some() {
            let event = self.graph()[id];
            self.journal_atomic(request.address.addr(), event, label, old);
        }
        let new = operation.apply(old);
        self.search.graph_mut().refresh(id, operation, new);
        let thread = self.thread_mut();
        let previous = if kind == Kind::Wait { 0 } else { thread.note_access(location) };
        let step = Step { label, footprint: thread.footprint, previous, state: state.unwrap_or(0) };
        self.complete_with(id, step);
        if writes {
            self.write(id, location, old, new);
            if label.format == Format::Pointer {
                self.heap.note_shared_pointer(new as usize);
            }
        } else if spurious {
            self.thread_mut().spurious_failures += 1;
            self.thread_mut().note_progress();
        }
        if writes || !spurious && operation.accepts(old) { Ok(old) } else { Err(old) }
    }

    /// Brings the real bytes up to date with the message `id`.
    #[inline(always)]
    fn write(&mut self, id: EventId, location: LocationId, old: u64, new: u64) {
        self.note_memory_changes();
        let Execution { search, bindings, threads, running, .. } = &mut **self;
        let Some(binding) = bindings.get_mut(location) else { return };
        // Linear, so that an add and its subtract cancel whatever other threads do in between.
        let footprint = &mut threads[running.index()].footprint;
        *footprint = footprint.wrapping_add(binding.weight.wrapping_mul(new.wrapping_sub(old)));
        if search.graph().position(id) > search.graph().position(binding.latest) {
            // SAFETY: a binding's bytes belong to this run, and stay allocated until it ends.
            unsafe { poke(binding.place.bytes, binding.size, new) };
            (binding.latest, binding.value) = (id, new);
        }
        self.rebase_memory();
    }

    /// Fails the run if an atomic access races with the allocation, a plain access or the free.
    fn check_atomic_bytes(&mut self, location: LocationId, writes: bool) {
        let Some(binding) = self.bindings.get(location) else { return };
        if binding.is_suspect || !self.has_seen_allocation(binding.place) {
            let (place, size) = (binding.place, binding.size.into());
            self.check_plain(
                place,
                size,
                if writes { Access::AtomicWrite } else { Access::AtomicRead },
            );
        }
    }

    /// Acts on the real bytes, once the run is over.
    #[cold]
    fn access_directly(&mut self, request: &Request) -> Result<u64, u64> {
        let operation = &request.operation;
        let bytes = self.place_of_object(request.address, operation.size.into()).bytes;
        // SAFETY: the caller of `atomic` vouches for the address, and a copy of it is as good.
        let old = unsafe { peek(bytes, operation.size) };
        if operation.accepts(old) {
            // SAFETY: as above, and the bytes belong to this run.
            unsafe { poke(bytes, operation.size, operation.apply(old)) };
            return Ok(old);
        }
        Err(old)
    }
}
