//! A test never passes because its threads or atomics came from outside the attribute.

use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicUsize, fence, fence as barrier};
use std::sync::{Arc, Mutex, mpsc};
use std::thread::{self, spawn, spawn as fork};

use super::failure;

/// Makes a test of a body that must be refused for the thing named.
macro_rules! refused {
    ($($name:ident: $what:literal $body:block)*) => {$(
        #[test]
        #[raddle::instrument]
        fn $name() {
            let report = failure(|| $body).to_string();
            assert!(report.contains(concat!("this `", $what)), "{report}");
            assert!(report.contains("#[raddle::instrument]"), "{report}");
        }
    )*};
}

static COUNTER: AtomicUsize = AtomicUsize::new(0);
static LOCK: Mutex<()> = Mutex::new(());
thread_local!(static LOCAL: u8 = const { 0 });

#[derive(Default)]
struct Fields {
    counters: [Arc<AtomicUsize>; 1],
}

impl Fields {
    fn counter(&self) -> &AtomicUsize {
        &self.counters[0]
    }

    fn bump(&self) {
        self.counter().fetch_add(1, SeqCst);
    }
}

refused! {
    an_atomic: "Atomic" { AtomicUsize::new(0); }
    a_static: "Atomic" { std::thread::spawn(|| COUNTER.fetch_add(1, SeqCst)); }
    a_field: "Atomic" { let it = Fields::default(); it.counters[0].store(1, SeqCst); }
    a_result: "Atomic" { Fields::default().counter().load(SeqCst); }
    in_an_assertion: "Atomic" { assert_eq!(COUNTER.load(SeqCst), 0); }
    the_thread_module: "spawn" { thread::spawn(|| ()); }
    a_scope: "scope" { thread::scope(|_| ()); }
    a_builder: "Builder::new" { drop(thread::Builder::new()); }
    a_bare_spawn: "spawn" { spawn(|| ()); }
    a_renamed_spawn: "spawn" { fork(|| ()); }
    a_fence: "fence" { fence(SeqCst); }
    a_renamed_fence: "fence" { barrier(SeqCst); }
    an_arc: "Arc::new" { drop(Arc::new(0)); }
    a_mutex: "Mutex::new" { let _ = Mutex::new(0); }
    a_static_mutex: "Mutex" { drop(LOCK.lock()); }
    a_channel: "channel" { drop(mpsc::channel::<u8>()); }
    a_thread_local: "LocalKey" { LOCAL.with(|_| ()); }
}

#[raddle::instrument]
mod glob {
    use super::*;

    #[raddle::test]
    #[should_panic(expected = "this `spawn` is std's own")]
    fn what_a_glob_brings_in() {
        thread::spawn(|| ());
    }
}

#[raddle::test]
#[should_panic(expected = "`Fields` holds std's own `AtomicUsize`")]
fn a_struct_that_hides_its_atomics() {
    let (hidden, seen) = (Fields::default(), std::sync::atomic::AtomicU8::new(0));
    super::race(|| hidden.bump(), || seen.store(1, SeqCst));
}

fn hidden_bump() {
    COUNTER.fetch_add(1, SeqCst);
}

#[raddle::test]
#[should_panic(expected = "It uses `hidden_bump`")]
fn a_function_that_hides_everything() {
    let other = std::thread::spawn(hidden_bump);
    hidden_bump();
    other.join().unwrap();
}

#[raddle::test]
#[should_panic(expected = "It uses `hidden_bump`")]
fn nor_does_an_arc_count() {
    let shared = std::sync::Arc::new(());
    let clone = std::sync::Arc::clone(&shared);
    std::thread::spawn(move || (hidden_bump(), clone));
}

#[raddle::test]
fn a_choice_is_something_to_check() {
    ignore(raddle::choose(0..2));
}

fn ignore(_: u8) {}

#[raddle::instrument]
fn refused_spawn() {
    spawn(|| ());
}

#[test]
fn a_refusal_is_not_the_panic_that_any_test_expects() {
    let test = raddle::facade::Test { foreign: "", accepts_any_panic: true };
    test.run(raddle::Checker::new(), refused_spawn);
}

#[test]
#[raddle::instrument]
fn outside_a_check_nothing_is_refused() {
    assert_eq!(*thread::spawn(|| Arc::new(1)).join().unwrap(), 1);
}

#[test]
#[raddle::instrument]
fn a_skipped_function_counts_across_executions() {
    #[raddle::instrument(skip)]
    fn count() -> usize {
        static RUNS: std::sync::atomic::AtomicUsize = std::sync::atomic::AtomicUsize::new(0);
        RUNS.fetch_add(1, SeqCst)
    }

    let executions = super::executions(|| {
        let x = std::sync::atomic::AtomicU8::new(0);
        super::race(|| x.store(1, SeqCst), || x.store(2, SeqCst));
        count();
    });
    assert!(executions == 2 && count() >= 2);
}

/// The user's own things, under `std`'s names.
mod namesakes {
    mod thread {
        pub(super) fn spawn<T>(code: impl FnOnce() -> T) -> T {
            code()
        }
    }

    struct Arc(u8);

    impl Arc {
        fn new(value: u8) -> Option<Self> {
            Some(Self(value))
        }
    }

    struct Mutex(u8);

    impl Mutex {
        fn new(value: u8) -> Self {
            Self(value)
        }

        fn store(&mut self, first: u8, second: u8) {
            self.0 = first + second;
        }

        fn load(self, extra: u8) -> u8 {
            self.0 + extra
        }
    }

    #[raddle::test]
    fn are_left_alone() {
        let mut lock = Mutex::new(Arc::new(1).unwrap().0);
        lock.store(lock.0, thread::spawn(|| 2));
        let mut calls = 0;
        let mut fence = || calls += 1;
        fence();
        fence();
        let atomic = std::sync::atomic::AtomicU8::new(lock.load(calls));
        assert_eq!(atomic.load(std::sync::atomic::Ordering::SeqCst), 5);
    }
}
