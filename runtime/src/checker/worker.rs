//! One OS thread's share of a check: advance, run, count, and again.

use std::mem;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use super::crew::{Crew, Stop};
use super::state::Tally;
use crate::execution::{Runner, Verdict};
use crate::search::{Dice, Search};

/// The time that is aimed for between two ticks.
const TICK: Duration = Duration::from_millis(1);

pub(super) struct Worker<'a> {
    crew: &'a Crew<'a>,
    runner: Runner,
    tally: Tally,
    metronome: Metronome,
    was_panicking: bool,
}

/// Ticks about once a [`TICK`], without reading the clock after every run.
struct Metronome {
    last: Instant,
    /// The runs from one tick to the next, and how many of them are left.
    stride: u32,
    left: u32,
    /// The executions that the crew has been told of.
    reported: u64,
}

/// Whether a run adds to the results.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Counting {
    Counts,
    /// It belongs to another shard.
    Elsewhere,
    /// It counts, whatever `max_executions` says.
    Always,
}

impl<'a> Worker<'a> {
    pub(super) fn new(crew: &'a Crew<'a>) -> Self {
        Self {
            crew,
            runner: crew.check.runner(crew.lessons.clone()),
            tally: Tally::default(),
            metronome: Metronome { last: crew.check.started, stride: 1, left: 1, reported: 0 },
            was_panicking: std::thread::panicking(),
        }
    }

    pub(super) fn search(&mut self) -> &mut Search {
        self.runner.search()
    }

    /// Works until there is no more to do, and calls `tick` now and then.
    pub(super) fn work(mut self, tick: &mut dyn FnMut()) {
        if let Some(samples) = self.crew.check.settings.samples {
            return self.sample(samples, tick);
        }
        while let Some(frame) = self.crew.take() {
            self.search().adopt(frame);
            while self.search().advance() {
                if !(self.crew.may_go_on() && self.run(Counting::Counts)) {
                    self.crew.offer(self.runner.search().suspend());
                    return;
                }
                self.beat(tick);
                if self.crew.is_hungry() {
                    self.crew.offer(self.runner.search().split());
                }
            }
        }
    }

    fn sample(&mut self, samples: u64, tick: &mut dyn FnMut()) {
        let (crew, settings) = (self.crew, &self.crew.check.settings);
        while crew.next_sample.load(Relaxed) < samples && crew.may_go_on() {
            let number = crew.next_sample.fetch_add(1, Relaxed);
            if number < samples && settings.shard.is_none_or(|shard| shard.owns(number)) {
                self.search().sample(Dice::new(settings.seed, number));
                self.run(Counting::Counts);
                self.beat(tick);
            }
        }
    }

    #[inline]
    fn beat(&mut self, tick: &mut dyn FnMut()) {
        let Metronome { last, stride, left, reported } = &mut self.metronome;
        *left -= 1;
        if *left > 0 {
            return;
        }
        let now = Instant::now();
        *stride =
            if now - mem::replace(last, now) < TICK { *stride * 2 } else { stride.div_ceil(2) };
        *left = *stride;
        let news = self.tally.executions - mem::replace(reported, self.tally.executions);
        self.crew.executions.fetch_add(news, Relaxed);
        tick();
    }

    /// Runs the test along the current graph. Returns `false` if that stops the crew.
    pub(super) fn run(&mut self, counting: Counting) -> bool {
        let check = self.crew.check;
        let mut stop = None;
        check.test.attempt(&mut |body| {
            let verdict = match self.runner.run(body) {
                Verdict::Failed(evidence) => {
                    self.runner.confirm(evidence, &|| check.test.rehearse())
                }
                verdict => verdict,
            };
            match self.runner.probe(&|| check.test.rehearse()).unwrap_or(verdict) {
                Verdict::Failed(evidence) => stop = Some(Stop::Failed(evidence)),
                Verdict::Learnt(lessons) => stop = Some(Stop::Learnt(lessons)),
                _ if counting == Counting::Elsewhere => {}
                Verdict::CutOff => self.tally.cut_off += 1,
                Verdict::Redundant => self.tally.redundant += 1,
                Verdict::Execution if check.admit_execution() || counting == Counting::Always => {
                    self.count_execution();
                    return true;
                }
                Verdict::Execution => stop = Some(Stop::Limit("max_executions")),
            }
            false
        });
        stop.map(|reason| self.crew.stop(reason)).is_none()
    }

    fn count_execution(&mut self) {
        let tally = &mut self.tally;
        tally.executions += 1;
        tally.checked_memory = tally.checked_memory || self.runner.has_checked_memory();
        for &label in self.runner.reached() {
            if !tally.reached.contains(label) {
                tally.reached.insert(label.to_owned());
            }
        }
    }
}

impl Drop for Worker<'_> {
    fn drop(&mut self) {
        self.tally.shortcuts = self.runner.shortcuts();
        self.crew.hand_in(mem::take(&mut self.tally));
        // The user's code also runs outside executions, to order outcomes. If it panics there,
        // the others must not wait for this worker.
        if std::thread::panicking() && !self.was_panicking {
            self.crew.stop(Stop::Pause);
        }
    }
}
