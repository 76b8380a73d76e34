//! Each reduction gives the same outcomes and verdicts, on and off, on seeded random programs.

use std::collections::BTreeSet;

use raddle::sync::Mutex;
use raddle::sync::atomic::{AtomicUsize, Ordering, Ordering::*, fence};
use raddle::{Checker, FailureKind, Memory, thread};

use crate::engine::{Plain, assert_says};

#[derive(Clone, Copy, Debug)]
enum Step {
    Load(usize, Ordering),
    /// Stores the last value that the thread saw, plus one.
    Store(usize, Ordering),
    Add(usize, Ordering),
    /// A loop of load, compute and compare-exchange, which gives up on the value 4.
    Retry(usize, Ordering, Ordering, Strength),
    Fence,
    Locked,
    /// A plain write, if the last value that the thread saw is this one.
    WriteIf(usize),
}

#[derive(Clone, Copy, Debug)]
enum Strength {
    Strong,
    Weak,
}

fn steps(random: &mut fastrand::Rng, most: usize) -> Vec<Step> {
    let step = |random: &mut fastrand::Rng| {
        let at = random.usize(0..2);
        let load = random.choice([Relaxed, Acquire, SeqCst]).unwrap();
        let update = random.choice([Relaxed, Acquire, Release, AcqRel, SeqCst]).unwrap();
        match random.u8(0..12) {
            0 | 1 => Step::Load(at, load),
            2 | 3 => Step::Store(at, random.choice([Relaxed, Release, SeqCst]).unwrap()),
            4 => Step::Add(at, update),
            5..=7 => Step::Retry(at, update, load, Strength::Strong),
            8 => Step::Retry(at, update, load, Strength::Weak),
            9 => Step::Fence,
            10 => Step::Locked,
            _ => Step::WriteIf(random.usize(1..3)),
        }
    };
    (0..random.usize(1..=most)).map(|_| step(random)).collect()
}

#[derive(Default)]
struct Shared {
    atomics: [AtomicUsize; 2],
    lock: Mutex<usize>,
    data: Plain,
}

impl Shared {
    fn run(&self, steps: &[Step]) -> Vec<usize> {
        let mut seen = vec![0];
        for &step in steps {
            let last = seen[seen.len() - 1];
            match step {
                Step::Load(at, order) => seen.push(self.atomics[at].load(order)),
                Step::Store(at, order) => self.atomics[at].store(last + 1, order),
                Step::Add(at, order) => seen.push(self.atomics[at].fetch_add(1, order)),
                Step::Retry(at, set, fetch, strength) => {
                    let atomic = &self.atomics[at];
                    let mut old = atomic.load(fetch);
                    while old != 4 {
                        let result = match strength {
                            Strength::Strong => {
                                atomic.compare_exchange(old, old * 2 + 1, set, fetch)
                            }
                            Strength::Weak => {
                                atomic.compare_exchange_weak(old, old * 2 + 1, set, fetch)
                            }
                        };
                        let Err(found) = result else { break };
                        old = found;
                    }
                    seen.push(old);
                }
                Step::Fence => fence(SeqCst),
                Step::Locked => {
                    let mut count = self.lock.lock().unwrap();
                    *count += 1;
                    seen.push(*count);
                }
                Step::WriteIf(value) if value == last => self.data.set(value),
                Step::WriteIf(_) => {}
            }
        }
        seen
    }

    fn finals(&self) -> Vec<usize> {
        self.atomics.iter().map(|atomic| atomic.load(Relaxed)).collect()
    }
}

/// What each thread saw.
type Outcome = Vec<Vec<usize>>;

type Verdict = Result<BTreeSet<Outcome>, FailureKind>;

/// Compares the switch's two settings, and that turning it on saves executions overall.
fn assert_sound(
    switch: fn(Checker, bool) -> Checker,
    run: fn(&Shared, &[Vec<Step>; 3]) -> Outcome,
) {
    let programs = std::env::var("ORACLE_PROGRAMS").map_or(150, |count| count.parse().unwrap());
    let mut executions = [0, 0];
    for seed in 0..programs {
        let random = &mut fastrand::Rng::with_seed(seed);
        let threads = [2, 2, 1].map(|most| steps(random, most));
        let memory = random.choice(Memory::ALL).unwrap();
        let [off, on] = [false, true].map(|is_on| -> Verdict {
            let outcomes = switch(Checker::new().memory(memory).workers(1), is_on).outcomes(|| {
                let shared = Shared::default();
                let mut seen = run(&shared, &threads);
                seen.push(shared.finals());
                seen
            });
            let outcomes = outcomes.map_err(|failure| failure.kind())?;
            executions[usize::from(is_on)] += outcomes.summary().executions();
            Ok(outcomes.values().clone())
        });
        assert!(matches!(off, Ok(_) | Err(FailureKind::DataRace)), "seed {seed}: {off:?}");
        assert_eq!(on, off, "seed {seed}, under {memory}: {threads:?}");
    }
    assert!(executions[1] * 2 < executions[0], "{executions:?}");
}

#[test]
fn skipping_retries_changes_no_outcome_or_verdict() {
    assert_sound(Checker::skip_retries, |shared, threads| {
        thread::scope(|scope| {
            let handles = threads.each_ref().map(|steps| scope.spawn(|| shared.run(steps)));
            handles.map(|handle| handle.join().unwrap()).into()
        })
    });
}

#[test]
fn symmetry_changes_no_outcome_or_verdict() {
    assert_sound(Checker::symmetry, |shared, [twins, _, other]| {
        thread::scope(|scope| {
            let other = scope.spawn(|| shared.run(other));
            let mut seen = thread::symmetric(4 - twins.len(), || shared.run(twins));
            seen.push(other.join().unwrap());
            seen
        })
    });
}

#[test]
fn symmetric_threads_take_a_lock_in_one_order() {
    let body = || {
        let shared = Shared::default();
        thread::symmetric(6, || shared.run(&[Step::Locked]));
    };
    let summary = Checker::new().check(body).unwrap();
    assert!(summary.executions() == 1 && summary.runs() < 20, "{summary:?}");
    assert_says(&summary.to_string(), &["interchangeable"]);
    assert_eq!(Checker::new().symmetry(false).check(body).unwrap().executions(), 720);
}

#[test]
fn a_loop_that_waits_is_no_retry() {
    let result = Checker::new().skip_retries(true).check(|| {
        let lock = AtomicUsize::new(1);
        while lock.compare_exchange_weak(0, 1, Acquire, Relaxed).is_err() {}
    });
    assert_eq!(result.unwrap_err().kind(), FailureKind::Livelock);
}

#[test]
fn skipping_retries_keeps_the_first_attempt_of_fetch_update() {
    let finals = |skip| {
        let outcomes = Checker::new().skip_retries(skip).outcomes(|| {
            let value = AtomicUsize::new(0);
            let double =
                || value.fetch_update(Relaxed, Relaxed, |old| (old > 0).then_some(old * 2));
            let add = || value.update(Relaxed, Relaxed, |old| old + 3);
            (crate::engine::both(|| (double(), double()), add), value.into_inner())
        });
        outcomes.unwrap().values().clone()
    };
    assert_eq!(finals(true), finals(false));
    assert!(finals(true).iter().any(|&(_, last)| last == 12));
}
