use raddle::sync::atomic::{AtomicU32, Ordering::*};
use raddle::sync::{Arc, LazyLock, Mutex, Once, OnceLock};

use super::*;

#[test]
fn each_winner_is_one_execution_and_all_see_its_work() {
    static ONCE: Once = Once::new();
    let count = executions(|| {
        let data = Plain::new();
        threads(3, |_| {
            ONCE.call_once(|| data.set(data.get() + 1));
            assert_eq!(data.get(), 1);
        });
    });
    assert_eq!(count, 3);
}

#[test]
fn callers_that_lose_are_not_ordered_with_each_other() {
    fails(FailureKind::DataRace, || {
        let (once, data, flag) = (Once::new(), Plain::new(), AtomicU32::new(0));
        once.call_once(|| {});
        let first = || {
            data.set(1);
            once.call_once(|| {});
            flag.store(1, Relaxed);
        };
        both(first, || {
            if flag.load(Relaxed) == 1 {
                once.call_once(|| {});
                data.get();
            }
        });
    });
}

#[test]
fn is_completed_and_wait_see_the_work() {
    let seen = outcomes(|| {
        let (once, data) = (Once::new(), Plain::new());
        let watch = || {
            let early = once.is_completed().then(|| data.get());
            once.wait();
            (early, data.get())
        };
        both(watch, || once.call_once(|| data.set(1))).0
    });
    assert_eq!(seen, [(None, 1), (Some(1), 1)]);
}

#[test]
fn a_panic_poisons_until_a_forced_call() {
    passes(|| {
        let once = Once::new();
        panic_of(|| once.call_once(|| panic!("first")));
        assert!(!once.is_completed());
        assert_says(&panic_of(|| once.call_once(|| {})), &["poisoned"]);
        assert_says(&panic_of(|| once.wait()), &["poisoned"]);
        both(|| once.wait_force(), || once.call_once_force(|state| assert!(state.is_poisoned())));
        once.call_once(|| unreachable!());
    });
}

#[test]
fn a_call_from_its_own_closure_deadlocks() {
    let report = fails(FailureKind::Deadlock, || {
        let once = Once::new();
        once.call_once(|| once.call_once(|| {}));
    });
    assert_says(&report, &["`call_once` on `once`", file!()]);
}

#[test]
fn one_set_wins() {
    let seen = outcomes(|| {
        let cell = OnceLock::new();
        let (results, early) = both(|| threads(2, |index| cell.set(index)), || cell.get().copied());
        (results, early, cell.into_inner())
    });
    let (first, second) = (vec![Ok(()), Err(1)], vec![Err(0), Ok(())]);
    let expected = [
        (first.clone(), None, Some(0)),
        (first, Some(0), Some(0)),
        (second.clone(), None, Some(1)),
        (second, Some(1), Some(1)),
    ];
    assert_eq!(seen, expected);
}

#[test]
fn another_thread_takes_over_from_one_that_panics() {
    let seen = outcomes(|| {
        let cell = OnceLock::new();
        let fail = || catch_unwind(|| *cell.get_or_init(|| panic!("no value"))).ok();
        let ((failed, _), waited) = both(|| both(fail, || cell.get_or_init(|| 2)), || *cell.wait());
        (failed, waited)
    });
    assert_eq!(seen, [(None, 2), (Some(2), 2)]);
}

#[test]
fn a_cell_can_be_emptied_and_filled_again() {
    let checked = strict().leaks(raddle::Leaks::Deny).check(|| {
        let mut cell = OnceLock::from(Box::new(1));
        assert_eq!(cell.clone(), cell);
        assert_eq!(cell.take(), Some(Box::new(1)));
        for _ in 0..2 {
            assert_eq!(cell.take(), None);
            threads(2, |_| assert_eq!(**cell.get_or_init(|| Box::new(2)), 2));
            **cell.get_mut().unwrap() += 1;
            assert_eq!(cell.take(), Some(Box::new(3)));
        }
        cell.set(Box::new(4)).unwrap();
    });
    checked.unwrap();
}

#[test]
fn statics_start_afresh_even_after_use_outside() {
    static CELL: OnceLock<String> = OnceLock::new();
    static LAZY: LazyLock<Mutex<Vec<usize>>> = LazyLock::new(|| Mutex::new(vec![9]));
    CELL.set("outside".to_owned()).unwrap();
    LAZY.lock().unwrap().push(8);
    let body = || {
        assert!(CELL.get().is_none() && LazyLock::get(&LAZY).is_none());
        assert_eq!(CELL.get_or_init(|| "inside".to_owned()), "inside");
        threads(2, |index| LAZY.lock().unwrap().push(index));
        LAZY.lock().unwrap().clone()
    };
    assert_eq!(outcomes(body), [[9, 0, 1], [9, 1, 0]]);
    strict().leaks(raddle::Leaks::Deny).check(|| drop(body())).unwrap();
    assert_eq!((CELL.wait().as_str(), LAZY.lock().unwrap().len()), ("outside", 2));
}

#[test]
fn a_captured_cell_keeps_its_value() {
    let cell = OnceLock::new();
    cell.set("before".to_owned()).unwrap();
    assert_eq!(outcomes(|| cell.get_or_init(String::new).len()), [6]);
}

#[test]
fn a_lazy_lock_runs_its_function_once() {
    passes(|| {
        let (calls, owned) = (Plain::new(), Box::new(5));
        let mut lazy = LazyLock::new(|| {
            calls.set(calls.get() + 1);
            owned
        });
        threads(2, |_| assert_eq!((**lazy, calls.get()), (5, 1)));
        **lazy += 1;
        assert_eq!(LazyLock::get_mut(&mut lazy), Some(&mut Box::new(6)));
    });
}

#[test]
fn a_lazy_lock_stays_poisoned() {
    passes(|| {
        let lazy: LazyLock<u32> = LazyLock::new(|| panic!("no value"));
        assert_eq!(panic_of(|| *lazy), "no value");
        assert_says(&panic_of(|| *lazy), &["LazyLock instance has previously been poisoned"]);
    });
}

raddle::lazy_static! {
    /// Attributes and visibilities are kept.
    pub(super) static ref COUNT: Arc<AtomicU32> = Arc::new(AtomicU32::new(0));
    static ref DATA: Plain = {
        let data = Plain::new();
        data.set(COUNT.fetch_add(1, Relaxed) + 7);
        data
    };
}

#[test]
fn lazy_statics_are_made_once_in_each_execution_and_do_not_leak() {
    raddle::model(|| {
        threads(2, |_| assert_eq!(DATA.get(), 7));
        assert_eq!(COUNT.load(Relaxed), 1);
    });
}

#[test]
fn later_uses_of_a_static_cost_no_events() {
    let checked = strict().max_steps(100).check(|| {
        raddle::lazy_static::initialize(&DATA);
        assert_eq!((0..1000).map(|_| DATA.get()).sum::<u32>(), 7000);
    });
    checked.unwrap();
}
