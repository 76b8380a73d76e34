//! Spawning and joining.

use std::cell::UnsafeCell;
use std::mem::needs_drop;
use std::panic::{AssertUnwindSafe, Location, catch_unwind};
use std::sync::Arc as StdArc;
use std::sync::atomic::Ordering::{AcqRel, Relaxed};
use std::{fmt, io};

use super::Thread;
use crate::execution::api::threads;
use crate::execution::{self, Claim, Format, Label, Spawned, Start};
use crate::graph::{self, Effect, Operation};
use crate::sync::Word;

const LET_GO: Label = Label { subject: "JoinHandle", format: Format::Method("detach") };
const IS_FINISHED: Label = Label { subject: "JoinHandle", format: Format::Method("is_finished") };

/// [`std::thread::Builder`], for model threads too.
#[derive(Debug, Default)]
#[must_use = "a builder does nothing until it spawns a thread"]
pub struct Builder {
    name: Option<String>,
    stack_size: Option<usize>,
}

impl Builder {
    /// A builder for a thread with no name.
    pub fn new() -> Self {
        Self::default()
    }

    /// Names the thread, for reports too.
    pub fn name(self, name: String) -> Self {
        Self { name: Some(name), ..self }
    }

    /// Asks for a stack of at least `size` bytes.
    pub fn stack_size(self, size: usize) -> Self {
        Self { stack_size: Some(size), ..self }
    }

    /// Spawns a thread that runs `f`.
    #[track_caller]
    pub fn spawn<F, T>(self, f: F) -> io::Result<JoinHandle<T>>
    where
        F: FnOnce() -> T + Send + 'static,
        T: Send + 'static,
    {
        // SAFETY: nothing is borrowed.
        unsafe { self.spawn_unchecked(f) }
    }

    /// Spawns a thread that runs `f`, which may borrow.
    ///
    /// # Safety
    ///
    /// The thread must end before anything that `f` or its result borrows does.
    #[track_caller]
    pub unsafe fn spawn_unchecked<F, T>(self, f: F) -> io::Result<JoinHandle<T>>
    where
        F: FnOnce() -> T + Send,
        T: Send,
    {
        if execution::is_active() {
            let local = 0_u8;
            threads::lend_stack((&raw const local).cast());
            // SAFETY: the caller's promise.
            return Ok(JoinHandle(Joinable::Model(unsafe { self.spawn_model(f) })));
        }
        // SAFETY: the caller's promise.
        let handle = unsafe { self.into_std().spawn_unchecked(f) }?;
        let thread = Thread::real(handle.thread().clone());
        Ok(JoinHandle(Joinable::Real(handle, thread)))
    }

    pub(super) fn into_std(self) -> std::thread::Builder {
        let builder = std::thread::Builder::new();
        let builder = self.name.into_iter().fold(builder, std::thread::Builder::name);
        self.stack_size.into_iter().fold(builder, std::thread::Builder::stack_size)
    }

    /// # Safety
    ///
    /// As for [`spawn_unchecked`](Self::spawn_unchecked), and the caller must be a model thread.
    #[track_caller]
    pub(super) unsafe fn spawn_model<F: FnOnce() -> T, T>(self, f: F) -> ModelHandle<T> {
        execution::mark_site();
        let packet = StdArc::new(Packet { result: None.into(), owners: Word::new(2) });
        execution::claim(StdArc::as_ptr(&packet).cast(), Claim::Disposable);
        let argument = Box::into_raw(Box::new((StdArc::clone(&packet), f))).cast_const().cast();
        let start = Start { run: run_thread::<F, T>, argument };
        // SAFETY: `run_thread` is given what it expects, and the rest is the caller's promise.
        let Spawned { id, identity, run } = unsafe {
            threads::spawn(start, self.name.as_deref(), self.stack_size, Location::caller())
        };
        let thread = Thread::model(identity, self.name.map(Into::into), run);
        ModelHandle { id, run, thread, packet, is_joined: false }
    }
}

/// What a model thread shares with its handle.
struct Packet<T> {
    result: UnsafeCell<Option<std::thread::Result<T>>>,
    /// How many of the two still hold on to it. Only counted if the program can tell.
    owners: Word,
}

// SAFETY: model threads run one at a time, and a real thread never touches the result.
unsafe impl<T: Send> Sync for Packet<T> {}

impl<T> Packet<T> {
    fn take_result(&self) -> Option<std::thread::Result<T>> {
        // SAFETY: model threads run one at a time, and none keeps a reference into the cell.
        unsafe { (*self.result.get()).take() }
    }

    /// Gives up one side's hold. The second to do so drops the result.
    #[track_caller]
    fn let_go(&self) {
        if !threads::are_polled() {
            return;
        }
        // The result's destructor must see all that both did. Otherwise only the count matters.
        let order = if needs_drop::<T>() { AcqRel } else { Relaxed };
        if self.owners.apply(Operation::new(Effect::Sub, 1, order), &LET_GO) == Ok(1) {
            drop(self.take_result());
        }
    }
}

