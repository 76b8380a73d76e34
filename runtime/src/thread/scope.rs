//! Threads that may borrow.

use std::marker::PhantomData;
use std::panic::{AssertUnwindSafe, Location, catch_unwind};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::{fmt, io};

use super::spawn::ModelHandle;
use super::{Builder, Thread};
use crate::execution::api::threads;
use crate::execution::{self, Identity, Shortcut, Unchecked};
use crate::graph::{self, Site};

/// [`std::thread::Scope`], for model threads too.
pub struct Scope<'scope, 'env: 'scope> {
    /// Outside a check, std's scope does the work.
    real: Option<&'scope std::thread::Scope<'scope, 'env>>,
    /// The model threads that the scope has yet to wait for.
    members: Mutex<Vec<Member>>,
    invariant: PhantomData<(&'scope mut &'scope (), &'env mut &'env ())>,
}

#[derive(Clone, Copy)]
struct Member {
    id: graph::ThreadId,
    identity: Identity,
    spawner: Option<Identity>,
}

/// [`std::thread::ScopedJoinHandle`], for model threads too.
pub struct ScopedJoinHandle<'scope, T>(Joinable<'scope, T>);

enum Joinable<'scope, T> {
    Real(std::thread::ScopedJoinHandle<'scope, T>, Thread),
    Model(ModelHandle<T>),
}

/// Runs `f`, which may spawn threads that borrow, and waits for all of them.
///
/// # Panics
///
/// If `f` does, or a thread that it has not joined.
#[track_caller]
pub fn scope<'env, F, T>(f: F) -> T
where
    F: for<'scope> FnOnce(&'scope Scope<'scope, 'env>) -> T,
{
    let Some(owner) = threads::identity() else {
        let mut storage = None;
        return std::thread::scope(|real| {
            // SAFETY: `storage` outlives the real scope, and so every thread that can borrow it.
            // Only lifetimes change, and dropping a scope uses nothing that they stand for.
            f(unsafe {
                let stored: &Scope<'_, '_> =
                    storage.insert(std::mem::transmute::<Scope<'_, '_>, Scope<'static, 'static>>(
                        Scope::new(Some(real)),
                    ));
                &*std::ptr::from_ref(stored).cast()
            })
        });
    };
    let scope = Scope::new(None);
    threads::lend_stack((&raw const owner).cast());
    let result = catch_unwind(AssertUnwindSafe(|| f(&scope)));
    if let Err(payload) = &result {
        execution::note_payload(&**payload);
        threads::hold_panic(true);
    }
    let has_panicked = scope.join_all(owner, Location::caller());
    match result {
        Err(payload) => {
            threads::hold_panic(false);
            crate::panic::resume_unwind(payload)
        }
        Ok(_) if has_panicked => panic!("a scoped thread panicked"),
        Ok(value) => value,
    }
}

impl<'scope, 'env> Scope<'scope, 'env> {
    fn new(real: Option<&'scope std::thread::Scope<'scope, 'env>>) -> Self {
        Self { real, members: Mutex::default(), invariant: PhantomData }
    }

    fn members(&self) -> Unchecked<MutexGuard<'_, Vec<Member>>> {
        Unchecked::new(|| self.members.lock().unwrap_or_else(PoisonError::into_inner))
    }

    /// Joins every member, and tells whether one had a panic that nobody collected.
    ///
    /// Members may add members at any time. The order of the joins must not depend on when, so a
    /// member is joined only after the thread that spawned it.
    fn join_all(&self, owner: Identity, site: Site) -> bool {
        let mut joined = 0;
        loop {
            let mut members = self.members();
            let (done, left) = members.split_at_mut(joined);
            let is_settled = |member: &Member| {
                member.spawner == Some(owner)
                    || done.iter().any(|it| member.spawner == Some(it.identity))
            };
            left.sort_unstable_by_key(|member| (!is_settled(member), member.identity.0));
            let Some(&Member { id, .. }) = left.first() else {
                return done.iter().filter(|member| threads::collect_panic(member.id)).count() > 0;
            };
            drop(members);
            threads::join(id, site);
            if threads::has_used_locals(id) {
                execution::take_shortcut(Shortcut::ScopedLocals);
            }
            joined += 1;
        }
    }

    /// Spawns a thread that runs `f`, and that the scope waits for.
    #[track_caller]
    pub fn spawn<F, T>(&'scope self, f: F) -> ScopedJoinHandle<'scope, T>
    where
        F: FnOnce() -> T + Send + 'scope,
        T: Send + 'scope,
    {
        Builder::new().spawn_scoped(self, f).expect("failed to spawn thread")
    }
}

impl Builder {
    /// Spawns a thread that runs `f`, and that `scope` waits for.
    #[track_caller]
    pub fn spawn_scoped<'scope, 'env, F, T>(
        self,
        scope: &'scope Scope<'scope, 'env>,
        f: F,
    ) -> io::Result<ScopedJoinHandle<'scope, T>>
    where
        F: FnOnce() -> T + Send + 'scope,
        T: Send + 'scope,
    {
        if let Some(real) = scope.real {
            let handle = self.into_std().spawn_scoped(real, f)?;
            let thread = Thread::real(handle.thread().clone());
            return Ok(ScopedJoinHandle(Joinable::Real(handle, thread)));
        }
        // SAFETY: the scope joins the thread before it ends.
        let handle = unsafe { self.spawn_model(f) };
        let identity = handle.thread().as_model().map_or(Identity(0), |thread| thread.identity);
        scope.members().push(Member { id: handle.id(), identity, spawner: threads::identity() });
        Ok(ScopedJoinHandle(Joinable::Model(handle)))
    }
}

impl<T> ScopedJoinHandle<'_, T> {
    /// Waits for the thread to end, and returns its result or the payload of its panic.
    #[track_caller]
    pub fn join(self) -> std::thread::Result<T> {
        match self.0 {
            Joinable::Real(handle, _) => handle.join(),
            Joinable::Model(handle) => handle.join(),
        }
    }

    /// The thread.
    #[must_use]
    pub fn thread(&self) -> &Thread {
        match &self.0 {
            Joinable::Real(_, thread) => thread,
            Joinable::Model(handle) => handle.thread(),
        }
    }

    /// Whether the thread's code has ended. The answer synchronises with nothing.
    #[track_caller]
    pub fn is_finished(&self) -> bool {
        match &self.0 {
            Joinable::Real(handle, _) => handle.is_finished(),
            Joinable::Model(handle) => handle.is_finished(),
        }
    }
}

impl fmt::Debug for Scope<'_, '_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Scope").finish_non_exhaustive()
    }
}

impl<T> fmt::Debug for ScopedJoinHandle<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ScopedJoinHandle").finish_non_exhaustive()
    }
}
