//! Showing that a long check is getting somewhere.

use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use super::Check;
use super::crew::Crew;
use super::status::StatusLine;
use crate::execution::{Runner, Verdict};
use crate::explain::Count;
use crate::search::{Dice, Frame};

/// The share of the time that may go into estimating the total.
const ESTIMATING: f64 = 0.02;

/// How many graphs an estimate follows at each depth of the search tree.
const POPULATION: usize = 32;

pub(super) struct Progress<'a> {
    check: &'a Check<'a>,
    line: StatusLine,
    /// The time and the number of executions at the first tick.
    origin: Option<(Duration, u64)>,
    estimates: Vec<f64>,
    spent_estimating: Duration,
}

impl<'a> Progress<'a> {
    pub(super) fn new(check: &'a Check<'a>) -> Self {
        Self {
            check,
            line: StatusLine::new(check.settings.progress),
            origin: None,
            estimates: Vec::new(),
            spent_estimating: Duration::ZERO,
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
        if !self.line.is_due(elapsed) {
            return;
        }
        let rate = (done - before) as f64 / (elapsed - since).as_secs_f64();
        let (executions, rate) = (Count(done, "execution"), Count(rate as u64, ""));
        // Cases differ so much in size that a sample of them says little.
        let outlook =
            match self.check.test.position().filter(|_| self.check.settings.samples.is_none()) {
                Some((case, cases)) => {
                    format!(", at case {} of {}", Count(case + 1, ""), Count(cases, ""))
                }
                None => match self.total(crew, elapsed) {
                    Some(total) if total > done as f64 => format!(", of about {total:.1e}"),
                    Some(_) => ", of about as many".to_owned(),
                    None => String::new(),
                },
            };
        let seconds = elapsed.as_secs();
        self.line.show(elapsed, &format!("{executions} in {seconds} s, {rate} a second{outlook}"));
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
