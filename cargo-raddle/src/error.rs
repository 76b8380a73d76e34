//! Errors, and the exit codes that cargo gives for their like.

use std::fmt::{self, Display};
use std::process::{ExitCode, ExitStatus};

pub(crate) type Result<T> = std::result::Result<T, Error>;

/// What cargo exits with when a build or a test fails.
const FAILED: u8 = 101;
/// What cargo exits with when it does not accept its arguments.
const MISUSED: u8 = 1;

/// Why the command stops.
#[derive(Debug)]
pub(crate) struct Error {
    message: String,
    code: u8,
}

impl Error {
    pub(crate) fn new(message: impl Into<String>) -> Self {
        Self { message: message.into(), code: FAILED }
    }

    /// A mistake on the command line.
    pub(crate) fn usage(message: impl Display) -> Self {
        Self { message: format!("{message}\n\nSee `cargo raddle --help`."), code: MISUSED }
    }

    pub(crate) fn exit_code(&self) -> ExitCode {
        ExitCode::from(self.code)
    }
}

impl Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

/// Says what was being done when another library's error arose.
pub(crate) trait Context<T> {
    /// `action` completes "cannot ...".
    fn context(self, action: impl Display) -> Result<T>;
}

impl<T, E: std::error::Error> Context<T> for std::result::Result<T, E> {
    fn context(self, action: impl Display) -> Result<T> {
        self.map_err(|error| Error::new(format!("cannot {action}: {error}")))
    }
}

/// The exit code that passes on how a child ended.
pub(crate) fn exit_code(status: ExitStatus) -> ExitCode {
    ExitCode::from(status.code().and_then(|code| u8::try_from(code).ok()).unwrap_or(FAILED))
}
