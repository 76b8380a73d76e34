use std::sync::Mutex;
use std::sync::atomic::Ordering::Relaxed;

use raddle::sync::Arc;
use raddle::sync::atomic::AtomicUsize;
use raddle::{Checker, FailureKind, Memory, thread};

use super::{checker, programs};
use crate::engine::{assert_says, check_and_replay, report_of};

fn token_of(memory: Memory, body: impl Fn() + Sync) -> String {
    checker(memory).check(body).unwrap_err().token().unwrap().to_owned()
}

#[test]
fn a_replay_is_one_run_on_the_calling_thread() {
    let token = token_of(Memory::Tso, programs::store_buffering);
    assert!(token.len() < 40 && token.bytes().all(|it| it.is_ascii_alphanumeric()), "{token}");
    let runs = Mutex::new(Vec::new());
    let result = Checker::new().workers(2).replay(&token).check(|| {
        runs.lock().unwrap().push(std::thread::current().id());
        programs::store_buffering();
    });
    assert_says(&report_of(result, FailureKind::Panic), &["in a replay, under tso"]);
    assert_eq!(runs.into_inner().unwrap(), [std::thread::current().id()]);
}

#[test]
fn a_token_of_version_1_still_replays() {
    let stored = [
        ("r1noh20kkjgf40110001420112upff", programs::message_passing as fn(), FailureKind::Panic),
        ("r1oto50grsq1411100014202310usmj", programs::livelock, FailureKind::Livelock),
        ("r1hjue0itqg5401100024201h8t8", programs::deadlock, FailureKind::Deadlock),
    ];
    for (token, body, kind) in stored {
        report_of(Checker::new().page(false).replay(token).check(body), kind);
    }
}

#[test]
fn a_damaged_token_is_refused() {
    let token = token_of(Memory::Rc11, programs::message_passing);
    let changed = (0..token.len()).map(|at| format!("{}w{}", &token[..at], &token[at + 1..]));
    let cut = (0..token.len()).map(|at| token[..at].to_owned());
    for damaged in changed.chain(cut).chain(["ünïcödé".to_owned()]) {
        let result = Checker::new().replay(&damaged).check(programs::message_passing);
        assert_says(&report_of(result, FailureKind::Misuse), &["is damaged", "RADDLE_REPLAY"]);
    }
    let result = Checker::new()
        .replay(&format!(" {}\n", token.to_uppercase()))
        .check(programs::message_passing);
    report_of(result, FailureKind::Panic);
}

#[test]
fn a_token_of_other_code_does_not_fit() {
    let replay = Checker::new().replay(&token_of(Memory::Rc11, programs::message_passing));
    for other in [programs::lost_update, programs::deadlock, programs::relay, || ()] {
        assert_says(&report_of(replay.check(other), FailureKind::Misuse), &["no longer fits"]);
    }
}

#[test]
fn a_replay_that_no_longer_fails_is_no_proof() {
    let body = |expected| assert_eq!(raddle::choose(0..5).min(3), raddle::choose(0..1) + expected);
    let token = token_of(Memory::Rc11, || body(0));
    let summary = Checker::new().replay(&token).check(|| body(1)).unwrap();
    assert_eq!((summary.executions(), summary.is_exhaustive()), (1, false));
    assert_says(&summary.to_string(), &["a replay of one execution"]);
}

/// The same code at two places stands for code that a `println!` has moved.
macro_rules! observed_arc {
    () => {
        || {
            let shared = Arc::new(AtomicUsize::new(0));
            let other = shared.clone();
            thread::spawn(move || other.store(1, Relaxed));
            assert_eq!(Arc::strong_count(&shared), 2);
        }
    };
}

#[test]
fn a_token_outlives_a_move_of_its_lines() {
    let token = token_of(Memory::Rc11, observed_arc!());
    report_of(Checker::new().replay(&token).check(observed_arc!()), FailureKind::Panic);
}

#[test]
fn a_sampled_failure_is_simplified() {
    for seed in 0..10 {
        let result = check_and_replay(checker(Memory::Rc11).samples(10_000).seed(seed), || {
            let noise = AtomicUsize::new(0);
            thread::scope(|scope| {
                scope.spawn(|| (0..4).for_each(|it| noise.store(it, Relaxed)));
                (0..4).for_each(|_| _ = noise.load(Relaxed));
                programs::message_passing();
            });
        });
        let report = report_of(result, FailureKind::Panic);
        assert_eq!(report.matches(", misses ").count(), 1, "{report}");
    }
}
