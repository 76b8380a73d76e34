use std::fs;
use std::path::{Path, PathBuf};

use raddle::{Checker, Failure, FailureKind, Summary};

use super::stored::a_bit_of_everything;
use super::{FOUR_ADDS, counter};
use crate::engine::{assert_says, report_of};

/// An empty directory for one test.
pub(crate) fn directory(name: &str) -> PathBuf {
    let path =
        Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("{name}-{}", std::process::id()));
    let _ = fs::remove_dir_all(&path);
    fs::create_dir_all(&path).unwrap();
    path
}

/// Goes on with `body` until it is finished, and counts the legs.
fn in_legs(checker: Checker, body: impl Fn() + Sync) -> (Summary, usize) {
    let legs = (1..).map(|leg| (checker.check(&body).unwrap(), leg));
    legs.take(1000).find(|(summary, _)| !summary.to_string().contains("stopped")).unwrap()
}

#[test]
fn a_search_goes_on_where_it_stopped() {
    for workers in [1, 2] {
        let path = directory("legs").join("checkpoint");
        let checker = Checker::new().workers(workers).checkpoint(&path).max_executions(5000);
        let (summary, legs) = in_legs(checker, || drop(counter(4)));
        assert_eq!((summary.executions(), summary.is_exhaustive(), legs), (FOUR_ADDS, true, 7));
        assert!(!path.exists());
    }
}

#[test]
fn all_that_a_search_knows_is_kept() {
    let checker = Checker::new().workers(1);
    let whole = checker.check(a_bit_of_everything).unwrap();
    let checker = checker.checkpoint(directory("everything")).max_executions(3);
    let (summary, legs) = in_legs(checker, a_bit_of_everything);
    assert!(legs > 3);
    assert_eq!(summary.executions(), whole.executions());
    assert!(summary.to_string().lines().skip(1).eq(whole.to_string().lines().skip(1)));
}

#[test]
fn shards_and_samples_go_on_too() {
    let base = Checker::new().workers(1);
    for checker in [base.clone().shard(2, 3), base.samples(5000)] {
        let whole = checker.check(|| drop(counter(4))).unwrap().executions();
        let checker = checker.checkpoint(directory("parts")).max_executions(2000);
        assert_eq!(in_legs(checker, || drop(counter(4))).0.executions(), whole);
    }
}

fn first_leg(path: &Path, adds: usize) -> Result<Summary, Failure> {
    Checker::new().checkpoint(path).max_executions(10).check(|| drop(counter(adds)))
}

#[test]
fn a_damaged_checkpoint_is_refused() {
    let path = directory("damaged").join("checkpoint");
    first_leg(&path, 2).unwrap();
    let intact = fs::read(&path).unwrap();
    let mut flipped = intact.clone();
    flipped[intact.len() / 2] ^= 1;
    for damaged in [&flipped[..], &intact[..intact.len() / 2], b"", b"\xff\x00 something else"] {
        fs::write(&path, damaged).unwrap();
        assert_says(
            &report_of(first_leg(&path, 2), FailureKind::Misuse),
            &["is damaged", "Delete it"],
        );
    }
    fs::write(&path, "raddle checkpoint 99\n").unwrap();
    assert_says(&report_of(first_leg(&path, 2), FailureKind::Misuse), &["version 99"]);
}

#[test]
fn the_checkpoint_of_another_test_is_refused() {
    let path = directory("another").join("checkpoint");
    first_leg(&path, 2).unwrap();
    assert_says(&report_of(first_leg(&path, 3), FailureKind::Misuse), &["belongs to another test"]);
    assert_eq!(first_leg(&path, 2).unwrap().executions(), 20);
}

#[test]
fn a_checkpoint_that_cannot_work_is_refused_at_once() {
    let path = directory("unwritable").join("missing/checkpoint");
    assert_says(&report_of(first_leg(&path, 1), FailureKind::Misuse), &["cannot write"]);
    let gathering = Checker::new().checkpoint(directory("outcomes")).outcomes(|| ());
    assert_says(&report_of(gathering, FailureKind::Misuse), &["cannot hold outcomes"]);
}
