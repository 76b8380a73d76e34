//! Asks raddle for the fewest fences that make a test pass.

use std::path::Path;
use std::sync::atomic::Ordering;
use std::time::Duration;
use std::{fmt, fs};

use raddle::{Advice, Change, Checker, Memory, Target};

/// What it takes to make a test pass.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Need {
    Fences {
        seq_cst: usize,
        /// Under `tso` and `pso` every load acquires, so no other kind is of use.
        release: usize,
    },
    /// The test fails even under `sc`.
    MoreThanFences,
    /// A search was not exhaustive, or ran out of time.
    Undecided,
}

impl Need {
    fn of(fences: &[Change]) -> Self {
        let seq_cst = fences.iter().filter(|it| it.new_ordering() == Ordering::SeqCst).count();
        Self::Fences { seq_cst, release: fences.len() - seq_cst }
    }
}

impl fmt::Display for Need {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Fences { seq_cst: 0, release: 0 } => write!(f, "none"),
            Self::Fences { seq_cst, release: 0 } => write!(f, "{seq_cst} SeqCst"),
            Self::Fences { seq_cst: 0, release } => write!(f, "{release} Release"),
            Self::Fences { seq_cst, release } => write!(f, "{seq_cst} SeqCst, {release} Release"),
            Self::MoreThanFences => write!(f, "no fence helps"),
            Self::Undecided => write!(f, "UNDECIDED"),
        }
    }
}

/// What `test` needs under `memory`, and the fences themselves. raddle has searched again with
/// them in place, and the test fails with any one left out.
pub(crate) fn minimal(memory: Memory, test: fn()) -> (Need, Vec<Change>) {
    let checker = Checker::new().memory(memory).page(false);
    match checker.fences_only(true).advice_time(Duration::from_secs(300)).check(test) {
        Ok(summary) if summary.is_exhaustive() => (Need::of(&[]), Vec::new()),
        Ok(_) => (Need::Undecided, Vec::new()),
        Err(failure) => match failure.advice() {
            Some(Advice::Fix { changes, is_checked: true, .. }) => {
                (Need::of(changes), changes.clone())
            }
            Some(Advice::NoOrderingHelps) => (Need::MoreThanFences, Vec::new()),
            _ => (Need::Undecided, Vec::new()),
        },
    }
}

/// The fence, the place that it goes beside, and the code there if the source is at hand.
pub(crate) fn describe(fence: &Change) -> [String; 3] {
    let side = if fence.target() == Target::FenceBefore { "before" } else { "after" };
    let (file, line) = (Path::new(fence.location().file()), fence.location().line());
    let source = fs::read_to_string(Path::new(env!("CARGO_MANIFEST_DIR")).join(file));
    let code = source.as_deref().ok().and_then(|source| source.lines().nth(line as usize - 1));
    [
        format!("{:?} {side}", fence.new_ordering()),
        format!("{}:{line}", file.file_name().unwrap_or_default().display()),
        code.unwrap_or_default().trim().to_owned(),
    ]
}
