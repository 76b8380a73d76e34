//! Parking and sleeping.

use std::panic::Location;
use std::sync::atomic::Ordering::{Acquire, Release};
use std::time::Duration;

use super::handle::ModelThread;
use crate::execution::api::threads;
use crate::execution::{self, Format, Label};
use crate::graph::{Effect, Guard, Operation};
use crate::sync::Word;

const PARK: Label = Label { subject: "Thread", format: Format::Method("park") };
const UNPARK: Label = Label { subject: "Thread", format: Format::Method("unpark") };

/// Takes the token, if it is there.
const TAKE: Operation = Operation::new(Effect::Swap, 0, Acquire).only_if(Guard::Equal, 1);

/// The permission of `thread` to go past a [`park`].
fn token(thread: &ModelThread) -> &Word {
    static TOKENS: u8 = 0;
    Word::beside((&raw const TOKENS).addr(), thread.identity.0 as usize)
}

#[track_caller]
pub(super) fn unpark(thread: &ModelThread) {
    match threads::run_id() {
        Some(run) if run == thread.run => {
            let _ = token(thread).apply(Operation::new(Effect::Swap, 1, Release), &UNPARK);
        }
        Some(_) => execution::misuse(
            "this `Thread` belongs to another execution. Every execution must start afresh: keep \
             it only in something that is made inside the test."
                .to_owned(),
        ),
        None => execution::note_foreign_use(thread),
    }
}

/// Waits until the calling thread's token is available, and takes it. Like std's, it may also
/// return for no reason: see [`Checker::spurious_wakeups`](crate::Checker::spurious_wakeups).
#[track_caller]
pub fn park() {
    match super::current().as_model() {
        Some(_) if execution::take_spurious_wakeup(Location::caller()) => {}
        Some(thread) => drop(token(thread).wait(TAKE, &PARK)),
        None => std::thread::park(),
    }
}

/// As [`park`], but the wait may time out. In a check no time passes, and both are explored.
#[track_caller]
pub fn park_timeout(duration: Duration) {
    match super::current().as_model() {
        Some(thread) => {
            execution::note_yield();
            if token(thread).apply(TAKE, &PARK).is_err() {
                execution::pass_time(duration);
            }
        }
        None => std::thread::park_timeout(duration),
    }
}

/// Sleeps. In a check no time passes, and a sleep orders nothing.
pub fn sleep(duration: Duration) {
    if !execution::pass_time(duration) {
        std::thread::sleep(duration);
    }
}
