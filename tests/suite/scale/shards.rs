use std::collections::BTreeSet;

use raddle::{Checker, FailureKind};

use super::{FOUR_ADDS, counter};
use crate::engine::{assert_says, report_of};

#[test]
fn shards_are_disjoint_even_and_complete() {
    let whole = Checker::new().outcomes(|| counter(4)).unwrap();
    let (mut values, mut executions) = (BTreeSet::new(), 0);
    for number in 1..=3 {
        let checker = Checker::new().shard(number, 3).workers(number as usize);
        let part = checker.outcomes(|| counter(4)).unwrap();
        let summary = part.summary();
        assert!(!summary.is_exhaustive());
        assert_says(&summary.to_string(), &[&format!("shard {number}/3"), "only a part"]);
        assert!(summary.executions().abs_diff(FOUR_ADDS / 3) < FOUR_ADDS / 10, "{summary}");
        executions += summary.executions();
        values.extend(part.values().clone());
    }
    assert_eq!((executions, &values), (FOUR_ADDS, whole.values()));
}

#[test]
fn one_shard_is_the_whole() {
    assert!(Checker::new().shard(1, 1).check(|| drop(counter(1))).unwrap().is_exhaustive());
}

#[test]
fn a_shard_that_does_not_exist_is_refused() {
    for (number, count) in [(0, 3), (4, 3), (0, 0)] {
        let result = Checker::new().shard(number, count).check(|| ());
        assert_says(&report_of(result, FailureKind::Misuse), &["from 1 to n"]);
    }
}

#[test]
fn a_shard_that_learns_late_searches_everything() {
    let body = || {
        let shared = raddle::sync::Arc::new(());
        let _clone = shared.clone();
        // Only the executions in which the first thread comes last look at the count.
        if counter(4) == [8, 9, 10, 11] && raddle::choose(0..12) == 11 {
            assert_eq!(raddle::sync::Arc::strong_count(&shared), 2);
        }
    };
    let whole = Checker::new().check(body).unwrap().executions();
    let parts = [1, 2].map(|number| Checker::new().shard(number, 2).check(body).unwrap());
    let late = parts.iter().find(|part| part.is_exhaustive()).unwrap();
    assert_eq!(late.executions(), whole);
    assert_says(&late.to_string(), &["took on the whole search"]);
}
