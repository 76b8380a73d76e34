use raddle::alloc::Track;
use raddle::model::Builder;
use raddle::sync::Arc;
use raddle::sync::atomic::{AtomicUsize, Ordering::*};
use raddle::{model, thread};

use super::both;

#[test]
fn nothing_is_spurious() {
    model(|| {
        assert!(AtomicUsize::new(0).compare_exchange_weak(0, 1, Relaxed, Relaxed).is_ok());
        let (flag, main) = (Arc::new(AtomicUsize::new(0)), thread::current());
        let raised = flag.clone();
        thread::spawn(move || (raised.store(1, Relaxed), main.unpark()));
        thread::park();
        assert_eq!(flag.load(Relaxed), 1);
    });
}

#[test]
#[should_panic(expected = "collected or not")]
fn a_panic_in_any_thread_fails() {
    model(|| assert!(thread::spawn(|| panic!("collected or not")).join().is_err()));
}

#[test]
#[should_panic(expected = "Arc leaked")]
fn a_leaked_arc_fails() {
    model(|| std::mem::forget(Arc::new(())));
}

#[test]
#[should_panic(expected = "Allocation leaked")]
fn a_leaked_track_fails() {
    model(|| std::mem::forget(Track::new(())));
}

#[test]
fn other_leaks_pass() {
    model(|| assert_eq!(*Box::leak(Box::new(Track::new(1).into_inner())), 1));
}

#[test]
#[should_panic(expected = "deadlock")]
fn a_deadlock_has_looms_word() {
    model(thread::park);
}

#[test]
fn the_builders_fields_bound_the_search() {
    let runs = |configure: fn(&mut Builder)| {
        let runs = std::sync::atomic::AtomicUsize::new(0);
        let mut builder = Builder::new();
        configure(&mut builder);
        builder.check(|| {
            runs.fetch_add(1, Relaxed);
            let x = AtomicUsize::new(0);
            let add = || (0..5).for_each(|_| _ = x.fetch_add(1, Relaxed));
            both(add, add);
        });
        runs.into_inner()
    };
    assert_eq!(runs(|_| ()), 252);
    assert_eq!(runs(|builder| builder.max_permutations = Some(9)), 9);
    assert!(runs(|builder| builder.preemption_bound = Some(1)) < 252 / 2);
}

