//! The classic litmus tests, under all five memory models.
//!
//! Each is a tiny program that asks whether one surprising outcome can come about. `outcomes` runs
//! it once for each execution and gathers the answers, so `never` in the table is a proof.
//!
//! Run it with `cargo run --release --example litmus`.

mod gallery;

use std::process::ExitCode;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};

use gallery::{Cell, Table};
use raddle::Memory::{Pso, Ra, Rc11, Tso};
use raddle::{Checker, FailureKind, Memory};

/// Each program returns whether its surprising outcome has come about.
#[raddle::instrument]
mod programs {
    use std::cell::UnsafeCell;
    use std::sync::Mutex;
    use std::sync::atomic::Ordering::{self, Relaxed};
    use std::sync::atomic::{AtomicBool, AtomicU32};
    use std::{hint, thread};

    /// Store buffering: each thread raises its flag and reads the other's. Can both miss?
    ///
    /// In an interleaving, whichever load comes last follows both stores. Every other model lets a
    /// store wait in a buffer while its thread goes on, unless the accesses are `SeqCst`.
    pub(crate) fn store_buffering(order: Ordering) -> bool {
        let (x, y) = (AtomicBool::new(false), AtomicBool::new(false));
        let misses = |mine: &AtomicBool, theirs: &AtomicBool| {
            mine.store(true, order);
            !theirs.load(order)
        };
        thread::scope(|scope| {
            let other = scope.spawn(|| misses(&x, &y));
            misses(&y, &x) & other.join().unwrap()
        })
    }

    struct Mailbox {
        data: UnsafeCell<u32>,
        ready: AtomicBool,
    }

    // SAFETY: `ready` hands `data` from its one writer to its one reader.
    unsafe impl Sync for Mailbox {}

    /// Message passing: one thread writes plain data and raises a flag, and another waits for the
    /// flag and reads the data. Can it miss the write?
    ///
    /// Not if the store releases and the load acquires, as all do under `sc`, `tso` and `ra`. Under
    /// `pso` and `rc11` a `Relaxed` flag can overtake the data, and the read is then a data race.
    pub(crate) fn message_passing(store: Ordering, load: Ordering) -> bool {
        let mailbox = &Mailbox { data: UnsafeCell::new(0), ready: AtomicBool::new(false) };
        thread::scope(|scope| {
            scope.spawn(move || {
                // SAFETY: the reader keeps away until the flag is up.
                unsafe { *mailbox.data.get() = 42 };
                mailbox.ready.store(true, store);
            });
            while !mailbox.ready.load(load) {
                hint::spin_loop();
            }
            // SAFETY: the write happens before this if the flag synchronises, which is the question.
            unsafe { *mailbox.data.get() != 42 }
        })
    }

    /// Independent reads of independent writes (IRIW): two threads each raise a flag, and two
    /// others read both. Can the readers disagree on which was first?
    ///
    /// With store buffers, a store reaches all other threads at once. Under `ra` and `rc11` it may
    /// reach one before another, unless the accesses are `SeqCst`.
    pub(crate) fn iriw(order: Ordering) -> bool {
        let (x, y) = (AtomicBool::new(false), AtomicBool::new(false));
        let is_ahead = |a: &AtomicBool, b: &AtomicBool| a.load(order) && !b.load(order);
        thread::scope(|scope| {
            scope.spawn(|| x.store(true, order));
            scope.spawn(|| y.store(true, order));
            let other = scope.spawn(|| is_ahead(&x, &y));
            is_ahead(&y, &x) & other.join().unwrap()
        })
    }

    /// Coherence: IRIW with both stores to one variable. Can the readers disagree now?
    ///
    /// No: in every model a location has one timeline, and no thread goes back on it.
    pub(crate) fn coherence() -> bool {
        let x = AtomicU32::new(0);
        let read_twice = || [x.load(Relaxed), x.load(Relaxed)];
        thread::scope(|scope| {
            scope.spawn(|| x.store(1, Relaxed));
            scope.spawn(|| x.store(2, Relaxed));
            let other = scope.spawn(read_twice);
            (read_twice(), other.join().unwrap()) == ([1, 2], [2, 1])
        })
    }

