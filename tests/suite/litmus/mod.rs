//! Litmus programs: a tiny language, a corpus with known results, and a way to run both on raddle.

pub(crate) mod corpus;
pub(crate) mod interpreter;
mod parser;
pub(crate) mod program;
pub(crate) mod verdict;

use corpus::assert_matches_corpus;
use verdict::Model;

fn assert_exact(model: Model, workers: usize) {
    assert_matches_corpus(model, |program| {
        let checker = interpreter::checker(model).workers(workers);
        interpreter::exhaust(checker, program)
    });
}

macro_rules! corpus_tests {
    ($($name:ident: $model:ident),*) => {$(
        mod $name {
            use super::{Model, assert_exact};

            #[test]
            fn corpus_is_exact_with_one_worker() {
                assert_exact(Model::$model, 1);
            }

            #[test]
            fn corpus_is_exact_with_two_workers() {
                assert_exact(Model::$model, 2);
            }
        }
    )*};
}

corpus_tests!(sc: Sc, tso: Tso, pso: Pso, ra: Ra, rc11: Rc11);
