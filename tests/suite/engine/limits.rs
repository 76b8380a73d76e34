use std::time::Duration;

use raddle::sync::atomic::{AtomicUsize, Ordering::*};
use raddle::{Checker, FailureKind, assume, choose, reach};

use super::{assert_says, both, fails, outcomes, report_of};

/// Has `2 * adds` choose `adds` executions.
fn counter(adds: usize) {
    let x = AtomicUsize::new(0);
    let add = || (0..adds).for_each(|_| _ = x.fetch_add(1, Relaxed));
    both(add, add);
}

#[test]
fn a_pass_gives_the_model_the_count_and_the_coverage() {
    let summary = Checker::new().check(|| counter(7)).unwrap();
    assert_says(&summary.to_string(), &["3,432 executions passed under rc11, exhaustive"]);
}

#[test]
fn an_execution_that_does_not_end_names_its_line_and_the_setting() {
    let line = line!() + 4;
    let result = Checker::new().max_steps(5000).check(|| {
        let x = AtomicUsize::new(0);
        loop {
            x.fetch_add(1, Relaxed);
        }
    });
    let report = report_of(result, FailureKind::LimitExceeded);
    assert_says(&report, &["5,000 events", "`max_steps`", &format!("{}:{line}", file!())]);
    assert!(report.lines().count() < 80);
}

#[test]
fn a_search_that_is_cut_short_is_no_proof() {
    for workers in [1, 2] {
        let checker = Checker::new().workers(workers);
        let summary = checker.clone().max_executions(100).check(|| counter(5)).unwrap();
        assert_eq!((summary.executions(), summary.is_exhaustive()), (100, false));
        assert_says(&summary.to_string(), &["NOT exhaustive", "`max_executions` stopped"]);

        let summary = checker.max_time(Duration::from_millis(20)).check(|| counter(30)).unwrap();
        assert!(!summary.is_exhaustive());
        assert_says(&summary.to_string(), &["`max_time` stopped"]);
    }
    assert!(
        Checker::new().workers(1).max_executions(6).check(|| counter(2)).unwrap().is_exhaustive()
    );
}

#[test]
fn a_preemption_bound_shows_in_the_summary() {
    let summary = Checker::new().preemption_bound(1).check(|| counter(6)).unwrap();
    assert!(!summary.is_exhaustive() && summary.executions() < 924 / 4, "{summary}");
    assert_says(&summary.to_string(), &["bounded to 1 preemption"]);
}

#[test]
fn the_count_does_not_depend_on_the_workers() {
    for workers in 1..=4 {
        assert_eq!(
            Checker::new().workers(workers).check(|| counter(8)).unwrap().executions(),
            12_870
        );
    }
}

#[test]
fn choices_are_all_taken_and_assumptions_filter() {
    let seen = outcomes(|| {
        let x = AtomicUsize::new(0);
        let (read, ()) =
            both(|| (choose(-1..1_i8), x.load(Relaxed)), || x.store(choose(1..=3), Relaxed));
        assume(read.1 != 2);
        read
    });
    assert_eq!(seen, [(-1, 0), (-1, 1), (-1, 3), (0, 0), (0, 1), (0, 3)]);
    assert_says(&fails(FailureKind::Panic, || _ = choose(3..3)), &["cannot choose from 3..3"]);
}

#[test]
fn a_thread_that_is_cut_off_is_revisited_and_never_unwound() {
    struct Finished(bool);
    impl Drop for Finished {
        fn drop(&mut self) {
            assert!(self.0);
        }
    }
    let summary = Checker::new().check(|| {
        let (x, mut finished) = (AtomicUsize::new(0), Finished(false));
        both(|| assume(x.load(Relaxed) == 1), || x.store(1, Relaxed));
        finished.0 = true;
    });
    let summary = summary.unwrap();
    assert_eq!((summary.executions(), summary.runs()), (1, 2));
    assert_says(&summary.to_string(), &["`assume` cut off 1 run"]);
}

#[test]
fn many_runs_can_be_cut_off() {
    let summary = Checker::new().workers(1).check(|| {
        let x = raddle::sync::Arc::new(AtomicUsize::new(0));
        let clone = x.clone();
        let other = raddle::thread::spawn(move || clone.fetch_add(1, Relaxed));
        assume(choose(0..30_000) % 10_000 == 9_999);
        assert_eq!((other.join().unwrap(), x.load(Relaxed)), (0, 1));
    });
    assert_eq!(summary.unwrap().executions(), 3);
}

#[test]
fn a_stack_overflow_names_the_setting() {
    fn recurse(step: &dyn Fn() -> usize) -> usize {
        let frame = std::hint::black_box([step(); 64]);
        if frame[0] == usize::MAX { 0 } else { recurse(step) + std::hint::black_box(frame)[1] }
    }
    let x = AtomicUsize::new(0);
    for step in [&(|| 0_usize) as &(dyn Fn() -> usize + Sync), &|| x.load(Relaxed), &|| 1] {
        let result = Checker::new().stack_size(1 << 20).check(|| _ = recurse(step));
        assert_says(
            &report_of(result, FailureKind::LimitExceeded),
            &["overflowed", "`stack_size`"],
        );
    }
}

#[test]
fn a_label_must_be_reached_by_an_execution_that_counts() {
    let body = || {
        let choice = choose(0..3);
        reach(["zero", "one", "cut off"][choice]);
        assume(choice < 2);
    };
    Checker::new().must_reach("zero").must_reach("one").check(body).unwrap();
    let report =
        report_of(Checker::new().must_reach("cut off").check(body), FailureKind::Unreached);
    assert_says(&report, &["reach(\"cut off\")"]);
}

#[cfg(unix)]
#[test]
fn a_second_panic_fails_the_check_and_not_the_process() {
    struct Bomb;
    impl Drop for Bomb {
        fn drop(&mut self) {
            panic!("second");
        }
    }
    // The OS thread counts as panicking from then on, so it is one of this test's own.
    let check = || {
        fails(FailureKind::Crash, || {
            let _bomb = Bomb;
            panic!("first");
        })
    };
    assert_says(&std::thread::spawn(check).join().unwrap(), &["an abort", "second"]);
}

#[test]
fn the_summary_says_where_std_allows_more() {
    raddle::thread_local!(static LOCAL: Vec<u8> = Vec::new());
    let summary = |body: fn()| Checker::new().check(body).unwrap().to_string();
    assert_says(&summary(|| drop(raddle::sync::RwLock::new(()).read())), &["a waiting writer"]);
    assert_says(&summary(|| _ = both(|| LOCAL.with(Vec::len), || ())), &["thread-locals"]);
    assert!(!summary(|| _ = both(|| (), || ())).contains("note:"));
}
