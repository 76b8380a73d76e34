//! `ra` and `rc11`: a timeline for each location and a view for each thread.
//!
//! SeqCst counts as AcqRel here. `Graph::has_psc_cycle` then removes what SeqCst forbids.

use super::{Access, Machine};
use crate::litmus::program::Location;
use crate::oracle::event::{MAX_THREADS, Message, acquires, releases};
use std::array;
use std::rc::Rc;
use std::sync::atomic::Ordering;

/// A position on each timeline.
#[derive(Clone, Copy, Default)]
struct View([u8; Location::COUNT]);

impl View {
    fn join(&mut self, other: Self) {
        for (mine, theirs) in self.0.iter_mut().zip(other.0) {
            *mine = theirs.max(*mine);
        }
    }
}

#[derive(Clone, Copy)]
struct Entry {
    message: Message,
    /// What an acquiring reader takes on.
    view: View,
    /// An update has read this message, so nothing else may come right after it.
    taken: bool,
}

#[derive(Clone, Copy, Default)]
struct Observer {
    current: View,
    /// What the next acquiring fence takes on.
    acquirable: View,
    /// The view at the last releasing fence.
    released: View,
}

#[derive(Clone)]
pub(crate) struct Views {
    timelines: [Rc<Vec<Entry>>; Location::COUNT],
    threads: [Observer; MAX_THREADS],
}

impl Default for Views {
    fn default() -> Self {
        let initial = Entry { message: Message::INITIAL, view: View::default(), taken: false };
        Self { timelines: array::from_fn(|_| Rc::new(vec![initial])), threads: Default::default() }
    }
}

impl Views {
    /// The position of the oldest message that a thread may read, or write after.
    fn horizon(&self, thread: usize, location: Location) -> usize {
        self.threads[thread].current.0[location as usize].into()
    }

    /// Moves up every view of a message at `position` or later.
    fn make_room(&mut self, location: usize, position: usize) {
        let observers = self.threads.iter_mut();
        let held = observers.flat_map(|o| [&mut o.current, &mut o.acquirable, &mut o.released]);
        let entries = self.timelines.iter_mut().flat_map(Rc::make_mut);
        for view in held.chain(entries.map(|entry| &mut entry.view)) {
            if usize::from(view.0[location]) >= position {
                view.0[location] += 1;
            }
        }
    }

    /// Puts a message at `position`, with `view` and whatever the writer releases.
    fn insert(&mut self, access: Access, position: usize, message: Message, mut view: View) {
        let location = access.location as usize;
        if position < self.timelines[location].len() {
            self.make_room(location, position);
        }
        let writer = &mut self.threads[access.thread];
        writer.current.0[location] = position as u8;
        view.join(writer.released);
        if releases(access.order) {
            view.join(writer.current);
        }
        let entry = Entry { message, view, taken: false };
        Rc::make_mut(&mut self.timelines[location]).insert(position, entry);
    }
}

impl Machine for Views {
    fn timeline(&self, location: Location) -> impl Iterator<Item = Message> {
        let entries = self.timelines[location as usize].iter();
        entries.map(|entry| entry.message)
    }

    fn readable(&self, thread: usize, location: Location) -> impl Iterator<Item = Message> {
        let entries = &self.timelines[location as usize][self.horizon(thread, location)..];
        entries.iter().map(|entry| entry.message)
    }

    fn load(&self, access: Access, source: Message) -> Self {
        let timeline = &self.timelines[access.location as usize];
        let position = timeline.iter().position(|e| e.message == source).unwrap();
        let mut next = self.clone();
        let reader = &mut next.threads[access.thread];
        reader.current.0[access.location as usize] = position as u8;
        reader.acquirable.join(timeline[position].view);
        if acquires(access.order) {
            reader.current.join(timeline[position].view);
        }
        next
    }

    fn store(&self, access: Access, message: Message) -> Vec<Self> {
        let timeline = &self.timelines[access.location as usize];
        let store_after = |position| {
            let mut next = self.clone();
            next.insert(access, position + 1, message, View::default());
            next
        };
        (self.horizon(access.thread, access.location)..timeline.len())
            .filter(|&position| !timeline[position].taken)
            .map(store_after)
            .collect()
    }

    fn update(&self, access: Access, source: Message, message: Message) -> Option<Self> {
        let mut next = self.load(access, source);
        let position = next.horizon(access.thread, access.location);
        let read = &mut Rc::make_mut(&mut next.timelines[access.location as usize])[position];
        if read.taken {
            return None;
        }
        read.taken = true;
        // The update continues the release sequence of the message that it reads.
        let inherited = read.view;
        next.insert(access, position + 1, message, inherited);
        Some(next)
    }

    fn fence(&self, thread: usize, order: Ordering) -> Option<Self> {
        let mut next = self.clone();
        let observer = &mut next.threads[thread];
        if acquires(order) {
            observer.current.join(observer.acquirable);
        }
        if releases(order) {
            observer.released = observer.current;
        }
        Some(next)
    }
}
