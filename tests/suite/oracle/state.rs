//! A program running on a machine, and the steps that it can take.
//!
//! A mutex is a word with no more ordering than std promises: locking is an Acquire
//! compare-exchange whose failure is Relaxed, and unlocking is a Release store.
//!
//! A failed iteration of a loop changes no value and can only narrow what happens later. So a loop
//! is just its last iteration, which waits until it can succeed.

use super::event::{Event, Kind, MAX_EVENTS, MAX_THREADS, Message, WriteId, raise};
use super::machine::{Access, Machine};
use crate::litmus::program::{Cas, Location, Operation, Program, SKIPPED, Spin};
use crate::litmus::verdict::{Bug, Model, Outcome};
use arrayvec::ArrayVec;
use std::rc::Rc;
use std::sync::atomic::Ordering::{self, Acquire, Relaxed, Release};

#[derive(Clone, Default)]
pub(super) struct Thread {
    /// The index of the next statement, which is never one that the thread skips.
    next: u8,
    /// What the first load gave, in the middle of a loop over two atomics.
    first_of_pair: Option<u8>,
    holds: [bool; Location::COUNT],
    yielded: ArrayVec<u8, MAX_EVENTS>,
    pub(super) events: ArrayVec<Event, MAX_EVENTS>,
}

#[derive(Clone)]
pub(super) struct State<M> {
    pub(super) threads: ArrayVec<Rc<Thread>, MAX_THREADS>,
    pub(super) memory: M,
}

/// What an operation does with the value that it reads.
enum Response {
    Load(Ordering),
    Update(u8, Ordering),
    Wait,
}

impl Response {
    fn of_cas(cas: Cas, seen: u8) -> Self {
        if seen == cas.old { Self::Update(cas.new, cas.success) } else { Self::Load(cas.failure) }
    }

    fn only_if(self, condition: bool) -> Self {
        if condition { self } else { Self::Wait }
    }
}

/// The rules by which one program runs under one model.
#[derive(Clone, Copy)]
pub(super) struct Semantics<'a> {
    pub(super) program: &'a Program,
    pub(super) model: Model,
}

