//! Systems of tasks: Bernstein's conditions, and the maximally parallel order.
//!
//! The tasks run one at a time, in one order that the precedences allow. If no two that are
//! unordered conflict there, then any other order only swaps tasks that commute, and each does the
//! same in it. So that one order decides.

use std::collections::BTreeSet;
use std::ops::Range;
use std::panic::Location;

use super::NO_EXECUTION;
use super::analysis::{Analysis, Fact};
use super::footprint::{Conflict, Footprint, overlap};
use super::relation::Relation;
use crate::checker::Survey;
use crate::execution::{self, Specification, Violation};
use crate::graph::Site;
use crate::spec::{INTERCEPT, announce, join, spawn_named};
use crate::{Checker, Failure, thread};

/// Of how many pairs a report shows the lines.
const SHOWN: usize = 3;

/// Finds out from what some tasks read and write which of them may run in parallel.
///
/// ```
/// use raddle::spec::Tasks;
/// use raddle::sync::atomic::{AtomicU32, Ordering::Relaxed};
///
/// let analysis = Tasks::new(|| [1, 2, 0].map(AtomicU32::new))
///     .task("left", |[a, _, _]| a.store(10, Relaxed))
///     .task("right", |[_, b, _]| b.store(20, Relaxed))
///     .task("add", |[a, b, sum]| sum.store(a.load(Relaxed) + b.load(Relaxed), Relaxed))
///     .order([("left", "right"), ("right", "add")])
///     .run();
/// assert_eq!(analysis.maximally_parallel(), [("left", "add"), ("right", "add")]);
/// ```
///
/// Two tasks *conflict* if one writes what the other reads or writes. If no two conflict unless they
/// are ordered, the system is determinate: these are Bernstein's conditions. They ask more than is
/// needed, since two additions to one counter conflict and yet commute. Taking a `Mutex` is a write.
///
/// A task must not wait for one that it is not ordered after, and must join the threads that it
/// spawns.
#[must_use = "nothing is checked until `check`, `analyse` or `run` is called"]
pub struct Tasks<'a, S> {
    state: Box<dyn Fn() -> S + Sync + 'a>,
    tasks: Vec<(String, Task<'a, S>)>,
    variables: Vec<(String, Extent<'a, S>)>,
    precedences: Vec<(String, String)>,
    checker: Checker,
    site: Site,
}

type Task<'a, S> = Box<dyn Fn(&S) + Sync + 'a>;
type Extent<'a, S> = Box<dyn Fn(&S) -> Range<usize> + Sync + 'a>;

/// One run of all tasks.
struct Recording {
    footprints: Vec<Footprint>,
    extents: Vec<Range<usize>>,
}

impl<'a, S: Sync> Tasks<'a, S> {
    /// Takes the constructor of the state that the tasks share.
    #[track_caller]
    pub fn new(state: impl Fn() -> S + Sync + 'a) -> Self {
        Self {
            state: Box::new(state),
            tasks: Vec::new(),
            variables: Vec::new(),
            precedences: Vec::new(),
            checker: Checker::new(),
            site: Location::caller(),
        }
    }

    /// Adds a task.
    pub fn task(mut self, name: &str, task: impl Fn(&S) + Sync + 'a) -> Self {
        self.tasks.push((name.to_owned(), Box::new(task)));
        self
    }

    /// Has the first task of each pair end before the second starts.
    pub fn order<'n>(mut self, pairs: impl IntoIterator<Item = (&'n str, &'n str)>) -> Self {
        self.precedences.extend(pairs.into_iter().map(|(a, b)| (a.to_owned(), b.to_owned())));
        self
    }

    /// Names a part of the state, for reports and for [`Analysis::reads`] and [`Analysis::writes`].
    /// That is the part's own bytes, and not what it points to. Conflicts are found in memory without
    /// a name too.
    pub fn variable<T: ?Sized>(mut self, name: &str, part: impl Fn(&S) -> &T + Sync + 'a) -> Self {
        let extent = move |state: &S| {
            let part = part(state);
            let start = std::ptr::from_ref(part).addr();
            start..start + size_of_val(part)
        };
        self.variables.push((name.to_owned(), Box::new(extent)));
        self
    }

    /// Sets the options. Of those that shorten a search, only `max_time` applies.
    pub fn checker(mut self, checker: Checker) -> Self {
        self.checker = checker;
        self
    }

    /// Records what the tasks do, whether or not they meet Bernstein's conditions.
    ///
    /// # Errors
    ///
    /// If a task fails, a name is unknown, or the order has a cycle.
    pub fn analyse(&self) -> Result<Analysis, Failure> {
        self.examine(false)
    }

    /// As [`analyse`](Self::analyse), and requires the conditions.
    ///
    /// # Errors
    ///
    /// Also [`NotDeterminate`](crate::FailureKind::NotDeterminate), with every unordered pair that
    /// conflicts.
    pub fn check(&self) -> Result<Analysis, Failure> {
        self.examine(true)
    }

    /// As [`check`](Self::check), for a `#[test]`: prints the analysis, or panics with the failure.
    #[track_caller]
    pub fn run(&self) -> Analysis {
        announce(self.check())
    }

    fn examine(&self, is_strict: bool) -> Result<Analysis, Failure> {
        let series = self.checker.series(self.site)?;
        let (order, sequence) = self.resolve_order().map_err(|message| series.refuse(message))?;
        let exhibit = || {
            series.exhibit(0, &|_| None, &|| {
                let recording = self.record(&sequence);
                self.violation(&recording, &order)
                    .iter()
                    .filter(|_| is_strict)
                    .for_each(Violation::raise);
            })
        };
        let replayed = series.replayed_case().map(|_| exhibit()).transpose()?;
        let Survey::Passed(outcomes) = series.survey(|| self.record(&sequence).facts()) else {
            return Err(exhibit().err().unwrap_or_else(|| series.unrepeatable()));
        };
        let (facts, summary) = outcomes.into_parts();
        let facts: BTreeSet<_> = facts.into_iter().flatten().collect();
        if summary.executions() == 0 {
            return Err(series.refuse(NO_EXECUTION));
        }
        if !facts.contains(&Fact::Intercepted) {
            return Err(series.refuse(format_args!(
                "not intercepted: raddle saw no atomic, lock or cell in any task, so a \
                 pass would show nothing. {INTERCEPT}"
            )));
        }
        let analysis = Analysis {
            tasks: self.tasks.iter().map(|it| it.0.clone()).collect(),
            variables: self.variables.iter().map(|it| it.0.clone()).collect(),
            facts,
            order: order.clone(),
            summary: replayed.unwrap_or(summary),
        };
        if is_strict && series.replayed_case().is_none() && !analysis.interferences().is_empty() {
            return Err(exhibit().err().unwrap_or_else(|| series.unrepeatable()));
        }
        Ok(analysis)
    }

    /// The precedences, closed, and a sequence that keeps them.
    fn resolve_order(&self) -> Result<(Relation, Vec<usize>), String> {
        let index = |name: &String| {
            self.tasks.iter().position(|it| it.0 == *name).ok_or_else(|| {
                format!("the order has `{name}`, which is no task. Give the name that the task was added with.")
            })
        };
        if self.tasks.is_empty() {
            return Err("there is no task to check. Add one with `task`.".to_owned());
        }
        if let Some((_, (name, _))) =
            self.tasks.iter().enumerate().find(|(at, it)| index(&it.0) != Ok(*at))
        {
            return Err(format!("two tasks are called `{name}`. Give each a name of its own."));
        }
        let pairs = self.precedences.iter().map(|(a, b)| Ok((index(a)?, index(b)?)));
        let order = Relation::closure(self.tasks.len(), pairs.collect::<Result<Vec<_>, String>>()?);
        let sequence = order.sorted().map_err(|task| {
            format!(
                "the order has `{}` come before itself. Take out a pair of that cycle.",
                self.tasks[task].0
            )
        })?;
        Ok((order, sequence))
    }

    fn record(&self, sequence: &[usize]) -> Recording {
        execution::observe_all_counts();
        let state = Box::new((self.state)());
        let extents: Vec<_> = self.variables.iter().map(|(_, extent)| extent(&state)).collect();
        for ((name, _), extent) in self.variables.iter().zip(&extents) {
            execution::name_variable(extent.clone(), name);
        }
        let mut footprints: Vec<_> =
            self.tasks.iter().map(|_| Footprint::new(Vec::new())).collect();
        for &index in sequence {
            let (name, task) = &self.tasks[index];
            let mut run =
                || thread::scope(|it| join(spawn_named(it, name.clone(), || task(&state))));
            match execution::journal_of(&mut run) {
                Some(journal) => footprints[index] = Footprint::new(journal),
                None => execution::misuse(format!(
                    "a thread is still running when the task `{name}` ends, so its accesses belong to \
                     no task. Join each thread in the task that spawns it."
                )),
            }
        }
        Recording { footprints, extents }
    }

    fn violation(&self, recording: &Recording, order: &Relation) -> Option<Violation> {
        let conflicts =
            recording.conflicts().filter(|&(a, b, _)| !order.has(a, b) && !order.has(b, a));
        let conflicts: Vec<_> = conflicts.collect();
        let tell = |(a, b, Conflict { bytes, uses }): &(usize, usize, Conflict)| {
            let variable = recording.extents.iter().position(|extent| overlap(extent, bytes));
            let what = variable
                .map_or("the same memory".to_owned(), |it| format!("`{}`", self.variables[it].0));
            let [first, second] =
                uses.map(|it| if it.access.writes() { "writes" } else { "reads" });
            format!("\n  `{}` {first} and `{}` {second} {what}", self.tasks[*a].0, self.tasks[*b].0)
        };
        let case = format!(
            "these pairs are not ordered:{}",
            conflicts.iter().map(tell).collect::<String>()
        );
        let headline = "tasks that may run in parallel break Bernstein's conditions";
        let mut violation = Violation::new(Specification::Determinacy, headline, case);
        violation.uses = conflicts.iter().take(SHOWN).flat_map(|it| it.2.uses).collect();
        violation.details.push("order each pair, or let its tasks use different memory".to_owned());
        (!conflicts.is_empty()).then_some(violation)
    }
}

impl Recording {
    fn conflicts(&self) -> impl Iterator<Item = (usize, usize, Conflict)> {
        let count = self.footprints.len();
        let pairs = (0..count).flat_map(move |a| (a + 1..count).map(move |b| (a, b)));
        pairs.filter_map(|(a, b)| Some((a, b, self.footprints[a].conflict(&self.footprints[b])?)))
    }

    fn facts(&self) -> Vec<Fact> {
        let mut facts: Vec<_> = self.conflicts().map(|(a, b, _)| Fact::Conflict(a, b)).collect();
        for (task, footprint) in self.footprints.iter().enumerate() {
            facts.extend((!footprint.is_empty()).then_some(Fact::Intercepted));
            for (variable, extent) in self.extents.iter().enumerate() {
                facts.extend(footprint.reads(extent).then_some(Fact::Reads(task, variable)));
                facts.extend(footprint.writes(extent).then_some(Fact::Writes(task, variable)));
            }
        }
        facts
    }
}