/// The code of a spawned thread.
///
/// # Safety
///
/// `argument` must come from the box that [`Builder::spawn_model`] makes for the same types.
unsafe fn run_thread<F: FnOnce() -> T, T>(argument: *const ()) -> bool {
    // SAFETY: the caller's promise.
    let (packet, f) =
        *unsafe { Box::from_raw(argument.cast_mut().cast::<(StdArc<Packet<T>>, F)>()) };
    let result = catch_unwind(AssertUnwindSafe(f));
    let returned = result.as_ref().map_err(|payload| execution::note_payload(&**payload)).is_ok();
    // SAFETY: as in `take_result`.
    unsafe { *packet.result.get() = Some(result) };
    packet.let_go();
    threads::drop_locals() && returned
}

/// The right to join a model thread.
pub(super) struct ModelHandle<T> {
    id: graph::ThreadId,
    /// The run that it belongs to.
    run: u64,
    thread: Thread,
    packet: StdArc<Packet<T>>,
    is_joined: bool,
}

impl<T> ModelHandle<T> {
    pub(super) fn id(&self) -> graph::ThreadId {
        self.id
    }

    pub(super) fn thread(&self) -> &Thread {
        &self.thread
    }

    #[track_caller]
    fn expect_own_run(&self) {
        if threads::run_id() != Some(self.run) {
            let message = "this `JoinHandle` belongs to another execution, or is used by a real \
                           thread. Join a model thread from the execution that spawned it.";
            execution::note_foreign_use(&*self.packet);
            execution::misuse(message.to_owned());
            panic!("{message}");
        }
    }

    #[track_caller]
    pub(super) fn join(mut self) -> std::thread::Result<T> {
        self.expect_own_run();
        threads::join(self.id, Location::caller());
        self.is_joined = true;
        let result =
            self.packet.take_result().expect("a thread that has finished has left a result");
        // A panic in the destructor of a thread-local is not in the result, and stays uncollected.
        result.inspect_err(|_| _ = threads::collect_panic(self.id))
    }

    #[track_caller]
    pub(super) fn is_finished(&self) -> bool {
        self.expect_own_run();
        threads::require_polling();
        self.packet.owners.apply(Operation::load(Relaxed), &IS_FINISHED) == Ok(1)
    }
}

impl<T> Drop for ModelHandle<T> {
    fn drop(&mut self) {
        if !self.is_joined && needs_drop::<T>() && threads::run_id() == Some(self.run) {
            threads::require_polling();
            self.packet.let_go();
        }
    }
}

/// [`std::thread::JoinHandle`], for model threads too.
pub struct JoinHandle<T>(Joinable<T>);

enum Joinable<T> {
    Real(std::thread::JoinHandle<T>, Thread),
    Model(ModelHandle<T>),
}

// SAFETY: a handle gives access to nothing of its thread's but the `T`.
unsafe impl<T: Send> Send for JoinHandle<T> {}
// SAFETY: a shared handle gives no access to the `T`.
unsafe impl<T> Sync for JoinHandle<T> {}

impl<T> JoinHandle<T> {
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

#[cfg(unix)]
impl<T> std::os::unix::thread::JoinHandleExt for JoinHandle<T> {
    fn as_pthread_t(&self) -> std::os::unix::thread::RawPthread {
        match &self.0 {
            Joinable::Real(handle, _) => handle.as_pthread_t(),
            Joinable::Model(_) => panic!("a model thread has no `pthread_t`"),
        }
    }

    fn into_pthread_t(self) -> std::os::unix::thread::RawPthread {
        match self.0 {
            Joinable::Real(handle, _) => handle.into_pthread_t(),
            Joinable::Model(_) => self.as_pthread_t(),
        }
    }
}

impl<T> fmt::Debug for JoinHandle<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("JoinHandle").finish_non_exhaustive()
    }
}

/// Spawns a thread that runs `f`.
///
/// In a check, a panic of the thread that no `join` collects fails the test. Under `--cfg loom`
/// this has loom's signature, which asks for no `Send`, and like loom's it panics outside a check.
#[cfg(not(loom))]
#[track_caller]
pub fn spawn<F, T>(f: F) -> JoinHandle<T>
where
    F: FnOnce() -> T + Send + 'static,
    T: Send + 'static,
{
    Builder::new().spawn(f).expect("failed to spawn thread")
}

/// Spawns a model thread that runs `f`. A panic of it that no `join` collects fails the test.
///
/// As in loom, nothing has to be `Send`: the threads of an execution share one OS thread.
///
/// # Panics
///
/// Outside a check, where that would not hold. [`Builder::spawn`] works there too, and so does
/// `std::thread::spawn` under the attributes.
#[cfg(loom)]
#[track_caller]
pub fn spawn<F, T>(f: F) -> JoinHandle<T>
where
    F: FnOnce() -> T + 'static,
    T: 'static,
{
    assert!(
        execution::is_active(),
        "`raddle::thread::spawn` is called outside a check. Call it within `raddle::model`, or \
         use `raddle::thread::Builder::spawn`, which spawns a real thread there."
    );
    // SAFETY: nothing is borrowed, and the caller is a model thread.
    JoinHandle(Joinable::Model(unsafe { Builder::new().spawn_model(f) }))
}