    #[derive(Clone, Copy, PartialEq)]
    pub(crate) enum Locking {
        Locked,
        Unlocked,
    }

    pub(crate) struct Increments {
        /// What the thread with one increment has read.
        pub(crate) seen: u32,
        pub(crate) total: u32,
    }

    /// One thread increments a counter twice and another once, each by a load and a store. Can the
    /// second see the 1 between the first's increments, and can the total fall short of 3?
    ///
    /// Not if each thread holds a lock throughout, since an unlock happens before the next lock.
    /// Without it, plain interleaving is enough for both.
    pub(crate) fn increments(locking: Locking) -> Increments {
        let (mutex, count) = (Mutex::new(()), AtomicU32::new(0));
        let lock = || (locking == Locking::Locked).then(|| mutex.lock().unwrap());
        let increment = || {
            let seen = count.load(Relaxed);
            count.store(seen + 1, Relaxed);
            seen
        };
        let seen = thread::scope(|scope| {
            scope.spawn(|| {
                let _guard = lock();
                increment();
                increment();
            });
            let _guard = lock();
            increment()
        });
        Increments { seen, total: count.into_inner() }
    }
}

const NEVER: &str = "never";
const SEEN: &str = "seen";
const RACE: &str = "data race";

/// Whether `program` returns true in some execution.
fn answer(memory: Memory, program: fn() -> bool) -> &'static str {
    match Checker::new().memory(memory).advice(false).page(false).outcomes(program) {
        Ok(outcomes) if outcomes.values().contains(&true) => SEEN,
        Ok(outcomes) if outcomes.summary().is_exhaustive() => NEVER,
        Ok(_) => "NOT exhaustive",
        Err(failure) if failure.kind() == FailureKind::DataRace => RACE,
        Err(failure) => panic!("{failure}"),
    }
}

/// Expects `answer` under `models`, and `never` under the others.
fn only(answer: &'static str, models: &[Memory]) -> [&'static str; 5] {
    Memory::ALL.map(|memory| if models.contains(&memory) { answer } else { NEVER })
}

fn main() -> ExitCode {
    use programs::Locking::{Locked, Unlocked};
    use programs::{coherence, increments, iriw, message_passing, store_buffering};

    let headings = Memory::ALL.map(|memory| memory.to_string());
    let mut table = Table::new("program", ["outcome".to_owned()].into_iter().chain(headings));
    let mut row = |name, outcome, program: fn() -> bool, expected: [_; 5]| {
        let cell = |(memory, expected)| Cell::checked(answer(memory, program), expected);
        let cells = Memory::ALL.into_iter().zip(expected).map(cell);
        table.row(name, [Cell::from(outcome)].into_iter().chain(cells));
    };
    let (never, always) = ([NEVER; 5], [SEEN; 5]);

    let (outcome, weak) = ("both loads miss", only(SEEN, &[Tso, Pso, Ra, Rc11]));
    row("store buffering, Relaxed", outcome, || store_buffering(Relaxed), weak);
    row("store buffering, SeqCst", outcome, || store_buffering(SeqCst), never);

    let (outcome, racy) = ("the data is missed", only(RACE, &[Pso, Rc11]));
    row("message passing, Relaxed", outcome, || message_passing(Relaxed, Relaxed), racy);
    row("message passing, Release/Acquire", outcome, || message_passing(Release, Acquire), never);

    let outcome = "the readers disagree";
    row("IRIW, Relaxed", outcome, || iriw(Relaxed), only(SEEN, &[Ra, Rc11]));
    row("IRIW, SeqCst", outcome, || iriw(SeqCst), never);
    row("coherence, Relaxed", outcome, coherence, never);

    let outcome = "the 1 in between is read";
    row("two increments and one, locked", outcome, || increments(Locked).seen == 1, never);
    row("two increments and one, unlocked", outcome, || increments(Unlocked).seen == 1, always);

    let outcome = "an increment is lost";
    row("two increments and one, locked", outcome, || increments(Locked).total != 3, never);
    row("two increments and one, unlocked", outcome, || increments(Unlocked).total != 3, always);

    gallery::report(&[table])
}
