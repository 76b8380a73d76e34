//! Handles to threads.

use std::borrow::Cow;
use std::fmt;

use crate::execution::Identity;
use crate::execution::api::threads;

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
    Model(ModelThread),
}

#[derive(Clone)]
pub(super) struct ModelThread {
    pub(super) identity: Identity,
    name: Option<Cow<'static, str>>,
    /// The run that it belongs to.
    pub(super) run: u64,
}

impl Thread {
    pub(super) fn real(thread: std::thread::Thread) -> Self {
        Self(Handle::Real(thread))
    }

    #[inline]
    pub(super) fn model(identity: Identity, name: Option<Cow<'static, str>>, run: u64) -> Self {
        Self(Handle::Model(ModelThread { identity, name, run }))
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
            Handle::Model(thread) => super::park::unpark(thread),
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
    let Some((identity, run)) = threads::identity().zip(threads::run_id()) else {
        return Thread::real(std::thread::current());
    };
    let name = if identity == Identity::MAIN {
        Some("main".into())
    } else {
        threads::name().map(Cow::Owned)
    };
    Thread::model(identity, name, run)
}
