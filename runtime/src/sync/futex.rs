//! Waiting on an [`AtomicU32`], with the functions of the `atomic-wait` crate.
//!
//! ```
//! use raddle::sync::atomic::{AtomicU32, Ordering::*, wait, wake_one};
//!
//! raddle::model(|| {
//!     let ready = AtomicU32::new(0);
//!     raddle::thread::scope(|scope| {
//!         scope.spawn(|| {
//!             ready.store(1, Release);
//!             wake_one(&ready);
//!         });
//!         while ready.load(Acquire) == 0 {
//!             wait(&ready, 0);
//!         }
//!     });
//! });
//! ```

// As in a kernel, each address has a set of sleepers under a lock, which makes comparing the value
// and going to sleep one step. Only a wake releases the lock with `Release`, and only a wait takes
// it with `Acquire`: that is the least that keeps a wake-up from being lost.

use std::panic::Location;
use std::sync::atomic::Ordering::{self, Acquire, Relaxed, Release};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};

use super::Word;
use super::atomic::AtomicU32;
use super::sleepers::Sleeper;
use crate::execution::{self, Format, Label};
use crate::graph::{Effect, Guard, Operation};

const WAIT: Label = Label { subject: "futex", format: Format::Method("wait") };
const WAKE_ONE: Label = Label { subject: "futex", format: Format::Method("wake_one") };
const WAKE_ALL: Label = Label { subject: "futex", format: Format::Method("wake_all") };
const SLEEP: Label = Label { subject: "futex signal", format: Format::Method("wait") };
const WAKE: Label = Label { subject: "futex signal", format: Format::Method("wake") };

const LOCKED: u64 = 1 << 63;

const fn lock(order: Ordering) -> Operation {
    Operation::new(Effect::Or, LOCKED, order).only_if(Guard::Below, LOCKED)
}

fn sleepers_of<'a>(atomic: *const AtomicU32) -> &'a Word {
    // No object has an index this high, should it share its address with the atomic.
    Word::beside(atomic.addr(), usize::MAX)
}

/// Sleeps until a wake, unless `atomic` differs from `expected`. It may also return for no reason:
/// see [`Checker::spurious_wakeups`](crate::Checker::spurious_wakeups).
///
/// The comparison is a relaxed load that sees what was stored before any earlier wake.
#[track_caller]
pub fn wait(atomic: &AtomicU32, expected: u32) {
    if !execution::is_active() {
        let (guard, condvar) = real_queue(atomic);
        if atomic.load(Relaxed) == expected {
            drop(condvar.wait(guard));
        }
        return;
    }
    let site = Location::caller();
    if execution::take_spurious_wakeup(site) {
        return;
    }
    let (sleeper, sleepers) = (Sleeper::current(), sleepers_of(atomic));
    let set = sleepers.wait(lock(Acquire), &WAIT);
    let sleeps = atomic.load(Relaxed) == expected;
    let set = if sleeps { set | sleeper.bit() } else { set };
    sleepers.wait(Operation::new(Effect::Swap, set, Relaxed), &WAIT);
    if sleeps {
        sleeper.sleep(&SLEEP, site);
    }
}

/// Wakes one thread that waits on `atomic`, if there is any. A check tries each of them.
///
/// Only the address is used, so the pointer may dangle.
#[track_caller]
pub fn wake_one(atomic: *const AtomicU32) {
    if !execution::is_active() {
        return wake_all(atomic);
    }
    wake_up_to_one(atomic);
}

/// Returns how many model threads it woke.
#[track_caller]
pub(crate) fn wake_up_to_one(atomic: *const AtomicU32) -> u32 {
    let (sleepers, site) = (sleepers_of(atomic), Location::caller());
    let set = sleepers.wait(lock(Relaxed), &WAKE_ONE);
    let sleeper = Sleeper::any_of(set, site);
    let others = set & !sleeper.map_or(0, Sleeper::bit);
    sleepers.wait(Operation::new(Effect::Swap, others, Release), &WAKE_ONE);
    if let Some(sleeper) = sleeper {
        sleeper.wake(&WAKE, site);
    }
    sleeper.is_some().into()
}

/// Wakes every thread that waits on `atomic`.
///
/// Only the address is used, so the pointer may dangle.
#[track_caller]
pub fn wake_all(atomic: *const AtomicU32) {
    if !execution::is_active() {
        let (_guard, condvar) = real_queue(atomic);
        return condvar.notify_all();
    }
    wake_every(atomic);
}

/// Returns how many model threads it woke.
#[track_caller]
pub(crate) fn wake_every(atomic: *const AtomicU32) -> u32 {
    let empty = Operation::new(Effect::Swap, 0, Release).only_if(Guard::Below, LOCKED);
    let set = sleepers_of(atomic).wait(empty, &WAKE_ALL);
    for sleeper in Sleeper::all_of(set) {
        sleeper.wake(&WAKE, Location::caller());
    }
    set.count_ones()
}

/// Locks the queue of real threads for `atomic`. Addresses share queues, so a wake has to reach
/// the whole of one, and is spurious for the others.
fn real_queue(atomic: *const AtomicU32) -> (MutexGuard<'static, ()>, &'static Condvar) {
    static QUEUES: [(Mutex<()>, Condvar); 61] = [const { (Mutex::new(()), Condvar::new()) }; 61];
    let (mutex, condvar) = &QUEUES[atomic.addr() % QUEUES.len()];
    (mutex.lock().unwrap_or_else(PoisonError::into_inner), condvar)
}
