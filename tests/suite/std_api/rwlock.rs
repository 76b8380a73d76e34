use raddle::sync::{Barrier, RwLock, RwLockWriteGuard, TryLockError};

use super::*;

#[test]
fn readers_see_each_write_whole() {
    let seen = outcomes(|| {
        let (lock, data) = (RwLock::new(()), Plain::new());
        let read = || lock.read().map(|_guard| data.get()).unwrap();
        let write = || {
            let _guard = lock.write().unwrap();
            data.set(1);
            data.set(2);
        };
        both(write, || both(read, read)).1
    });
    assert_eq!(seen, [(0, 0), (0, 2), (2, 0), (2, 2)]);
}

#[test]
fn readers_overlap() {
    passes(|| {
        let (lock, meeting) = (RwLock::new(()), Barrier::new(2));
        threads(2, |_| lock.read().map(|_guard| meeting.wait()).unwrap());
    });
    fails(FailureKind::DataRace, || {
        let (lock, data) = (RwLock::new(()), Plain::new());
        threads(2, |_| lock.read().map(|_guard| data.set(1)).unwrap());
    });
}

#[test]
fn one_thread_may_hold_several_read_guards() {
    let seen = outcomes(|| {
        let lock = RwLock::new(0);
        let twice = || {
            let (first, second) = (lock.read().unwrap(), lock.read().unwrap());
            (*first, *second)
        };
        both(twice, || *lock.write().unwrap() = 1).0
    });
    assert_eq!(seen, [(0, 0), (1, 1)]);
}

#[test]
fn attempts_fail_only_against_a_conflicting_holder() {
    let against = |hold: fn(&RwLock<()>), attempt: fn(&RwLock<()>) -> bool| {
        outcomes(|| {
            let lock = RwLock::new(());
            both(|| hold(&lock), || attempt(&lock)).1
        })
    };
    assert_eq!(against(|it| drop(it.read()), |it| it.try_read().is_ok()), [true]);
    assert_eq!(against(|it| drop(it.read()), |it| it.try_write().is_ok()), [false, true]);
    assert_eq!(against(|it| drop(it.write()), |it| it.try_read().is_ok()), [false, true]);
    assert_eq!(against(|it| drop(it.write()), |it| it.try_write().is_ok()), [false, true]);
}

#[test]
fn a_downgrade_lets_readers_in_and_no_writer() {
    let seen = outcomes(|| {
        let lock = RwLock::new(0);
        let downgrade = || {
            let mut guard = lock.write().unwrap();
            *guard = 1;
            let guard = RwLockWriteGuard::downgrade(guard);
            assert_eq!((*lock.try_read().unwrap(), *guard), (1, 1));
        };
        both(downgrade, || *lock.write().unwrap() = 2);
        lock.into_inner().unwrap()
    });
    assert_eq!(seen, [1, 2]);
}

#[test]
fn an_upgrade_deadlocks_and_names_the_reader() {
    let line = line!() + 3;
    let report = fails(FailureKind::Deadlock, || {
        let lock = RwLock::new(());
        let _read = lock.read();
        drop(lock.read());
        let _write = lock.write();
    });
    assert_says(
        &report,
        &["to write `lock`, held by main", &format!("{line} |"), "main takes `lock`"],
    );
}

#[test]
fn only_a_writer_poisons() {
    passes(|| {
        let mut lock = RwLock::new(0);
        panic_holding(|| lock.read());
        assert!(!lock.is_poisoned());
        panic_holding(|| lock.write());
        assert!(lock.is_poisoned() && lock.read().is_err() && lock.write().is_err());
        assert!(matches!(lock.try_read(), Err(TryLockError::Poisoned(_))));
        assert!(matches!(lock.try_write(), Err(TryLockError::Poisoned(_))));
        assert!(lock.get_mut().is_err());
        lock.clear_poison();
        assert!(lock.write().is_ok());
        assert!(lock.into_inner().is_ok());
    });
}

#[test]
fn a_static_starts_afresh() {
    static TEXT: RwLock<String> = RwLock::new(String::new());
    let seen =
        outcomes(|| both(|| TEXT.write().unwrap().push('a'), || TEXT.read().unwrap().len()).1);
    assert_eq!(seen, [0, 1]);
}

#[test]
fn readers_that_poll_at_once_end() {
    let seen = outcomes(|| {
        let lock = RwLock::new(false);
        let poll = || while !*lock.read().unwrap() {};
        both(|| both(poll, poll), || *lock.write().unwrap() = true);
        lock.into_inner().unwrap()
    });
    assert_eq!(seen, [true]);
}
