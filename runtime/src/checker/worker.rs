//! One OS thread's share of a check: run, count, advance, and again.

use std::mem;

use super::crew::{Crew, Stop};
use super::summary::Tally;
use crate::execution::{Evidence, Fault, LeakCheck, Runner, Verdict};

pub(super) struct Worker<'a> {
    crew: &'a Crew<'a>,
    runner: Runner,
    tally: Tally,
    was_panicking: bool,
}

impl<'a> Worker<'a> {
    pub(super) fn new(crew: &'a Crew<'a>) -> Self {
        let runner = Runner::new(crew.settings.rules, crew.lessons.clone());
        Self { crew, runner, tally: Tally::default(), was_panicking: std::thread::panicking() }
    }

    /// Starts the search at the empty graph, and calls `recruit` now and then.
    pub(super) fn lead(mut self, recruit: &mut dyn FnMut()) {
        if self.run() {
            self.explore(recruit);
        }
        self.serve(recruit);
    }

    /// Works on what other workers give away.
    pub(super) fn follow(mut self) {
        self.serve(&mut || ());
    }

    fn serve(&mut self, recruit: &mut dyn FnMut()) {
        while let Some(frame) = self.crew.take() {
            self.runner.search().adopt(frame);
            self.explore(recruit);
        }
    }

    /// Visits all that is left of the search, unless the crew stops.
    fn explore(&mut self, recruit: &mut dyn FnMut()) {
        while self.runner.search().advance() && self.crew.may_go_on() && self.run() {
            let runs = self.tally.runs();
            if runs < 64 || runs.is_multiple_of(64) {
                recruit();
            }
            if self.crew.is_hungry()
                && let Some(frame) = self.runner.search().split()
            {
                self.crew.offer(frame);
            }
        }
    }

    /// Runs the test along the current graph, and tells whether the search can go on.
    fn run(&mut self) -> bool {
        let mut stop = None;
        let test = self.crew.test;
        test.attempt(&mut |body| {
            let verdict = match self.runner.run(body) {
                Verdict::Failed(evidence) => self.confirm(evidence),
                verdict => verdict,
            };
            match verdict {
                Verdict::Execution if self.crew.admit_execution() => {
                    self.tally.executions += 1;
                    self.tally.checked_memory =
                        self.tally.checked_memory || self.runner.has_checked_memory();
                    self.tally.reached.extend(self.runner.reached());
                    return true;
                }
                Verdict::Execution => {}
                Verdict::CutOff => self.tally.cut_off += 1,
                Verdict::Unfair => self.tally.unfair += 1,
                Verdict::Failed(evidence) => stop = Some(Stop::Failed(evidence)),
                Verdict::Learnt(lessons) => stop = Some(Stop::Learnt(lessons)),
            }
            false
        });
        stop.map(|reason| self.crew.stop(reason)).is_none()
    }

    /// Upholds a leak only if the same execution leaks again and again. Otherwise the block was
    /// the test's result, or something that std sets up once, such as the buffer of `println!`.
    fn confirm(&mut self, mut evidence: Box<Evidence>) -> Verdict<Box<Evidence>> {
        const REHEARSALS: usize = 4;
        let is_leak = matches!(evidence.fault, Fault::Leak { .. });
        if is_leak && self.crew.settings.rules.leaks == LeakCheck::All {
            for _ in 0..REHEARSALS {
                match self.runner.run(&|| self.crew.test.rehearse()) {
                    Verdict::Failed(again) => evidence = again,
                    verdict => return verdict,
                }
            }
        }
        Verdict::Failed(evidence)
    }
}

impl Drop for Worker<'_> {
    fn drop(&mut self) {
        self.tally.shortcuts = self.runner.shortcuts();
        self.crew.hand_in(mem::take(&mut self.tally));
        if std::thread::panicking() && !self.was_panicking {
            self.crew.stop(Stop::Crashed);
        }
    }
}
