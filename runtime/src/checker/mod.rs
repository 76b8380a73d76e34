//! The entry point: settings go in, and a summary or a failure comes out.

mod check;
mod checkpoint;
mod crew;
mod failure;
mod progress;
mod settings;
mod shard;
mod state;
mod summary;
mod variables;
mod worker;

use std::cell::Cell;
use std::collections::BTreeSet;
use std::panic::Location;
use std::path::PathBuf;
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use check::Check;
pub use failure::{Failure, FailureKind};
pub(crate) use settings::Dialect;
pub use settings::Leaks;
use settings::Options;
pub use summary::{Outcomes, Summary};
pub(crate) use variables::{Variable, read as read_variable};

use crate::execution;
use crate::memory::Memory;

/// Checks a test against every execution that a memory model allows.
///
/// Each option is also an argument of [`#[raddle::test]`](macro@crate::test), and an environment
/// variable: `RADDLE_MEMORY=tso`, `RADDLE_MAX_TIME=30s`. A variable applies where the code does
/// not set the option.
///
/// ```
/// use raddle::sync::atomic::{AtomicBool, Ordering::*};
/// use raddle::{Checker, Memory, thread};
///
/// let store_buffering = || {
///     let (x, y) = (AtomicBool::new(false), AtomicBool::new(false));
///     let race = |mine: &AtomicBool, theirs: &AtomicBool| {
///         mine.store(true, Release);
///         theirs.load(Acquire)
///     };
///     thread::scope(|scope| {
///         let other = scope.spawn(|| race(&x, &y));
///         race(&y, &x) | other.join().unwrap()
///     })
/// };
/// let on = |memory| Checker::new().memory(memory).outcomes(store_buffering).unwrap();
/// assert!(!on(Memory::Sc).values().contains(&false));
/// assert!(on(Memory::Tso).values().contains(&false));
/// ```
#[derive(Clone, Debug, Default)]
#[must_use = "a checker does nothing until it is given a test"]
pub struct Checker {
    options: Options,
}

/// The options.
impl Checker {
    /// A checker with the default options.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the memory model. The default is [`Memory::Rc11`], Rust's own.
    pub fn memory(mut self, memory: Memory) -> Self {
        self.options.memory = Some(memory);
        self
    }

    /// Sets the number of OS threads that share the search.
    ///
    /// By default, a check that has run for a while takes on the cores that other checks leave
    /// idle. Several executions then run at once, so a test that keeps real global state, which
    /// raddle does not intercept, needs `workers(1)`.
    pub fn workers(mut self, workers: usize) -> Self {
        self.options.workers = Some(workers);
        self
    }

    /// Sets the size of each model thread's stack, in bytes. The default is 8 MiB, of which only
    /// what is used takes up memory.
    pub fn stack_size(mut self, bytes: usize) -> Self {
        self.options.stack_size = Some(bytes);
        self
    }

    /// Sets how many events one execution may have, before it fails with
    /// [`LimitExceeded`](FailureKind::LimitExceeded). The default is 1,000,000.
    pub fn max_steps(mut self, steps: usize) -> Self {
        self.options.max_steps = Some(steps);
        self
    }

    /// Stops the search after this many executions. It then passes, but is not exhaustive.
    pub fn max_executions(mut self, executions: u64) -> Self {
        self.options.max_executions = Some(executions);
        self
    }

    /// Stops the search after this long. It then passes, but is not exhaustive.
    pub fn max_time(mut self, time: Duration) -> Self {
        self.options.max_time = Some(time);
        self
    }

    /// Explores every execution that some interleaving with at most this many preemptions gives,
    /// and may leave out the others. There is no bound by default.
    pub fn preemption_bound(mut self, preemptions: usize) -> Self {
        self.options.preemption_bound = Some(preemptions);
        self
    }

    /// Sets how often `compare_exchange_weak` may fail for no reason, in each thread of an
    /// execution. The default is 1, and 0 makes it as strong as `compare_exchange`.
    pub fn spurious_failures(mut self, per_thread: usize) -> Self {
        self.options.spurious_failures = Some(per_thread);
        self
    }

    /// Sets how often `park`, `Condvar::wait` and a futex wait may return for no reason, in each
    /// thread of an execution. The default is 1.
    pub fn spurious_wakeups(mut self, per_thread: usize) -> Self {
        self.options.spurious_wakeups = Some(per_thread);
        self
    }

    /// Sets for how many events in a row a bounded loop that changes nothing can be interrupted
    /// by another thread's write. After that it runs on to its end. The default is 256.
    pub fn spin_limit(mut self, events: usize) -> Self {
        self.options.spin_limit = Some(events);
        self
    }

    /// Sets whether an execution must free all that it allocates. By default it need not.
    pub fn leaks(mut self, leaks: Leaks) -> Self {
        self.options.leaks = Some(leaks);
        self
    }

    /// Fails the check, with [`Unreached`](FailureKind::Unreached), unless some execution calls
    /// [`reach(label)`](crate::reach). This option adds up, and has no variable.
    pub fn must_reach(mut self, label: &'static str) -> Self {
        self.options.must_reach.push(label);
        self
    }

    /// Declares that a compare-exchange that fails and is tried again with another expected value
    /// leaves no trace, so that the executions with such a retry can be left out. That holds for
    /// the usual loop of load, compute and compare-exchange, and not for one that counts its
    /// attempts or does something else the second time. It is off by default.
    pub fn skip_retries(mut self, skip: bool) -> Self {
        self.options.skip_retries = Some(skip);
        self
    }

