//! The entry point: settings go in, and a summary or a failure comes out.

mod check;
mod checkpoint;
mod crew;
mod failure;
mod inquiry;
mod options;
mod progress;
mod replay;
mod series;
mod settings;
mod shard;
mod state;
mod status;
mod summary;
mod token;
mod variables;
mod worker;

use std::cell::Cell;
use std::collections::BTreeSet;
use std::panic::Location;
use std::sync::{Mutex, PoisonError};

use check::Check;
pub use failure::{Failure, FailureKind};
pub(crate) use series::{Series, Survey};
pub(crate) use settings::Dialect;
pub use settings::Leaks;
use settings::{Options, Settings};
pub use summary::{Outcomes, Summary};
pub(crate) use variables::{Variable, read as read_variable};

use crate::execution;
use crate::explain::Section;
use crate::graph::Site;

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
        let test = Gathering::new(body);
        let summary = self.explore(&test)?;
        Ok(Outcomes::new(test.into_values(), summary))
    }

    /// As [`check`](Self::check), for a `#[test]`: prints the summary, or panics with the failure.
    #[track_caller]
    pub fn run(&self, body: impl Fn() + Sync) -> Summary {
        match self.check(body) {
            Ok(summary) => {
                println!("{summary}");
                summary
            }
            Err(failure) => failure.raise(),
        }
    }

    /// The settings of a check that begins now, at `site`.
    #[track_caller]
    fn settings(&self, site: Site) -> Result<Settings, Failure> {
        execution::misuse(
            "a check cannot run inside another. Move the inner `raddle::model`, `Checker` or \
             `spec` out of the test, or put `#[test]` in the place of `#[raddle::test]`."
                .to_owned(),
        );
        self.options.resolve(site).map_err(Failure::misuse)
    }

    #[track_caller]
    fn explore(&self, test: &dyn Test) -> Result<Summary, Failure> {
        let mut settings = self.settings(Location::caller())?;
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

    /// Has it pass at once in `case` and all later cases, if its first choice picks a case.
    /// Returns whether it does.
    fn keep_below(&self, _case: u64) -> bool {
        false
    }

    /// If its first choice picks a case: the furthest that it has come to, and how many there are.
    fn position(&self) -> Option<(u64, u64)> {
        None
    }

    /// What it adds to the report on a failure of this kind.
    fn postscript(&self, _kind: FailureKind) -> Option<Section> {
        None
    }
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

impl<F, T> Gathering<F, T> {
    fn new(body: F) -> Self {
        Self { body, values: Mutex::default() }
    }

    fn into_values(self) -> BTreeSet<T> {
        self.values.into_inner().unwrap_or_else(PoisonError::into_inner)
    }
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
