//! Long searches: shards, checkpoints, samples, reductions, and settings from the environment.

pub(crate) mod checkpoints;
mod environment;
mod reductions;
mod samples;
mod shards;
mod stored;

use raddle::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use raddle::thread;

/// Three threads add to one counter. Returns the values that the first one saw.
fn counter(adds: usize) -> Vec<usize> {
    let x = AtomicUsize::new(0);
    let add = || (0..adds).map(|_| x.fetch_add(1, Relaxed)).collect();
    thread::scope(|scope| [(); 3].map(|()| scope.spawn(add)).map(|it| it.join().unwrap()))
        .into_iter()
        .next()
        .unwrap()
}

/// The number of executions of `counter(4)`.
const FOUR_ADDS: u64 = 34_650;
