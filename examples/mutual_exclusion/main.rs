//! The classic locks and the alternating-bit protocol: under which models each is right, and the
//! fewest fences that make it right under `tso` and `pso`.
//!
//! Every access is `Relaxed`, as a textbook has no orderings, so the model alone decides what is
//! ordered. The fences that are found hold for that model and for the test in `lock.rs`. A lock for
//! use in Rust must pass under `rc11`.
//!
//! Run it with `cargo run --release --example mutual_exclusion`.

mod alternating_bit;
mod fences;
mod flags;
#[path = "../gallery/mod.rs"]
mod gallery;
mod lock;
#[path = "../gallery/plain.rs"]
mod plain;
mod updates;
#[path = "../gallery/verdict.rs"]
mod verdict;

use std::process::ExitCode;

use fences::Need;
use gallery::{Cell, Table};
use lock::contend;
use raddle::FailureKind::{DataRace, Livelock};
use raddle::Memory::{Pso, Ra, Sc, Tso};
use raddle::{Checker, FailureKind, Memory};
use verdict::Verdict;

/// An algorithm, and what is expected of it. The comments on its code give the reasons.
struct Algorithm {
    name: &'static str,
    test: fn(),
    passes_under: &'static [Memory],
    /// The ways in which it can fail under the other models. A search stops at the first it meets.
    fails_by: &'static [FailureKind],
    /// Under `tso` and under `pso`.
    needs: [Need; 2],
}

const fn fences(seq_cst: usize, release: usize) -> Need {
    Need::Fences { seq_cst, release }
}

const ALGORITHMS: &[Algorithm] = &[
    Algorithm {
        name: "Dekker",
        test: contend::<flags::Dekker>,
        passes_under: &[Sc],
        fails_by: &[DataRace],
        needs: [fences(1, 0), fences(1, 1)],
    },
    Algorithm {
        name: "Peterson",
        test: contend::<flags::Peterson>,
        passes_under: &[Sc],
        fails_by: &[DataRace],
        needs: [fences(1, 0), fences(1, 2)],
    },
    Algorithm {
        name: "Szymanski",
        test: contend::<flags::Szymanski>,
        passes_under: &[Sc],
        fails_by: &[DataRace, Livelock],
        needs: [fences(2, 0), fences(2, 1)],
    },
    Algorithm {
        name: "bakery",
        test: contend::<flags::Bakery>,
        passes_under: &[Sc],
        fails_by: &[DataRace],
        needs: [fences(2, 0), fences(2, 1)],
    },
    Algorithm {
        name: "bakery, no `choosing`",
        test: contend::<flags::HastyBakery>,
        passes_under: &[],
        fails_by: &[DataRace],
        needs: [Need::MoreThanFences; 2],
    },
    Algorithm {
        name: "ticket",
        test: contend::<updates::Ticket>,
        passes_under: &[Sc, Tso, Ra],
        fails_by: &[DataRace],
        needs: [fences(0, 0), fences(0, 1)],
    },
    Algorithm {
        name: "test-and-set",
        test: contend::<updates::TestAndSet>,
        passes_under: &[Sc, Tso, Ra],
        fails_by: &[DataRace],
        needs: [fences(0, 0), fences(0, 1)],
    },
    Algorithm {
        name: "alternating bit",
        test: alternating_bit::transfer,
        passes_under: &Memory::ALL,
        fails_by: &[],
        needs: [fences(0, 0); 2],
    },
];

impl Algorithm {
    fn verdict(&self, memory: Memory) -> Cell {
        let checker = Checker::new().memory(memory).advice(false).page(false);
        let found = Verdict::of(&checker.check(self.test));
        let expected = match found {
            _ if self.passes_under.contains(&memory) => Verdict::Passes,
            Verdict::Fails(kind) if self.fails_by.contains(&kind) => found,
            _ => Verdict::Fails(self.fails_by[0]),
        };
        Cell::checked(found, expected)
    }
}

fn main() -> ExitCode {
    let mut verdicts = Table::new("with no fence", Memory::ALL);
    let mut needs = Table::new("fewest fences", [Tso, Pso]);
    let mut places = Table::new("where they go", ["model", "fence", "line", "code"]);
    for algorithm in ALGORITHMS {
        let Algorithm { name, test, .. } = *algorithm;
        verdicts.row(name, Memory::ALL.map(|memory| algorithm.verdict(memory)));
        let need = |(memory, expected): (Memory, Need)| {
            let (need, fences) = fences::minimal(memory, test);
            for fence in &fences {
                let texts = [memory.to_string()].into_iter().chain(fences::describe(fence));
                places.row(name, texts.map(Cell::from));
            }
            Cell::checked(need, expected)
        };
        needs.row(name, [Tso, Pso].into_iter().zip(algorithm.needs).map(need));
    }
    gallery::report(&[verdicts, needs, places])
}
