//! The scenarios up to a bound, numbered from the smallest up.
//!
//! A scenario is a program, which says what each thread calls, and an [`Order`]. Of the programs
//! that differ only in the order of their threads, one is kept.

use std::collections::BTreeMap;

use super::orders::{self, Calls, Order};
use super::subject::{Call, Operation};
use crate::spec::{letter, partitions};

/// How many programs there may be, and how many orders of one shape.
const LIMIT: usize = 200_000;

#[derive(Clone, Copy)]
pub(super) struct Bounds {
    pub(super) threads: usize,
    pub(super) calls: usize,
}

pub(super) struct Role {
    pub(super) name: String,
    pub(super) threads: usize,
    pub(super) operations: Vec<String>,
}

/// What one thread does: its role if it has one, and its operations.
type Part = (Option<usize>, Vec<usize>);

struct Program {
    /// For each thread.
    names: Vec<String>,
    /// Thread by thread.
    calls: Vec<Call>,
}

/// The scenarios of one shape whose orders have the same number of waits.
struct Batch {
    /// The number of its first scenario.
    start: u64,
    /// An index into [`Scenarios::programs`].
    shape: usize,
    orders: Vec<Order>,
}

pub(super) struct Scenarios<'a> {
    operations: &'a [Operation],
    /// By *shape*: how many calls each thread makes.
    programs: Vec<Vec<Program>>,
    batches: Vec<Batch>,
    count: u64,
}

#[derive(Clone, Copy)]
pub(super) struct Scenario<'a> {
    operations: &'a [Operation],
    pub(super) threads: &'a [String],
    pub(super) calls: &'a [Call],
    pub(super) waits: &'a [Calls],
}

impl<'a> Scenarios<'a> {
    /// Fails with what is wrong with the arguments.
    pub(super) fn new(
        operations: &'a [Operation],
        roles: &[Role],
        bounds: Bounds,
    ) -> Result<Self, String> {
        validate(operations, roles, bounds)?;
        let too_many = || {
            format!(
                "there are too many scenarios of up to {} threads and {} calls for any search to \
                 finish. Lower `calls` or `threads`, or give fewer operations and arguments.",
                bounds.threads, bounds.calls
            )
        };
        let (mut programs, mut sorted) = (Vec::<Vec<_>>::new(), BTreeMap::<_, Vec<Order>>::new());
        for calls in 1..=bounds.calls {
            for lengths in partitions(calls, bounds.threads) {
                let left = LIMIT - programs.iter().map(Vec::len).sum::<usize>();
                let cast =
                    Cast { operations, roles }.programs(&lengths, left).ok_or_else(too_many)?;
                if cast.is_empty() {
                    continue;
                }
                for order in orders::all(&lengths, LIMIT).ok_or_else(too_many)? {
                    let waits = order.iter().flat_map(|waits| waits.iter()).count();
                    sorted
                        .entry((calls, lengths.len(), waits, programs.len()))
                        .or_default()
                        .push(order);
                }
                programs.push(cast);
            }
        }
        let (mut batches, mut count) = (Vec::new(), 0);
        for ((.., shape), orders) in sorted {
            let start = count;
            count += programs[shape].len() as u64 * orders.len() as u64;
            batches.push(Batch { start, shape, orders });
        }
        Ok(Self { operations, programs, batches, count })
    }

    pub(super) fn count(&self) -> u64 {
        self.count
    }

    pub(super) fn get(&self, index: u64) -> Scenario<'_> {
        let batch = &self.batches[self.batches.partition_point(|it| it.start <= index) - 1];
        let (index, orders) = (index - batch.start, batch.orders.len() as u64);
        let Program { names, calls } = &self.programs[batch.shape][(index / orders) as usize];
        let waits = &batch.orders[(index % orders) as usize];
        Scenario { operations: self.operations, threads: names, calls, waits }
    }
}

fn validate(operations: &[Operation], roles: &[Role], bounds: Bounds) -> Result<(), String> {
    if operations.is_empty() {
        return Err("there is no operation to check. Add one with `operation`.".to_owned());
    }
    if bounds.threads == 0 || !(1..=Calls::CAPACITY).contains(&bounds.calls) {
        return Err(format!(
            "`threads` is {} and `calls` is {}. Give at least 1 thread, and from 1 to {} calls.",
            bounds.threads,
            bounds.calls,
            Calls::CAPACITY
        ));
    }
    for Role { name, threads, operations: names } in roles {
        if *threads == 0 || names.is_empty() {
            return Err(format!("the role `{name}` needs at least 1 thread and 1 operation."));
        }
        if let Some(unknown) =
            names.iter().find(|&it| operations.iter().all(|known| known.name != *it))
        {
            return Err(format!(
                "the role `{name}` has `{unknown}`, which is no operation. Give the name that the \
                 operation was added with."
            ));
        }
    }
    Ok(())
}

