//! Outside a check, with real threads.

use std::panic::{RefUnwindSafe, UnwindSafe};
use std::task::Poll;
use std::time::Instant;

use raddle::future::{AtomicWaker, block_on};
use raddle::sync::atomic::{AtomicU32, Ordering::*};
use raddle::sync::*;

use super::*;

const MOMENT: Duration = Duration::from_millis(5);

#[test]
fn locks_exclude_and_poison() {
    let (mutex, rwlock) = (Mutex::new(0), RwLock::new(0));
    threads(4, |_| {
        for _ in 0..1000 {
            *mutex.lock().unwrap() += 1;
            *rwlock.write().unwrap() += 1;
        }
    });
    let read = RwLockWriteGuard::downgrade(rwlock.write().unwrap());
    assert!(rwlock.try_write().is_err() && rwlock.try_read().is_ok());
    drop(read);
    panic_holding(|| (mutex.lock(), rwlock.write()));
    assert!(mutex.is_poisoned() && rwlock.is_poisoned());
    assert_eq!(mutex.into_inner().unwrap_err().into_inner(), 4000);
    rwlock.clear_poison();
    assert_eq!(rwlock.into_inner().unwrap(), 4000);
}

#[test]
fn a_condvar_waits_in_real_time() {
    let (flag, condvar, start) = (Mutex::new(false), Condvar::new(), Instant::now());
    let result = condvar.wait_timeout_while(flag.lock().unwrap(), MOMENT, |it| !*it).unwrap().1;
    assert!(result.timed_out() && start.elapsed() >= MOMENT);
    let raise = || {
        *flag.lock().unwrap() = true;
        condvar.notify_one();
    };
    both(|| assert!(*condvar.wait_while(flag.lock().unwrap(), |it| !*it).unwrap()), raise);
}

#[test]
fn one_thread_leads_and_one_initialises() {
    let (barrier, cell, calls) = (Barrier::new(3), OnceLock::new(), AtomicU32::new(0));
    let lazy = LazyLock::new(|| calls.fetch_add(1, Relaxed));
    let seen = threads(3, |index| (barrier.wait().is_leader(), *cell.get_or_init(|| index), *lazy));
    assert_eq!(seen.iter().filter(|it| it.0).count(), 1);
    assert!(seen.iter().all(|it| (it.1, it.2) == (*cell.wait(), 0)));

    let once = Once::new();
    panic_of(|| once.call_once(|| panic!("first")));
    once.call_once_force(|state| assert!(state.is_poisoned()));
    assert!(once.is_completed());
}

#[test]
fn channels_carry_messages_and_time_out() {
    let (sender, receiver) = mpsc::channel();
    assert_eq!(receiver.recv_timeout(MOMENT), Err(mpsc::RecvTimeoutError::Timeout));
    let (relay, end) = mpsc::sync_channel(0);
    let forward = move || receiver.into_iter().try_for_each(|item| relay.send(item));
    (0..3).for_each(|item| sender.clone().send(item).unwrap());
    drop(sender);
    assert_eq!(both(forward, move || end.iter().sum::<u32>()), (Ok(()), 3));
}

#[test]
fn futexes_wakers_and_notifications_wake() {
    let (flag, waker, notify) = (AtomicU32::new(0), AtomicWaker::new(), Notify::new());
    threads(4, |index| match index {
        0 => {
            while flag.load(Acquire) == 0 {
                atomic::wait(&flag, 0);
            }
        }
        1 => block_on(std::future::poll_fn(|context| {
            waker.register_by_ref(context.waker());
            if flag.load(Acquire) == 0 { Poll::Pending } else { Poll::Ready(()) }
        })),
        2 => notify.wait(),
        _ => {
            std::thread::sleep(MOMENT);
            flag.store(1, Release);
            atomic::wake_one(&flag);
            waker.wake();
            notify.notify();
        }
    });
}

#[test]
fn debug_output_is_that_of_std() {
    macro_rules! shown {
        ($($root:ident)::+) => {{
            use $($root)::+::*;
            let (mutex, rwlock) = (Mutex::new(1), RwLock::new(2));
            let free = format!("{mutex:?} {rwlock:?}");
            let guards = (mutex.lock(), rwlock.write());
            let cells = (OnceLock::<u8>::new(), OnceLock::from(3), LazyLock::<u8>::default());
            let others = (Condvar::new(), Once::new(), Barrier::new(1), Barrier::new(1).wait());
            let ends = (mpsc::channel::<u8>(), mpsc::sync_channel::<u8>(1));
            format!("{free} {mutex:?} {rwlock:?} {guards:?} {cells:?} {others:?} {ends:?}")
        }};
    }
    let expected = shown!(std::sync);
    assert_eq!(shown!(raddle::sync), expected);
    assert_eq!(outcomes(|| shown!(raddle::sync)), [expected]);
}

#[test]
fn auto_traits_are_those_of_std() {
    fn shareable<T: Send + Sync + UnwindSafe + RefUnwindSafe + Unpin>() {}
    fn sendable<T: Send + UnwindSafe + RefUnwindSafe + Unpin>() {}
    fn guard<T: Sync + UnwindSafe + RefUnwindSafe + Unpin>() {}
    type Unshareable = std::cell::Cell<u8>;
    shareable::<(Mutex<Unshareable>, RwLock<u8>, Condvar, Barrier, Notify)>();
    shareable::<(Once, OnceLock<u8>, LazyLock<u8>)>();
    shareable::<(mpsc::Sender<Unshareable>, mpsc::SyncSender<Unshareable>)>();
    sendable::<mpsc::Receiver<Unshareable>>();
    guard::<(MutexGuard<'_, u8>, RwLockReadGuard<'_, u8>, RwLockWriteGuard<'_, u8>)>();
}
