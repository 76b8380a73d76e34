//! The line on which a long check shows its progress.

use std::io::{self, IsTerminal, Write};
use std::time::Duration;

const FIRST_LINE: Duration = Duration::from_secs(3);
const ON_A_TERMINAL: Duration = Duration::from_millis(500);
const IN_A_LOG: Duration = Duration::from_secs(30);

/// Writes to the real standard error, which the test harness does not capture.
pub(super) struct StatusLine {
    next: Duration,
    /// There is a line on the terminal, to be wiped at the end.
    is_showing: bool,
}

impl StatusLine {
    pub(super) fn new(is_wanted: bool) -> Self {
        Self { next: if is_wanted { FIRST_LINE } else { Duration::MAX }, is_showing: false }
    }

    /// Whether it is time for a line, now that the check has taken `elapsed`.
    pub(super) fn is_due(&self, elapsed: Duration) -> bool {
        elapsed >= self.next
    }

    pub(super) fn show(&mut self, elapsed: Duration, text: &str) {
        let name = std::thread::current().name().map_or(String::new(), |name| format!("{name}: "));
        let line = format!("raddle: {name}{text}");
        let mut stderr = io::stderr().lock();
        self.is_showing = stderr.is_terminal();
        self.next = elapsed + if self.is_showing { ON_A_TERMINAL } else { IN_A_LOG };
        // Progress is not worth failing for. On a terminal, the line is kept from wrapping.
        let _ = match self.is_showing {
            true => write!(stderr, "\r\x1b[2K\x1b[?7l{line}\x1b[?7h\r"),
            false => writeln!(stderr, "{line}"),
        };
    }
}

impl Drop for StatusLine {
    fn drop(&mut self) {
        if self.is_showing {
            let _ = write!(io::stderr(), "\r\x1b[2K");
        }
    }
}
