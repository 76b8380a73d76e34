//! The file in which rustc tells cargo what a crate was compiled from.

use std::path::{Path, PathBuf};
use std::{env, fs};

use crate::error::{Context, Result};
use crate::plan::STAMP;

pub(super) struct DepInfo {
    path: PathBuf,
    text: String,
}

impl DepInfo {
    /// `output` is the crate's `directory/name-hash`.
    pub(super) fn read(output: &Path) -> Result<Self> {
        let path = output.with_added_extension("d");
        let text = fs::read_to_string(&path).context(format_args!("read {}", path.display()))?;
        Ok(Self { path, text })
    }

    /// Each source has a rule of its own, with nothing after the colon.
    pub(super) fn sources(&self) -> impl Iterator<Item = String> {
        self.text.lines().filter_map(|line| Some(line.strip_suffix(':')?.replace("\\ ", " ")))
    }

    /// cargo knows nothing of a wrapper's flags, but it watches the variables that are named here.
    pub(super) fn depend_on_stamp(&self) -> Result<()> {
        let stamp = env::var(STAMP).context(format_args!("read {STAMP}"))?;
        fs::write(&self.path, format!("{}\n# env-dep:{STAMP}={stamp}\n", self.text))
            .context(format_args!("write {}", self.path.display()))
    }
}
