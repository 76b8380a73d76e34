//! Showing that a long check is getting somewhere.

use std::io::{self, IsTerminal, Write};
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use super::Check;
use super::crew::Crew;
use crate::execution::{Runner, Verdict};
use crate::explain::Count;
use crate::search::{Dice, Frame};

const FIRST_LINE: Duration = Duration::from_secs(3);
const ON_A_TERMINAL: Duration = Duration::from_millis(500);
const IN_A_LOG: Duration = Duration::from_secs(30);

/// The share of the time that may go into estimating the total.
const ESTIMATING: f64 = 0.02;

/// How many graphs an estimate follows at each depth of the search tree.
const POPULATION: usize = 32;

/// Writes to the real standard error, which the test harness does not capture.
pub(super) struct Progress<'a> {
    check: &'a Check<'a>,
    next_line: Duration,
    /// The time and the number of executions at the first tick.
    origin: Option<(Duration, u64)>,
    estimates: Vec<f64>,
    spent_estimating: Duration,
    /// There is a line on the terminal, to be wiped at the end.
    is_showing: bool,
}

impl<'a> Progress<'a> {
    pub(super) fn new(check: &'a Check<'a>) -> Self {
        Self {
            check,
            next_line: if check.settings.progress { FIRST_LINE } else { Duration::MAX },
            origin: None,
            estimates: Vec::new(),
            spent_estimating: Duration::ZERO,
            is_showing: false,
        }
    }

    /// Forgets the search so far.
    pub(super) fn restart(&mut self) {
        self.origin = None;
        self.estimates.clear();
    }

    pub(super) fn tick(&mut self, crew: &Crew<'_>) {
        let (elapsed, done) = (self.check.started.elapsed(), crew.executions.load(Relaxed));
        let (since, before) = *self.origin.get_or_insert((elapsed, done));
        if elapsed < self.next_line {
            return;
        }
        let rate = (done - before) as f64 / (elapsed - since).as_secs_f64();
        let name = std::thread::current().name().map_or(String::new(), |name| format!("{name}: "));
        let mut line = format!(
            "raddle: {name}{} in {} s, {} a second",
            Count(done, "execution"),
            elapsed.as_secs(),
            Count(rate as u64, ""),
        );
        match self.total(crew, elapsed) {
            Some(total) if total > done as f64 => line += &format!(", of about {total:.1e}"),
            Some(_) => line += ", of about as many",
            None => {}
        }
        let mut stderr = io::stderr().lock();
        self.is_showing = stderr.is_terminal();
        self.next_line = elapsed + if self.is_showing { ON_A_TERMINAL } else { IN_A_LOG };
        // Progress is not worth failing for. On a terminal, the line is kept from wrapping.
        let _ = match self.is_showing {
            true => write!(stderr, "\r\x1b[2K\x1b[?7l{line}\x1b[?7h\r"),
            false => writeln!(stderr, "{line}"),
        };
    }

    /// A guess at the number of executions that this check will come to.
    fn total(&mut self, crew: &Crew<'_>, elapsed: Duration) -> Option<f64> {
        let settings = &self.check.settings;
        let shards = settings.shard.map_or(1, |shard| shard.count) as f64;
        if let Some(samples) = settings.samples {
            return Some(samples as f64 / shards);
        }
        let started = Instant::now();
        let budget = elapsed.mul_f64(ESTIMATING).saturating_sub(self.spent_estimating);
        let has_time = || started.elapsed() < budget && self.check.limit_reached().is_none();
        let mut runner = self.check.runner(crew.lessons.clone());
        while let Some(estimate) = self.estimate(&mut runner, &has_time) {
            self.estimates.push(estimate);
        }
        self.spent_estimating += started.elapsed();
        let count = self.estimates.len() as f64;
        (count > 0.0).then(|| self.estimates.iter().sum::<f64>() / count / shards)
    }

    /// Knuth's estimate of the size of a tree, with many walkers at once: a random few of the
    /// graphs at each depth stand for all of them.
    fn estimate(&self, runner: &mut Runner, has_time: &dyn Fn() -> bool) -> Option<f64> {
        let mut dice =
            Dice::new(self.spent_estimating.as_nanos() as u64, self.estimates.len() as u64);
        let (mut level, mut weight, mut total) = (vec![Frame::root()], 1.0, 0.0);
        while !level.is_empty() {
            let mut children = 0;
            for frame in std::mem::take(&mut level) {
                has_time().then_some(())?;
                runner.search().adopt(frame);
                runner.search().advance();
                match runner.run(&|| self.check.test.rehearse()) {
                    Verdict::Execution => total += weight,
                    Verdict::CutOff | Verdict::Redundant => {}
                    Verdict::Failed(_) | Verdict::Learnt(_) => return None,
                }
                while let Some(child) = runner.search().detach_next() {
                    children += 1;
                    if level.len() < POPULATION {
                        level.push(child);
                    } else if let Some(slot) = level.get_mut(dice.below(children) as usize) {
                        *slot = child;
                    }
                }
            }
            weight *= children as f64 / level.len().max(1) as f64;
        }
        Some(total)
    }
}

impl Drop for Progress<'_> {
    fn drop(&mut self) {
        if self.is_showing {
            let _ = write!(io::stderr(), "\r\x1b[2K");
        }
    }
}