/// Compiles only if `$loom` has all that is public in loom 0.7.3. It is expanded for loom too,
/// which keeps it true to the original.
macro_rules! surface {
    ($loom:ident) => {{
        use std::borrow::Borrow;
        use std::fmt::Debug;
        use std::hash::Hash;
        use std::ops::{Deref, DerefMut};
        use std::sync::mpsc::{RecvError, RecvTimeoutError, SendError, TryRecvError};
        use std::{io, path::PathBuf, pin::Pin, task::Waker, time::Duration};

        use $loom::alloc::{self, Layout, Track};
        use $loom::cell::{Cell, ConstPtr, MutPtr, UnsafeCell};
        use $loom::future::{AtomicWaker, block_on};
        use $loom::sync::atomic::{self, *};
        use $loom::sync::mpsc::{Receiver, Sender, channel};
        use $loom::sync::{Arc, Barrier, Condvar, LockResult, Mutex, MutexGuard, Notify};
        use $loom::sync::{RwLock, RwLockReadGuard, RwLockWriteGuard};
        use $loom::sync::{TryLockResult, WaitTimeoutResult};
        use $loom::thread::{self, JoinHandle, LocalKey, Thread, ThreadId};
        use $loom::{hint, lazy_static, model};

        let _: [fn(); 3] = [$loom::explore, $loom::skip_branch, $loom::stop_exploring];
        let _: [fn(); 4] = [hint::spin_loop, thread::park, thread::yield_now, lazy_static::yield_now];
        let _: [fn() -> bool; 2] = [thread::panicking, lazy_static::panicking];
        let _: (fn(), fn(Ordering)) = (atomic::spin_loop_hint, atomic::fence);
        let _: (usize, unsafe fn() -> !) = ($loom::MAX_THREADS, hint::unreachable_unchecked);

        let _: [fn(fn()); 2] = [model, model::model];
        let _: fn(&model::Builder, fn()) = model::Builder::check;
        let mut builder = model::Builder::new();
        let it: &mut model::Builder = builder.checkpoint_file("");
        let _: [usize; 3] = [it.max_threads, it.max_branches, it.checkpoint_interval];
        let _: [Option<usize>; 2] = [it.max_permutations, it.preemption_bound];
        let _: (Option<Duration>, &Option<PathBuf>) = (it.max_duration, &it.checkpoint_file);
        let _: [bool; 3] = [it.expect_explicit_explore, it.location, it.log];
        implements!(model::Builder: Debug + Default + Send + Sync);

        let _: [unsafe fn(Layout) -> *mut u8; 2] = [alloc::alloc, alloc::alloc_zeroed];
        let _: unsafe fn(*mut u8, Layout) = alloc::dealloc;
        has!(Track<u8>: new, get_ref, get_mut, into_inner);
        implements!(Track<u8>: Debug + Send + Sync);

        has!(Cell<u8>: new, set, swap, replace, get, take, into_inner);
        implements!(Cell<u8>: Debug + Default + Clone + From<u8> + Ord + Send);
        has!(UnsafeCell<u8>: new, into_inner);
        implements!(UnsafeCell<u8>: Debug + Default + From<u8> + Send);
        let _ = |it: &UnsafeCell<[u8]>| (it.with(|_: *const _| ()), it.with_mut(|_: *mut _| ()));
        let _: fn(&UnsafeCell<[u8]>) -> ConstPtr<[u8]> = UnsafeCell::get;
        let _: fn(&UnsafeCell<[u8]>) -> MutPtr<[u8]> = UnsafeCell::get_mut;
        let _: unsafe fn(&ConstPtr<[u8]>) -> &[u8] = ConstPtr::deref;
        let _: unsafe fn(&MutPtr<[u8]>) -> &mut [u8] = MutPtr::deref;
        let _ = |a: ConstPtr<u8>, b: MutPtr<u8>| (a.with(|_: *const _| ()), b.with(|_: *mut _| ()));
        implements!((ConstPtr<u8>, MutPtr<u8>): Debug);

        atomics!(AtomicBool: bool, AtomicPtr<u8>: *mut u8);
        has!(AtomicBool: fetch_and, fetch_nand, fetch_or, fetch_xor);
        let _ = |it: &mut AtomicPtr<u8>| it.with_mut(|_: &mut *mut u8| ());
        integers!(AtomicU8: u8, AtomicU16: u16, AtomicU32: u32, AtomicU64: u64, AtomicUsize: usize);
        integers!(AtomicI8: i8, AtomicI16: i16, AtomicI32: i32, AtomicI64: i64, AtomicIsize: isize);

        has!(Arc<u8>: new, try_unwrap);
        has!(Arc<str>: strong_count, increment_strong_count, decrement_strong_count, get_mut);
        has!(Arc<str>: ptr_eq, into_raw, as_ptr, from_raw);
        let _: fn(u8) -> Pin<Arc<u8>> = Arc::pin;
        let _: fn(std::sync::Arc<dyn Debug>) -> Arc<dyn Debug> = Arc::from_std;
        implements!(Arc<u8>: Default + From<u8>);
        implements!(Arc<str>: Debug + Clone + Deref + AsRef<str> + Borrow<str> + Send + Sync + Unpin);

        has!(Mutex<u8>: new, into_inner, get_mut);
        let _: fn(&Mutex<[u8]>) -> LockResult<MutexGuard<'_, [u8]>> = Mutex::lock;
        let _: fn(&Mutex<[u8]>) -> TryLockResult<MutexGuard<'_, [u8]>> = Mutex::try_lock;
        has!(RwLock<u8>: new, into_inner);
        has!(RwLock<[u8]>: read, try_read, write, try_write, get_mut);
        implements!(Mutex<u8>: Debug + Default + From<u8> + Send + Sync);
        implements!(RwLock<u8>: Debug + Default + From<u8> + Send + Sync);
        implements!(MutexGuard<'static, u8>: Debug + DerefMut + Sync);
        implements!(RwLockReadGuard<'static, u8>: Debug + Deref + Sync);
        implements!(RwLockWriteGuard<'static, u8>: Debug + DerefMut + Sync);

        has!(Condvar: new, notify_one, notify_all);
        let _ = (Condvar::wait::<u8>, Condvar::wait_timeout::<u8>, WaitTimeoutResult::timed_out);
        has!(Notify: new, notify, wait);
        has!(AtomicWaker: new, register_by_ref, wake);
        let _: fn(&AtomicWaker, Waker) = AtomicWaker::register;
        let _: fn(&AtomicWaker) -> Option<Waker> = AtomicWaker::take_waker;
        let _: fn() -> u8 = || block_on(async { 0 });
        implements!((Condvar, Notify, AtomicWaker): Debug + Default + Send + Sync);
        let _ = |count| Barrier::new(count).wait().is_leader();
        implements!((Barrier, WaitTimeoutResult): Debug + Send + Sync);

        let _: fn() -> (Sender<u8>, Receiver<u8>) = channel;
        let _: fn(&Sender<u8>, u8) -> Result<(), SendError<u8>> = Sender::send;
        let _: fn(&Receiver<u8>) -> Result<u8, RecvError> = Receiver::recv;
        let _: fn(&Receiver<u8>) -> Result<u8, TryRecvError> = Receiver::try_recv;
        let _: fn(&Receiver<u8>, Duration) -> Result<u8, RecvTimeoutError> = Receiver::recv_timeout;
        implements!(Sender<u8>: Debug + Clone + Send + Sync);
        implements!(Receiver<u8>: Debug + Send);

        let _: fn(fn() -> u8) -> JoinHandle<u8> = thread::spawn;
        let _ = |it: u8| -> JoinHandle<_> { thread::spawn(move || it) };
        let _ = |name: String| -> io::Result<JoinHandle<()>> {
            thread::Builder::new().name(name).stack_size(1).spawn(|| ())
        };
        let _: fn(JoinHandle<u8>) -> std::thread::Result<u8> = JoinHandle::join;
        let _: (fn(&JoinHandle<u8>) -> &Thread, fn() -> Thread) = (JoinHandle::thread, thread::current);
        has!(Thread: id, name, unpark);
        implements!(Thread: Debug + Clone + Send + Sync);
        implements!(ThreadId: Debug + Copy + Eq + Hash + Send + Sync);
        implements!((thread::Builder, JoinHandle<u8>): Debug + Send + Sync);

        $loom::thread_local!(static ONE: u8 = 0);
        $loom::thread_local! {
            /// Documented.
            pub(crate) static TWO: u8 = 0;
            static THREE: u8 = 0;
        }
        let _ = |key: &'static LocalKey<u8>| -> Result<u8, thread::AccessError> {
            key.try_with(|it| *it + [&ONE, &TWO, &THREE][0].with(|it| *it))
        };
        let _: fn(thread::AccessError) -> lazy_static::AccessError = |it| it;
        implements!(thread::AccessError: Debug + std::fmt::Display);
        $loom::lazy_static! {
            /// Documented.
            pub(crate) static ref FOUR: u8 = 0;
            static ref FIVE: u8 = 0;
        }
        let _: fn() -> [&'static u8; 2] = || [&FOUR, &FIVE];
        let _: fn(&'static lazy_static::Lazy<u8>) -> &'static u8 = lazy_static::Lazy::get;
        implements!((LocalKey<u8>, lazy_static::Lazy<u8>): Debug + Sync);
    }};
}

macro_rules! has {
    ($type:ty: $($function:ident),+) => { let _ = ($(<$type>::$function,)+); };
}

macro_rules! implements {
    ($type:ty: $($bounds:tt)+) => {{
        fn check<T: $($bounds)+>() {}
        check::<$type>();
    }};
}

macro_rules! atomics {
    ($($type:ty: $value:ty),+) => {$(
        has!($type: new, into_inner, load, store, swap, compare_and_swap);
        has!($type: compare_exchange, compare_exchange_weak);
        let _: unsafe fn(&$type) -> $value = <$type>::unsync_load;
        let _ = |it: &$type| -> [Result<$value, $value>; 2] {
            [it.try_update(SeqCst, SeqCst, Some), it.fetch_update(SeqCst, SeqCst, Some)]
        };
        let _ = |it: &$type| -> $value { it.update(SeqCst, SeqCst, |old| old) };
        implements!($type: Debug + Default + From<$value> + Send + Sync);
    )+};
}

macro_rules! integers {
    ($($type:ty: $value:ty),+) => {$(
        atomics!($type: $value);
        has!($type: fetch_add, fetch_sub, fetch_and, fetch_nand, fetch_or, fetch_xor);
        has!($type: fetch_max, fetch_min);
        let _ = |it: &mut $type| it.with_mut(|_: &mut $value| ());
    )+};
}

#[test]
fn all_that_is_public_in_loom_is_there() {
    surface!(loom);
    surface!(raddle);
}
