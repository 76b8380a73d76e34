//! One check that takes several searches: what [`spec`](crate::spec) is written on.
//!
//! The searches share their settings, their time and their replay token. All but the last are
//! silent. The last is an ordinary check, which makes the report.

use std::num::NonZeroUsize;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError};
use std::thread;
use std::time::Instant;

use super::check::{Check, Halt, take_turn};
use super::crew::{Core, SOLO};
use super::settings::Settings;
use super::state::Tally;
use super::status::StatusLine;
use super::{Checker, Failure, FailureKind, Gathering, Outcomes, Plain, Summary, Test, replay};
use crate::execution::{self, Label, Lessons, Patch, Trial};
use crate::explain::{Colour, Level, Report, Section};
use crate::graph::Site;
use crate::memory::Memory;

pub(crate) struct Series {
    settings: Settings,
    /// For the silent searches: whole, on one worker, and with nothing said or stored.
    silent: Settings,
    started: Instant,
    /// What the surveys have added up to.
    tally: Mutex<Tally>,
}

/// What a test adds to the report on a failure of some kind.
pub(crate) type Postscript<'a> = dyn Fn(FailureKind) -> Option<Section> + Sync + 'a;

/// How a silent search ends.
pub(crate) enum Survey<T> {
    Passed(Box<Outcomes<T>>),
    Failed(FailureKind),
}

impl Checker {
    /// Begins a series of searches at `site`.
    pub(crate) fn series(&self, site: Site) -> Result<Series, Failure> {
        let mut settings = self.settings(site)?;
        if let Some(token) = &settings.replay {
            token.impose(&mut settings.rules);
        }
        let mut silent = Settings {
            workers: Some(NonZeroUsize::MIN),
            max_executions: None,
            must_reach: Vec::new(),
            shard: None,
            samples: None,
            checkpoint: None,
            progress: false,
            weaken: false,
            ..settings.clone()
        };
        (silent.rules.preemption_bound, silent.rules.skip_retries) = (None, false);
        Ok(Series { settings, silent, started: Instant::now(), tally: Mutex::default() })
    }
}

/// The silent searches.
impl Series {
    /// How many more spurious failures, and wake-ups, a thorough survey gives each thread.
    pub(crate) const SLACK: usize = 4;

    pub(crate) fn memory(&self) -> Memory {
        self.settings.rules.memory
    }

    /// All that `body` can return. Of the options that shorten a search, only `max_time` applies.
    pub(crate) fn survey<T: Ord + Send>(&self, body: impl Fn() -> T + Sync) -> Survey<T> {
        let survey = self.gather(self.silent.clone(), body);
        if let Survey::Passed(outcomes) = &survey {
            let mut tally = self.tally.lock().unwrap_or_else(PoisonError::into_inner);
            tally.absorb(outcomes.summary().tally.clone());
        }
        survey
    }

    /// What `body` returns in one execution, unless that fails. It is one that `sc` allows, and so
    /// any model and any orderings, if there is such an execution.
    pub(crate) fn first_outcome<T: Ord + Send>(&self, body: impl Fn() -> T + Sync) -> Option<T> {
        self.first_of(|settings| match self.gather(settings, &body) {
            Survey::Passed(outcomes) => outcomes.into_parts().0.pop_first(),
            Survey::Failed(_) => None,
        })
    }

    /// The trace of the first execution in which `body` fails, as a note with this `heading`.
    pub(crate) fn trace(&self, heading: &str, body: &(dyn Fn() + Sync)) -> Option<Section> {
        self.first_of(|settings| {
            let memory = settings.rules.memory;
            // Under a patch, a run knows the orderings as they are written.
            let settings = Settings { trial: Some(Trial::new(Patch::default())), ..settings };
            let Err(Halt::Found(finding)) =
                Check::new(settings, &Plain(body)).search(Lessons::default())
            else {
                return None;
            };
            let trace = Report::of(&finding.evidence, memory, None).trace(Colour::Plain)?;
            let (_, rows) = trace.split_once('\n')?;
            Some(Section::new(Level::Note, format!("{heading}\n{rows}")))
        })
    }

