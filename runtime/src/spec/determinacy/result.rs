//! One result in all executions.

use std::cmp::Ordering;
use std::fmt::{self, Debug};
use std::panic::Location;

use super::NO_EXECUTION;
use crate::execution::{Specification, Violation};
use crate::spec::{INTERCEPT, is_irreflexive};
use crate::{Checker, Failure, FailureKind, Summary};

/// Checks that `body` returns the same in every execution.
///
/// ```
/// use raddle::sync::atomic::{AtomicUsize, Ordering::Relaxed};
/// use raddle::{Checker, spec, thread};
///
/// let with = |update: fn(&AtomicUsize) -> usize| {
///     spec::determinate(&Checker::new(), || {
///         let total = AtomicUsize::new(1);
///         thread::scope(|scope| {
///             scope.spawn(|| total.fetch_add(2, Relaxed));
///             scope.spawn(|| update(&total));
///         });
///         total.into_inner()
///     })
/// };
/// assert_eq!(*with(|total| total.fetch_add(4, Relaxed)).unwrap().value(), 7);
/// assert!(with(|total| total.fetch_max(4, Relaxed)).is_err());
/// ```
///
/// # Errors
///
/// [`NotDeterminate`](crate::FailureKind::NotDeterminate), with two results and an execution for
/// each, or whatever else fails.
#[track_caller]
pub fn determinate<T: PartialEq + Debug + Send + Sync>(
    checker: &Checker,
    body: impl Fn() -> T + Sync,
) -> Result<Determinate<T>, Failure> {
    let site = Location::caller();
    let series = checker.series(site)?;
    // Every model allows the first execution. So to differ from it is to have two results,
    // whichever model and orderings the advice goes on to try.
    let first = series.first_outcome(|| Unsorted(body())).map(|Unsorted(value)| value);
    if let Some(first) = first.as_ref().filter(|&first| first.ne(first)) {
        return Err(series.refuse(is_irreflexive(first)));
    }
    let raise = |first: &T, other: &T| {
        let case = format!("one execution gives {first:?}\nanother gives {other:?}");
        let headline = "the test has more than one result";
        let mut violation = Violation::new(Specification::Determinacy, headline, case);
        violation.labels.push((site, String::new()));
        violation.raise();
    };
    let compare = || {
        let value = body();
        first.iter().filter(|&first| *first != value).for_each(|first| raise(first, &value));
    };
    let trace_of_first = |kind| {
        let first = first.as_ref().filter(|_| kind == FailureKind::NotDeterminate)?;
        let stop_at_first = || {
            if body() == *first {
                raise(first, first);
            }
        };
        series.trace(&format!("the other execution, which gives {first:?}"), &stop_at_first)
    };
    let summary = series.check(&trace_of_first, &compare)?;
    if summary.saw_nothing() {
        return Err(series.refuse(format_args!(
            "not intercepted: raddle saw no atomic, lock or cell in this test, so a pass would show \
             nothing. {INTERCEPT}"
        )));
    }
    Ok(Determinate { value: first.ok_or_else(|| series.refuse(NO_EXECUTION))?, summary })
}

/// The one result of a test.
#[derive(Clone, Debug)]
pub struct Determinate<T> {
    value: T,
    summary: Summary,
}

impl<T> Determinate<T> {
    /// What every execution returns.
    #[must_use]
    pub fn value(&self) -> &T {
        &self.value
    }

    /// What the check has covered.
    #[must_use]
    pub fn summary(&self) -> &Summary {
        &self.summary
    }
}

impl<T: Debug> fmt::Display for Determinate<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}\n  result: {:?}", self.summary, self.value)
    }
}

/// Lets a value that has no order be the only one in a set.
struct Unsorted<T>(T);

impl<T> Ord for Unsorted<T> {
    fn cmp(&self, _: &Self) -> Ordering {
        Ordering::Equal
    }
}

impl<T> PartialOrd for Unsorted<T> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<T> PartialEq for Unsorted<T> {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl<T> Eq for Unsorted<T> {}
