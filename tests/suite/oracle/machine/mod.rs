//! Operational memories. Each is a small value, and each step makes a new one.

mod buffers;
mod interleaving;
mod views;

pub(super) use buffers::Buffers;
pub(super) use interleaving::Interleaving;
pub(super) use views::Views;

use super::event::Message;
use crate::litmus::program::Location;
use std::sync::atomic::Ordering;

/// Who accesses what, with the ordering already raised.
#[derive(Clone, Copy)]
pub(super) struct Access {
    pub(super) thread: usize,
    pub(super) location: Location,
    pub(super) order: Ordering,
}

/// A shared memory. A step that gives no successor has to wait for `propagate`, or is not allowed.
pub(super) trait Machine: Clone + Default {
    /// Every message that has reached a location, in coherence order.
    fn timeline(&self, location: Location) -> impl Iterator<Item = Message>;

    /// The messages that a thread may read now.
    fn readable(&self, thread: usize, location: Location) -> impl Iterator<Item = Message>;

    fn load(&self, _access: Access, _source: Message) -> Self {
        self.clone()
    }

    fn store(&self, access: Access, message: Message) -> Vec<Self>;

    /// Reads `source`, which is readable, and writes `message` in one step.
    fn update(&self, access: Access, source: Message, message: Message) -> Option<Self>;

    fn fence(&self, thread: usize, order: Ordering) -> Option<Self>;

    /// The steps that the memory can take by itself.
    fn propagate(&self) -> Vec<Self> {
        Vec::new()
    }

    fn latest(&self, location: Location) -> Message {
        self.timeline(location).last().unwrap()
    }
}
