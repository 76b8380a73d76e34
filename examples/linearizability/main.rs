//! Three lock-free structures, each checked against a sequential twin, with no assertion.
//!
//! Run it with `cargo run --release --example linearizability`.

#[path = "../gallery/mod.rs"]
mod gallery;
mod queue;
mod ring;
mod stack;

use std::collections::VecDeque;
use std::process::ExitCode;

use gallery::{Cell, Table};
use queue::{Linking, Queue};
use raddle::spec::Linearizability;
use raddle::{Checker, Failure, FailureKind, Summary};
use ring::{CAPACITY, Ring, Variant};
use stack::{Stack, Tags};

type Verdict = Result<Summary, Failure>;

/// The table needs only verdicts. Leave these two out to get a fix and a page as well.
fn checker() -> Checker {
    Checker::new().advice(false).page(false).progress(false)
}

fn stack(tags: Tags) -> Verdict {
    Linearizability::new(|| Stack::new(tags), Vec::new)
        .operation_with_fresh("push", Stack::push, Vec::push)
        .operation("pop", Stack::pop, Vec::pop)
        .checker(checker())
        .check()
}

fn queue(linking: Linking) -> Verdict {
    Linearizability::new(|| Queue::new(linking), VecDeque::new)
        .operation_with_fresh("push", Queue::push, VecDeque::push_back)
        .operation("pop", Queue::pop, VecDeque::pop_front)
        .checker(checker())
        .check()
}

fn ring(variant: Variant) -> Verdict {
    let push = |items: &mut VecDeque<usize>, item| {
        let has_room = items.len() < CAPACITY;
        items.extend(has_room.then_some(item));
        has_room
    };
    Linearizability::new(|| Ring::new(variant), VecDeque::new)
        .operation_with_fresh("push", Ring::push, push)
        .operation("pop", Ring::pop, VecDeque::pop_front)
        .role("producer", 1, ["push"])
        .role("consumer", 1, ["pop"])
        .calls(7)
        .checker(checker())
        .check()
}

fn main() -> ExitCode {
    let rows = [
        ("Treiber stack", stack(Tags::Counted), "yes"),
        ("Treiber stack without tags (ABA)", stack(Tags::Omitted), "no"),
        ("Michael-Scott queue", queue(Linking::CompareExchange), "yes"),
        ("Michael-Scott queue that links by a store", queue(Linking::CheckThenStore), "no"),
        ("Ring, SeqCst", ring(Variant::SeqCst), "yes"),
        ("Ring, acquire and release", ring(Variant::AcquireRelease), "no"),
        ("Ring that frees a slot early", ring(Variant::EarlyRelease), "no"),
    ];
    let mut table = Table::new("Under rc11", ["linearizable, up to the bound", "executions"]);
    for (name, verdict, expected) in rows {
        let (found, executions) = match verdict {
            Ok(summary) if summary.is_exhaustive() => ("yes", summary.executions().to_string()),
            Ok(summary) => ("not exhaustive", summary.executions().to_string()),
            Err(failure) if failure.kind() == FailureKind::NotLinearizable => {
                println!("{name}, {}\n", failure.case().unwrap_or_default());
                ("no", String::new())
            }
            Err(failure) => {
                eprintln!("{failure}");
                ("another failure", String::new())
            }
        };
        table.row(name, [Cell::checked(found, expected), executions.into()]);
    }
    gallery::report(&[table])
}