    /// Sets whether the threads of [`thread::symmetric`](crate::thread::symmetric) are explored
    /// in one order only, as they are by default.
    pub fn symmetry(mut self, reduce: bool) -> Self {
        self.options.symmetry = Some(reduce);
        self
    }

    /// Explores only the part `number` of `count`, counting from 1. The parts are disjoint,
    /// roughly equal, and together the whole search. As a variable it reads `RADDLE_SHARD=2/4`.
    pub fn shard(mut self, number: u64, count: u64) -> Self {
        self.options.shard = Some(shard::Shard { number, count });
        self
    }

    /// Runs this many random executions, in place of the search. They include weak behaviours,
    /// and a pass proves nothing.
    pub fn samples(mut self, samples: u64) -> Self {
        self.options.samples = Some(samples);
        self
    }

    /// Sets which executions [`samples`](Self::samples) draws. The default is 0.
    pub fn seed(mut self, seed: u64) -> Self {
        self.options.seed = Some(seed);
        self
    }

    /// Keeps the state of the search at `path`, and goes on from there if it is there already.
    ///
    /// It is written about once a second and when a limit stops the search, and deleted when the
    /// search is finished. If `path` is a directory, each test gets a file in it. Delete the
    /// checkpoint when the code under test changes: not every change is noticed.
    pub fn checkpoint(mut self, path: impl Into<PathBuf>) -> Self {
        self.options.checkpoint = Some(path.into());
        self
    }

    /// Sets whether a check that takes more than a few seconds shows its progress on standard
    /// error, as it does by default. To estimate the total, it runs some executions twice.
    pub fn progress(mut self, show: bool) -> Self {
        self.options.progress = Some(show);
        self
    }

    /// Under `cargo raddle test`, makes a race no failure if the access that completes it is at
    /// `place` or is called from there. A place is a part of a function's path or of a file's, or
    /// `file.rs:LINE`. Either access may come second, so allow both. This option adds up, and its
    /// variable takes a list with commas.
    pub fn allow_race(mut self, place: &str) -> Self {
        self.options.allow_race.push(place.to_owned());
        self
    }

    pub(crate) fn dialect(mut self, dialect: Dialect) -> Self {
        self.options.dialect = dialect;
        self
    }
}

/// Running.
impl Checker {
    /// Runs `body` once for each execution, and stops at the first that fails.
    ///
    /// # Errors
    ///
    /// The failing execution, or the reason why the check cannot be run.
    #[track_caller]
    pub fn check(&self, body: impl Fn() + Sync) -> Result<Summary, Failure> {
        self.explore(&Plain(&body))
    }

    /// As [`check`](Self::check), and gathers what `body` returns.
    ///
    /// # Errors
    ///
    /// As for [`check`](Self::check).
    #[track_caller]
    pub fn outcomes<T: Ord + Send>(
        &self,
        body: impl Fn() -> T + Sync,
    ) -> Result<Outcomes<T>, Failure> {
        let test = Gathering { body, values: Mutex::default() };
        let summary = self.explore(&test)?;
        Ok(Outcomes::new(test.values.into_inner().unwrap_or_else(PoisonError::into_inner), summary))
    }

    /// As [`check`](Self::check), for a `#[test]`: prints the summary, or panics with the failure.
    #[track_caller]
    pub fn run(&self, body: impl Fn() + Sync) -> Summary {
        match self.check(body) {
            Ok(summary) => {
                println!("{summary}");
                summary
            }
            Err(failure) => panic!("{failure}"),
        }
    }

    #[track_caller]
    fn explore(&self, test: &dyn Test) -> Result<Summary, Failure> {
        execution::misuse(
            "a check cannot run inside another. Move the inner `raddle::model` or `Checker` out \
             of the test, or drop the `#[raddle::test]` around it."
                .to_owned(),
        );
        let mut settings = self.options.resolve(Location::caller()).map_err(Failure::misuse)?;
        settings.rules.keeps_results = test.gathers();
        if test.gathers()
            && settings.checkpoint.take().is_some()
            && self.options.checkpoint.is_some()
        {
            let message =
                "a checkpoint cannot hold outcomes. Use `check`, or leave out `checkpoint`.";
            return Err(Failure::misuse(message));
        }
        Check::new(settings, test).run()
    }
}

/// Code to be checked, with its type erased.
trait Test: Sync {
    /// Hands the code to `run`, which tells whether it ran as an execution that counts.
    fn attempt(&self, run: &mut dyn FnMut(&dyn Fn()) -> bool);

    /// Runs the code, and keeps nothing.
    fn rehearse(&self);

    /// Whether it keeps what the code returns.
    fn gathers(&self) -> bool {
        false
    }

    /// Drops what it has kept, since the search starts again.
    fn forget(&self) {}
}

struct Plain<'a>(&'a (dyn Fn() + Sync));

impl Test for Plain<'_> {
    fn attempt(&self, run: &mut dyn FnMut(&dyn Fn()) -> bool) {
        run(self.0);
    }

    fn rehearse(&self) {
        self.0();
    }
}

struct Gathering<F, T> {
    body: F,
    values: Mutex<BTreeSet<T>>,
}

impl<F: Fn() -> T + Sync, T: Ord + Send> Test for Gathering<F, T> {
    fn attempt(&self, run: &mut dyn FnMut(&dyn Fn()) -> bool) {
        let value = Cell::new(None);
        if run(&|| value.set(Some((self.body)()))) {
            self.values.lock().unwrap_or_else(PoisonError::into_inner).extend(value.take());
        }
    }

    fn rehearse(&self) {
        (self.body)();
    }

    fn gathers(&self) -> bool {
        true
    }

    fn forget(&self) {
        self.values.lock().unwrap_or_else(PoisonError::into_inner).clear();
    }
}
