//! The standard streams, and printing.

use std::fmt;
use std::io::{IsTerminal, Write, stderr, stdin, stdout};
use std::os::fd::AsRawFd;

use super::*;

#[test]
fn a_locked_stream_excludes_other_threads() {
    fn excludes<G>(lock: fn() -> G) {
        let seen = outcomes(|| {
            let (plain, atomic) = (Shared::<u32>::default(), AtomicUsize::new(0));
            let add = || {
                let _guard = lock();
                bump(plain.get());
                atomic.store(atomic.load(Relaxed) + 1, Relaxed);
                *plain.get()
            };
            (both(add, add), atomic.load(Relaxed))
        });
        assert_eq!(seen, [((1, 2), 2), ((2, 1), 2)]);
    }
    excludes(|| stdout().lock());
    excludes(|| stderr().lock());
    excludes(|| stdin().lock());
}

#[test]
fn different_streams_order_nothing() {
    fails(FailureKind::DataRace, Checker::new(), || {
        let count = Shared::<u32>::default();
        both(
            || drop((stdout().lock(), bump(count.get()))),
            || drop((stderr().lock(), *count.get())),
        );
    });
}

#[raddle::test]
fn stdout_is_held_until_the_last_guard_of_a_thread_goes() {
    let count = Shared::<u32>::default();
    let add = || {
        let (first, mut second) = (stdout().lock(), stdout().lock());
        drop(first);
        print!("{}", black_box(""));
        stdout().flush().unwrap();
        second.write_all(b"").unwrap();
        bump(count.get());
    };
    both(add, add);
}

#[test]
fn streams_can_deadlock() {
    fn against_a_mutex(use_stdout: fn()) -> String {
        fails(FailureKind::Deadlock, Checker::new(), || {
            let mutex = Mutex::new(());
            let forwards = || drop((stdout().lock(), mutex.lock()));
            both(forwards, || drop((mutex.lock(), use_stdout())));
        })
    }
    let report = against_a_mutex(|| drop(stdout().lock()));
    assert!(report.contains("waits to lock `stdout`, held by thread"), "{report}");
    against_a_mutex(|| stdout().flush().unwrap());
    fails(FailureKind::Deadlock, Checker::new(), || drop((stdin().lock(), stdin().lock())));
    // The threads that were abandoned hold nothing real.
    thread::spawn(|| drop((stdout().lock(), stdin().lock()))).join().unwrap();
}

#[test]
fn printing_orders_nothing() {
    let print = || (print!("{}", black_box("")), eprint!("{}", black_box("")));
    fails(FailureKind::DataRace, Checker::new(), || {
        let count = Shared::<u32>::default();
        both(|| (bump(count.get()), print()), || (print(), *count.get()));
    });
    assert_eq!(Checker::new().check(|| _ = both(print, print)).unwrap().executions(), 1);
}

#[test]
fn a_thread_can_fail_while_it_prints() {
    struct Bump<'a>(&'a Shared<u32>);
    impl fmt::Display for Bump<'_> {
        fn fmt(&self, _: &mut fmt::Formatter<'_>) -> fmt::Result {
            bump(self.0.get());
            Ok(())
        }
    }
    fails(FailureKind::DataRace, Checker::new(), || {
        let count = Shared::default();
        both(|| print!("{}", Bump(&count)), || eprint!("{}", Bump(&count)));
    });
    thread::spawn(|| (print!("{}", black_box("")), stdout().flush())).join().unwrap().1.unwrap();
}

#[test]
fn a_loop_that_prints_comes_round() {
    let summary = Checker::new().check(|| {
        let flag = AtomicBool::new(false);
        let wait = || {
            while !flag.load(Relaxed) {
                print!("{}", black_box("."));
            }
        };
        both(|| flag.store(true, Relaxed), wait);
    });
    assert!(summary.unwrap().is_exhaustive());
}

#[test]
fn streams_keep_the_traits_of_std() {
    assert_eq!([stdin().as_raw_fd(), stdout().lock().as_raw_fd(), stderr().as_raw_fd()], [0, 1, 2]);
    assert_eq!(stdout().is_terminal(), stdout().lock().is_terminal());
    let _: (std::process::Stdio, Box<dyn Write + Send + Sync>) =
        (stderr().into(), Box::new(stdout()));
}
