//! What a test can ask of the search.

use std::fmt::Debug;
use std::ops::{Bound, RangeBounds};
use std::panic::Location;

use crate::execution::{self, Label};

/// Leaves out the executions in which `condition` is false here.
///
/// # Panics
///
/// Outside a check, if `condition` is false.
#[track_caller]
pub fn assume(condition: bool) {
    let is_checked = execution::assume(condition, Location::caller());
    assert!(is_checked || condition, "an assumption is false, outside a check");
}

/// Returns each number of `range`, in one execution or another. Outside a check it returns the
/// first.
///
/// ```
/// let outcomes = raddle::Checker::new().outcomes(|| raddle::choose(1..=3)).unwrap();
/// assert_eq!(outcomes.values().len(), 3);
/// ```
///
/// # Panics
///
/// If `range` is empty or lacks an end.
#[track_caller]
pub fn choose<T>(range: impl RangeBounds<T> + Debug) -> T
where
    T: Copy + TryInto<i128> + TryFrom<i128>,
{
    let limit = |bound: Bound<&T>, inwards: i128| match bound {
        Bound::Included(&limit) => limit.try_into().ok(),
        Bound::Excluded(&limit) => limit.try_into().ok()?.checked_add(inwards),
        Bound::Unbounded => None,
    };
    let site = Location::caller();
    let chosen = || {
        let first: i128 = limit(range.start_bound(), 1)?;
        let span = u64::try_from(limit(range.end_bound(), -1)?.checked_sub(first)?).ok()?;
        T::try_from(first + i128::from(execution::choose(span, site, &Label::CHOICE).unwrap_or(0)))
            .ok()
    };
    match chosen() {
        Some(number) => number,
        None => {
            panic!("cannot choose from {range:?}: give a range that has both ends and is not empty")
        }
    }
}

/// Records that this execution has come here, for [`Checker::must_reach`](crate::Checker::must_reach).
pub fn reach(label: &'static str) {
    execution::reach(label);
}

/// Does nothing: raddle explores all of a test. loom's `stop_exploring` and this resume it.
pub fn explore() {}

/// Does nothing: raddle explores all of a test, where loom would stop until [`explore`].
pub fn stop_exploring() {}

/// Does nothing: raddle explores all of a test, where loom would leave out the rest of this path.
pub fn skip_branch() {}
