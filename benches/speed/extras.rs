//! The rows that need no baseline: a tiny check, memory as a search grows, and skipped retries.

use std::time::Instant;

use raddle::Checker;

use crate::measure;
use crate::on_raddle::workloads::{counter, stack};
use crate::tables::time;

pub(crate) fn print() {
    let tiny = measure::on_raddle(1, || counter(2, 1));
    println!("\nA whole check of {} executions takes {}", tiny.count, time(tiny.seconds));

    for executions in [200_000, 2_000_000] {
        let checker = Checker::new().workers(1).progress(false).max_executions(executions);
        let (_, megabytes) = measure::with_peak_memory(|| checker.check(|| counter(3, 6)).unwrap());
        println!(
            "Peak memory over {executions} executions: {:.1} MB",
            megabytes.unwrap_or(f64::NAN)
        );
    }

    for skip in [false, true] {
        let started = Instant::now();
        let summary = Checker::new()
            .workers(1)
            .progress(false)
            .skip_retries(skip)
            .check(|| stack(6))
            .unwrap();
        let (executions, runs) = (summary.executions(), summary.runs());
        let elapsed = time(started.elapsed().as_secs_f64());
        println!(
            "The large stack with skip_retries = {skip}: {executions} executions, {runs} runs, {elapsed}"
        );
    }
}
