//! From the options that were given to the settings that apply.

use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use super::shard::Shard;
use super::token::{Owner, Token};
use super::variables::{Variable, read};
use crate::execution::{IS_WHOLE, LeakCheck, Rules, Trial};
use crate::graph::Site;
use crate::memory::Memory;

/// Whether an execution may leave memory allocated.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Leaks {
    /// It may.
    #[default]
    Allow,
    /// If it does, it fails with [`Leak`](super::FailureKind::Leak).
    Deny,
}

/// Whose defaults apply.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Dialect {
    #[default]
    Raddle,
    /// What suites that were written for loom assume.
    Loom { max_branches: usize },
}

/// What the code has set.
#[derive(Clone, Debug, Default)]
pub(super) struct Options {
    pub(super) dialect: Dialect,
    pub(super) memory: Option<Memory>,
    pub(super) workers: Option<usize>,
    pub(super) stack_size: Option<usize>,
    pub(super) max_steps: Option<usize>,
    pub(super) max_executions: Option<u64>,
    pub(super) max_time: Option<Duration>,
    pub(super) preemption_bound: Option<usize>,
    pub(super) spurious_failures: Option<usize>,
    pub(super) spurious_wakeups: Option<usize>,
    pub(super) spin_limit: Option<usize>,
    pub(super) leaks: Option<Leaks>,
    pub(super) skip_retries: Option<bool>,
    pub(super) symmetry: Option<bool>,
    pub(super) shard: Option<Shard>,
    pub(super) samples: Option<u64>,
    pub(super) seed: Option<u64>,
    pub(super) checkpoint: Option<PathBuf>,
    pub(super) progress: Option<bool>,
    pub(super) allow_race: Vec<String>,
    pub(super) must_reach: Vec<&'static str>,
    pub(super) replay: Option<String>,
    pub(super) advice: Option<bool>,
    pub(super) advice_time: Option<Duration>,
    pub(super) fences_only: Option<bool>,
    pub(super) weaken: Option<bool>,
    pub(super) json: Option<bool>,
    pub(super) page: Option<bool>,
    pub(super) page_dir: Option<PathBuf>,
}

/// What a check goes by.
#[derive(Clone, Debug)]
pub(super) struct Settings {
    pub(super) rules: Rules,
    /// `None` leaves the number to the check.
    pub(super) workers: Option<NonZeroUsize>,
    pub(super) max_executions: Option<u64>,
    pub(super) max_time: Option<Duration>,
    pub(super) must_reach: Vec<&'static str>,
    pub(super) shard: Option<Shard>,
    pub(super) samples: Option<u64>,
    pub(super) seed: u64,
    pub(super) checkpoint: Option<PathBuf>,
    pub(super) progress: bool,
    pub(super) allowed_races: Vec<String>,
    /// The crates of a whole program that have code that the hooks cannot see.
    pub(super) unseen: Option<String>,
    pub(super) owner: Owner,
    /// The one execution to run, in place of the search.
    pub(super) replay: Option<Token>,
    /// `RADDLE_REPLAY` is set, but for another check.
    pub(super) has_stray_token: bool,
    pub(super) advice: bool,
    pub(super) advice_time: Option<Duration>,
    pub(super) fences_only: bool,
    pub(super) weaken: bool,
    pub(super) json: bool,
    pub(super) page: bool,
    pub(super) page_dir: Option<PathBuf>,
    /// The patch that the test runs under.
    pub(super) trial: Option<Arc<Trial>>,
}

impl Settings {
    /// What to tell the user who expects a replay, and does not get one.
    pub(super) fn stray_token(&self) -> Option<&'static str> {
        self.has_stray_token.then_some(
            "`RADDLE_REPLAY` is for another check, or its test has been renamed, so this one was \
             searched as usual",
        )
    }

    /// The check's line, and the settings that shape its search. Checkpoints store this.
    pub(super) fn describe(&self) -> String {
        let rules = &self.rules;
        let or_none = |value: Option<String>| value.unwrap_or_else(|| "none".to_owned());
        format!(
            "{} under {}, preemption_bound {}, spurious {}/{}, spin_limit {}, skip_retries {}, \
             symmetry {}, leaks {}, shard {}, seed {}",
            rules.site,
            rules.memory,
            or_none(rules.preemption_bound.map(|bound| bound.to_string())),
            rules.spurious_failures,
            rules.spurious_wakeups,
            rules.spin_limit,
            rules.skip_retries,
            rules.symmetry,
            rules.leaks as u8,
            or_none(self.shard.map(|shard| shard.to_string())),
            or_none(self.samples.map(|_| self.seed.to_string())),
        )
    }
}

const MIN_STACK_SIZE: usize = 64 << 10;
const MAX_STACK_SIZE: usize = usize::MAX / 4;

const DEFAULT_STEPS: usize = 1_000_000;
/// Events are numbered in 32 bits.
const MAX_STEPS: usize = 1 << 30;

/// The option as the code set it, or else as its variable does. A malformed variable is an error
/// either way.
fn given<T: Variable>(option: Option<T>, variable: &str) -> Result<Option<T>, String> {
    Ok(option.or(read(variable)?))
}

/// The items of a variable that only a whole program heeds.
fn list(variable: &str) -> Vec<String> {
    let text = IS_WHOLE.then(|| std::env::var(variable).ok()).flatten().unwrap_or_default();
    text.split(',').map(str::trim).filter(|item| !item.is_empty()).map(str::to_owned).collect()
}