/// Who may call what.
struct Cast<'a> {
    operations: &'a [Operation],
    roles: &'a [Role],
}

impl Cast<'_> {
    /// The programs whose threads have these `lengths`, unless there are more than `limit`.
    fn programs(&self, lengths: &[usize], limit: usize) -> Option<Vec<Program>> {
        let mut programs = vec![Vec::<Part>::new()];
        for &length in lengths {
            let parts = self.parts(length, limit)?;
            let longer = programs.iter().flat_map(|program| {
                let fitting = parts.iter().filter(|part| self.may_follow(program, part));
                fitting.map(|part| [&program[..], std::slice::from_ref(part)].concat())
            });
            programs = at_most(limit, longer)?;
        }
        Some(programs.iter().map(|parts| self.program(parts)).collect())
    }

    /// Whether the role of `part` has room, and threads of one length stay sorted.
    fn may_follow(&self, program: &[Part], part: &Part) -> bool {
        let has_room = |role: usize| {
            program.iter().filter(|it| it.0 == part.0).count() < self.roles[role].threads
        };
        part.0.is_none_or(has_room)
            && program.last().is_none_or(|last| last.1.len() > part.1.len() || last <= part)
    }

    /// What a thread can do in `length` calls. It has a role only if it needs one.
    fn parts(&self, length: usize, limit: usize) -> Option<Vec<Part>> {
        let has = |role: &Role, operation: usize| {
            role.operations.contains(&self.operations[operation].name)
        };
        let is_open = |operation| !self.roles.iter().any(|role| has(role, operation));
        let mut parts = Vec::new();
        for role in [None].into_iter().chain((0..self.roles.len()).map(Some)) {
            let is_allowed =
                |&it: &usize| is_open(it) || role.is_some_and(|role| has(&self.roles[role], it));
            let allowed: Vec<_> = (0..self.operations.len()).filter(is_allowed).collect();
            let mut sequences = vec![Vec::new()];
            for _ in 0..length {
                let longer = sequences
                    .iter()
                    .flat_map(|it| allowed.iter().map(|&next| [&it[..], &[next]].concat()));
                sequences = at_most(limit, longer)?;
            }
            sequences.retain(|it| role.is_none() || !it.iter().copied().all(is_open));
            parts.extend(sequences.into_iter().map(|sequence| (role, sequence)));
        }
        Some(parts)
    }

    fn program(&self, parts: &[Part]) -> Program {
        let (mut names, mut calls, mut fresh) = (Vec::new(), Vec::new(), 0);
        for (thread, (role, operations)) in parts.iter().enumerate() {
            let role = role.map_or(String::new(), |role| format!("{} ", self.roles[role].name));
            names.push(format!("{role}{}", letter(thread)));
            for &operation in operations {
                fresh += usize::from(self.operations[operation].argument.is_none());
                calls.push(Call { operation, fresh, thread });
            }
        }
        Program { names, calls }
    }
}

fn at_most<T>(limit: usize, items: impl Iterator<Item = T>) -> Option<Vec<T>> {
    Some(items.take(limit + 1).collect::<Vec<_>>()).filter(|items| items.len() <= limit)
}

impl Scenario<'_> {
    pub(super) fn operation(&self, call: usize) -> &Operation {
        &self.operations[self.calls[call].operation]
    }

    /// Such as `B1`, for the first call of the second thread.
    pub(super) fn id(&self, call: usize) -> String {
        let thread = self.calls[call].thread;
        let number = self.calls[..=call].iter().filter(|it| it.thread == thread).count();
        format!("{}{number}", letter(thread))
    }

    /// Such as `B1 push(2)`.
    pub(super) fn text(&self, call: usize) -> String {
        let Operation { name, argument, .. } = self.operation(call);
        let argument = argument.clone().unwrap_or_else(|| self.calls[call].fresh.to_string());
        format!("{} {name}({argument})", self.id(call))
    }
}
