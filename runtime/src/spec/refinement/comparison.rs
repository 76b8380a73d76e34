//! Comparing the outcomes of two fragments, context by context.

use std::fmt::Debug;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::Unrefuted;
use super::context::{Context, FENCED, Observed};
use super::space::Space;
use crate::checker::{Series, Survey};
use crate::execution::{Specification, Violation};
use crate::explain::{Count, Level, Section};
use crate::sync::atomic::AtomicUsize;
use crate::{Failure, FailureKind, Outcomes};

/// How many of the original's outcomes a report lists.
const LISTED: usize = 6;

pub(super) type Fragment<'a, R> = Box<dyn Fn(&[AtomicUsize]) -> R + Sync + 'a>;

type Outcome<R> = (Option<R>, Observed);

/// A fragment, and what reports call it.
type Side<'a, R> = (&'static str, &'a Fragment<'a, R>);

pub(super) struct Comparison<'a, R> {
    series: &'a Series,
    space: &'a Space<'a>,
    original: Side<'a, R>,
    replacement: Side<'a, R>,
}

/// What one context shows, from the best news to the worst.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Verdict {
    Agrees,
    /// The original fails, so the replacement may do as it likes.
    Excused,
    /// A search was not exhaustive.
    Undecided,
    /// This case fails the check.
    Differs(u64),
}

impl Verdict {
    /// For a context in which the original has all that was `found` of the replacement.
    fn of_agreement<T>(found: &Outcomes<T>) -> Self {
        if found.summary().is_exhaustive() { Self::Agrees } else { Self::Undecided }
    }
}

impl<'a, R: Ord + Debug + Send + Sync> Comparison<'a, R> {
    pub(super) fn new(
        series: &'a Series,
        space: &'a Space<'a>,
        original: &'a Fragment<'a, R>,
        replacement: &'a Fragment<'a, R>,
    ) -> Self {
        Self {
            series,
            space,
            original: ("original", original),
            replacement: ("replacement", replacement),
        }
    }

    pub(super) fn run(&self) -> Result<Unrefuted, Failure> {
        if let Some(case) = self.series.replayed_case() {
            return self.exhibit(case);
        }
        let [agreed, excused, undecided] = [0; 3].map(AtomicU64::new);
        let differing = self.series.find_first(self.space.skeletons(), |number| {
            let tally = match self.judge(number, &mut self.space.skeleton(number)?, 0) {
                Verdict::Differs(case) => return Some(case),
                Verdict::Agrees => &agreed,
                Verdict::Excused => &excused,
                Verdict::Undecided => &undecided,
            };
            tally.fetch_add(1, Relaxed);
            None
        });
        let [agreed, excused, undecided] = [agreed, excused, undecided].map(AtomicU64::into_inner);
        // If the original fails wherever it is put, that is what the user needs to see.
        if let Some(case) = differing.or((excused > 0 && agreed + undecided == 0).then_some(0)) {
            return self.exhibit(case);
        }
        let is_finished = !self.series.is_out_of_time();
        let summary = self.series.summary(is_finished).within(self.space.describe());
        Ok(Unrefuted {
            contexts: agreed + excused + undecided,
            excused,
            undecided,
            is_finished,
            summary,
        })
    }

    /// Whether either fragment may run a fence, in some context.
    pub(super) fn has_fence(&self) -> bool {
        let fences = |number| {
            let context = self.space.skeleton(number)?;
            let may_fence = |side| match self.survey(side, &context) {
                Survey::Passed(outcomes) => !outcomes.summary().has_missed(FENCED),
                Survey::Failed(_) => true,
            };
            (may_fence(self.original) || may_fence(self.replacement)).then_some(())
        };
        self.series.find_first(self.space.skeletons(), fences).is_some()
            || self.series.is_out_of_time()
    }

    /// Judges the skeleton `number` with all strengths at once, but for the first `fixed` steps.
    ///
    /// Stronger orderings only take outcomes away. So if the original in the strongest context has
    /// all that the replacement has in the weakest, the two agree in all contexts between.
    fn judge(&self, number: u64, context: &mut Context<'_>, fixed: usize) -> Verdict {
        let strengths = self.space.strengths();
        let is_single = fixed == context.steps.len() || strengths.len() == 1;
        let mut survey = |side, strength: usize| {
            context.steps[fixed..].iter_mut().for_each(|step| step.strength = strengths[strength]);
            (self.survey(side, context), self.space.case_of(number, context))
        };
        let allowed = match survey(self.original, strengths.len() - 1) {
            (Survey::Passed(allowed), _) => allowed,
            (Survey::Failed(kind), _) if is_behaviour(kind) => return Verdict::Excused,
            (Survey::Failed(_), case) => return Verdict::Differs(case),
        };
        match survey(self.replacement, 0) {
            (Survey::Passed(found), _) if found.values().is_subset(allowed.values()) => {
                Verdict::of_agreement(&found)
            }
            _ if !allowed.summary().is_exhaustive() => Verdict::Undecided,
            (found, case) if is_single && allowed.summary().has_rationed() => {
                self.reconsider(context, &found, case)
            }
            (_, case) if is_single => Verdict::Differs(case),
            _ => {
                let mut worst = Verdict::Agrees;
                for &strength in strengths {
                    context.steps[fixed].strength = strength;
                    worst = worst.max(self.judge(number, context, fixed + 1));
                    if let Verdict::Differs(_) = worst {
                        break;
                    }
                }
                worst
            }
        }
    }

