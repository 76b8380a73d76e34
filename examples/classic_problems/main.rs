//! The classic problems of synchronisation, solved with locks, conditions and channels.
//!
//! They are checked under `rc11`, which allows all that the other models do. A pass covers every
//! schedule of its test, and rules out panics, data races and deadlocks.
//!
//! Run it with `cargo run --release --example classic_problems`.

mod bounded_buffer;
#[path = "../gallery/mod.rs"]
mod gallery;
mod monitor;
mod parallel_system;
mod philosophers;
#[path = "../gallery/plain.rs"]
mod plain;
mod readers_writers;
mod semaphore;
#[path = "../gallery/verdict.rs"]
mod verdict;

use std::process::ExitCode;

use bounded_buffer::{ByMessages, ByMonitor, BySemaphores, delivers, is_bounded};
use gallery::{Cell, Table};
use monitor::{Signal, hands_over};
use parallel_system::{GIVEN, NEEDED};
use philosophers::{FirstFork, dine};
use raddle::Checker;
use raddle::FailureKind::{Deadlock, Panic};
use readers_writers::Role::{Reader, Writer};
use readers_writers::{excludes, goes_first, shares};
use verdict::Verdict::{self, Fails, Passes};

fn main() -> ExitCode {
    let mut table = Table::new("solution", ["claim", "verdict", "executions"]);
    let mut row = |solution: &str, claim: &str, expected: Verdict, test: fn()| {
        let result = Checker::new().advice(false).page(false).progress(false).check(test);
        let verdict = Cell::checked(Verdict::of(&result), expected);
        let executions = result.map(|summary| summary.executions().to_string());
        table.row(solution, [claim.into(), verdict, executions.unwrap_or_default().into()]);
    };

    let (in_order, bounded) = ("items arrive once, in order", "a full buffer blocks");
    row("buffer by semaphores", in_order, Passes, delivers::<BySemaphores>);
    row("buffer by semaphores", bounded, Passes, is_bounded::<BySemaphores>);
    row("buffer by a monitor", in_order, Passes, delivers::<ByMonitor>);
    row("buffer by a monitor", bounded, Passes, is_bounded::<ByMonitor>);
    row("buffer by messages", in_order, Passes, delivers::<ByMessages>);
    row("buffer by messages", bounded, Passes, is_bounded::<ByMessages>);

    let lock = "readers' priority";
    row(lock, "a writer is alone", Passes, || excludes(Reader));
    row(lock, "readers share", Passes, || shares(Reader));
    row(lock, "the reader goes first", Passes, || goes_first(Reader, Some(Reader)));
    let lock = "writers' priority";
    row(lock, "a writer is alone", Passes, || excludes(Writer));
    row(lock, "readers share", Passes, || shares(Writer));
    row(lock, "the writer goes first", Passes, || goes_first(Writer, Some(Writer)));
    let lock = "no priority";
    row(lock, "the reader goes first", Fails(Panic), || goes_first(Reader, None));
    row(lock, "the writer goes first", Fails(Panic), || goes_first(Writer, None));

    let claim = "a signalled condition holds";
    row("monitor, signal and wait", claim, Passes, || hands_over(Signal::AndWait));
    row("monitor, signal and continue", claim, Fails(Panic), || hands_over(Signal::AndContinue));

    row("philosophers, left fork first", "all eat", Fails(Deadlock), || dine(FirstFork::Left));
    row("philosophers, lower fork first", "all eat", Passes, || dine(FirstFork::Lower));

    gallery::report(&[table, maximally_parallel()])
}

fn maximally_parallel() -> Table {
    let listed = |pairs: &[(&str, &str)], sign| match pairs {
        [] => "none".to_owned(),
        _ => pairs.iter().map(|(a, b)| format!("{a}{sign}{b}")).collect::<Vec<_>>().join(" "),
    };
    let mut table =
        Table::new("nine tasks", ["unordered conflicts", "precedences that are needed"]);
    let too_few: Vec<_> = NEEDED.iter().copied().filter(|&pair| pair != ("6", "9")).collect();
    let orders = [
        ("in the given order", GIVEN, &[][..], NEEDED),
        ("in the order that is needed", NEEDED, &[], NEEDED),
        ("less its 6<9", &too_few, &[("6", "9")], &too_few),
    ];
    for (name, order, conflicts, needed) in orders {
        let analysis = parallel_system::tasks(order).analyse().expect("no task fails");
        table.row(
            name,
            [
                Cell::checked(listed(&analysis.interferences(), "&"), listed(conflicts, "&")),
                Cell::checked(listed(&analysis.maximally_parallel(), "<"), listed(needed, "<")),
            ],
        );
    }
    table
}
