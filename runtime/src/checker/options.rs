//! The options of a [`Checker`], one method each.

use std::path::PathBuf;
use std::time::Duration;

use super::{Checker, Dialect, Leaks, shard};
use crate::memory::Memory;

/// What is searched.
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
    /// [`LimitExceeded`](crate::FailureKind::LimitExceeded). The default is 1,000,000.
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

    /// Fails the check, with [`Unreached`](crate::FailureKind::Unreached), unless some execution calls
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

/// What is said of the result.
impl Checker {
    /// Runs only the execution of this [token](crate::Failure::token), on the calling thread.
    ///
    /// The variable, `RADDLE_REPLAY`, applies only to the check that the token is from.
    pub fn replay(mut self, token: &str) -> Self {
        self.options.replay = Some(token.to_owned());
        self
    }

    /// Sets whether a failure is followed by more searches, as it is by default. They find the
    /// models that the test fails under, and a [fix](crate::Advice).
    pub fn advice(mut self, advise: bool) -> Self {
        self.options.advice = Some(advise);
        self
    }

    /// Sets how long those searches may take in all. The default is 5 seconds after a failure, and
    /// no limit for [`weaken`](Self::weaken).
    pub fn advice_time(mut self, time: Duration) -> Self {
        self.options.advice_time = Some(time);
        self
    }

    /// Has advice leave the orderings of accesses alone, and find a smallest set of fences. That
    /// is the classic question under [`Memory::Tso`] and [`Memory::Pso`].
    pub fn fences_only(mut self, only: bool) -> Self {
        self.options.fences_only = Some(only);
        self
    }

    /// After a pass, finds the weakest orderings that still pass and the fences that can go: see
    /// [`Summary::weakenings`](crate::Summary::weakenings). That takes a search for each attempt,
    /// and holds for this test and this model only. It is not run after `samples`, and is a proof
    /// only if the pass is [exhaustive](crate::Summary::is_exhaustive).
    pub fn weaken(mut self, weaken: bool) -> Self {
        self.options.weaken = Some(weaken);
        self
    }

    /// Has a failure show itself as [JSON](crate::Failure::to_json), in place of text.
    pub fn json(mut self, json: bool) -> Self {
        self.options.json = Some(json);
        self
    }

    /// Sets whether a failure writes an HTML page, as it does by default.
    pub fn page(mut self, write: bool) -> Self {
        self.options.page = Some(write);
        self
    }

    /// Sets where pages go. The default is `raddle/pages` in cargo's target directory.
    pub fn page_dir(mut self, directory: impl Into<PathBuf>) -> Self {
        self.options.page_dir = Some(directory.into());
        self
    }
}
