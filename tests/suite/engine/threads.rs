use std::hint::black_box;
use std::panic::catch_unwind;

use raddle::sync::Arc;
use raddle::sync::atomic::{AtomicBool, AtomicUsize, Ordering::*};
use raddle::{Checker, FailureKind, thread};

use super::{Plain, assert_says, both, executions, fails, outcomes};

#[test]
fn there_is_no_small_cap_on_threads() {
    let count = executions(|| {
        let slots: Vec<_> = (0..200).map(|_| AtomicUsize::new(0)).collect();
        thread::scope(|scope| {
            scope.spawn(|| slots[199].load(Relaxed));
            slots.iter().for_each(|slot| drop(scope.spawn(|| slot.store(1, Relaxed))));
        });
        assert!(slots.iter().all(|slot| slot.load(Relaxed) == 1));
    });
    assert_eq!(count, 2);
}

#[test]
fn threads_spawn_threads_depending_on_what_they_read() {
    let body = || {
        let x = AtomicUsize::new(0);
        let add = || x.fetch_add(1, Relaxed);
        thread::scope(|scope| {
            for _ in 0..3 {
                scope.spawn(|| (add() == 0).then(|| drop(scope.spawn(add))));
            }
        });
        assert_eq!(x.load(Relaxed), 4);
    };
    // Any of three is first, and then the other two and its child come in any order.
    assert_eq!(executions(body), 3 * 6);
}

#[test]
fn join_returns_the_panic() {
    let payloads = outcomes(|| {
        let payload = thread::spawn(|| panic!("handled")).join().unwrap_err();
        *payload.downcast::<&str>().unwrap()
    });
    assert_eq!(payloads, ["handled"]);
}

#[test]
fn a_panic_that_nobody_collects_fails() {
    let report = fails(FailureKind::Panic, || drop(thread::spawn(|| panic!("lost"))));
    assert_says(&report, &["thread 1 panicked at", "lost"]);
    let report =
        fails(FailureKind::Panic, || thread::scope(|s| drop(s.spawn(|| panic!("scoped")))));
    assert_says(&report, &["scoped", "a scoped thread panicked"]);
}

#[test]
fn a_panic_is_blamed_for_the_wait_that_it_causes() {
    let report = fails(FailureKind::Panic, || {
        let done = Arc::new(AtomicBool::new(false));
        thread::spawn(|| panic!("before the flag"));
        while !done.load(Acquire) {}
    });
    assert_says(&report, &["before the flag"]);
}

#[test]
fn a_scope_waits_for_its_threads_when_it_panics() {
    executions(|| {
        let data = Plain::default();
        let body = || thread::scope(|scope| panic!("{:?}", scope.spawn(|| data.set(1))));
        assert!(catch_unwind(std::panic::AssertUnwindSafe(body)).is_err());
        assert_eq!(data.get(), 1);
    });
}

struct OnDrop<F: FnMut()>(F);

impl<F: FnMut()> Drop for OnDrop<F> {
    fn drop(&mut self) {
        self.0();
    }
}

#[test]
fn only_the_thread_that_unwinds_is_panicking() {
    let seen = outcomes(|| {
        let x = AtomicUsize::new(0);
        let unwind = || {
            let _guard = OnDrop(|| assert!(x.fetch_add(1, Relaxed) < 2 && thread::panicking()));
            panic!("handled");
        };
        let observe = || (x.fetch_add(1, Relaxed), thread::panicking());
        both(|| catch_unwind(unwind).is_err(), observe).1
    });
    assert_eq!(seen, [(0, false), (1, false)]);
}

#[test]
fn destructors_may_use_atomics_and_race_while_a_failure_unwinds() {
    let report = fails(FailureKind::DataRace, || {
        let (x, data) = (AtomicUsize::new(0), Plain::default());
        both(
            || data.set(1),
            || {
                let _guard = OnDrop(|| data.set(x.fetch_add(1, Relaxed) + x.load(Relaxed)));
                panic!("first");
            },
        );
    });
    assert_says(&report, &["first"]);
    assert!(!std::thread::panicking());
}

#[test]
fn threads_have_names_and_stable_ids() {
    let seen = outcomes(|| {
        let builder = thread::Builder::new().name("worker".to_owned());
        let handle = builder.spawn(thread::current).unwrap();
        let id = handle.thread().id();
        let inside = handle.join().unwrap();
        assert!(inside.id() == id && id != thread::current().id());
        (format!("{id:?}"), inside.name().map(str::to_owned), raddle::choose(0..2) < 2)
    });
    assert_eq!(seen, [("ThreadId(1)".to_owned(), Some("worker".to_owned()), true)]);
}

#[test]
fn is_finished_may_say_either_and_can_be_waited_on() {
    assert_eq!(outcomes(|| thread::spawn(|| ()).is_finished()), [false, true]);
    executions(|| {
        let handle = thread::spawn(|| 7);
        while !handle.is_finished() {}
        assert_eq!(handle.join().unwrap(), 7);
    });
}

