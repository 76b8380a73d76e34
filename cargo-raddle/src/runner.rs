//! Starts each test binary for cargo, in the environment that it needs.

use std::env;
use std::ffi::OsString;
use std::path::Path;
use std::process::{Command, ExitCode};

use crate::error::{Context, Error, Result};
use crate::{plan, unseen};

/// The first argument, when cargo starts this program as a runner.
pub(crate) const FLAG: &str = "--run-test-binary";

const RUNNER: &str = "CARGO_TARGET_X86_64_UNKNOWN_LINUX_GNU_RUNNER";
/// What the user had in [`RUNNER`], or nothing.
const USERS_RUNNER: &str = "CARGO_RADDLE_USERS_RUNNER";

/// Makes `cargo` start test binaries through [`run`].
pub(crate) fn impose(cargo: &mut Command) -> Result<()> {
    let own = plan::own_path()?;
    let mut runner = OsString::from(&own);
    // cargo splits the variable at spaces, so a path with one has to be found through `PATH`.
    if own.to_string_lossy().contains(char::is_whitespace)
        && let (Some(directory), Some(name)) = (own.parent(), own.file_name())
    {
        let path = env::var_os("PATH").unwrap_or_default();
        let path = [directory.to_owned()].into_iter().chain(env::split_paths(&path));
        cargo.env("PATH", env::join_paths(path).context("extend PATH")?);
        runner = name.to_owned();
    }
    runner.push(format!(" {FLAG}"));
    cargo.env(RUNNER, runner).env(USERS_RUNNER, env::var_os(RUNNER).unwrap_or_default());
    Ok(())
}

/// `words` are a test binary and its arguments.
pub(crate) fn run(words: &[String]) -> Result<ExitCode> {
    let binary = words.first().ok_or_else(|| Error::usage(format!("`{FLAG}` needs a value")))?;
    let users = env::var(USERS_RUNNER).unwrap_or_default();
    let line: Vec<_> = users.split_whitespace().chain(words.iter().map(String::as_str)).collect();
    let mut test = Command::new(line[0]);
    test.args(&line[1..]).env("RUST_TEST_THREADS", "1");
    test.env("RADDLE_UNSEEN", Vec::from_iter(unseen::read(Path::new(binary))).join(","));

    // A test that runs cargo itself gets an ordinary build.
    for (variable, saved) in [(RUNNER, USERS_RUNNER), ("RUSTC_WRAPPER", plan::USERS_WRAPPER)] {
        match env::var_os(saved).filter(|value| !value.is_empty()) {
            Some(value) => test.env(variable, value),
            None => test.env_remove(variable),
        };
    }
    test.env_remove(plan::PLAN).env_remove("CARGO_BUILD_BUILD_DIR");
    hand_over(&mut test)
}

/// Lets `command` take this process's place, so that its signals and exit code are its own.
pub(crate) fn hand_over(command: &mut Command) -> Result<ExitCode> {
    #[cfg(unix)]
    let status = Err(std::os::unix::process::CommandExt::exec(command));
    #[cfg(not(unix))]
    let status = command.status();
    status.map(crate::error::exit_code).context(format_args!("run {:?}", command.get_program()))
}