    /// Has `search` look at one execution under `sc`, and failing that at one under our own model.
    fn first_of<T>(&self, search: impl Fn(Settings) -> Option<T>) -> Option<T> {
        [Memory::Sc, self.memory()].into_iter().find_map(|memory| {
            let mut settings = Settings { max_executions: Some(1), ..self.silent.clone() };
            settings.rules.memory = memory;
            search(settings)
        })
    }

    fn gather<T: Ord + Send>(
        &self,
        mut settings: Settings,
        body: impl Fn() -> T + Sync,
    ) -> Survey<T> {
        let _turn = take_turn();
        settings.rules.keeps_results = true;
        let test = Gathering::new(body);
        let mut check = Check::new(settings, &test);
        check.started = self.started;
        match check.search(Lessons::default()) {
            Ok((summary, _)) => {
                Survey::Passed(Box::new(Outcomes::new(test.into_values(), summary)))
            }
            Err(Halt::Found(finding)) => Survey::Failed(FailureKind::of(&finding.evidence.fault)),
            Err(Halt::Refused(failure)) => Survey::Failed(failure.kind()),
        }
    }

    /// A series like this, for a survey that a failure rests on. It has no limit on its time, and
    /// [more](Self::SLACK) spurious failures and wake-ups.
    pub(crate) fn thorough(&self) -> Self {
        let mut silent = Settings { max_time: None, ..self.silent.clone() };
        for ration in [&mut silent.rules.spurious_failures, &mut silent.rules.spurious_wakeups] {
            *ration = ration.saturating_add(Self::SLACK);
        }
        Self { settings: silent.clone(), silent, started: self.started, tally: Mutex::default() }
    }

    pub(crate) fn is_out_of_time(&self) -> bool {
        self.settings.max_time.is_some_and(|limit| self.started.elapsed() >= limit)
    }

    /// What `find` gives for the lowest index below `count` that it gives anything for. The
    /// indices are shared among workers as a search is, for as long as there is time.
    pub(crate) fn find_first<T: Send>(
        &self,
        count: u64,
        find: impl Fn(u64) -> Option<T> + Sync,
    ) -> Option<T> {
        let (next, end, found) = (AtomicU64::new(0), AtomicU64::new(count), Mutex::new(Vec::new()));
        let step = || {
            let index = next.fetch_add(1, Relaxed);
            let is_due = index < end.load(Relaxed) && !self.is_out_of_time();
            if is_due && let Some(value) = find(index) {
                end.fetch_min(index, Relaxed);
                found.lock().unwrap_or_else(PoisonError::into_inner).push((index, value));
            }
            is_due
        };
        let _core = Core::take();
        while self.started.elapsed() < SOLO && step() {}
        thread::scope(|scope| {
            let cores: Vec<_> = match self.settings.workers {
                _ if next.load(Relaxed) >= end.load(Relaxed) => Vec::new(),
                Some(workers) => (1..workers.get()).map(|_| Core::take()).collect(),
                None => std::iter::from_fn(Core::take_if_idle).collect(),
            };
            for core in cores {
                // A worker that cannot be started leaves its share to the others.
                let _ = thread::Builder::new().name("raddle".to_owned()).spawn_scoped(
                    scope,
                    move || {
                        while step() {}
                        drop(core);
                    },
                );
            }
            let mut line = StatusLine::new(self.settings.progress);
            while step() {
                let elapsed = self.started.elapsed();
                if line.is_due(elapsed) {
                    let percent = next.load(Relaxed).min(count) * 100 / count;
                    line.show(
                        elapsed,
                        &format!("{percent}% of the cases in {} s", elapsed.as_secs()),
                    );
                }
            }
        });
        let found = found.into_inner().unwrap_or_else(PoisonError::into_inner);
        found.into_iter().min_by_key(|&(index, _)| index).map(|(_, value)| value)
    }

    /// What the surveys have covered.
    pub(crate) fn summary(&self, is_finished: bool) -> Summary {
        let tally = self.tally.lock().unwrap_or_else(PoisonError::into_inner).clone();
        let summary = Summary::new(self.silent.clone(), tally, self.started.elapsed());
        Summary { stopped_by: (!is_finished).then_some("max_time"), ..summary }
    }
}

