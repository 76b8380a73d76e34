//! `sc`: one memory, on which each access takes effect at once.

use super::{Access, Machine};
use crate::litmus::program::Location;
use crate::oracle::event::Message;
use std::rc::Rc;
use std::sync::atomic::Ordering;
use std::{array, iter};

/// Keeps the overwritten messages too, so that two coherence orders are two states.
#[derive(Clone)]
pub(crate) struct Interleaving([Rc<Vec<Message>>; Location::COUNT]);

impl Default for Interleaving {
    fn default() -> Self {
        Self(array::from_fn(|_| Rc::new(vec![Message::INITIAL])))
    }
}

impl Interleaving {
    pub(super) fn write(&mut self, location: Location, message: Message) {
        Rc::make_mut(&mut self.0[location as usize]).push(message);
    }
}

impl Machine for Interleaving {
    fn timeline(&self, location: Location) -> impl Iterator<Item = Message> {
        self.0[location as usize].iter().copied()
    }

    fn readable(&self, _thread: usize, location: Location) -> impl Iterator<Item = Message> {
        iter::once(self.latest(location))
    }

    fn store(&self, access: Access, message: Message) -> Vec<Self> {
        let mut next = self.clone();
        next.write(access.location, message);
        vec![next]
    }

    fn update(&self, access: Access, _source: Message, message: Message) -> Option<Self> {
        self.store(access, message).pop()
    }

    fn fence(&self, _thread: usize, _order: Ordering) -> Option<Self> {
        Some(self.clone())
    }
}
