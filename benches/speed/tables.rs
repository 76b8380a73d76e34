//! The three tables: small workloads, large workloads and long tests.

use crate::measure::{self, Timing};
use crate::on_raddle::workloads::{LARGE, SMALL, Workload};
use crate::options::Options;
use crate::{extras, long, on_loom};
use std::collections::BTreeMap;

/// The numbers of events that the long tests are timed at.
const LENGTHS: [usize; 2] = [2_000, 20_000];

pub(crate) fn print(options: &Options) {
    let mut loom = Baseline { enabled: options.loom, timings: BTreeMap::new() };
    small(options, &mut loom);
    large(options, &mut loom);
    long_tests(options);
    if options.selects("extras", "") {
        extras::print();
    }
}

/// loom's timings on the small workloads, each taken once.
struct Baseline {
    enabled: bool,
    timings: BTreeMap<&'static str, Timing>,
}

impl Baseline {
    fn timing(&mut self, name: &str) -> Option<Timing> {
        let &(name, body, _) = on_loom::workloads::SMALL.iter().find(|row| row.0 == name)?;
        self.enabled.then(|| *self.timings.entry(name).or_insert_with(|| measure::on_loom(body)))
    }
}

fn small(options: &Options, loom: &mut Baseline) {
    let workloads: Vec<_> = SMALL.iter().filter(|row| options.selects("small", row.0)).collect();
    if workloads.is_empty() {
        return;
    }
    println!("\nSmall workloads: the time to finish, with one worker");
    row("small/", &["executions", "loom runs", "loom", "raddle", "loom/raddle"]);
    let mut gains = Vec::new();
    for workload in workloads {
        let ours = checked(workload, 1);
        let theirs = loom.timing(workload.0);
        let gain = theirs.map(|theirs| theirs.seconds / ours.seconds);
        gains.extend(gain);
        let cells = [
            ours.count.to_string(),
            or_dash(theirs, |theirs| theirs.count.to_string()),
            or_dash(theirs, |theirs| time(theirs.seconds)),
            time(ours.seconds),
            or_dash(gain, ratio),
        ];
        row(workload.0, &cells);
    }
    row("geometric mean", &["", "", "", "", &or_dash(geometric_mean(&gains), ratio)]);
}

fn large(options: &Options, loom: &mut Baseline) {
    let workloads: Vec<_> = LARGE.iter().filter(|row| options.selects("large", row.0)).collect();
    if workloads.is_empty() {
        return;
    }
    println!("\nLarge workloads: one execution, beside one loom run of the small size");
    let header = ["executions", "raddle", "loom", "loom/raddle", "two workers", "peak memory"];
    row("large/", &header);
    let (mut costs, mut gains, mut speedups) = (Vec::new(), Vec::new(), Vec::new());
    for workload in workloads {
        let ((one, two), megabytes) = measure::with_peak_memory(|| {
            (checked(workload, 1), options.two_workers.then(|| checked(workload, 2)))
        });
        let loom_run = loom.timing(workload.0).map(Timing::seconds_each);
        let gain = loom_run.map(|loom_run| loom_run / one.seconds_each());
        let speedup = two.map(|two| one.seconds / two.seconds);
        costs.push(one.seconds_each());
        gains.extend(gain);
        speedups.extend(speedup);
        let cells = [
            one.count.to_string(),
            time(one.seconds_each()),
            or_dash(loom_run, time),
            or_dash(gain, ratio),
            or_dash(speedup, ratio),
            or_dash(megabytes, |megabytes| format!("{megabytes:.1} MB")),
        ];
        row(workload.0, &cells);
    }
    let cost = or_dash(geometric_mean(&costs), time);
    let [gain, speedup] = [gains, speedups].map(|all| or_dash(geometric_mean(&all), ratio));
    row("geometric mean", &["", &cost, "", &gain, &speedup]);
}

fn long_tests(options: &Options) {
    let tests: Vec<_> = long::TESTS.iter().filter(|row| options.selects("long", row.0)).collect();
    if tests.is_empty() {
        return;
    }
    println!("\nLong tests: the cost of ten times the events in one thread");
    let [short, long] = LENGTHS.map(|events| format!("{events} events"));
    row("long/", &["executions", &short, &long, "growth"]);
    for &(name, test) in tests {
        let [short, long] = LENGTHS.map(|events| measure::on_raddle(1, || test(events)));
        assert_eq!([short.count, long.count], [long::EXECUTIONS; 2], "executions of {name}");
        let growth = ratio(long.seconds / short.seconds);
        row(name, &[long.count.to_string(), time(short.seconds), time(long.seconds), growth]);
    }
}

/// Times a workload, and panics if its count is wrong.
fn checked(&(name, body, listed): &Workload, workers: usize) -> Timing {
    let timing = measure::on_raddle(workers, body);
    let found = timing.count;
    assert!(
        found == listed,
        "{name} has {listed} executions, but {workers} worker(s) found {found}"
    );
    timing
}

fn row(name: &str, cells: &[impl AsRef<str>]) {
    let cells: String = cells.iter().map(|cell| format!("{:>14}", cell.as_ref())).collect();
    println!("{name:<15}{cells}");
}

fn geometric_mean(values: &[f64]) -> Option<f64> {
    let sum: f64 = values.iter().map(|value| value.ln()).sum();
    (!values.is_empty()).then(|| (sum / values.len() as f64).exp())
}

fn or_dash<T>(value: Option<T>, format: impl Fn(T) -> String) -> String {
    value.map_or_else(|| "-".into(), format)
}

pub(crate) fn time(seconds: f64) -> String {
    match seconds {
        1.0.. => format!("{seconds:.2} s"),
        1e-3.. => format!("{:.2} ms", seconds * 1e3),
        _ => format!("{:.2} µs", seconds * 1e6),
    }
}

fn ratio(ratio: f64) -> String {
    let decimals = if ratio < 100.0 { 2 } else { 0 };
    format!("{ratio:.decimals$}×")
}
