//! What the command tells the wrapper, through the environment of the cargo between them.

use std::env;
use std::path::PathBuf;
use std::process::Command;

use serde_json::{Value, json};

use crate::error::{Context, Result};
use crate::runtime::Runtime;

pub(crate) const PLAN: &str = "CARGO_RADDLE_PLAN";
/// Each crate whose flags the wrapper changes depends on this variable, so cargo compiles it again
/// when the value changes.
pub(crate) const STAMP: &str = "CARGO_RADDLE_STAMP";
/// The user's own `RUSTC_WRAPPER`, or nothing.
pub(crate) const USERS_WRAPPER: &str = "CARGO_RADDLE_USERS_WRAPPER";

/// What cargo is building.
#[derive(Debug, PartialEq)]
pub(crate) enum Plan {
    Runtime,
    Program(Program),
}

/// How to compile the program under test.
#[derive(Debug, PartialEq)]
pub(crate) struct Program {
    pub(crate) runtime: Runtime,
    /// Holds an empty crate for each package that nothing is linked to, as `name-version.rs`.
    pub(crate) blanks: PathBuf,
    /// The directories of the workspace's packages.
    pub(crate) members: Vec<PathBuf>,
    /// Whether the other packages get `--cfg miri`.
    pub(crate) cfg_miri: bool,
}

impl Plan {
    /// Makes `cargo` compile through the wrapper, by this plan.
    pub(crate) fn impose(&self, cargo: &mut Command, stamp: &str) -> Result<()> {
        let users = env::var_os("RUSTC_WRAPPER").or(env::var_os("CARGO_BUILD_RUSTC_WRAPPER"));
        cargo
            .env("RUSTC_WRAPPER", own_path()?)
            .env(USERS_WRAPPER, users.unwrap_or_default())
            .env(PLAN, self.encode().to_string())
            .env(STAMP, stamp);
        Ok(())
    }

    pub(crate) fn is_set() -> bool {
        env::var_os(PLAN).is_some()
    }

    pub(crate) fn read() -> Result<Self> {
        let text = env::var(PLAN).context(format_args!("read {PLAN}"))?;
        Ok(Self::decode(&serde_json::from_str(&text).context(format_args!("read {PLAN}"))?))
    }

    fn encode(&self) -> Value {
        let Self::Program(Program { runtime, blanks, members, cfg_miri }) = self else {
            return Value::Null;
        };
        json!({
            "facade": runtime.facade,
            "raddle": runtime.raddle,
            "search": runtime.search,
            "renames": runtime.renames,
            "blanks": blanks,
            "members": members,
            "cfg_miri": cfg_miri,
        })
    }

    fn decode(value: &Value) -> Self {
        if value.is_null() {
            return Self::Runtime;
        }
        let path = |value: &Value| PathBuf::from(value.as_str().unwrap_or_default());
        let paths = |value: &Value| value.as_array().into_iter().flatten().map(path).collect();
        Self::Program(Program {
            runtime: Runtime {
                facade: path(&value["facade"]),
                raddle: path(&value["raddle"]),
                search: paths(&value["search"]),
                renames: path(&value["renames"]),
            },
            blanks: path(&value["blanks"]),
            members: paths(&value["members"]),
            cfg_miri: value["cfg_miri"] == true,
        })
    }
}

pub(crate) fn own_path() -> Result<PathBuf> {
    env::current_exe().context("find the path of cargo-raddle")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reaches_the_wrapper_unchanged() {
        let program = Program {
            runtime: Runtime::example(),
            blanks: "/a \"b\"/blanks".into(),
            members: vec!["/a".into(), "/b".into()],
            cfg_miri: true,
        };
        for plan in [Plan::Runtime, Plan::Program(program)] {
            assert_eq!(Plan::decode(&plan.encode()), plan);
        }
    }
}
