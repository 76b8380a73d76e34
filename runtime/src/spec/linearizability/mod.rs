//! Does a concurrent structure behave as its sequential twin does?
//!
//! The check is one search, whose first choice picks a [scenario](scenarios): which threads make
//! which calls, and which calls the client [orders](orders). A run notes each call's result, and
//! which calls return before which others start, by happens-before. It passes if some [sequential
//! order](sequence) respects that and gives the same results on the model.

mod handle;
mod history;
mod orders;
mod scenarios;
mod sequence;
mod subject;

use std::fmt::Debug;
use std::panic::Location;

pub use handle::Handle;
use scenarios::{Bounds, Role, Scenarios};
use subject::{Operation, Twins};

use super::{INTERCEPT, announce};
use crate::explain::{Count, Level, Section};
use crate::graph::Site;
use crate::{Checker, Failure, FailureKind, Summary};

/// Checks a concurrent structure `S` against a sequential model `M`, in every scenario up to a
/// bound.
///
/// ```
/// use raddle::spec::Linearizability;
/// use raddle::sync::Mutex;
///
/// Linearizability::new(|| Mutex::new(Vec::new()), Vec::new)
///     .operation_with_fresh("push", |it, n| it.lock().unwrap().push(n), |model, n| model.push(n))
///     .operation("pop", |it| it.lock().unwrap().pop(), |model| model.pop())
///     .run();
/// ```
///
/// Each execution must give the results that the model gives for some order of the same calls. In
/// that order a call comes before another if its return *happens before* the other's start. So a
/// queue may be found empty after a push that nothing has synchronised with. The scenarios include
/// every way in which a client can order the calls, by release and acquire.
///
/// An operation must not block for want of another call: give `try_pop`, and not `pop`. The model
/// must be deterministic. Results are kept until the scenario ends.
#[must_use = "nothing is checked until `check` or `run` is called"]
pub struct Linearizability<'a, S, M> {
    twins: Twins<'a, S, M>,
    roles: Vec<Role>,
    /// The operations that were given no arguments to take.
    uncallable: Vec<String>,
    bounds: Bounds,
    checker: Checker,
    site: Site,
}

impl<'a, S: Sync, M> Linearizability<'a, S, M> {
    /// Takes the constructors of the two. They must give equal contents, which need not be empty.
    #[track_caller]
    pub fn new(structure: impl Fn() -> S + Sync + 'a, model: impl Fn() -> M + Sync + 'a) -> Self {
        Self {
            twins: Twins::new(structure, model),
            roles: Vec::new(),
            uncallable: Vec::new(),
            bounds: Bounds { threads: 3, calls: 4 },
            checker: Checker::new(),
            site: Location::caller(),
        }
    }

    /// Adds an operation, as the structure does it and as the model does.
    #[track_caller]
    pub fn operation<R: PartialEq + Debug + Send + 'static>(
        mut self,
        name: &str,
        structure: impl Fn(&S) -> R + Sync + 'a,
        model: impl Fn(&mut M) -> R + Sync + 'a,
    ) -> Self {
        let operation = Operation::new(name, Some(String::new()));
        self.twins.add(operation, move |it, _| structure(it), move |it, _| model(it));
        self
    }

    /// Adds an operation whose calls each get a number of their own, from 1 up. That suits the
    /// items of a queue or a stack, since each can then be told from the others. The numbers only
    /// rise within a thread, so it does not suit a structure that compares its items.
    #[track_caller]
    pub fn operation_with_fresh<R: PartialEq + Debug + Send + 'static>(
        mut self,
        name: &str,
        structure: impl Fn(&S, usize) -> R + Sync + 'a,
        model: impl Fn(&mut M, usize) -> R + Sync + 'a,
    ) -> Self {
        self.twins.add(Operation::new(name, None), structure, model);
        self
    }

    /// Adds an operation whose calls may get any of the `arguments`. That suits the keys of a set
    /// or a map, which have to collide.
    #[track_caller]
    pub fn operation_with<A: Clone + Debug + Sync + 'a, R: PartialEq + Debug + Send + 'static>(
        mut self,
        name: &str,
        arguments: impl IntoIterator<Item = A>,
        structure: impl Fn(&S, A) -> R + Clone + Sync + 'a,
        model: impl Fn(&mut M, A) -> R + Clone + Sync + 'a,
    ) -> Self {
        let mut arguments = arguments.into_iter().peekable();
        self.uncallable.extend(arguments.peek().is_none().then(|| name.to_owned()));
        for argument in arguments {
            let operation = Operation::new(name, Some(format!("{argument:?}")));
            let (structure, model, copy) = (structure.clone(), model.clone(), argument.clone());
            self.twins.add(
                operation,
                move |it, _| structure(it, argument.clone()),
                move |it, _| model(it, copy.clone()),
            );
        }
        self
    }

    /// Keeps the `operations` with these names for a role, which at most this many `threads` have.
    ///
    /// A thread has at most one role. An operation may belong to several, and one that belongs to
    /// none is open to every thread.
    pub fn role<const N: usize>(
        mut self,
        name: &str,
        threads: usize,
        operations: [&str; N],
    ) -> Self {
        let operations = operations.map(str::to_owned).into();
        self.roles.push(Role { name: name.to_owned(), threads, operations });
        self
    }

    /// Sets how many threads a scenario has at most. The default is 3.
    pub fn threads(mut self, threads: usize) -> Self {
        self.bounds.threads = threads;
        self
    }

    /// Sets how many calls a scenario has at most, over all its threads. The default is 4.
    pub fn calls(mut self, calls: usize) -> Self {
        self.bounds.calls = calls;
        self
    }

    /// Sets the memory model and the other options. They apply to all scenarios as one search.
    pub fn checker(mut self, checker: Checker) -> Self {
        self.checker = checker;
        self
    }

    /// Checks the scenarios: those with fewer calls first, then those with fewer threads.
    ///
    /// # Errors
    ///
    /// The first scenario that fails: with [`NotLinearizable`](crate::FailureKind::NotLinearizable),
    /// or as any test can.
    pub fn check(&self) -> Result<Summary, Failure> {
        let series = self.checker.series(self.site)?;
        if let Some(name) = self.uncallable.first() {
            return Err(series.refuse(format_args!(
                "`{name}` has no arguments to take, so it would never be called. Give at least one."
            )));
        }
        let scenarios = Scenarios::new(self.twins.operations(), &self.roles, self.bounds)
            .map_err(|message| series.refuse(message))?;
        let run = |index| history::check(&self.twins, scenarios.get(index));
        let summary = series.check_cases(scenarios.count(), &on_blocking, &run)?;
        if summary.has_missed(history::INTERCEPTED) {
            return Err(series.refuse(format_args!(
                "not intercepted: raddle saw no atomic or lock in any call of the structure, so a \
                 pass would show nothing. {INTERCEPT}"
            )));
        }
        let Bounds { threads, calls } = self.bounds;
        Ok(summary.within(format!(
            "the bound is {} and {}, which makes {}",
            Count(threads as u64, "thread"),
            Count(calls as u64, "call"),
            Count(scenarios.count(), "scenario"),
        )))
    }

    /// As [`check`](Self::check), for a `#[test]`: prints the summary, or panics with the failure.
    #[track_caller]
    pub fn run(&self) -> Summary {
        announce(self.check())
    }
}

fn on_blocking(kind: FailureKind) -> Option<Section> {
    let hint =
        "if an operation is meant to wait for another call, give its `try_` form in its place";
    matches!(kind, FailureKind::Deadlock | FailureKind::Livelock)
        .then(|| Section::new(Level::Note, hint))
}
