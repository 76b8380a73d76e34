//! Running a single execution, from its script.

use super::check::Check;
use super::state::Tally;
use super::token::Token;
use super::{Failure, Summary};
use crate::execution::{Evidence, IS_WHOLE, Lessons, Patch, Rules, Runner, Trial, Verdict};
use crate::explain::{Host, Report};
use crate::search::{Fit, Script};

/// How often a run is begun again because it has learnt something.
const RESTARTS: usize = 16;

/// One run of a script.
pub(super) struct Take {
    pub(super) script: Script,
    pub(super) lessons: Lessons,
    /// The `Arc`s that it has observed.
    pub(super) arcs: Vec<usize>,
    pub(super) fit: Fit,
    pub(super) verdict: Verdict<Box<Evidence>>,
}

impl Take {
    pub(super) fn evidence(&self) -> Option<&Evidence> {
        match &self.verdict {
            Verdict::Failed(evidence) => Some(evidence),
            _ => None,
        }
    }
}

/// What to tell the user whose token does not fit, for this `reason`.
pub(super) fn misfit(reason: &str) -> String {
    format!(
        "the replay token no longer fits the code: {reason}. The test has changed, and may have \
         been fixed. Unset `RADDLE_REPLAY` to search again."
    )
}

impl Check<'_> {
    /// Runs `body` along `script`, on the calling OS thread.
    pub(super) fn take(
        &self,
        rules: Rules,
        script: Script,
        (mut lessons, arcs): (Lessons, &[usize]),
        body: &dyn Fn(),
    ) -> Take {
        let mut restarts = 0..RESTARTS;
        loop {
            let (allowed, trial) =
                (self.settings.allowed_races.clone(), Trial::new(Patch::default()));
            let mut runner = Runner::new(rules, lessons.clone(), allowed, Some(trial));
            runner.search().follow(script.clone());
            runner.observe_arcs(arcs.to_vec());
            let verdict = match runner.run(body) {
                Verdict::Failed(evidence) => runner.confirm(evidence, &|| self.test.rehearse()),
                verdict => verdict,
            };
            if let (Verdict::Learnt(news), Some(_)) = (&verdict, restarts.next()) {
                lessons.extend(news.iter().copied());
                continue;
            }
            let fit = runner.search().prompter().expect("the runner has a script").fit();
            return Take { script, lessons, arcs: runner.observed_arcs(), fit, verdict };
        }
    }

    /// Runs the execution of `token`, or says why that cannot be done.
    pub(super) fn take_token(&self, token: &Token, body: &dyn Fn()) -> Result<Take, String> {
        if token.is_whole != IS_WHOLE {
            let command = if token.is_whole { "cargo raddle test" } else { "cargo test" };
            return Err(format!("the replay token was made under `{command}`. Run it with that."));
        }
        let mut rules = self.settings.rules;
        token.impose(&mut rules);
        let take =
            self.take(rules, token.script.clone(), (token.lessons.clone(), &token.arcs), body);
        let reason = match take.fit.slip {
            None if token.has_fingerprint(take.fit.fingerprint) => return Ok(take),
            None => "the test has other events now".to_owned(),
            Some(cue) => format!("its event {} cannot happen as it did", cue + 1),
        };
        Err(misfit(&reason))
    }

    /// Whether `token` comes from the environment, and another check may have the same owner.
    pub(super) fn may_be_for_another(&self, token: &Token) -> bool {
        let variable = std::env::var("RADDLE_REPLAY").unwrap_or_default();
        Token::parse(&variable).as_ref() == Ok(token) && Host::current().has_namesakes()
    }

    /// The whole of a check that is given `token`.
    pub(super) fn replay(mut self, token: &Token) -> Result<Summary, Failure> {
        token.impose(&mut self.settings.rules);
        let mut result = Err(String::new());
        self.test.attempt(&mut |body| {
            result = self.take_token(token, body);
            matches!(result, Ok(Take { verdict: Verdict::Execution, .. }))
        });
        let take = result.map_err(Failure::misuse)?;
        if let Some(evidence) = take.evidence() {
            let report = Report::of(evidence, self.settings.rules.memory, None);
            return Err(Failure::of(evidence, report, Some(token), None, &self.settings));
        }
        let executions = u64::from(matches!(take.verdict, Verdict::Execution));
        let tally = Tally { executions, checked_memory: true, ..Tally::default() };
        let summary = Summary::new(self.settings, tally, self.started.elapsed());
        Ok(Summary { stopped_by: Some("replay"), ..summary })
    }
}
