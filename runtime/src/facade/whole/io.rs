//! [`std::io`], with standard streams whose locks are checked.
//!
//! Outside a check, each type behaves as std's does.

use std::fmt;
use std::fs::File;
use std::io as real;
pub use std::io::*;
use std::os::fd::{AsFd, AsRawFd, BorrowedFd, OwnedFd, RawFd};
use std::panic::Location;
use std::process::Stdio;
use std::sync::atomic::Ordering::{Acquire, Release};

use crate::execution::{self, Format, Label, streams};
use crate::graph::{Effect, Guard, Operation, Site};
use crate::sync::Word;

/// As in a `Mutex`, since reports take the lowest bit of a lock for poison.
const LOCKED: u64 = 2;
const TAKE: Operation = Operation::new(Effect::Or, LOCKED, Acquire).only_if(Guard::Below, LOCKED);

/// What model threads lock in place of a stream.
struct Lock {
    state: Word,
    is_reentrant: bool,
    lock: Label,
    unlock: Label,
}

static STDIN: Lock = Lock { is_reentrant: false, ..Lock::new("stdin") };
static STDOUT: Lock = Lock::new("stdout");
static STDERR: Lock = Lock::new("stderr");

/// Proof that the calling thread holds a stream, whose guard in std is a `G`.
enum Hold<G> {
    Real(G),
    Model(#[expect(dead_code, reason = "it unlocks when it is dropped")] ModelHold),
}

struct ModelHold {
    lock: &'static Lock,
    site: Site,
}

impl Lock {
    const fn new(subject: &'static str) -> Self {
        Self {
            state: Word::new(0),
            is_reentrant: true,
            lock: Label { subject, format: Format::Lock("lock") },
            unlock: Label { subject, format: Format::Method("unlock") },
        }
    }

    fn address(&self) -> usize {
        std::ptr::from_ref(self).addr()
    }

    fn hold<G>(&'static self, site: Site, real: fn() -> G) -> Hold<G> {
        if !execution::is_active() {
            return Hold::Real(real());
        }
        if streams::add_guard(self.address()) || !self.is_reentrant {
            self.state.wait_at(TAKE, &self.lock, site);
        }
        Hold::Model(ModelHold { lock: self, site })
    }
}

impl Drop for ModelHold {
    fn drop(&mut self) {
        let Self { lock, site } = *self;
        if streams::remove_guard(lock.address()) {
            lock.state.wait_at(Operation::new(Effect::Store, 0, Release), &lock.unlock, site);
        }
    }
}

/// [`std::io::IsTerminal`], which is sealed, with this module's streams.
pub trait IsTerminal {
    /// Whether it is a terminal.
    fn is_terminal(&self) -> bool;
}

macro_rules! terminals {
    ($($type:ty),+) => {$(
        impl IsTerminal for $type {
            fn is_terminal(&self) -> bool {
                real::IsTerminal::is_terminal(&self.as_fd())
            }
        }
    )+};
}

terminals!(File, OwnedFd, BorrowedFd<'_>);

/// What the handle and the guard of a stream have in common.
macro_rules! descriptor {
    ($name:ident $(<$lifetime:lifetime>)?, $number:expr) => {
        impl AsRawFd for $name $(<$lifetime>)? {
            fn as_raw_fd(&self) -> RawFd {
                $number
            }
        }

        impl AsFd for $name $(<$lifetime>)? {
            fn as_fd(&self) -> BorrowedFd<'_> {
                // SAFETY: as std does, we take the standard streams to be open for good.
                unsafe { BorrowedFd::borrow_raw($number) }
            }
        }

        impl fmt::Debug for $name $(<$lifetime>)? {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.debug_struct(stringify!($name)).finish_non_exhaustive()
            }
        }

        terminals!($name $(<$lifetime>)?);
    };
}

