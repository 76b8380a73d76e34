//! An edit means what was checked. A change that has none is worded so that it does.

use std::fs;

use raddle::sync::atomic::Ordering::{self, *};
use raddle::sync::atomic::{AtomicUsize, fence};
use raddle::{Advice, Failure, Memory};

use super::{awkward, checker, fix, json, labels, repaired};
use crate::engine::{Plain, assert_says, both};
use crate::scale::checkpoints::directory;

/// The failure of a test in which `send` writes the data, and `receive` reads it.
fn failure(
    fences_only: bool,
    send: impl Fn(&Plain, &AtomicUsize) + Sync,
    receive: impl Fn(&Plain, &AtomicUsize) + Sync,
) -> Failure {
    let result = checker(Memory::Rc11).fences_only(fences_only).check(|| {
        let (data, flag) = (Plain::default(), AtomicUsize::new(0));
        both(|| send(&data, &flag), || receive(&data, &flag));
    });
    result.unwrap_err()
}

fn send(data: &Plain, flag: &AtomicUsize) {
    data.set(1);
    flag.store(1, Release);
}

fn receive(data: &Plain, flag: &AtomicUsize) {
    if flag.load(Acquire) == 1 {
        data.get();
    }
}

/// The one change of `failure`, which must have no edit.
#[track_caller]
fn worded(failure: &Failure) -> String {
    assert_eq!(fix(failure).len(), 1, "{failure}");
    assert_eq!(json(failure)["sections"][1]["edits"], serde_json::json!([]), "{failure}");
    labels(failure, 1).remove(0)
}

#[test]
fn awkward_tests_pass_with_their_advice_applied() {
    let failures = awkward::ALL.map(|(test, fences_only)| {
        checker(Memory::Rc11).fences_only(fences_only).check(test).unwrap_err()
    });
    let source = repaired(&failures);
    assert_says(&source, &["\n\t\traddle::sync::atomic::fence("]);
    let main = "fn main() { for (test, _) in ALL { raddle::Checker::new().run(test); } }";
    let path = directory("awkward").join("awkward.rs");
    fs::write(&path, source + main).unwrap();
    trybuild::TestCases::new().pass(path);
}

#[test]
fn places_count_characters() {
    let failure = checker(Memory::Rc11).check(awkward::tabs).unwrap_err();
    let report = json(&failure);
    let steps = report["steps"].as_array().unwrap();
    let store = steps.iter().find(|step| step["text"] == "flag.store(1, Relaxed)").unwrap();
    assert_eq!(store["place"]["column"], "\t\t|flag|\tflag.".len() + 1);
}

#[test]
fn a_fence_goes_after_what_the_operands_do() {
    let make = |data: &Plain| (data.set(1), 1).1;
    let send = |data: &Plain, flag: &AtomicUsize| {
        flag.store(make(data), Relaxed);
    };
    let expected = "put `fence(Release)` right before this access, once its operands are evaluated";
    assert_says(&worded(&failure(true, send, receive)), &[expected]);

    let send = |data: &Plain, flag: &AtomicUsize| {
        [flag][make(data) - 1].store(1, Relaxed);
    };
    assert_says(&worded(&failure(true, send, receive)), &[expected]);
}

#[test]
fn a_fence_for_the_closure_of_an_update_goes_in_it() {
    let receive = |data: &Plain, flag: &AtomicUsize| {
        let _ =
            flag.fetch_update(Relaxed, Relaxed, |old| (old == 1 && data.get() == 2).then_some(2));
    };
    let expected = "put `fence(Acquire)` at the start of this call's closure";
    assert_eq!(worded(&failure(true, send, receive)), expected);
}

#[test]
fn a_fence_before_an_update_does_not_cover_its_closure() {
    let send = |data: &Plain, flag: &AtomicUsize| {
        fence(Release);
        let _ = flag.fetch_update(Relaxed, Relaxed, |_| (data.set(1), Some(1)).1);
    };
    assert_eq!(failure(true, send, receive).advice(), Some(&Advice::NothingFound));
}

#[test]
fn the_arguments_of_a_wrapper_are_left_alone() {
    struct Flags<'a>([&'a AtomicUsize; 1]);

    impl Flags<'_> {
        #[track_caller]
        fn store(&self, index: usize, value: usize) {
            self.0[index].store(value, Relaxed);
        }
    }

    let value = 1;
    let send = |data: &Plain, flag: &AtomicUsize| (data.set(1), Flags([flag]).store(0, value)).1;
    let expected = "use `Release` for each `Relaxed` store that this makes";
    assert_eq!(worded(&failure(false, send, receive)), expected);
}

#[test]
fn no_advice_is_about_the_source_of_raddle() {
    let store: fn(&AtomicUsize, usize, Ordering) = AtomicUsize::store;
    let failure = failure(false, |data, flag| (data.set(1), store(flag, 1, Relaxed)).1, receive);
    assert_eq!(failure.advice(), Some(&Advice::NothingFound));
    let report = failure.to_string();
    assert_says(&report, &["in a call whose place is not known: Relaxed does not release"]);
    assert!(!report.contains("runtime/src"), "{report}");
}
