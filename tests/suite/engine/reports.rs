use raddle::sync::atomic::{AtomicBool, AtomicI8, Ordering::*};
use raddle::{FailureKind, thread};

use super::{Plain, fails};

/// The report, with each of this file's source locations cut down to `@`.
fn without_sites(report: &str) -> String {
    let mut parts = report.split(file!());
    let start = parts.next().unwrap().to_owned();
    parts.fold(start, |text, part| {
        text + "@" + part.trim_start_matches(|c: char| c == ':' || c.is_ascii_digit())
    })
}

#[test]
fn a_panic_comes_with_its_execution() {
    let report = fails(FailureKind::Panic, || {
        let (data, ready) = (AtomicI8::new(0), AtomicBool::new(false));
        thread::scope(|scope| {
            scope.spawn(|| (data.store(-5, Relaxed), ready.swap(true, Release)));
            if ready.load(Relaxed) {
                assert!(data.load(Relaxed) == -5, "stale data");
            }
        });
    });
    let expected = "\
raddle: panic in execution 3, under rc11

main panicked at @
stale data

The execution:
  1  main      spawn thread 1                                            @
  2  thread 1  AtomicI8#1.store(-5, Relaxed)                             @
  3  thread 1  AtomicBool#1.swap(Release) false -> true, from the start  @
  4  main      AtomicBool#1.load(Relaxed) = true, from 3                 @
  5  main      AtomicI8#1.load(Relaxed) = 0, from the start, not 2       @
  6  thread 1  finish
  7  main      join thread 1                                             @";
    assert_eq!(without_sites(&report), expected);
}

#[test]
fn a_race_shows_both_accesses() {
    let report = fails(FailureKind::DataRace, || {
        let data = Plain::default();
        thread::scope(|scope| {
            scope.spawn(|| data.set(1));
            data.get();
        });
    });
    let expected = "\
raddle: data race in execution 1, under rc11

Causality violation: these accesses are to the same memory, and neither happens before the other.
  read by main at @
  write by thread 1 at @

The execution:
   1  main      spawn thread 1  @
  ->  main      read            @
  ->  thread 1  write           @";
    assert_eq!(without_sites(&report), expected);
}
