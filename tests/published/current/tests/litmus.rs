//! The litmus corpus, on plain std.

#![expect(dead_code, reason = "the corpus uses only a part of the language")]

use std::cell::UnsafeCell;
use std::sync::atomic::{AtomicU8, Ordering, fence};
use std::thread;

use raddle::{Checker, FailureKind, Memory};

#[path = "../../../suite/litmus"]
mod litmus {
    pub(crate) mod corpus;
    mod parser;
    pub(crate) mod program;
    pub(crate) mod verdict;
}

use litmus::program::{Operation, Program, SKIPPED, Statement};
use litmus::verdict::{Bug, Model, Outcome, Verdict};

#[derive(Default)]
struct Shared {
    atomics: [AtomicU8; 3],
    data: UnsafeCell<u8>,
}

// SAFETY: the checker reports any two accesses to `data` that are not ordered.
unsafe impl Sync for Shared {}

impl Shared {
    fn run(&self, statements: &[Statement]) -> Vec<u8> {
        let mut yielded = Vec::new();
        for &statement in statements {
            match statement.is_skipped(&yielded) {
                true => yielded.resize(yielded.len() + statement.operation.yields(), SKIPPED),
                false => yielded.extend(self.perform(statement.operation)),
            }
        }
        yielded
    }

    fn perform(&self, operation: Operation) -> Option<u8> {
        let atomic = |location| &self.atomics[location as usize];
        match operation {
            Operation::Load(at, order) => return Some(atomic(at).load(order)),
            Operation::Swap(at, value, order) => return Some(atomic(at).swap(value, order)),
            Operation::Add(at, value, order) => return Some(atomic(at).fetch_add(value, order)),
            Operation::Cas(cas) => {
                let result = atomic(cas.location).compare_exchange(cas.old, cas.new, cas.success, cas.failure);
                return Some(result.unwrap_or_else(|seen| seen));
            }
            // SAFETY: where it is not safe, the checker stops the execution.
            Operation::Read => return Some(unsafe { *self.data.get() }),
            // SAFETY: as for a read.
            Operation::Write(value) => unsafe { *self.data.get() = value },
            Operation::Store(at, value, order) => atomic(at).store(value, order),
            Operation::Fence(order) => fence(order),
            _ => unreachable!("the corpus has no locks and no loops"),
        }
        None
    }
}

fn run(program: &Program) -> Outcome {
    let shared = &Shared::default();
    let mut outcome: Outcome = thread::scope(|scope| {
        let handles: Vec<_> = program.threads.iter().map(|it| scope.spawn(|| shared.run(it))).collect();
        handles.into_iter().flat_map(|handle| handle.join().unwrap()).collect()
    });
    outcome.extend(program.atomics.iter().map(|&at| shared.atomics[at as usize].load(Ordering::Relaxed)));
    outcome
}

#[test]
fn the_corpus_is_exact_under_every_model() {
    for (model, memory) in Model::ALL.into_iter().zip(Memory::ALL) {
        litmus::corpus::assert_matches_corpus(model, |program| {
            match Checker::new().memory(memory).advice(false).page(false).outcomes(|| run(program)) {
                Ok(found) => Verdict::Pass { outcomes: found.values().clone(), executions: found.summary().executions() },
                Err(failure) if failure.kind() == FailureKind::DataRace && failure.token().is_some() => Verdict::Fail(Bug::DataRace),
                Err(failure) => Verdict::Broken(failure.to_string()),
            }
        });
    }
}
