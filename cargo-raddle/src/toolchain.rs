//! The user's cargo and compiler, and whether they can do the job.

use std::env;
use std::process::{Command, Stdio};

use crate::error::{Context, Error, Result};

/// The one target that the runtime supports.
pub(crate) const TARGET: &str = "x86_64-unknown-linux-gnu";

/// The cargo that started this command.
pub(crate) fn cargo() -> Command {
    Command::new(env::var_os("CARGO").unwrap_or_else(|| "cargo".into()))
}

pub(crate) fn rustc() -> Command {
    let chosen = env::var_os("RUSTC").or_else(|| env::var_os("CARGO_BUILD_RUSTC"));
    Command::new(chosen.unwrap_or_else(|| "rustc".into()))
}

/// What `command` prints on standard output. `action` completes "cannot ...".
pub(crate) fn output(command: &mut Command, action: &str) -> Result<String> {
    let output = command.stderr(Stdio::inherit()).output().context(action)?;
    if !output.status.success() {
        return Err(Error::new(format!("cannot {action}")));
    }
    String::from_utf8(output.stdout).context(action)
}

/// A compiler that runs on the supported platform, as `rustc -vV` describes it.
#[derive(Hash)]
pub(crate) struct Toolchain(String);

impl Toolchain {
    pub(crate) fn find() -> Result<Self> {
        Self::new(output(rustc().arg("-vV"), "run `rustc -vV`")?)
    }

    fn new(description: String) -> Result<Self> {
        let host = description.lines().find_map(|line| line.strip_prefix("host: "));
        if host == Some(TARGET) {
            return Ok(Self(description));
        }
        Err(Error::new(format!(
            "`cargo raddle test` works only on {TARGET}, and this compiler is for {}. It takes the \
             place of glibc's entry points for Linux's futex, clock and random numbers, as they \
             are on x86-64. `#[raddle::test]` and `#[raddle::instrument]` work here with plain \
             `cargo test`.",
            host.unwrap_or("an unknown platform")
        )))
    }

    /// Such as `rustc 1.95.0 (59807616e 2026-04-14)`.
    pub(crate) fn name(&self) -> &str {
        self.0.lines().next().unwrap_or_default()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn refuses_another_platform_by_name() {
        let on = |host| Toolchain::new(format!("rustc 1.95.0\nhost: {host}\nrelease: 1.95.0\n"));
        assert_eq!(on(TARGET).unwrap().name(), "rustc 1.95.0");
        let refusal = on("aarch64-apple-darwin").err().unwrap().to_string();
        assert!(refusal.contains("this compiler is for aarch64-apple-darwin"), "{refusal}");
    }
}
