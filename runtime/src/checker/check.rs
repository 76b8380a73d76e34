//! One check, from its first run to its result.

use std::num::NonZeroUsize;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Instant;

use super::checkpoint::Checkpoint;
use super::crew::{self, Core, Stop};
use super::progress::Progress;
use super::settings::Settings;
use super::shard::Coverage;
use super::state::State;
use super::{Failure, FailureKind, Summary, Test, inquiry};
use crate::execution::{Evidence, IS_WHOLE, Lessons, Runner, Shortcut};

pub(super) struct Check<'a> {
    pub(super) settings: Settings,
    pub(super) test: &'a dyn Test,
    pub(super) started: Instant,
    /// Counted only under `max_executions`.
    admitted: AtomicU64,
}

/// Why a search has no summary.
pub(super) enum Halt {
    Found(Finding),
    /// No single execution shows it.
    Refused(Failure),
}

impl From<Failure> for Halt {
    fn from(failure: Failure) -> Self {
        Self::Refused(failure)
    }
}

/// A failing run, as a search comes upon it.
pub(super) struct Finding {
    pub(super) evidence: Box<Evidence>,
    pub(super) lessons: Lessons,
    /// Which execution it is, counting from 1.
    pub(super) number: u64,
}

impl<'a> Check<'a> {
    pub(super) fn new(settings: Settings, test: &'a dyn Test) -> Self {
        Self { settings, test, started: Instant::now(), admitted: AtomicU64::new(0) }
    }

    pub(super) fn run(self) -> Result<Summary, Failure> {
        let (_turn, _core, is_json) = (take_turn(), Core::take(), self.settings.json);
        self.verdict().map_err(|failure| failure.shown_as_json(is_json))
    }

    fn verdict(mut self) -> Result<Summary, Failure> {
        if let Some(token) = self.settings.replay.clone() {
            match Check::new(self.settings.clone(), self.test).replay(&token) {
                Err(misfit) if misfit.token().is_none() && self.may_be_for_another(&token) => {
                    (self.settings.replay, self.settings.has_stray_token) = (None, true);
                }
                result => return result,
            }
        }
        match self.search(Lessons::default()) {
            Ok((mut summary, lessons)) => {
                let is_whole = summary.is_complete() && summary.coverage != Coverage::Part;
                if self.settings.weaken && is_whole {
                    summary.weakest = Some(inquiry::weakest(&self, lessons));
                }
                Ok(summary)
            }
            Err(Halt::Found(finding)) => {
                Err(inquiry::failure(&self, self.in_earliest_case(finding)))
            }
            Err(Halt::Refused(failure)) => Err(failure),
        }
    }

    /// A failure in the first case that has one. Workers take cases side by side, so the one that
    /// `finding` is in may not be that.
    fn in_earliest_case(&self, mut finding: Finding) -> Finding {
        let Settings { workers, samples, shard, checkpoint, .. } = &self.settings;
        let is_partial = samples.is_some() || shard.is_some() || checkpoint.is_some();
        if *workers == Some(NonZeroUsize::MIN) || is_partial {
            return finding;
        }
        while finding.evidence.case().first().is_some_and(|&case| self.test.keep_below(case))
            && let Err(Halt::Found(earlier)) =
                Check::new(self.settings.clone(), self.test).search(finding.lessons.clone())
        {
            finding = earlier;
        }
        self.test.keep_below(u64::MAX);
        finding
    }

    /// Searches, with `lessons` known from the start. Returns those that it ends with, too.
    pub(super) fn search(&self, lessons: Lessons) -> Result<(Summary, Lessons), Halt> {
        let mut checkpoint = Checkpoint::of(self)?;
        let stored = checkpoint.as_ref().map(Checkpoint::load).transpose()?.flatten();
        let mut state = stored.unwrap_or_else(|| State::new(lessons, Coverage::Undivided));
        let mut progress = Progress::new(self);
        let stopped_by = loop {
            let stop = crew::search(self, &mut state, &mut |crew| {
                progress.tick(crew);
                if checkpoint.as_ref().is_some_and(Checkpoint::is_due) {
                    crew.stop(Stop::Pause);
                }
            });
            if let (Some(checkpoint), Some(Stop::Pause | Stop::Limit(_))) = (&mut checkpoint, &stop)
            {
                checkpoint.save(&state)?;
            }
            match stop {
                None => break None,
                Some(Stop::Limit(option)) => break Some(option),
                Some(Stop::Pause) => {}
                Some(Stop::Learnt(lessons)) => {
                    state.lessons.extend(lessons);
                    state = State::new(state.lessons, state.coverage.after_lesson());
                    self.admitted.store(0, Relaxed);
                    self.test.forget();
                    progress.restart();
                }
                Some(Stop::Failed(evidence)) => {
                    let (lessons, number) = (state.lessons, state.tally.executions + 1);
                    return Err(Halt::Found(Finding { evidence, lessons, number }));
                }
            }
        };
        if let (Some(checkpoint), None) = (&checkpoint, stopped_by) {
            checkpoint.remove()?;
        }
        drop(progress);
        let (tally, coverage, elapsed) = (state.tally, state.coverage, self.started.elapsed());
        let settings = self.settings.clone();
        let summary = Summary { coverage, stopped_by, ..Summary::new(settings, tally, elapsed) };
        Ok((conclude(summary)?, state.lessons))
    }

    /// Something to run the test with.
    pub(super) fn runner(&self, lessons: Lessons) -> Runner {
        Runner::new(
            self.settings.rules,
            lessons,
            self.settings.allowed_races.clone(),
            self.settings.trial.clone(),
        )
    }

    /// The option that forbids another run, if one does.
    #[inline]
    pub(super) fn limit_reached(&self) -> Option<&'static str> {
        if self.settings.max_time.is_some_and(|limit| self.started.elapsed() >= limit) {
            return Some("max_time");
        }
        let limit = self.settings.max_executions?;
        (self.admitted.load(Relaxed) >= limit).then_some("max_executions")
    }

    /// Whether an execution that has just passed is within `max_executions`.
    #[inline]
    pub(super) fn admit_execution(&self) -> bool {
        self.settings.max_executions.is_none_or(|limit| self.admitted.fetch_add(1, Relaxed) < limit)
    }
}

/// Waits until no other check runs, if this is a whole program: they would share its statics.
pub(super) fn take_turn() -> Option<MutexGuard<'static, ()>> {
    static STATICS: Mutex<()> = Mutex::new(());
    IS_WHOLE.then(|| STATICS.lock().unwrap_or_else(PoisonError::into_inner))
}

/// Looks for the failures that only the search as a whole can show.
fn conclude(summary: Summary) -> Result<Summary, Failure> {
    let Summary { tally, settings, .. } = &summary;
    if summary.coverage == Coverage::Part {
        return Ok(summary);
    }
    let is_whole = summary.stopped_by.is_none()
        && settings.samples.is_none()
        && !tally.shortcuts.has(Shortcut::BoundedPreemptions);
    if is_whole && tally.redundant == tally.runs() {
        let message = "no execution finishes: threads keep each other going round their loops, in \
                       a livelock or for longer than raddle follows them. Make the loops wait \
                       without writing, or check the test with `samples`.";
        return Err(Failure::new(FailureKind::LimitExceeded, message));
    }
    match settings.must_reach.iter().find(|&&label| !tally.reached.contains(label)) {
        Some(label) => Err(Failure::new(
            FailureKind::Unreached,
            format_args!("no execution calls `raddle::reach({label:?})`.\n{summary}"),
        )),
        None => Ok(summary),
    }
}
