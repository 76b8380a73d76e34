use raddle::sync::atomic::{AtomicBool, Ordering::*};
use raddle::sync::{Mutex, TryLockError};

use super::*;

#[test]
fn each_order_of_critical_sections_is_one_execution() {
    let count = executions(|| {
        let total = Mutex::new(0);
        threads(3, |_| (0..3).for_each(|_| *total.lock().unwrap() += 1));
        assert_eq!(total.into_inner().unwrap(), 9);
    });
    assert_eq!(count, 1680);
}

#[test]
fn an_unlock_happens_before_the_next_lock() {
    let seen = outcomes(|| {
        let (lock, data) = (Mutex::new(()), Plain::new());
        threads(2, |_| {
            let _guard = lock.lock().unwrap();
            data.set(data.get() + 1);
            data.get()
        })
    });
    assert_eq!(seen, [[1, 2], [2, 1]]);
}

#[test]
fn two_mutexes_order_nothing_between_them() {
    fails(FailureKind::DataRace, || {
        let (locks, data) = ([Mutex::new(()), Mutex::new(())], Plain::new());
        threads(2, |index| locks[index].lock().map(|_guard| data.set(1)).unwrap());
    });
}

#[test]
fn try_lock_fails_only_against_a_holder() {
    let seen = outcomes(|| {
        let lock = Mutex::new(());
        let taken = threads(2, |_| lock.try_lock().is_ok());
        assert!(lock.try_lock().is_ok());
        taken
    });
    assert_eq!(seen, [[false, true], [true, false], [true, true]]);
}

#[test]
fn a_failed_try_lock_orders_nothing() {
    fails(FailureKind::DataRace, || {
        let (lock, data) = (Mutex::new(()), Plain::new());
        both(
            || {
                data.set(1);
                drop(lock.lock());
            },
            || lock.try_lock().is_err().then(|| data.get()),
        );
    });
}

#[test]
fn a_loop_of_try_lock_ends() {
    let seen = outcomes(|| {
        let order = Mutex::new(Vec::new());
        threads(2, |index| {
            loop {
                if let Ok(mut order) = order.try_lock() {
                    break order.push(index);
                }
            }
        });
        order.into_inner().unwrap()
    });
    assert_eq!(seen, [[0, 1], [1, 0]]);
}

#[test]
fn opposite_orders_deadlock_and_name_the_holders() {
    let report = fails(FailureKind::Deadlock, || {
        let locks = [Mutex::new(()), Mutex::new(())];
        threads(2, |index| {
            let _first = locks[index].lock();
            let _second = locks[1 - index].lock();
        });
    });
    assert_says(&report, &["to lock `locks#a`", "held by", file!()]);
    assert!(!report.contains("runtime/src"), "{report}");
}

#[test]
fn locking_twice_deadlocks() {
    fails(FailureKind::Deadlock, || {
        let lock = Mutex::new(());
        let _guards = (lock.lock(), lock.lock());
    });
}

#[test]
fn a_panic_poisons_for_later_holders() {
    let seen = outcomes(|| {
        let lock = Mutex::new(0);
        let ((), found) = both(|| panic_holding(|| lock.lock()), || lock.lock().is_err());
        assert!(lock.is_poisoned());
        found
    });
    assert_eq!(seen, [false, true]);
}

#[test]
fn poison_stays_until_it_is_cleared() {
    passes(|| {
        let mut lock = Mutex::new(1);
        panic_holding(|| lock.lock());
        assert!(matches!(lock.try_lock(), Err(TryLockError::Poisoned(_))));
        assert!(lock.get_mut().is_err());
        let guard = lock.lock().unwrap_err().into_inner();
        lock.clear_poison();
        drop(guard);
        assert_eq!(*lock.lock().unwrap(), 1);
        panic_holding(|| lock.lock());
        assert_eq!(lock.into_inner().unwrap_err().into_inner(), 1);
    });
}

#[test]
fn a_lock_taken_while_unwinding_is_not_poisoned() {
    struct Locks<'a>(&'a Mutex<u32>);
    impl Drop for Locks<'_> {
        fn drop(&mut self) {
            *self.0.lock().unwrap() += 1;
        }
    }
    passes(|| {
        let lock = Mutex::new(0);
        both(|| panic_holding(|| Locks(&lock)), || *lock.lock().unwrap() += 1);
        assert_eq!(lock.into_inner().unwrap(), 2);
    });
}

#[test]
fn a_mutex_can_be_moved_and_unsized() {
    passes(|| {
        let mut lock = Mutex::new([1, 2]);
        lock.lock().unwrap()[0] = 3;
        lock.get_mut().unwrap()[1] = 4;
        let boxed: Box<Mutex<[u32]>> = Box::new(lock);
        threads(2, |index| boxed.lock().unwrap()[index] += 1);
        assert_eq!(*boxed.lock().unwrap(), [4, 5]);
    });
}

#[test]
fn a_static_starts_afresh_and_frees_its_data() {
    static LOG: Mutex<Vec<usize>> = Mutex::new(Vec::new());
    let seen = outcomes(|| {
        threads(2, |index| LOG.lock().unwrap().push(index));
        let log = LOG.lock().unwrap().clone();
        panic_holding(|| LOG.lock());
        log
    });
    assert_eq!(seen, [[0, 1], [1, 0]]);
    strict().leaks(raddle::Leaks::Deny).check(|| LOG.lock().unwrap().push(1)).unwrap();
    assert!(LOG.lock().unwrap().is_empty());
}

#[test]
fn a_static_that_owns_memory_from_outside_is_refused() {
    static LOG: Mutex<Vec<u32>> = Mutex::new(Vec::new());
    LOG.lock().unwrap().push(1);
    let failure = strict().check(|| LOG.lock().unwrap().push(2)).unwrap_err();
    assert_says(&failure.to_string(), &["outside the check", file!()]);
    assert_eq!(*LOG.lock().unwrap(), [1]);
}

#[test]
fn is_poisoned_orders_nothing() {
    let seen = outcomes(|| {
        let (lock, flag) = (Mutex::new(()), AtomicBool::new(false));
        let poison = || {
            flag.store(true, Relaxed);
            panic_holding(|| lock.lock());
        };
        both(poison, || (lock.is_poisoned(), flag.load(Relaxed))).1
    });
    assert!(seen.contains(&(true, false)));
}
