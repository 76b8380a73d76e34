//! May one piece of code take the place of another?
//!
//! Each [context](context) of a bounded [space](space) is searched twice, with the original and
//! with the replacement. An outcome is all that the context could go on to act on: the fragment's
//! result, what the context has read, and the final values. So contexts need no branches.

mod comparison;
mod context;
mod space;

use std::fmt::{self, Debug};
use std::panic::Location;

use comparison::{Comparison, Fragment};
use space::{Bounds, Space};

use super::{INTERCEPT, announce};
use crate::explain::{Count, Sources};
use crate::graph::Site;
use crate::sync::atomic::AtomicUsize;
use crate::{Checker, Failure, FailureKind, Summary};

/// Searches for a context in which a replacement has an outcome that the original has not.
///
/// ```
/// use raddle::spec::Refinement;
/// use raddle::sync::atomic::Ordering::{Acquire, Release};
///
/// // May a store be overwritten unseen? Yes, as far as these contexts can tell.
/// Refinement::new(["x"], |[x]| { x.store(2, Release); x.store(1, Release) }, |[x]| x.store(1, Release))
///     .run();
///
/// // May two loads swap places? No.
/// let swapped = Refinement::new(
///     ["x", "y"],
///     |[x, y]| (x.load(Acquire), y.load(Acquire)),
///     |[x, y]| { let second = y.load(Acquire); (x.load(Acquire), second) },
/// );
/// println!("{}", swapped.check().unwrap_err());
/// ```
///
/// The fragments share `N` locations, which start at 0. They may branch, loop and spawn threads. A
/// fence or a thread must be raddle's, or under [`#[raddle::instrument]`](macro@crate::instrument).
///
/// A context has code before the fragment and after it, and threads alongside. Each of its steps is
/// a load, a store, a swap or a fence, and is `Relaxed`, acquire and release, or `SeqCst`. It has one
/// more location of its own, through which it can notice what the fragment orders.
#[must_use = "nothing is checked until `check` or `run` is called"]
pub struct Refinement<'a, R> {
    original: Fragment<'a, R>,
    replacement: Fragment<'a, R>,
    names: Vec<String>,
    bounds: Bounds,
    checker: Checker,
    site: Site,
}

impl<'a, R: Ord + Debug + Send + Sync> Refinement<'a, R> {
    /// Takes the names of the shared locations, and the two fragments.
    #[track_caller]
    pub fn new<const N: usize>(
        locations: [&str; N],
        original: impl Fn(&[AtomicUsize; N]) -> R + Sync + 'a,
        replacement: impl Fn(&[AtomicUsize; N]) -> R + Sync + 'a,
    ) -> Self {
        const HAS_ALL: &str = "a context has the fragments' locations first";
        Self {
            original: Box::new(move |memory| original(memory.first_chunk().expect(HAS_ALL))),
            replacement: Box::new(move |memory| replacement(memory.first_chunk().expect(HAS_ALL))),
            names: locations.map(str::to_owned).into(),
            bounds: Bounds { steps: 3, threads: 2, values: vec![0, 1], seq_cst: true },
            checker: Checker::new(),
            site: Location::caller(),
        }
    }

    /// Sets how many steps a context has at most, in all. The default is 3, and each further step
    /// takes some thirty times as long.
    pub fn steps(mut self, steps: usize) -> Self {
        self.bounds.steps = steps;
        self
    }

    /// Sets how many threads a context runs alongside the fragment at most. The default is 2.
    pub fn threads(mut self, threads: usize) -> Self {
        self.bounds.threads = threads;
        self
    }

    /// Sets the values that a context may write, besides a fresh one for each step: 100, 200 and so
    /// on. Give those that the fragments compare with. The default is 0 and 1.
    pub fn values(mut self, values: impl IntoIterator<Item = usize>) -> Self {
        self.bounds.values = values.into_iter().collect();
        self
    }

    /// Sets whether a context may use `SeqCst`, as it may by default.
    pub fn seq_cst(mut self, allow: bool) -> Self {
        self.bounds.seq_cst = allow;
        self
    }

    /// Sets the memory model and the other options. Of those that shorten a search only `max_time`
    /// applies, since an outcome that the original had lost would be a false alarm.
    pub fn checker(mut self, checker: Checker) -> Self {
        self.checker = checker;
        self
    }

    /// Tries the contexts, those with fewer steps first.
    ///
    /// # Errors
    ///
    /// The first context in which the replacement has a new outcome, which is
    /// [`NotARefinement`](crate::FailureKind::NotARefinement), or fails where the original does not.
    pub fn check(&self) -> Result<Unrefuted, Failure> {
        let series = self.checker.series(self.site)?;
        let space = Space::new(&self.names, &self.bounds, series.memory(), self.site)
            .map_err(|message| series.refuse(message))?;
        let comparison = Comparison::new(&series, &space, &self.original, &self.replacement);
        let result = comparison.run();
        // The locations are ours even without the attribute, so nothing else shows that slip.
        let is_verdict = result.as_ref().map_or_else(
            |failure| failure.kind() == FailureKind::NotARefinement,
            |none| none.is_finished,
        );
        if is_verdict
            && Sources::default().has_inner_call(self.site, "fence")
            && !comparison.has_fence()
        {
            return Err(series.refuse(format_args!(
                "not intercepted: a fragment calls `fence`, and raddle saw no fence in any context. \
                 It is std's own, unless it is never reached. {INTERCEPT}"
            )));
        }
        result
    }

    /// As [`check`](Self::check), for a `#[test]`: prints the result, or panics with the failure.
    #[track_caller]
    pub fn run(&self) -> Unrefuted {
        announce(self.check())
    }
}

/// No context up to a bound refutes a [`Refinement`]. That is no proof: a larger one might.
#[derive(Clone, Debug)]
pub struct Unrefuted {
    contexts: u64,
    /// Those in which the original itself fails.
    excused: u64,
    /// Those in which a search was not exhaustive.
    undecided: u64,
    is_finished: bool,
    summary: Summary,
}

impl Unrefuted {
    /// How many contexts were tried. Those that differ only in their orderings count as one.
    #[must_use]
    pub fn contexts(&self) -> u64 {
        self.contexts
    }

    /// Whether every context up to the bound was tried, and every execution in it.
    #[must_use]
    pub fn is_complete(&self) -> bool {
        self.is_finished && self.undecided == 0 && self.excused == 0
    }
}

impl fmt::Display for Unrefuted {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let verdict = if self.is_complete() {
            "none up to this bound"
        } else {
            "none found, but NOT all were tried"
        };
        let (memory, elapsed) = (self.summary.memory(), self.summary.elapsed());
        let contexts = Count(self.contexts, "context");
        write!(f, "raddle: counterexamples under {memory}: {verdict} ({contexts}, {elapsed:.1?})")?;
        let left_out = [
            (self.excused, "the original itself can fail or wait for ever"),
            (self.undecided, "a search was not exhaustive"),
        ];
        for (count, reason) in left_out.into_iter().filter(|&(count, _)| count > 0) {
            write!(f, "\n  note: in {}, {reason}", Count(count, "context"))?;
        }
        self.summary.write_notes(f)
    }
}
