//! Checks that need no assertions.
//!
//! | Question | Check |
//! |---|---|
//! | Does this structure behave as its sequential twin does? | [`Linearizability`] |
//! | May I replace this code by that? | [`Refinement`] |
//! | Does this test have only one result? | [`determinate`] |
//! | Which of these tasks may run in parallel? | [`Tasks`] |
//!
//! Each runs its own searches, so it belongs in a plain `#[test]`, and not under
//! [`#[raddle::test]`](macro@crate::test). Each fails with the usual report, page and replay token.

mod determinacy;
mod linearizability;
mod refinement;

pub use determinacy::{Analysis, Determinate, Tasks, determinate};
pub use linearizability::{Handle, Linearizability};
pub use refinement::{Refinement, Unrefuted};

use std::fmt::{Debug, Display};

use crate::Failure;
use crate::thread::{Builder, Scope, ScopedJoinHandle};

/// What to do about code that raddle has not seen.
const INTERCEPT: &str = "Put `#[raddle::instrument]` on that code and its imports, or run the test \
                         with `cargo raddle test`.";

/// What to say of a `result` that is not equal to itself.
fn is_irreflexive(result: &dyn Debug) -> String {
    format!(
        "the result {result:?} is not equal to itself, so it cannot be compared. Return something \
         that is, such as the `to_bits` of a float."
    )
}

/// Prints what has passed, or panics with the failure.
#[track_caller]
fn announce<T: Display>(result: Result<T, Failure>) -> T {
    match result {
        Ok(passed) => {
            println!("{passed}");
            passed
        }
        Err(failure) => failure.raise(),
    }
}

/// Spawns a model thread that reports call `name`.
fn spawn_named<'scope, T: Send + 'scope>(
    scope: &'scope Scope<'scope, '_>,
    name: String,
    work: impl FnOnce() -> T + Send + 'scope,
) -> ScopedJoinHandle<'scope, T> {
    Builder::new().name(name).spawn_scoped(scope, work).expect("a model thread always starts")
}

/// Waits for `thread`, and passes on its panic.
fn join<T>(thread: ScopedJoinHandle<'_, T>) -> T {
    thread.join().unwrap_or_else(|payload| crate::panic::resume_unwind(payload))
}

/// `A` for the first thread, `B` for the second, and so on.
fn letter(thread: usize) -> char {
    char::from(b'A' + thread as u8)
}

/// The ways to share `total` among at most this many `parts`, each with its largest part first.
fn partitions(total: usize, parts: usize) -> Vec<Vec<usize>> {
    if total == 0 {
        return vec![Vec::new()];
    }
    let starting_with = |first: usize| {
        let rests = partitions(total - first, parts - 1).into_iter();
        let rests = rests.filter(move |rest| rest.first().is_none_or(|&next| next <= first));
        rests.map(move |rest| [vec![first], rest].concat())
    };
    (1..=total).rev().filter(|_| parts > 0).flat_map(starting_with).collect()
}
