//! Values that belong to one model thread or to one run, and are dropped with it.

use super::{Execution, current};

/// Whom a value belongs to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Owner {
    /// The calling thread, which drops it as its last act.
    Thread,
    /// The run. It is dropped once every thread has finished, and nothing that it does is checked.
    Run,
}

/// The state of the value under one key.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Local {
    Unset,
    Live(*const ()),
    /// Its destructor has started.
    Destroyed,
}

pub(super) struct Slot {
    key: usize,
    state: Local,
    /// Leaked, like the rest of a thread, if the run is abandoned.
    destructor: Option<*mut dyn FnOnce()>,
}

impl Execution {
    fn slots(&mut self, owner: Owner) -> &mut Vec<Slot> {
        match owner {
            Owner::Thread => &mut self.thread_mut().locals,
            Owner::Run => &mut self.statics,
        }
    }

    /// Whether `owner` has a value left to drop.
    pub(super) fn has_locals(&mut self, owner: Owner) -> bool {
        self.slots(owner).iter().any(|slot| slot.destructor.is_some())
    }
}

/// Drops the newest value of `owner`.
pub(super) fn drop_next(owner: Owner) {
    let destructor = current::borrow().and_then(|mut current| {
        let slot = current.slots(owner).iter_mut().rfind(|slot| slot.destructor.is_some())?;
        slot.state = Local::Destroyed;
        slot.destructor.take()
    });
    if let Some(destructor) = destructor {
        // SAFETY: it came from a box, and has been taken out of its slot.
        unsafe { Box::from_raw(destructor)() };
    }
}

/// Runs `destructor` at the end of the run.
pub(super) fn at_end(destructor: Box<dyn FnOnce() + '_>) {
    // SAFETY: only the lifetime changes. The callers' values are statics.
    let destructor =
        unsafe { std::mem::transmute::<Box<dyn FnOnce() + '_>, Box<dyn FnOnce()>>(destructor) };
    api::set(Owner::Run, 0, std::ptr::null(), destructor);
}

/// Storage by key, which is the address of a static.
pub(crate) mod api {
    use super::*;

    /// The value of `owner` under `key`, or `None` outside a check.
    pub(crate) fn get(owner: Owner, key: usize) -> Option<Local> {
        let mut current = current::borrow()?;
        current.note_effect();
        let slot = current.slots(owner).iter().rfind(|slot| slot.key == key);
        Some(slot.map_or(Local::Unset, |slot| slot.state))
    }

    /// As [`set`], for a value that `owner` does not drop, and so can use to the last.
    pub(crate) fn lend(owner: Owner, key: usize, value: *const ()) {
        if let Some(mut current) = current::borrow() {
            current.slots(owner).push(Slot { key, state: Local::Live(value), destructor: None });
        }
    }

    /// Drops `value` at the end of the run.
    ///
    /// # Safety
    ///
    /// It must be valid until then, and not be used afterwards.
    pub(crate) unsafe fn drop_at_end<T>(value: *mut T) {
        // SAFETY: the caller's promise.
        at_end(Box::new(move || unsafe { value.drop_in_place() }));
    }

    /// Gives `owner` a value under `key`. The caller must be a model thread.
    pub(crate) fn set(owner: Owner, key: usize, value: *const (), destructor: Box<dyn FnOnce()>) {
        let destructor = Some(Box::into_raw(destructor));
        if let Some(mut current) = current::borrow() {
            current.slots(owner).push(Slot { key, state: Local::Live(value), destructor });
        }
    }
}
