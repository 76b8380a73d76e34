//! Litmus programs: a tiny language, a corpus with known results, and a way to run both on raddle.

pub(crate) mod corpus;
pub(crate) mod interpreter;
mod parser;
pub(crate) mod program;
pub(crate) mod verdict;

use corpus::assert_matches_corpus;
use std::collections::BTreeSet;
use verdict::{Model, Verdict};

fn assert_exact(model: Model, workers: usize) {
    assert_matches_corpus(model, |program| {
        let checker = interpreter::checker(model).workers(workers);
        interpreter::exhaust(checker, program)
    });
}

fn assert_exact_over_shards(model: Model, shards: u64) {
    assert_matches_corpus(model, |program| {
        let (mut all, mut total) = (BTreeSet::new(), 0);
        for number in 1..=shards {
            match interpreter::check(interpreter::checker(model).shard(number, shards), program).0 {
                Verdict::Pass { outcomes, executions } => {
                    all.extend(outcomes);
                    total += executions;
                }
                failure => return failure,
            }
        }
        Verdict::Pass { outcomes: all, executions: total }
    });
}

macro_rules! corpus_tests {
    ($($name:ident: $model:ident),*) => {$(
        mod $name {
            use super::{Model, assert_exact, assert_exact_over_shards};

            #[test]
            fn corpus_is_exact_with_one_worker() {
                assert_exact(Model::$model, 1);
            }

            #[test]
            fn corpus_is_exact_with_two_workers() {
                assert_exact(Model::$model, 2);
            }

            #[test]
            fn corpus_is_exact_over_three_shards() {
                assert_exact_over_shards(Model::$model, 3);
            }
        }
    )*};
}

corpus_tests!(sc: Sc, tso: Tso, pso: Pso, ra: Ra, rc11: Rc11);
