//! Finding a simple script for a failure. Each candidate is run, and counts if it fails alike.

use std::mem::discriminant;
use std::time::{Duration, Instant};

use super::Inquiry;
use crate::checker::FailureKind;
use crate::checker::replay::Take;
use crate::execution::{Evidence, Fault, Lessons};
use crate::explain::schedule::{self, Telling};
use crate::search::{Action, Script};

/// How many attempts, and how much time, may go into doing without stale reads.
const ATTEMPTS: usize = 64;
const PATIENCE: Duration = Duration::from_millis(500);

/// A script that is longer than this may do as well with only a beginning.
const LONG: usize = 2000;
const BEGINNINGS: [usize; 3] = [0, 50, 1000];

/// Whether two runs show the same failure, of the same case of the test.
pub(super) fn is_alike(a: &Evidence, b: &Evidence) -> bool {
    let place = |evidence: &Evidence| evidence.first_panic().map(|panic| panic.location.clone());
    let is_same_fault = match (&a.fault, &b.fault) {
        (Fault::Misuse { message: a, .. }, Fault::Misuse { message: b, .. }) => a == b,
        (Fault::TooManySteps { .. } | Fault::StackOverflow { .. }, _) => {
            discriminant(&a.fault) == discriminant(&b.fault)
        }
        _ => FailureKind::of(&a.fault) == FailureKind::of(&b.fault),
    };
    is_same_fault && place(a) == place(b) && a.case() == b.case()
}

/// Fewer stale reads count most, then fewer switches, then fewer events.
pub(super) fn is_simpler(a: &Take, b: &Take) -> bool {
    let weight = |Take { script: Script { cues, .. }, .. }: &Take| {
        let stale = cues.iter().filter(|cue| matches!(cue.action, Action::Access { .. })).count();
        (stale, cues.chunk_by(|a, b| a.thread == b.thread).count(), cues.len())
    };
    weight(a) < weight(b)
}

impl Inquiry<'_> {
    /// The simplest run that can be got from `evidence`, of those that fail like `original`.
    pub(super) fn simplest(
        &self,
        evidence: &Evidence,
        original: &Evidence,
        lessons: &Lessons,
    ) -> Option<Take> {
        let mut best = self.stage(evidence, original, lessons)?;
        let (started, mut passed_over) = (Instant::now(), 0);
        for _ in (0..ATTEMPTS).take_while(|_| started.elapsed() < PATIENCE) {
            let mut script = best.script.clone();
            let mut stale =
                script.cues.iter_mut().filter(|cue| matches!(cue.action, Action::Access { .. }));
            let Some(cue) = stale.nth_back(passed_over) else { break };
            cue.action = Action::Default;
            let take = self.attempt(script, original, &best.lessons);
            let staged =
                take.and_then(|take| self.stage(take.evidence()?, original, &take.lessons));
            match staged.filter(|staged| is_simpler(staged, &best)) {
                Some(simpler) => best = simpler,
                None => passed_over += 1,
            }
        }
        Some(best)
    }

    /// A run that keeps to a script made from `evidence`.
    fn stage(&self, evidence: &Evidence, original: &Evidence, lessons: &Lessons) -> Option<Take> {
        let script = |evidence: &Evidence, telling| {
            let memory = self.check.settings.rules.memory;
            schedule::script(evidence, &schedule::beats(evidence, memory, telling))
        };
        let fits = |take: &Take| take.fit.slip.is_none();
        [Telling::Essential, Telling::Whole, Telling::Verbatim].into_iter().find_map(|telling| {
            let whole = script(evidence, telling);
            let beginning = |&length: &usize| {
                let script = Script { cues: whole.cues[..length].to_vec(), finale: whole.finale };
                self.attempt(script, original, lessons).filter(fits)
            };
            if let Some(take) =
                BEGINNINGS.iter().filter(|_| whole.cues.len() > LONG).find_map(beginning)
            {
                return Some(take);
            }
            // In a new order the failure may come sooner, and then that is the script.
            let take = self.attempt(whole, original, lessons)?;
            match fits(&take) {
                true => Some(take),
                false => self
                    .attempt(script(take.evidence()?, telling), original, &take.lessons)
                    .filter(fits),
            }
        })
    }

    fn attempt(&self, script: Script, original: &Evidence, lessons: &Lessons) -> Option<Take> {
        if self.is_blocked.get() {
            return None;
        }
        let (check, known) = (self.check, (lessons.clone(), &[][..]));
        let take = check.take(check.settings.rules, script, known, &|| check.test.rehearse());
        let is_refused =
            |evidence: &Evidence| FailureKind::of(&evidence.fault) == FailureKind::Misuse;
        self.is_blocked.set(take.evidence().is_some_and(is_refused) && !is_refused(original));
        take.evidence().is_some_and(|evidence| is_alike(evidence, original)).then_some(take)
    }
}