fn path(variable: &str) -> Option<PathBuf> {
    std::env::var_os(variable).filter(|path| !path.is_empty()).map(PathBuf::from)
}

/// A count that can also be given as `true`, `false`, `on` or `off`.
struct Allowance(usize);

impl Variable for Allowance {
    const ACCEPTS: &str = "a whole number, `true` or `false`";

    fn parse(text: &str) -> Option<Self> {
        usize::parse(text).or_else(|| bool::parse(text).map(usize::from)).map(Self)
    }
}

impl Options {
    /// The settings for a check that starts at `site`, or what is wrong with them.
    pub(super) fn resolve(&self, site: Site) -> Result<Settings, String> {
        let (is_loom, max_steps) = match self.dialect {
            Dialect::Raddle => (false, DEFAULT_STEPS),
            Dialect::Loom { max_branches } => (true, max_branches.max(DEFAULT_STEPS)),
        };
        let allowance = |option: Option<usize>, variable| {
            let allowance = given(option.map(Allowance), variable)?;
            Ok::<_, String>(allowance.map_or(usize::from(!is_loom), |Allowance(count)| count))
        };
        let workers = self.workers.map(|workers| {
            NonZeroUsize::new(workers).ok_or("`workers` is 0. Give at least 1, or leave it unset.")
        });
        if let Some(shard) = self.shard.filter(|shard| !shard.is_valid()) {
            return Err(format!("`shard` is {shard}, but it accepts {}.", Shard::ACCEPTS));
        }
        let rules = Rules {
            memory: given(self.memory, "RADDLE_MEMORY")?.unwrap_or_default(),
            preemption_bound: given(self.preemption_bound, "RADDLE_PREEMPTION_BOUND")?,
            max_steps: given(self.max_steps, "RADDLE_MAX_STEPS")?
                .unwrap_or(max_steps)
                .min(MAX_STEPS),
            spin_limit: given(self.spin_limit, "RADDLE_SPIN_LIMIT")?.unwrap_or(256),
            stack_size: given(self.stack_size, "RADDLE_STACK_SIZE")?
                .unwrap_or(8 << 20)
                .clamp(MIN_STACK_SIZE, MAX_STACK_SIZE),
            spurious_failures: allowance(self.spurious_failures, "RADDLE_SPURIOUS_FAILURES")?,
            spurious_wakeups: allowance(self.spurious_wakeups, "RADDLE_SPURIOUS_WAKEUPS")?,
            any_panic_fails: is_loom,
            keeps_results: false,
            skip_retries: given(self.skip_retries, "RADDLE_SKIP_RETRIES")?.unwrap_or(false),
            symmetry: given(self.symmetry, "RADDLE_SYMMETRY")?.unwrap_or(true),
            leaks: match given(self.leaks, "RADDLE_LEAKS")? {
                Some(Leaks::Deny) => LeakCheck::All,
                None if is_loom => LeakCheck::Owned,
                Some(Leaks::Allow) | None => LeakCheck::None,
            },
            site,
        };
        let owner = Owner::next();
        let own_token = self.replay.as_deref().map(Token::parse).transpose()?;
        let token = read::<String>("RADDLE_REPLAY")?.as_deref().map(Token::parse).transpose()?;
        let has_stray_token =
            own_token.is_none() && token.as_ref().is_some_and(|it| it.owner != owner);
        Ok(Settings {
            owner,
            replay: own_token.or(token.filter(|_| !has_stray_token)),
            has_stray_token,
            advice: given(self.advice, "RADDLE_ADVICE")?.unwrap_or(true),
            advice_time: given(self.advice_time, "RADDLE_ADVICE_TIME")?,
            fences_only: given(self.fences_only, "RADDLE_FENCES_ONLY")?.unwrap_or(false),
            weaken: given(self.weaken, "RADDLE_WEAKEN")?.unwrap_or(false),
            json: given(self.json, "RADDLE_JSON")?.unwrap_or(false),
            page: given(self.page, "RADDLE_PAGE")?.unwrap_or(true),
            page_dir: self.page_dir.clone().or_else(|| path("RADDLE_PAGE_DIR")),
            trial: None,
            rules,
            // The statics of a whole program are real, and there is only one set of them.
            workers: given(workers.transpose()?, "RADDLE_WORKERS")?
                .filter(|_| !IS_WHOLE)
                .or((is_loom || IS_WHOLE).then_some(NonZeroUsize::MIN)),
            max_executions: given(self.max_executions, "RADDLE_MAX_EXECUTIONS")?,
            max_time: given(self.max_time, "RADDLE_MAX_TIME")?,
            must_reach: self.must_reach.clone(),
            allowed_races: list("RADDLE_ALLOW_RACE")
                .into_iter()
                .chain(self.allow_race.iter().cloned())
                .collect(),
            unseen: Some(list("RADDLE_UNSEEN").join(", ")).filter(|crates| !crates.is_empty()),
            shard: given(self.shard, "RADDLE_SHARD")?,
            samples: given(self.samples, "RADDLE_SAMPLES")?,
            seed: given(self.seed, "RADDLE_SEED")?.unwrap_or(0),
            checkpoint: self.checkpoint.clone().or_else(|| path("RADDLE_CHECKPOINT")),
            progress: given(self.progress, "RADDLE_PROGRESS")?.unwrap_or(true),
        })
    }
}
