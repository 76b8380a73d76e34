//! The engine agrees with brute force on random programs.
//!
//! `ORACLE_PROGRAMS` sets how many programs each test draws, and `ORACLE_SEED` the seed of the
//! first. Each further program takes the next seed, so a report's seed alone reproduces it:
//!
//! ```text
//! ORACLE_PROGRAMS=100000 cargo test --release --test suite oracle::properties -- --nocapture
//! ```

use super::explore::Behaviour;
use super::generate::{self, Family};
use crate::litmus::interpreter::{self, Coverage};
use crate::litmus::program::Program;
use crate::litmus::verdict::{Model, Verdict, list};
use std::env;

/// A test stops after this many programs that differ.
const MOST_REPORTS: usize = 10;

#[test]
fn straight_programs_have_exact_outcomes_counts_and_races() {
    for_random_programs(Family::Straight, 150, |program| under_each_model(program, Counts::Exact));
}

#[test]
fn programs_with_locks_have_exact_outcomes_counts_and_deadlocks() {
    for_random_programs(Family::Locks, 100, |program| under_each_model(program, Counts::Exact));
}

#[test]
fn programs_with_loops_have_exact_outcomes_and_livelocks() {
    for_random_programs(Family::Loops, 100, |program| under_each_model(program, Counts::Free));
}

#[test]
fn a_preemption_bound_keeps_every_interleaving_within_it() {
    for_random_programs(Family::Straight, 100, under_each_bound);
}

#[test]
fn a_preemption_bound_does_not_charge_for_blocking() {
    for_random_programs(Family::Locks, 100, under_each_bound);
}

#[test]
fn samples_reach_most_outcomes_and_invent_none() {
    for family in [Family::Straight, Family::Locks, Family::Loops] {
        for_random_programs(family, 20, by_sampling);
    }
}

fn by_sampling(program: &Program) -> Option<String> {
    Model::ALL.into_iter().find_map(|model| {
        let truth = Behaviour::of(program, model);
        let (found, _) = interpreter::check(interpreter::checker(model).samples(300), program);
        let agrees = match &found {
            Verdict::Fail(bug) => truth.bugs.contains(bug),
            Verdict::Pass { .. } if !truth.bugs.is_empty() => true,
            Verdict::Pass { outcomes, .. } => {
                outcomes.is_subset(&truth.outcomes)
                    && 2 * outcomes.len() >= truth.outcomes.len().min(20)
            }
            Verdict::Broken(_) => false,
        };
        let difference = found.mismatch(&truth.verdict()).filter(|_| !agrees)?;
        Some(format!("  under {}:\n{difference}", model.name()))
    })
}

/// Whether the number of executions is compared. Where threads spin, it is the engine's own affair.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Counts {
    Exact,
    Free,
}

fn under_each_model(program: &Program, counts: Counts) -> Option<String> {
    Model::ALL.into_iter().find_map(|model| {
        let truth = Behaviour::of(program, model);
        let found = interpreter::exhaust(interpreter::checker(model), program);
        let agrees = match &found {
            Verdict::Fail(bug) => truth.bugs.contains(bug),
            Verdict::Pass { outcomes, executions } => {
                truth.bugs.is_empty()
                    && *outcomes == truth.outcomes
                    && (counts == Counts::Free || *executions == truth.executions)
            }
            Verdict::Broken(_) => false,
        };
        let difference = found.mismatch(&truth.verdict()).filter(|_| !agrees)?;
        Some(format!("  under {}:\n{difference}", model.name()))
    })
}

fn under_each_bound(program: &Program) -> Option<String> {
    let whole = Behaviour::of(program, Model::Sc);
    (0..=2).find_map(|bound| {
        let within = Behaviour::within_preemptions(program, bound);
        let checker = interpreter::checker(Model::Sc).preemption_bound(bound);
        let (found, coverage) = interpreter::check(checker, program);
        let owed = match coverage {
            Coverage::Exhaustive => &whole,
            Coverage::Partial => &within,
        };
        let fault = match &found {
            Verdict::Fail(bug) if whole.bugs.contains(bug) => String::new(),
            Verdict::Pass { outcomes, .. } if owed.bugs.is_empty() => {
                list("missed", owed.outcomes.difference(outcomes))
                    + &list("invented", outcomes.difference(&whole.outcomes))
            }
            _ => format!("  expected {}, found {found}\n", owed.verdict()),
        };
        (!fault.is_empty()).then(|| format!("  with bound {bound} ({coverage:?}):\n{fault}"))
    })
}

pub(crate) fn for_random_programs(
    family: Family,
    usual_count: u64,
    compare: impl Fn(&Program) -> Option<String>,
) {
    let first = setting("ORACLE_SEED").unwrap_or(0);
    let count = setting("ORACLE_PROGRAMS").unwrap_or(usual_count);
    let report = |seed| {
        let program = generate::program(family, seed);
        let difference = compare(&program)?;
        Some(format!("ORACLE_SEED={seed} ORACLE_PROGRAMS=1\n{program}{difference}"))
    };
    let seeds = (0..count).map(|index| first.wrapping_add(index));
    let reports: Vec<_> = seeds.filter_map(report).take(MOST_REPORTS).collect();
    assert!(reports.is_empty(), "the engine differs from brute force:\n\n{}", reports.join("\n"));
    println!("{count} programs from seed {first} agree");
}

fn setting(name: &str) -> Option<u64> {
    let text = env::var(name).ok()?;
    let value = text.parse();
    Some(value.unwrap_or_else(|_| panic!("{name} must be a whole number, not `{text}`")))
}
