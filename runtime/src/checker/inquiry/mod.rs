//! What is found out once a search has its verdict, by running the test again.
//!
//! For a failure: its simplest execution, the models that it shows under, and a fix. For a pass:
//! the orderings that it can do without.

mod cover;
mod repair;
mod simplify;
mod weaken;
mod witness;

use std::cell::Cell;
use std::sync::Arc;
use std::time::{Duration, Instant};

pub(super) use weaken::{Weakest, weakest};

use super::check::{Check, Finding, Halt};
use super::replay::Take;
use super::settings::Settings;
use super::token::Token;
use super::{Failure, FailureKind, Plain, Summary};
use crate::execution::{Evidence, Fault, Lessons, Patch, Rules, Trial};
use crate::explain::{Advice, Level, Report, Section};
use crate::memory::Memory;

/// The time for advice, unless an option says otherwise.
const ADVICE_TIME: Duration = Duration::from_secs(5);

struct Inquiry<'a> {
    check: &'a Check<'a>,
    /// What the check's own search has learnt.
    lessons: Lessons,
    started: Instant,
    budget: Duration,
    /// A run could not be made at all, and the next would fare no better.
    is_blocked: Cell<bool>,
}

/// How a further search ends.
enum Answer {
    /// It may have been cut short.
    Passed(Box<Summary>),
    Failed(Finding),
    Unknown,
}

/// The failure that `finding` is, with all that can be said of it.
pub(super) fn failure(check: &Check<'_>, finding: Finding) -> Failure {
    let Finding { evidence: found, lessons, number } = finding;
    let settings = &check.settings;
    let budget = settings.advice_time.unwrap_or(ADVICE_TIME);
    let inquiry = Inquiry::new(check, lessons, budget);
    let kind = FailureKind::of(&found.fault);
    let mut take = match found.fault {
        Fault::Nondeterminism { .. } | Fault::Blocked { .. } => None,
        _ => inquiry.simplest(&found, &found, &inquiry.lessons),
    };
    let (mut models, mut advice) = (Vec::new(), None);
    // A test that does not fail the same way twice would mislead any further search.
    if let Some(take) = take.as_mut().filter(|_| settings.advice && is_about_order(kind)) {
        let mut verdicts = Memory::ALL.map(|memory| (memory, inquiry.carries_over(take, memory)));
        inquiry.settle(&mut verdicts[0], take, 3);
        advice = Some(match (verdicts[0].1, take.evidence()) {
            (Some(false) | None, Some(evidence)) => inquiry.repair(evidence),
            _ => Advice::NoOrderingHelps,
        });
        for index in 1..verdicts.len() {
            let undecided = verdicts[index..].iter().filter(|it| it.1.is_none()).count();
            inquiry.settle(&mut verdicts[index], take, undecided.max(1) as u32);
        }
        models = verdicts.to_vec();
    }
    // This run comes last, and so does what it prints.
    let replayed = take.and_then(|take| {
        let token =
            Token::parse(&Token::new(settings.owner, &settings.rules, &take).to_string()).ok()?;
        let again = check.take_token(&token, &|| check.test.rehearse()).ok();
        again
            .filter(|it| it.evidence().is_some_and(|it| simplify::is_alike(it, &found)))
            .zip(Some(token))
    });
    let evidence = replayed.as_ref().and_then(|(take, _)| take.evidence()).unwrap_or(&found);
    let mut report = Report::of(evidence, settings.rules.memory, advice.as_ref());
    (report.execution, report.models) = (Some(number), models);
    report.sections.extend(check.test.postscript(kind));
    let mut note = |message: String| report.sections.push(Section::new(Level::Note, message));
    if settings.samples.is_some() {
        note(format!("it was sampled with seed {}", settings.seed));
    }
    if replayed.is_none() && !matches!(kind, FailureKind::Nondeterminism | FailureKind::Misuse) {
        note(
            "it did not fail in the same way when it was run again, so there is no replay. Does the \
             test keep state, or hold a real lock, from one execution to the next?"
                .to_owned(),
        );
    }
    Failure::of(evidence, report, replayed.as_ref().map(|(_, token)| token), advice, settings)
}

/// Whether a failure of this kind can depend on the memory model.
fn is_about_order(kind: FailureKind) -> bool {
    !matches!(kind, FailureKind::Nondeterminism | FailureKind::LimitExceeded | FailureKind::Misuse)
}

fn is_real(evidence: &Evidence) -> bool {
    is_about_order(FailureKind::of(&evidence.fault))
}

impl<'a> Inquiry<'a> {
    fn new(check: &'a Check<'a>, lessons: Lessons, budget: Duration) -> Self {
        Self { check, lessons, started: Instant::now(), budget, is_blocked: Cell::new(false) }
    }

    fn time_left(&self) -> Duration {
        self.budget.saturating_sub(self.started.elapsed())
    }

    /// Searches again, for at most `time`.
    fn search(&self, memory: Memory, trial: Option<Arc<Trial>>, time: Duration) -> Answer {
        if time.is_zero() {
            return Answer::Unknown;
        }
        let own = &self.check.settings;
        let settings = Settings {
            rules: Rules { memory, keeps_results: false, ..own.rules },
            max_time: Some(own.max_time.map_or(time, |own| own.min(time))),
            must_reach: Vec::new(),
            shard: None,
            checkpoint: None,
            progress: false,
            trial,
            ..own.clone()
        };
        let test = Plain(&|| self.check.test.rehearse());
        match Check::new(settings, &test).search(self.lessons.clone()) {
            Ok((summary, _)) => Answer::Passed(Box::new(summary)),
            Err(Halt::Found(finding)) if is_real(&finding.evidence) => Answer::Failed(finding),
            Err(_) => Answer::Unknown,
        }
    }

    /// Searches under the check's own model, with `patch`.
    fn try_patch(&self, patch: Patch, time: Duration) -> (Answer, Arc<Trial>) {
        let trial = Trial::new(patch);
        (self.search(self.check.settings.rules.memory, Some(trial.clone()), time), trial)
    }

    /// `Some(true)` if the script of `take` leads to a failure under `memory` too.
    fn carries_over(&self, take: &Take, memory: Memory) -> Option<bool> {
        let own = self.check.settings.rules;
        let fails = || {
            let (rules, known) = (Rules { memory, ..own }, (take.lessons.clone(), &[][..]));
            let again =
                self.check.take(rules, take.script.clone(), known, &|| self.check.test.rehearse());
            again.evidence().is_some_and(is_real)
        };
        (memory == own.memory || fails()).then_some(true)
    }

    /// Finds out whether the test fails under a model, in one of `shares` of the time that is left.
    /// A search that is not exhaustive cannot show that it does not.
    ///
    /// If it fails in a simpler way than in `take`, that takes its place.
    fn settle(&self, (memory, fails): &mut (Memory, Option<bool>), take: &mut Take, shares: u32) {
        *fails = fails.or_else(|| self.carries_over(take, *memory));
        if fails.is_some() {
            return;
        }
        match self.search(*memory, None, self.time_left() / shares) {
            Answer::Passed(summary) if summary.is_exhaustive() => *fails = Some(false),
            Answer::Failed(finding) => {
                *fails = Some(true);
                let other = take
                    .evidence()
                    .and_then(|it| self.simplest(&finding.evidence, it, &finding.lessons));
                if let Some(other) = other.filter(|other| simplify::is_simpler(other, take)) {
                    *take = other;
                }
            }
            _ => {}
        }
    }
}
