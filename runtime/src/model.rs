//! loom's entry points.
//!
//! They keep what suites that were written for loom assume: nothing fails or wakes spuriously, a
//! panic in any thread fails the test, so does a leaked `Arc`, `Track` or `alloc`, and one
//! execution runs at a time.

use std::path::PathBuf;
use std::time::Duration;

use crate::checker::{Dialect, Variable, read_variable};
use crate::{Checker, Failure};

/// Checks `body` against every execution, and panics with the report if one fails.
#[track_caller]
pub fn model(body: impl Fn() + Sync) {
    Builder::new().check(body);
}

/// loom's settings. Each starts out as its `LOOM_*` variable says.
#[derive(Debug)]
#[non_exhaustive]
pub struct Builder {
    /// Ignored: there is no limit on threads.
    pub max_threads: usize,
    /// Raises [`Checker::max_steps`], if it is greater. From `LOOM_MAX_BRANCHES`.
    pub max_branches: usize,
    /// [`Checker::max_executions`]. From `LOOM_MAX_PERMUTATIONS`.
    pub max_permutations: Option<usize>,
    /// [`Checker::max_time`]. From `LOOM_MAX_DURATION`, in seconds.
    pub max_duration: Option<Duration>,
    /// [`Checker::preemption_bound`]. From `LOOM_MAX_PREEMPTIONS`.
    pub preemption_bound: Option<usize>,
    /// [`Checker::checkpoint`]. From `LOOM_CHECKPOINT_FILE`.
    pub checkpoint_file: Option<PathBuf>,
    /// Ignored: checkpoints are written by the clock. From `LOOM_CHECKPOINT_INTERVAL`.
    pub checkpoint_interval: usize,
    /// Ignored: all of a test is explored.
    pub expect_explicit_explore: bool,
    /// Ignored: reports always have source lines. From `LOOM_LOCATION`.
    pub location: bool,
    /// Ignored: a report has the execution. From `LOOM_LOG`.
    pub log: bool,
}

#[track_caller]
fn variable<T: Variable>(name: &str) -> Option<T> {
    match read_variable(name) {
        Ok(value) => value,
        Err(message) => panic!("{}", Failure::misuse(message)),
    }
}

impl Builder {
    /// The default settings.
    ///
    /// # Panics
    ///
    /// If a `LOOM_*` variable is malformed.
    #[track_caller]
    #[must_use]
    pub fn new() -> Self {
        Self {
            max_threads: crate::MAX_THREADS,
            max_branches: variable("LOOM_MAX_BRANCHES").unwrap_or(1000),
            max_permutations: variable("LOOM_MAX_PERMUTATIONS"),
            max_duration: variable("LOOM_MAX_DURATION"),
            preemption_bound: variable("LOOM_MAX_PREEMPTIONS"),
            checkpoint_file: std::env::var_os("LOOM_CHECKPOINT_FILE").map(PathBuf::from),
            checkpoint_interval: variable("LOOM_CHECKPOINT_INTERVAL").unwrap_or(20_000),
            expect_explicit_explore: false,
            location: std::env::var_os("LOOM_LOCATION").is_some(),
            log: std::env::var_os("LOOM_LOG").is_some(),
        }
    }

    /// Sets [`checkpoint_file`](Self#structfield.checkpoint_file).
    pub fn checkpoint_file(&mut self, file: &str) -> &mut Self {
        self.checkpoint_file = Some(file.into());
        self
    }

    /// As [`model`], with these settings.
    #[track_caller]
    pub fn check(&self, body: impl Fn() + Sync) {
        self.checker().run(body);
    }

    fn checker(&self) -> Checker {
        let checker = Checker::new().dialect(Dialect::Loom { max_branches: self.max_branches });
        let checker = self.preemption_bound.into_iter().fold(checker, Checker::preemption_bound);
        let checker = self.max_duration.into_iter().fold(checker, Checker::max_time);
        let checker = self.checkpoint_file.iter().fold(checker, Checker::checkpoint);
        let max_executions = self.max_permutations.map(|limit| limit as u64);
        max_executions.into_iter().fold(checker, Checker::max_executions)
    }
}

impl Default for Builder {
    #[track_caller]
    fn default() -> Self {
        Self::new()
    }
}