/// The last search.
impl Series {
    /// The case that the replay token is of, if there is a token.
    pub(crate) fn replayed_case(&self) -> Option<u64> {
        self.settings.replay.as_ref().map(|token| token.first_choice())
    }

    /// A failure that no execution shows.
    pub(crate) fn refuse(&self, message: impl std::fmt::Display) -> Failure {
        Failure::misuse(message).shown_as_json(self.settings.json)
    }

    /// The failure for code that failed in a survey, and passes when that is to be shown.
    pub(crate) fn unrepeatable(&self) -> Failure {
        let message = "the code did not do the same when it was run again. It must keep no state \
                       from one execution to the next.";
        Failure::new(FailureKind::Nondeterminism, message).shown_as_json(self.settings.json)
    }

    /// The failure for a token whose case does not exist.
    pub(crate) fn misfit(&self) -> Failure {
        self.refuse(replay::misfit("it is of a case that is out of bounds now"))
    }

    /// Checks `body` in each of `count` cases. A failure is in the first case that has one.
    pub(crate) fn check_cases(
        &self,
        count: u64,
        postscript: &Postscript<'_>,
        body: &(dyn Fn(u64) + Sync),
    ) -> Result<Summary, Failure> {
        let (site, end) = (self.settings.rules.site, AtomicU64::new(u64::MAX));
        Check::new(
            self.settings.clone(),
            &Cases { count, end, furthest: AtomicU64::new(0), site, body, postscript },
        )
        .run()
    }

    /// Checks `body`.
    pub(crate) fn check(
        &self,
        postscript: &Postscript<'_>,
        body: &(dyn Fn() + Sync),
    ) -> Result<Summary, Failure> {
        Check::new(self.settings.clone(), &Annotated { body, postscript }).run()
    }

    /// Checks `body`, which a survey has seen to fail, in its one `case`. There is no advice: what
    /// `body` allows has been worked out for one model and one set of orderings.
    pub(crate) fn exhibit(
        &self,
        case: u64,
        postscript: &Postscript<'_>,
        body: &(dyn Fn() + Sync),
    ) -> Result<Summary, Failure> {
        let settings = Settings { advice: false, max_time: None, ..self.silent.clone() };
        let site = settings.rules.site;
        let body = || {
            execution::note_case(case, site);
            body();
        };
        Check::new(settings, &Annotated { body: &body, postscript }).run()
    }
}

/// A test whose first choice picks one of its cases.
struct Cases<'a> {
    count: u64,
    /// The cases from here on pass at once.
    end: AtomicU64,
    furthest: AtomicU64,
    site: Site,
    body: &'a (dyn Fn(u64) + Sync),
    postscript: &'a Postscript<'a>,
}

impl Test for Cases<'_> {
    fn attempt(&self, run: &mut dyn FnMut(&dyn Fn()) -> bool) {
        run(&|| self.rehearse());
    }

    fn rehearse(&self) {
        let case = execution::choose(self.count - 1, self.site, &Label::CASE).unwrap_or(0);
        if case > self.furthest.load(Relaxed) {
            self.furthest.store(case, Relaxed);
        }
        if case < self.end.load(Relaxed) {
            (self.body)(case);
        }
    }

    fn forget(&self) {
        self.furthest.store(0, Relaxed);
    }

    fn position(&self) -> Option<(u64, u64)> {
        Some((self.furthest.load(Relaxed), self.count))
    }

    fn postscript(&self, kind: FailureKind) -> Option<Section> {
        (self.postscript)(kind)
    }

    fn keep_below(&self, case: u64) -> bool {
        self.end.store(case, Relaxed);
        true
    }
}

struct Annotated<'a> {
    body: &'a (dyn Fn() + Sync),
    postscript: &'a Postscript<'a>,
}

impl Test for Annotated<'_> {
    fn attempt(&self, run: &mut dyn FnMut(&dyn Fn()) -> bool) {
        run(self.body);
    }

    fn rehearse(&self) {
        (self.body)();
    }

    fn postscript(&self, kind: FailureKind) -> Option<Section> {
        (self.postscript)(kind)
    }
}
