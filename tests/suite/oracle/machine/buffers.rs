//! `tso` and `pso`: store buffers in front of one memory.
//!
//! A buffered store may overtake older ones to other locations, unless it releases or a releasing
//! fence lies between. `tso` raises every atomic write to a release, which makes its buffers FIFO.

use super::{Access, Interleaving, Machine};
use crate::litmus::program::Location;
use crate::oracle::event::{MAX_THREADS, Message, releases};
use std::iter;
use std::rc::Rc;
use std::sync::atomic::Ordering;

#[derive(Clone, Copy)]
struct Pending {
    location: Location,
    message: Message,
    order: Ordering,
    /// How many releasing fences the thread has passed since this store.
    fences: u8,
}

#[derive(Clone, Default)]
pub(crate) struct Buffers {
    memory: Interleaving,
    /// Oldest first.
    buffers: [Rc<Vec<Pending>>; MAX_THREADS],
}

impl Pending {
    fn new(access: Access, message: Message) -> Self {
        Self { location: access.location, message, order: access.order, fences: 0 }
    }

    /// Whether this write may reach memory before all of `older`.
    fn overtakes(self, older: &[Self]) -> bool {
        older.iter().all(|store| {
            !releases(self.order) && store.fences == self.fences && store.location != self.location
        })
    }
}

impl Buffers {
    fn write_through(&self, access: Access, message: Message) -> Option<Self> {
        Pending::new(access, message).overtakes(&self.buffers[access.thread]).then(|| {
            let mut next = self.clone();
            next.memory.write(access.location, message);
            next
        })
    }
}

impl Machine for Buffers {
    fn timeline(&self, location: Location) -> impl Iterator<Item = Message> {
        self.memory.timeline(location)
    }

    fn readable(&self, thread: usize, location: Location) -> impl Iterator<Item = Message> {
        let mut buffer = self.buffers[thread].iter();
        let own = buffer.rfind(|store| store.location == location);
        iter::once(own.map_or_else(|| self.latest(location), |store| store.message))
    }

    fn store(&self, access: Access, message: Message) -> Vec<Self> {
        if access.order == Ordering::SeqCst {
            return Vec::from_iter(self.write_through(access, message));
        }
        let mut next = self.clone();
        Rc::make_mut(&mut next.buffers[access.thread]).push(Pending::new(access, message));
        vec![next]
    }

    fn update(&self, access: Access, _source: Message, message: Message) -> Option<Self> {
        self.write_through(access, message)
    }

    fn fence(&self, thread: usize, order: Ordering) -> Option<Self> {
        if order == Ordering::SeqCst && !self.buffers[thread].is_empty() {
            return None;
        }
        let mut next = self.clone();
        for store in Rc::make_mut(&mut next.buffers[thread]) {
            store.fences += u8::from(releases(order));
        }
        Some(next)
    }

    fn propagate(&self) -> Vec<Self> {
        let mut successors = Vec::new();
        for (thread, buffer) in self.buffers.iter().enumerate() {
            for (index, store) in buffer.iter().enumerate() {
                if store.overtakes(&buffer[..index]) {
                    let mut next = self.clone();
                    Rc::make_mut(&mut next.buffers[thread]).remove(index);
                    next.memory.write(store.location, store.message);
                    successors.push(next);
                }
            }
        }
        successors
    }
}
