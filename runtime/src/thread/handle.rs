//! Handles to threads.

use std::fmt;
use std::sync::Arc as StdArc;

use super::park::Token;
use crate::execution::api::{locals, threads};
use crate::execution::{Identity, Local, Owner};

/// [`std::thread::ThreadId`], for model threads too. A model thread has the same id in every
/// execution.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct ThreadId(Id);

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Id {
    Real(std::thread::ThreadId),
    Model(Identity),
}

impl fmt::Debug for ThreadId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0 {
            Id::Real(id) => id.fmt(f),
            Id::Model(Identity(id)) => write!(f, "ThreadId({id})"),
        }
    }
}

/// [`std::thread::Thread`], for model threads too.
#[derive(Clone)]
pub struct Thread(Handle);

#[derive(Clone)]
enum Handle {
    Real(std::thread::Thread),
    Model(StdArc<ModelThread>),
}

/// What the handles of one model thread share.
pub(super) struct ModelThread {
    pub(super) identity: Identity,
    pub(super) name: Option<String>,
    pub(super) token: Token,
}

impl Thread {
    pub(super) fn real(thread: std::thread::Thread) -> Self {
        Self(Handle::Real(thread))
    }

    pub(super) fn model(identity: Identity, name: Option<String>) -> Self {
        Self(Handle::Model(StdArc::new(ModelThread { identity, name, token: Token::new() })))
    }

    pub(super) fn as_model(&self) -> Option<&ModelThread> {
        match &self.0 {
            Handle::Real(_) => None,
            Handle::Model(thread) => Some(thread),
        }
    }

    /// The thread's id.
    #[must_use]
    pub fn id(&self) -> ThreadId {
        ThreadId(match &self.0 {
            Handle::Real(thread) => Id::Real(thread.id()),
            Handle::Model(thread) => Id::Model(thread.identity),
        })
    }

    /// The thread's name, if it was given one.
    #[must_use]
    pub fn name(&self) -> Option<&str> {
        match &self.0 {
            Handle::Real(thread) => thread.name(),
            Handle::Model(thread) => thread.name.as_deref(),
        }
    }

    /// Makes the thread's token available, which ends its current or its next [`park`](super::park()).
    #[track_caller]
    pub fn unpark(&self) {
        match &self.0 {
            Handle::Real(thread) => thread.unpark(),
            Handle::Model(thread) => thread.token.give(),
        }
    }
}

impl fmt::Debug for Thread {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Thread").field("id", &self.id()).field("name", &self.name()).finish()
    }
}

/// A handle to the calling thread.
#[must_use]
pub fn current() -> Thread {
    let Some(identity) = threads::identity() else { return Thread::real(std::thread::current()) };
    let handle = threads::handle().unwrap_or_else(|| main_handle(identity));
    // SAFETY: a thread's handle is kept alive for as long as the thread runs.
    unsafe { &*handle.cast::<Thread>() }.clone()
}

/// The handle of a thread that was not spawned, made on first use.
fn main_handle(identity: Identity) -> *const () {
    static KEY: u8 = 0;
    let key = (&raw const KEY).addr();
    if let Some(Local::Live(handle)) = locals::get(Owner::Run, key) {
        return handle;
    }
    let handle = Box::into_raw(Box::new(Thread::model(identity, Some("main".to_owned()))));
    // SAFETY: it has just come from a box, and the run drops it once.
    let free = move || drop(unsafe { Box::from_raw(handle) });
    locals::set(Owner::Run, key, handle.cast(), Box::new(free));
    handle.cast()
}
