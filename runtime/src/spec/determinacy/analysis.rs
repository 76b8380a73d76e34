//! What has been recorded of some tasks, and what follows from it.

use std::collections::BTreeSet;
use std::fmt;

use super::relation::Relation;
use crate::Summary;

/// Something that an execution shows. Tasks and variables are indices.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Fact {
    Reads(usize, usize),
    Writes(usize, usize),
    /// The lower index comes first.
    Conflict(usize, usize),
    /// Some task has an access that raddle can see.
    Intercepted,
}

/// What some [`Tasks`](super::Tasks) read and write, and which of them must be ordered.
#[derive(Clone, Debug)]
pub struct Analysis {
    pub(super) tasks: Vec<String>,
    pub(super) variables: Vec<String>,
    pub(super) facts: BTreeSet<Fact>,
    /// The precedences that were given, and all that they imply.
    pub(super) order: Relation,
    pub(super) summary: Summary,
}

impl Analysis {
    /// The [variables](super::Tasks::variable) that `task` reads.
    ///
    /// # Panics
    ///
    /// If no task has that name.
    #[must_use]
    #[track_caller]
    pub fn reads(&self, task: &str) -> Vec<&str> {
        self.variables_of(task, Fact::Reads)
    }

    /// The [variables](super::Tasks::variable) that `task` writes.
    ///
    /// # Panics
    ///
    /// If no task has that name.
    #[must_use]
    #[track_caller]
    pub fn writes(&self, task: &str) -> Vec<&str> {
        self.variables_of(task, Fact::Writes)
    }

    /// The pairs of tasks that conflict and are not ordered. With none, it makes no difference in
    /// which order the tasks run.
    #[must_use]
    pub fn interferences(&self) -> Vec<(&str, &str)> {
        self.named(
            self.conflicts().filter(|&(a, b)| !self.order.has(a, b) && !self.order.has(b, a)),
        )
    }

    /// The fewest precedences that order all conflicting tasks as the given ones do. For a system
    /// that is determinate, they give the same result with the most parallelism.
    #[must_use]
    pub fn maximally_parallel(&self) -> Vec<(&str, &str)> {
        let both_ways = self.conflicts().flat_map(|(a, b)| [(a, b), (b, a)]);
        let needed = both_ways.filter(|&(a, b)| self.order.has(a, b));
        self.named(Relation::closure(self.tasks.len(), needed).reduction())
    }

    /// What the recording has covered.
    #[must_use]
    pub fn summary(&self) -> &Summary {
        &self.summary
    }

    #[track_caller]
    fn variables_of(&self, task: &str, fact: fn(usize, usize) -> Fact) -> Vec<&str> {
        let Some(index) = self.tasks.iter().position(|name| name == task) else {
            panic!("no task is called `{task}`: the tasks are {:?}", self.tasks)
        };
        let variables = self.variables.iter().enumerate();
        variables
            .filter(|&(it, _)| self.facts.contains(&fact(index, it)))
            .map(|it| it.1.as_str())
            .collect()
    }

    fn conflicts(&self) -> impl Iterator<Item = (usize, usize)> {
        self.facts.iter().filter_map(|fact| match *fact {
            Fact::Conflict(a, b) => Some((a, b)),
            _ => None,
        })
    }

    fn named(&self, pairs: impl IntoIterator<Item = (usize, usize)>) -> Vec<(&str, &str)> {
        pairs.into_iter().map(|(a, b)| (self.tasks[a].as_str(), self.tasks[b].as_str())).collect()
    }
}

impl fmt::Display for Analysis {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let list = |pairs: Vec<(&str, &str)>, sign| match pairs.is_empty() {
            true => "none".to_owned(),
            false => {
                pairs.iter().map(|(a, b)| format!("{a} {sign} {b}")).collect::<Vec<_>>().join(", ")
            }
        };
        write!(f, "{}", self.summary)?;
        for task in self.tasks.iter().filter(|_| !self.variables.is_empty()) {
            let [reads, writes] = [self.reads(task), self.writes(task)].map(|it| it.join(", "));
            write!(f, "\n  {task} reads {{{reads}}} and writes {{{writes}}}")?;
        }
        write!(f, "\n  unordered pairs that conflict: {}", list(self.interferences(), "with"))?;
        write!(f, "\n  precedences that are needed: {}", list(self.maximally_parallel(), "<"))
    }
}
