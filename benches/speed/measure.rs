//! Times one check under either checker, and reads the process's peak memory.

use raddle::Checker;
use std::fs;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::{Duration, Instant};

/// A check that is quicker than this is repeated until this much time has passed.
const SAMPLING_TIME: Duration = Duration::from_millis(300);

#[derive(Clone, Copy)]
pub(crate) struct Timing {
    /// Executions under raddle, runs under loom.
    pub(crate) count: u64,
    pub(crate) seconds: f64,
}

impl Timing {
    pub(crate) fn seconds_each(self) -> f64 {
        self.seconds / self.count as f64
    }
}

pub(crate) fn on_raddle(workers: usize, body: impl Fn() + Sync) -> Timing {
    median(|| match Checker::new().workers(workers).progress(false).check(&body) {
        Ok(summary) => {
            assert!(summary.is_exhaustive(), "the search was cut short");
            summary.executions()
        }
        Err(failure) => panic!("{failure}"),
    })
}

pub(crate) fn on_loom(body: fn()) -> Timing {
    median(|| {
        let runs = Arc::new(AtomicU64::new(0));
        let counter = runs.clone();
        let mut builder = loom::model::Builder::new();
        // The `LOOM_*` variables must not shorten the baseline.
        builder.preemption_bound = None;
        builder.max_permutations = None;
        builder.max_duration = None;
        builder.check(move || {
            counter.fetch_add(1, Relaxed);
            body();
        });
        runs.load(Relaxed)
    })
}

fn median(check: impl Fn() -> u64) -> Timing {
    let first = Instant::now();
    let mut samples = Vec::new();
    while samples.is_empty() || first.elapsed() < SAMPLING_TIME {
        let start = Instant::now();
        let count = check();
        samples.push(Timing { count, seconds: start.elapsed().as_secs_f64() });
    }
    samples.sort_by(|a, b| a.seconds.total_cmp(&b.seconds));
    samples[samples.len() / 2]
}

/// Runs `work`, and also gives the most megabytes that the process had resident meanwhile, where
/// the system tells. Linux does.
pub(crate) fn with_peak_memory<T>(work: impl FnOnce() -> T) -> (T, Option<f64>) {
    // Writing 5 resets the peak to the present size: see proc_pid_clear_refs(5).
    let reset = fs::write("/proc/self/clear_refs", "5");
    let result = work();
    (result, reset.ok().and_then(|()| peak_megabytes()))
}

fn peak_megabytes() -> Option<f64> {
    let status = fs::read_to_string("/proc/self/status").ok()?;
    let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:"))?;
    let kilobytes: f64 = line.split_whitespace().next()?.parse().ok()?;
    Some(kilobytes / 1024.0)
}