#[test]
fn the_result_of_a_detached_thread_is_dropped_once() {
    let seen = outcomes(|| {
        let drops = Arc::new(AtomicUsize::new(0));
        let counter = drops.clone();
        drop(thread::spawn(move || OnDrop(move || assert_eq!(counter.fetch_add(1, Relaxed), 0))));
        drops.load(Relaxed)
    });
    assert_eq!(seen, [0, 1]);
}

#[test]
fn stacks_are_large_and_can_be_larger() {
    fn use_stack(kib: usize) -> u8 {
        let frame = black_box([1_u8; 1 << 10]);
        if kib == 0 { 0 } else { use_stack(kib - 1) & frame[0] }
    }
    executions(|| assert_eq!(thread::spawn(|| use_stack(1 << 10)).join().unwrap(), 0));
    Checker::new().stack_size(64 << 20).check(|| assert_eq!(use_stack(12 << 10), 0)).unwrap();
}

#[test]
fn park_synchronises_with_unpark_and_may_wake_for_no_reason() {
    let wait_once = || {
        let (flag, main) = (AtomicBool::new(false), thread::current());
        thread::scope(|scope| {
            scope.spawn(|| (flag.store(true, Relaxed), main.unpark()));
            thread::park();
            flag.load(Relaxed)
        })
    };
    assert_eq!(outcomes(wait_once), [false, true]);
    let strict = Checker::new().spurious_wakeups(0).outcomes(wait_once).unwrap();
    assert!(strict.values().iter().eq(&[true]));
}

#[test]
fn a_park_with_no_unpark_deadlocks_unless_it_times_out() {
    assert_says(
        &fails(FailureKind::Deadlock, || (thread::park(), ()).0),
        &["main waits in", "`park`", file!()],
    );
    let day = std::time::Duration::from_secs(86_400);
    assert_eq!(executions(|| (thread::park_timeout(day), thread::sleep(day)).0), 1);
}

#[test]
fn outside_a_check_threads_are_real() {
    let (main, count) = (thread::current(), AtomicUsize::new(0));
    thread::scope(|scope| {
        let id =
            scope.spawn(|| (count.fetch_add(1, Release), main.unpark(), thread::current().id()).2);
        while count.load(Acquire) == 0 {
            thread::park();
        }
        assert_ne!(id.join().unwrap(), main.id());
    });
    let real = thread::spawn(|| std::thread::current().id()).join().unwrap();
    assert_ne!(real, std::thread::current().id());
}

#[test]
fn a_panic_in_a_scope_is_blamed_for_the_wait_that_it_causes() {
    let report = fails(FailureKind::Panic, || {
        let done = AtomicBool::new(false);
        thread::scope(|scope| {
            scope.spawn(|| while !done.load(Acquire) {});
            panic!("before the flag");
        })
    });
    assert_says(&report, &["before the flag"]);
}

#[test]
fn panics_are_told_apart_while_another_thread_unwinds() {
    use raddle::panic::{catch_unwind, resume_unwind};
    let seen = outcomes(|| {
        let barrier = raddle::sync::Barrier::new(2);
        let unwind = || {
            let _guard = OnDrop(|| _ = (barrier.wait(), barrier.wait()));
            panic!("slowly");
        };
        let observe = || {
            barrier.wait();
            assert!(catch_unwind(|| panic!("caught")).is_err());
            let seen = (thread::panicking(), AtomicBool::new(false));
            let _ = catch_unwind(|| {
                let _guard = OnDrop(|| seen.1.store(thread::panicking(), Relaxed));
                resume_unwind(Box::new(()));
            });
            barrier.wait();
            (seen.0, seen.1.into_inner())
        };
        both(|| catch_unwind(unwind).is_err(), observe).1
    });
    assert_eq!(seen, [(false, true)]);
}

#[test]
fn a_destructor_may_wait_while_it_unwinds() {
    executions(|| {
        let flag = AtomicBool::new(false);
        let unwind = || {
            let _guard = OnDrop(|| while !flag.load(Acquire) {});
            panic!("handled");
        };
        both(|| catch_unwind(unwind).is_err(), || flag.store(true, Release));
    });
    assert!(!std::thread::panicking());
}

#[test]
fn a_deadlock_does_not_run_the_destructors_that_would_abort() {
    fails(FailureKind::Deadlock, || {
        let started = Arc::new(AtomicBool::new(false));
        let flag = started.clone();
        let mut worker = Some(thread::spawn(move || {
            flag.store(true, Release);
            thread::park();
            thread::park();
        }));
        let _pool = OnDrop(|| worker.take().unwrap().join().unwrap());
        while !started.load(Acquire) {}
    });
}