    /// The verdict on a `case` in which the original may only have run out of spurious failures.
    fn reconsider(&self, context: &Context<'_>, found: &Survey<Outcome<R>>, case: u64) -> Verdict {
        match (self.series.thorough().survey(|| outcome(self.original, context)), found) {
            (Survey::Failed(kind), _) if is_behaviour(kind) => Verdict::Excused,
            (Survey::Failed(_), _) => Verdict::Undecided,
            (Survey::Passed(allowed), Survey::Passed(found))
                if found.values().is_subset(allowed.values()) =>
            {
                Verdict::of_agreement(found)
            }
            (Survey::Passed(allowed), _) if !allowed.summary().is_exhaustive() => {
                Verdict::Undecided
            }
            _ => Verdict::Differs(case),
        }
    }

    fn survey(&self, side: Side<'_, R>, context: &Context<'_>) -> Survey<Outcome<R>> {
        self.series.survey(|| outcome(side, context))
    }

    /// The report on `case`. Only a replay can pass.
    fn exhibit(&self, case: u64) -> Result<Unrefuted, Failure> {
        let context = self.space.context(case).ok_or_else(|| self.series.misfit())?;
        let blame = |side: Side<'_, R>, kind| {
            let text = match side.0 == self.original.0 {
                true => {
                    "this is the original, and no context has let it pass. If it waits for a value, give that with `values`"
                }
                false => "this is the replacement. The original passes in this context",
            };
            (is_behaviour(kind) && kind != FailureKind::NotARefinement)
                .then(|| Section::new(Level::Note, text))
        };
        let summary = match self.series.thorough().survey(|| outcome(self.original, &context)) {
            Survey::Failed(_) => {
                self.series.exhibit(case, &|kind| blame(self.original, kind), &|| {
                    _ = outcome(self.original, &context)
                })
            }
            Survey::Passed(allowed) => {
                self.series.exhibit(case, &|kind| blame(self.replacement, kind), &|| {
                    let found = outcome(self.replacement, &context);
                    if !allowed.values().contains(&found) {
                        violation(&context, &found, &allowed).raise();
                    }
                })
            }
        }?;
        if self.series.replayed_case().is_none() {
            return Err(self.series.unrepeatable());
        }
        Ok(Unrefuted { contexts: 1, excused: 0, undecided: 0, is_finished: false, summary })
    }
}

/// Whether a failure of this kind is something that the code does, and not a limit of the check.
fn is_behaviour(kind: FailureKind) -> bool {
    !matches!(kind, FailureKind::Misuse | FailureKind::Nondeterminism | FailureKind::LimitExceeded)
}

fn outcome<R>((name, fragment): Side<'_, R>, context: &Context<'_>) -> Outcome<R> {
    let mut result = None;
    let observed = context.run(name, &mut |memory| result = Some(fragment(memory)));
    (result, observed)
}

fn violation<R: Debug>(
    context: &Context<'_>,
    found: &Outcome<R>,
    original: &Outcomes<Outcome<R>>,
) -> Violation {
    let tell = |(result, observed): &Outcome<R>| {
        format!(
            "\n  {}",
            context.tell(result.as_ref().map_or(&(), |it| it as &dyn Debug), observed)
        )
    };
    let case = format!("{}\nthe outcome:{}", context.describe(), tell(found));
    let headline = "the replacement has an outcome that the original has not";
    let mut violation = Violation::new(Specification::Refinement, headline, case);
    let allowed = original.values();
    let others = allowed.len().saturating_sub(LISTED);
    let others = (others > 0).then(|| format!("\n  and {}", Count(others as u64, "other")));
    let lines: String = allowed.iter().take(LISTED).map(tell).chain(others).collect();
    violation.details.push(match lines.as_str() {
        "" => "in this context the original has no outcome".to_owned(),
        _ => format!("in this context the original has only:{lines}"),
    });
    violation.details.extend(original.summary().has_rationed().then(|| {
        format!(
            "the original was given {} more spurious failures and wake-ups than the replacement. If \
             it can use still more, raise `spurious_failures` or `spurious_wakeups`",
            Series::SLACK
        )
    }));
    violation
}
