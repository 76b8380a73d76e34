//! What kind of thread a check is begun on.

use std::backtrace::Backtrace;
use std::cell::OnceCell;
use std::{env, thread};

use crate::execution;

/// Who runs a check. That decides how to run it again.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Host {
    /// The test harness, on its thread for the test with this name.
    Test(String),
    Doctest,
    /// The program's main thread.
    Main,
    /// A thread that the program has spawned, or one that cannot be told from that.
    Other,
}

impl Host {
    pub(crate) fn current() -> Self {
        thread_local!(static HOST: OnceCell<Host> = const { OnceCell::new() });
        // A model thread has other calls, and what it allocates does not outlive its run.
        if execution::is_active() {
            return Self::Other;
        }
        HOST.try_with(|host| host.get_or_init(Self::find).clone()).unwrap_or(Self::Other)
    }

    fn find() -> Self {
        let program = env::current_exe().unwrap_or_default();
        let is_rustdocs = program.iter().any(|it| it.to_string_lossy().starts_with("rustdoctest"));
        if is_rustdocs || program.file_stem().is_some_and(|it| it == "rust_out") {
            return Self::Doctest;
        }
        // Any thread can have a name like a test's, so only its calls tell.
        let is_the_harness = || {
            let calls = Backtrace::force_capture().to_string();
            calls.contains(" test::run_test") || calls.contains(" test::__rust_begin_short")
        };
        match thread::current().name() {
            Some("main") => Self::Main,
            Some(name) if is_the_harness() => Self::Test(name.to_owned()),
            _ => Self::Other,
        }
    }

    pub(crate) fn test_name(self) -> Option<String> {
        match self {
            Self::Test(name) => Some(name),
            _ => None,
        }
    }

    /// Whether one command may run several such threads that have the same name.
    pub(crate) fn has_namesakes(&self) -> bool {
        matches!(self, Self::Doctest | Self::Other)
    }
}