macro_rules! output {
    ($function:ident, $handle:ident, $guard:ident, $lock:ident, $number:expr) => {
        #[doc = concat!("[`std::io::", stringify!($handle), "`], checked.")]
        pub struct $handle(());

        #[doc = concat!("[`std::io::", stringify!($guard), "`], checked.")]
        #[must_use = "if unused the stream will immediately unlock"]
        pub struct $guard<'a>(Hold<real::$guard<'a>>);

        #[doc = concat!("See [`std::io::", stringify!($function), "`].")]
        #[must_use]
        pub fn $function() -> $handle {
            $handle(())
        }

        impl $handle {
            /// Waits for the stream's lock, unless the calling thread has it, and takes it.
            #[track_caller]
            pub fn lock(&self) -> $guard<'static> {
                $guard($lock.hold(Location::caller(), || real::$function().lock()))
            }
        }

        impl Write for $guard<'_> {
            fn write(&mut self, bytes: &[u8]) -> Result<usize> {
                match &mut self.0 {
                    Hold::Real(guard) => guard.write(bytes),
                    // How much std takes depends on its buffer, which outlives an execution.
                    Hold::Model(_) => streams::emit(bytes, || real::$function().write_all(bytes))
                        .map(|()| bytes.len()),
                }
            }

            fn flush(&mut self) -> Result<()> {
                streams::emit(&[], || real::$function().flush())
            }
        }

        impl From<$handle> for Stdio {
            fn from(_: $handle) -> Self {
                real::$function().into()
            }
        }

        output!(@locking $handle, &$handle);
        descriptor!($handle, $number);
        descriptor!($guard<'_>, $number);
    };
    (@locking $($handle:ty),+) => {$(
        impl Write for $handle {
            #[track_caller]
            fn write(&mut self, bytes: &[u8]) -> Result<usize> {
                self.lock().write(bytes)
            }

            #[track_caller]
            fn write_all(&mut self, bytes: &[u8]) -> Result<()> {
                self.lock().write_all(bytes)
            }

            #[track_caller]
            fn write_fmt(&mut self, text: fmt::Arguments<'_>) -> Result<()> {
                self.lock().write_fmt(text)
            }

            #[track_caller]
            fn flush(&mut self) -> Result<()> {
                self.lock().flush()
            }
        }
    )+};
}

output!(stdout, Stdout, StdoutLock, STDOUT, libc::STDOUT_FILENO);
output!(stderr, Stderr, StderrLock, STDERR, libc::STDERR_FILENO);

/// [`std::io::Stdin`], checked. What it reads is real.
pub struct Stdin(());

/// [`std::io::StdinLock`], checked.
#[must_use = "if unused stdin will immediately unlock"]
pub struct StdinLock<'a> {
    hold: Hold<real::StdinLock<'a>>,
    /// A model thread's copy of std's buffer, which it cannot borrow without std's lock.
    buffer: Vec<u8>,
}

/// See [`std::io::stdin`].
#[must_use]
pub fn stdin() -> Stdin {
    Stdin(())
}

impl Stdin {
    /// Waits for the stream's lock, and takes it.
    #[track_caller]
    pub fn lock(&self) -> StdinLock<'static> {
        let hold = STDIN.hold(Location::caller(), || real::stdin().lock());
        StdinLock { hold, buffer: Vec::new() }
    }

    /// See [`std::io::Stdin::read_line`].
    #[track_caller]
    pub fn read_line(&self, line: &mut String) -> Result<usize> {
        self.lock().read_line(line)
    }

    /// See [`std::io::Stdin::lines`].
    #[track_caller]
    pub fn lines(self) -> Lines<StdinLock<'static>> {
        self.lock().lines()
    }
}

impl Read for StdinLock<'_> {
    fn read(&mut self, bytes: &mut [u8]) -> Result<usize> {
        match &mut self.hold {
            Hold::Real(guard) => guard.read(bytes),
            Hold::Model(_) => real::stdin().read(bytes),
        }
    }
}

impl BufRead for StdinLock<'_> {
    fn fill_buf(&mut self) -> Result<&[u8]> {
        match &mut self.hold {
            Hold::Real(guard) => guard.fill_buf(),
            Hold::Model(_) => {
                real::stdin().lock().fill_buf()?.clone_into(&mut self.buffer);
                Ok(&self.buffer)
            }
        }
    }

    fn consume(&mut self, count: usize) {
        match &mut self.hold {
            Hold::Real(guard) => guard.consume(count),
            Hold::Model(_) => real::stdin().lock().consume(count),
        }
    }
}

macro_rules! input {
    ($($handle:ty),+) => {$(
        impl Read for $handle {
            #[track_caller]
            fn read(&mut self, bytes: &mut [u8]) -> Result<usize> {
                self.lock().read(bytes)
            }

            #[track_caller]
            fn read_exact(&mut self, bytes: &mut [u8]) -> Result<()> {
                self.lock().read_exact(bytes)
            }

            #[track_caller]
            fn read_to_end(&mut self, bytes: &mut Vec<u8>) -> Result<usize> {
                self.lock().read_to_end(bytes)
            }

            #[track_caller]
            fn read_to_string(&mut self, text: &mut String) -> Result<usize> {
                self.lock().read_to_string(text)
            }
        }
    )+};
}

input!(Stdin, &Stdin);
descriptor!(Stdin, libc::STDIN_FILENO);
descriptor!(StdinLock<'_>, libc::STDIN_FILENO);
