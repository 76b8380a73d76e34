//! Runs a litmus program on raddle, through the public API.

use super::program::{Cas, Location, Operation, Pause, Program, SKIPPED, Spin, Statement};
use super::verdict::{Bug, Model, Outcome, Verdict};
use raddle::cell::UnsafeCell;
use raddle::sync::atomic::{AtomicU8, Ordering, fence};
use raddle::sync::{Mutex, MutexGuard};
use raddle::{Checker, FailureKind, Memory, hint, thread};
use std::sync::Arc;

/// A checker for `model` with one worker, which writes nothing and gives no advice.
pub(crate) fn checker(model: Model) -> Checker {
    let memory = match model {
        Model::Sc => Memory::Sc,
        Model::Tso => Memory::Tso,
        Model::Pso => Memory::Pso,
        Model::Ra => Memory::Ra,
        Model::Rc11 => Memory::Rc11,
    };
    Checker::new().memory(memory).workers(1).advice(false).page(false)
}

/// How much of a program the checker says that it has searched.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Coverage {
    Exhaustive,
    Partial,
}

/// Checks a program with a checker that has no reason to leave anything out.
pub(crate) fn exhaust(checker: Checker, program: &Program) -> Verdict {
    match check(checker, program) {
        (pass @ Verdict::Pass { .. }, Coverage::Partial) => {
            Verdict::Broken(format!("{pass} from a search that is not exhaustive"))
        }
        (verdict, _) => verdict,
    }
}

pub(crate) fn check(checker: Checker, program: &Program) -> (Verdict, Coverage) {
    let program = Arc::new(program.clone());
    match checker.outcomes(|| run(&program)) {
        Ok(found) => {
            let verdict = Verdict::Pass {
                outcomes: found.values().clone(),
                executions: found.summary().executions(),
            };
            if found.summary().is_exhaustive() {
                (verdict, Coverage::Exhaustive)
            } else {
                (verdict, Coverage::Partial)
            }
        }
        Err(failure) => {
            let replay = failure.token().map(|it| checker.replay(it).outcomes(|| run(&program)));
            let replays = replay.is_some_and(|it| it.is_err_and(|it| it.kind() == failure.kind()));
            let verdict = match failure.kind() {
                _ if !replays => Verdict::Broken(format!("it does not replay: {failure}")),
                FailureKind::DataRace => Verdict::Fail(Bug::DataRace),
                FailureKind::Deadlock => Verdict::Fail(Bug::Deadlock),
                FailureKind::Livelock => Verdict::Fail(Bug::Livelock),
                _ => Verdict::Broken(failure.to_string()),
            };
            (verdict, Coverage::Partial)
        }
    }
}

/// The main thread. Sharing goes through std's `Arc`, which adds no events.
pub(crate) fn run(program: &Arc<Program>) -> Outcome {
    let shared = Arc::new(Shared {
        atomics: [0; 3].map(AtomicU8::new),
        data: UnsafeCell::new(0),
        mutexes: [(); 2].map(Mutex::new),
    });
    let spawn = |index: usize| {
        let (program, shared) = (program.clone(), shared.clone());
        thread::spawn(move || shared.run_thread(&program.threads[index]))
    };
    let handles: Vec<_> = (0..program.threads.len()).map(spawn).collect();
    let mut outcome = Outcome::new();
    for handle in handles {
        outcome.extend(handle.join().unwrap());
    }
    for &location in &program.atomics {
        outcome.push(shared.atomic(location).load(Ordering::Relaxed));
    }
    outcome
}

struct Shared {
    atomics: [AtomicU8; 3],
    data: UnsafeCell<u8>,
    mutexes: [Mutex<()>; 2],
}

// SAFETY: the checker runs one model thread at a time, and reports unordered accesses to `data`.
unsafe impl Sync for Shared {}

impl Shared {
    fn run_thread(&self, statements: &[Statement]) -> Vec<u8> {
        let mut yielded = Vec::new();
        let mut guards = [None, None];
        for &statement in statements {
            if statement.is_skipped(&yielded) {
                yielded.resize(yielded.len() + statement.operation.yields(), SKIPPED);
            } else {
                self.perform(statement.operation, &mut yielded, &mut guards);
            }
        }
        yielded
    }

    fn perform<'a>(
        &'a self,
        operation: Operation,
        yielded: &mut Vec<u8>,
        guards: &mut [Option<MutexGuard<'a, ()>>; 2],
    ) {
        let slot = |mutex: Location| mutex as usize - Location::M as usize;
        match operation {
            Operation::Load(at, order) => yielded.push(self.atomic(at).load(order)),
            Operation::Store(at, value, order) => self.atomic(at).store(value, order),
            Operation::Swap(at, value, order) => yielded.push(self.atomic(at).swap(value, order)),
            Operation::Add(at, value, order) => {
                yielded.push(self.atomic(at).fetch_add(value, order));
            }
            Operation::Cas(cas) => yielded.push(self.cas(cas).unwrap_or_else(|seen| seen)),
            Operation::Fence(order) => fence(order),
            // SAFETY: the pointer is valid in the closure, and no other thread runs during it.
            Operation::Read => yielded.push(self.data.with(|data| unsafe { *data })),
            // SAFETY: as for a read.
            Operation::Write(value) => self.data.with_mut(|data| unsafe { *data = value }),
            Operation::Lock(at) => guards[slot(at)] = Some(self.mutexes[slot(at)].lock().unwrap()),
            Operation::TryLock(at) => match self.mutexes[slot(at)].try_lock() {
                Ok(guard) => {
                    guards[slot(at)] = Some(guard);
                    yielded.push(0);
                }
                Err(_) => yielded.push(1),
            },
            Operation::Unlock(at) => guards[slot(at)] = None,
            Operation::Spin(pause, spin) => loop {
                if let Some(seen) = self.attempt(spin) {
                    break yielded.extend(&seen[..operation.yields()]);
                }
                if pause == Pause::Hint {
                    hint::spin_loop();
                }
            },
        }
    }

    /// Runs one iteration of a loop. If that leaves the loop, gives the first and last value read.
    fn attempt(&self, spin: Spin) -> Option<[u8; 2]> {
        match spin {
            Spin::Load(test, order) => {
                let seen = self.atomic(test.location()).load(order);
                test.holds(seen).then_some([seen; 2])
            }
            Spin::Cas(cas) => self.cas(cas).ok().map(|seen| [seen; 2]),
            Spin::Swap(at, value, order) => {
                let seen = self.atomic(at).swap(value, order);
                (seen != value).then_some([seen; 2])
            }
            Spin::Pair(needs, tests, order) => {
                let seen = tests.map(|test| self.atomic(test.location()).load(order));
                needs.met(tests, seen).then_some(seen)
            }
        }
    }

    fn cas(&self, cas: Cas) -> Result<u8, u8> {
        self.atomic(cas.location).compare_exchange(cas.old, cas.new, cas.success, cas.failure)
    }

    fn atomic(&self, location: Location) -> &AtomicU8 {
        &self.atomics[location as usize]
    }
}
