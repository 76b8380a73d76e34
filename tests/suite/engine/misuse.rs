use std::sync::OnceLock;

use raddle::sync::atomic::{AtomicU8, AtomicU32, AtomicUsize, Ordering::*};
use raddle::{Checker, FailureKind, thread};

use super::{assert_says, both, executions, fails, report_of};

/// Checks a race of two updates, in which `body` is also told how many runs came before.
fn with_run_number(body: impl Fn(&[AtomicUsize; 2], usize) + Sync) -> String {
    let runs = std::sync::atomic::AtomicUsize::new(0);
    let result = Checker::new().workers(1).check(|| {
        let atomics = [AtomicUsize::new(0), AtomicUsize::new(0)];
        body(&atomics, runs.fetch_add(1, Relaxed));
        both(|| atomics[0].fetch_add(1, Relaxed), || atomics[0].fetch_add(1, Relaxed));
    });
    report_of(result, FailureKind::Nondeterminism)
}

#[test]
fn every_kind_of_divergence_is_nondeterminism() {
    let divergences: [fn(&[AtomicUsize; 2], usize); 6] = [
        |[x, _], run| _ = (run == 0).then(|| x.load(Relaxed)),
        |[x, _], run| _ = (run == 1).then(|| x.load(Relaxed)),
        |atomics, run| _ = atomics[run % 2].load(Relaxed),
        |[x, _], run| _ = x.load(if run == 0 { Relaxed } else { Acquire }),
        |[x, _], run| _ = x.compare_exchange(run, 0, Relaxed, Relaxed),
        |_, run| _ = raddle::choose(0..=run),
    ];
    for divergence in divergences {
        assert_says(
            &with_run_number(divergence),
            &["not deterministic", "HashMap", "tests/suite/engine"],
        );
    }
}

#[test]
fn mixed_sizes_are_refused_unless_they_are_ordered() {
    let byte_of = |word: &AtomicU32| {
        // SAFETY: the byte is part of the word.
        unsafe { AtomicU8::from_ptr(word.as_ptr().cast::<u8>().add(1)) }.fetch_or(1, Relaxed)
    };
    let report = fails(FailureKind::Misuse, || {
        let word = AtomicU32::new(0);
        both(|| word.store(1, Relaxed), || byte_of(&word));
    });
    assert_says(&report, &["mixed-size", "1-byte", "4-byte"]);
    executions(|| {
        let word = AtomicU32::new(0);
        word.store(0, Relaxed);
        byte_of(&word);
        assert_eq!(word.load(Relaxed), u32::from_ne_bytes([0, 1, 0, 0]));
    });
}

#[test]
fn an_object_from_an_earlier_execution_is_refused() {
    let kept = OnceLock::new();
    let report = fails(FailureKind::Misuse, || {
        let x = kept.get_or_init(|| Box::new(AtomicUsize::new(0)));
        both(|| x.fetch_add(1, Relaxed), || x.fetch_add(1, Relaxed));
    });
    assert_says(&report, &["made in an earlier execution"]);
}

#[test]
fn a_join_handle_from_an_earlier_execution_is_refused() {
    let kept = std::sync::Mutex::new(None);
    let report = fails(FailureKind::Misuse, || {
        raddle::choose(0..2);
        let earlier = kept.lock().unwrap().replace(thread::spawn(|| ()));
        earlier.into_iter().for_each(|handle| handle.join().unwrap());
    });
    assert_says(&report, &["belongs to another execution"]);
}

#[test]
fn a_real_thread_is_refused() {
    let report = fails(FailureKind::Misuse, || {
        let x = AtomicUsize::new(0);
        std::thread::scope(|scope| drop(scope.spawn(|| x.store(1, Relaxed))));
    });
    assert_says(&report, &["real OS thread", "raddle::thread::spawn"]);
}

#[test]
fn a_check_inside_a_check_is_refused() {
    let report = fails(FailureKind::Misuse, || raddle::model(|| ()));
    assert_says(&report, &["cannot run inside another", file!()]);
}

#[test]
fn zero_workers_are_refused() {
    let report = report_of(Checker::new().workers(0).check(|| ()), FailureKind::Misuse);
    assert_says(&report, &["`workers` is 0"]);
}

#[cfg(all(target_os = "linux", target_env = "gnu", target_arch = "x86_64"))]
#[test]
fn a_wait_for_a_real_lock_is_given_up_and_a_slow_run_is_not() {
    use std::sync::{Mutex, mpsc};
    use std::time::Duration;

    let held_across_a_switch = || {
        let lock = Mutex::new(());
        let _guard = lock.lock();
        thread::scope(|scope| _ = scope.spawn(|| drop(lock.lock())));
    };
    let lock = Mutex::new(());
    let left_by_an_unfinished_run = || {
        let _guard = lock.lock();
        raddle::assume(raddle::choose(0..=2) == 1);
    };
    let has_a_time_limit = || {
        let (_sender, receiver) = mpsc::channel::<()>();
        receiver.recv_timeout(Duration::from_secs(12)).unwrap_err();
    };
    let remedy = ["has waited 10 s for a real lock", "misuse.rs", "#[raddle::instrument]"];
    std::thread::scope(|scope| {
        scope.spawn(|| assert_says(&fails(FailureKind::Misuse, held_across_a_switch), &remedy));
        scope
            .spawn(|| assert_says(&fails(FailureKind::Misuse, left_by_an_unfinished_run), &remedy));
        assert!(Checker::new().progress(false).check(has_a_time_limit).unwrap().is_exhaustive());
    });
}