impl Semantics<'_> {
    pub(super) fn start<M: Machine>(self) -> State<M> {
        let mut state = State {
            threads: self.program.threads.iter().map(|_| Rc::default()).collect(),
            memory: M::default(),
        };
        for (id, thread) in state.threads.iter_mut().enumerate() {
            self.skip_ahead(id, Rc::make_mut(thread));
        }
        state
    }

    /// The states after one step of a thread: none if it is finished or has to wait.
    pub(super) fn steps<M: Machine>(self, state: &State<M>, id: usize) -> Vec<State<M>> {
        match self.operation(id, &state.threads[id]) {
            None => Vec::new(),
            Some(Operation::Store(at, value, order)) => self.store(state, id, at, value, order),
            Some(Operation::Write(value)) => self.store(state, id, Location::Data, value, Relaxed),
            Some(Operation::Unlock(at)) => {
                let mut state = state.clone();
                Rc::make_mut(&mut state.threads[id]).holds[at as usize] = false;
                self.store(&state, id, at, 0, Release)
            }
            Some(Operation::Fence(order)) => Vec::from_iter(self.fence(state, id, order)),
            Some(operation) => self.read(state, id, operation),
        }
    }

    /// The outcome, if every thread is finished. The memory must have nothing left to propagate.
    pub(super) fn outcome<M: Machine>(self, state: &State<M>) -> Option<Outcome> {
        let mut threads = state.threads.iter().enumerate();
        if threads.any(|(id, thread)| self.operation(id, thread).is_some()) {
            return None;
        }
        let yielded = state.threads.iter().flat_map(|thread| thread.yielded.clone());
        let atomics = self.program.atomics.iter();
        Some(yielded.chain(atomics.map(|&at| state.memory.latest(at).value)).collect())
    }

    /// The bug, if some threads are left and all of them wait on the latest values, which are what
    /// a fair memory shows in the end. The memory must have nothing left to propagate.
    pub(super) fn hang<M: Machine>(self, state: &State<M>) -> Option<Bug> {
        let latest = |location| state.memory.latest(location).value;
        let mut bug = None;
        for (id, thread) in state.threads.iter().enumerate() {
            match self.operation(id, thread) {
                None => {}
                Some(Operation::Lock(at)) if latest(at) != 0 => bug = bug.or(Some(Bug::Deadlock)),
                Some(Operation::Spin(_, spin))
                    if thread.first_of_pair.is_none() && !leaves(spin, latest) =>
                {
                    bug = Some(Bug::Livelock);
                }
                Some(_) => return None,
            }
        }
        bug
    }

    fn operation(self, id: usize, thread: &Thread) -> Option<Operation> {
        let statement = self.program.threads[id].get(usize::from(thread.next))?;
        Some(statement.operation)
    }

    fn skip_ahead(self, id: usize, thread: &mut Thread) {
        for &statement in &self.program.threads[id][thread.next.into()..] {
            let idle =
                matches!(statement.operation, Operation::Unlock(at) if !thread.holds[at as usize]);
            if !idle && !statement.is_skipped(&thread.yielded) {
                break;
            }
            thread.yielded.extend((0..statement.operation.yields()).map(|_| SKIPPED));
            thread.next += 1;
        }
    }

    fn store<M: Machine>(
        self,
        state: &State<M>,
        id: usize,
        location: Location,
        value: u8,
        order: Ordering,
    ) -> Vec<State<M>> {
        let (access, event) = self.access(id, Kind::Store, location, order, None);
        let memories = state.memory.store(access, state.message(id, value));
        let finish = |memory| self.finish_statement(state.after(id, event, memory), id);
        memories.into_iter().map(finish).collect()
    }

    fn fence<M: Machine>(self, state: &State<M>, id: usize, order: Ordering) -> Option<State<M>> {
        let event = Event { kind: Kind::Fence, location: None, order, source: None };
        let memory = state.memory.fence(id, order)?;
        Some(self.finish_statement(state.after(id, event, memory), id))
    }

    fn read<M: Machine>(self, state: &State<M>, id: usize, operation: Operation) -> Vec<State<M>> {
        let first_of_pair = state.threads[id].first_of_pair;
        let (location, _) = respond(operation, first_of_pair, 0);
        let read_from = |source: Message| {
            let access = |kind, order| self.access(id, kind, location, order, Some(source.id));
            let next = match respond(operation, first_of_pair, source.value).1 {
                Response::Wait => return None,
                Response::Load(order) => {
                    let (access, event) = access(Kind::Load, order);
                    state.after(id, event, state.memory.load(access, source))
                }
                Response::Update(value, order) => {
                    let (access, event) = access(Kind::Update, order);
                    let memory = state.memory.update(access, source, state.message(id, value))?;
                    state.after(id, event, memory)
                }
            };
            Some(self.receive(next, id, operation, source.value))
        };
        let sources = state.memory.readable(id, location);
        sources.filter_map(read_from).collect()
    }

    /// Hands a thread the value that it has read.
    fn receive<M>(
        self,
        mut state: State<M>,
        id: usize,
        operation: Operation,
        seen: u8,
    ) -> State<M> {
        let thread = Rc::make_mut(&mut state.threads[id]);
        match operation {
            Operation::Lock(at) | Operation::TryLock(at) => thread.holds[at as usize] |= seen == 0,
            Operation::Spin(_, Spin::Pair(..)) if thread.first_of_pair.is_none() => {
                thread.first_of_pair = Some(seen);
                return state;
            }
            _ => {}
        }
        thread.yielded.extend(thread.first_of_pair.take());
        thread.yielded.extend((operation.yields() > 0).then_some(seen));
        self.finish_statement(state, id)
    }

    fn finish_statement<M>(self, mut state: State<M>, id: usize) -> State<M> {
        let thread = Rc::make_mut(&mut state.threads[id]);
        thread.next += 1;
        self.skip_ahead(id, thread);
        state
    }

    fn access(
        self,
        thread: usize,
        kind: Kind,
        location: Location,
        order: Ordering,
        source: Option<WriteId>,
    ) -> (Access, Event) {
        let order = raise(self.model, kind, location, order);
        let event = Event { kind, location: Some(location), order, source };
        (Access { thread, location, order }, event)
    }
}

