//! Builds the runtime: the workspace's own raddle, and the facade over it that stands in for `std`.
//!
//! It is built apart from the program, so that it is optimised and not instrumented, and shares
//! neither code nor statics with the crates under test, even those that it depends on itself.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

use serde_json::{Value, json};

use crate::arguments::Arguments;
use crate::error::{Context, Error, Result};
use crate::plan::Plan;
use crate::toolchain::{self, TARGET};
use crate::workspace::{Raddle, Workspace};
use crate::wrapper::flags;
use crate::{files, renames};

const FACADE: &str = include_str!("../embedded/facade.rs");

/// The compiled runtime.
#[derive(Debug, PartialEq, Hash)]
pub(crate) struct Runtime {
    pub(crate) facade: PathBuf,
    pub(crate) raddle: PathBuf,
    /// The directories of the crates that these two need.
    pub(crate) search: Vec<PathBuf>,
    /// Tells LLVM which functions the runtime stands in for.
    pub(crate) renames: PathBuf,
}

impl Runtime {
    /// Brings the build in `directory` up to date.
    pub(crate) fn build(
        directory: &Path,
        workspace: &Workspace,
        arguments: &Arguments,
    ) -> Result<Self> {
        let (manifest, lock) = (directory.join("Cargo.toml"), directory.join("Cargo.lock"));
        files::update(&directory.join("facade.rs"), FACADE)?;
        let renames = renames::write(directory)?;
        let is_new = files::update(&manifest, &manifest_for(&workspace.raddle))?;
        let users_lock = workspace.root.join("Cargo.lock");
        // The workspace's versions are downloaded or vendored already.
        if is_new && users_lock.exists() {
            fs::read(users_lock).and_then(|it| fs::write(lock, it)).context("copy Cargo.lock")?;
        }

        let mut cargo = toolchain::cargo();
        cargo.args(["build", "--profile=runtime", "--target", TARGET]);
        cargo.arg("--message-format=json-render-diagnostics").args(&arguments.general);
        cargo.arg("--manifest-path").arg(manifest).arg("--target-dir").arg(directory.join("build"));
        // The user's flags are for the user's program, and may instrument it in other ways.
        cargo.env("CARGO_ENCODED_RUSTFLAGS", "");
        Plan::Runtime.impose(&mut cargo, &files::stamp(flags::RUNTIME))?;
        Self::from_messages(&toolchain::output(&mut cargo, "build raddle's runtime")?, renames)
    }

    fn from_messages(messages: &str, renames: PathBuf) -> Result<Self> {
        let artifacts: Vec<Value> = messages
            .lines()
            .filter_map(|line| serde_json::from_str::<Value>(line).ok())
            .filter(|message| message["reason"] == "compiler-artifact")
            .collect();
        let file = |artifact: &Value| artifact["filenames"][0].as_str().map(PathBuf::from);
        let find = |name: &str| {
            let artifact = artifacts.iter().find(|artifact| artifact["target"]["name"] == name);
            artifact.and_then(file).ok_or_else(|| Error::new(format!("cargo built no `{name}`")))
        };
        let search: BTreeSet<_> = artifacts
            .iter()
            .filter(|artifact| artifact["target"]["kind"][0] != "custom-build")
            .filter_map(|artifact| Some(file(artifact)?.parent()?.to_owned()))
            .collect();
        Ok(Self {
            facade: find("raddle_std")?,
            raddle: find("raddle")?,
            search: search.into_iter().collect(),
            renames,
        })
    }

    #[cfg(test)]
    pub(crate) fn example() -> Self {
        Self {
            facade: "/rt/libraddle_std.rlib".into(),
            raddle: "/rt/deps/libraddle-1.rlib".into(),
            search: vec!["/rt/deps".into()],
            renames: "/rt/renames.yaml".into(),
        }
    }
}

/// JSON's strings and arrays are also TOML's, which settles the quoting.
fn manifest_for(raddle: &Raddle) -> String {
    let (path, features) = (json!(raddle.directory), json!(raddle.features));
    let patch = raddle.patched_macros.as_ref().map_or_else(String::new, |path| {
        format!("\n[patch.crates-io]\nraddle-macros = {{ path = {} }}\n", json!(path))
    });
    format!(
        r#"[package]
name = "raddle-std"
edition = "2024"

[lib]
path = "facade.rs"

[dependencies]
raddle = {{ path = {path}, default-features = false, features = {features} }}

[profile.runtime]
inherits = "release"
opt-level = 3
lto = false
panic = "unwind"
debug = "line-tables-only"

[workspace]
{patch}"#
    )
}