impl<M: Machine> State<M> {
    /// The graph so far: what each event reads, and each timeline. All else follows from it.
    pub(super) fn key(&self) -> Vec<u8> {
        const END: u8 = u8::MAX;
        let mut key = Vec::with_capacity(64);
        for thread in &self.threads {
            key.extend(thread.events.iter().map(|event| event.source.map_or(0, |id| id.0)));
            key.push(END);
        }
        // Each timeline starts with the initial write, which keeps it apart from the one before.
        for location in Location::ALL {
            key.extend(self.memory.timeline(location).map(|message| message.id.0));
        }
        key
    }

    /// The message that a thread's next event writes.
    fn message(&self, id: usize, value: u8) -> Message {
        let id = WriteId::new(id, self.threads[id].events.len());
        Message { id, value }
    }

    fn after(&self, id: usize, event: Event, memory: M) -> Self {
        let mut threads = self.threads.clone();
        Rc::make_mut(&mut threads[id]).events.push(event);
        Self { threads, memory }
    }
}

/// The location that a reading operation reads next, and what it does if it finds `seen` there.
fn respond(operation: Operation, first_of_pair: Option<u8>, seen: u8) -> (Location, Response) {
    use Response::{Load, Update};
    match operation {
        Operation::Load(at, order) => (at, Load(order)),
        Operation::Read => (Location::Data, Load(Relaxed)),
        Operation::Swap(at, value, order) => (at, Update(value, order)),
        Operation::Add(at, value, order) => (at, Update(seen.wrapping_add(value), order)),
        Operation::Cas(cas) => (cas.location, Response::of_cas(cas, seen)),
        Operation::TryLock(at) if seen != 0 => (at, Load(Relaxed)),
        Operation::Lock(at) | Operation::TryLock(at) => (at, Update(1, Acquire).only_if(seen == 0)),
        Operation::Spin(_, spin) => {
            let (at, response) = match (spin, first_of_pair) {
                (Spin::Load(test, order), _) => (test.location(), Load(order)),
                (Spin::Cas(cas), _) => (cas.location, Response::of_cas(cas, seen)),
                (Spin::Swap(at, value, order), _) => (at, Update(value, order)),
                (Spin::Pair(_, [test, _], order), None) => return (test.location(), Load(order)),
                (Spin::Pair(needs, tests, order), Some(first)) => {
                    let response = Load(order).only_if(needs.met(tests, [first, seen]));
                    return (tests[1].location(), response);
                }
            };
            (at, response.only_if(leaves(spin, |_| seen)))
        }
        Operation::Store(..) | Operation::Write(_) | Operation::Unlock(_) | Operation::Fence(_) => {
            unreachable!("{operation:?} does not read")
        }
    }
}

/// Whether an iteration that reads these values leaves its loop.
fn leaves(spin: Spin, value_at: impl Fn(Location) -> u8) -> bool {
    match spin {
        Spin::Load(test, _) => test.holds(value_at(test.location())),
        Spin::Cas(cas) => value_at(cas.location) == cas.old,
        Spin::Swap(at, value, _) => value_at(at) != value,
        Spin::Pair(needs, tests, _) => {
            needs.met(tests, tests.map(|test| value_at(test.location())))
        }
    }
}
