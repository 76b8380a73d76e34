//! The standard streams.
//!
//! std's locks on them take all model threads for one, and would stay locked by a thread that is
//! abandoned. So a model thread holds one only while none of the program's code runs. What the
//! program itself locks is a word of the facade's, whose holders are kept here.

use std::fmt::{self, Arguments};

use super::bytes;
use crate::execution::current;
use crate::graph::ThreadId;

/// The guards of reentrant locks that exist, each as the address of its lock and its thread.
#[derive(Default)]
pub(super) struct Guards(Vec<(usize, ThreadId)>);

impl Guards {
    pub(super) fn reset(&mut self) {
        self.0.clear();
    }
}

/// Gives the calling model thread a guard of the lock at `address`. Tells whether it had none.
pub(crate) fn add_guard(address: usize) -> bool {
    let is_first = current::scrubbed(|current| {
        let guard = (address, current.running);
        let Guards(guards) = &mut current.program.guards;
        let is_first = !guards.contains(&guard);
        guards.push(guard);
        is_first
    });
    is_first == Some(true)
}

/// Undoes [`add_guard`]. Tells whether that was the thread's last guard of the lock.
pub(crate) fn remove_guard(address: usize) -> bool {
    let is_last = current::scrubbed(|current| {
        let guard = (address, current.running);
        let Guards(guards) = &mut current.program.guards;
        guards.swap_remove(guards.iter().position(|&it| it == guard)?);
        Some(!guards.contains(&guard))
    });
    is_last.flatten() == Some(true)
}

/// Runs `write`, which hands `output` to std. The buffers that this fills are no part of the run.
pub(crate) fn emit<T>(output: &[u8], write: impl Fn() -> T) -> T {
    bytes::read(output.as_ptr(), output.len());
    current::scrubbed(|_| write()).unwrap_or_else(write)
}

/// Prints each piece of a text as soon as it is formatted.
struct Pieces(fn(Arguments<'_>));

impl fmt::Write for Pieces {
    fn write_str(&mut self, piece: &str) -> fmt::Result {
        emit(piece.as_bytes(), || self.0(format_args!("{piece}")));
        Ok(())
    }
}

fn print_with(print: fn(Arguments<'_>), text: Arguments<'_>) {
    if current::is_active() {
        // std, too, ignores a failing `Display` when a test's output is captured.
        let _ = fmt::write(&mut Pieces(print), text);
    } else {
        print(text);
    }
}

/// What `print!` and `println!` call: see the command's `renames.rs`. It orders nothing.
#[unsafe(export_name = "__raddle_print")]
fn print(text: Arguments<'_>) {
    print_with(|text| print!("{text}"), text);
}

/// As [`print()`], for `eprint!`, `eprintln!` and `dbg!`.
#[unsafe(export_name = "__raddle_eprint")]
fn eprint(text: Arguments<'_>) {
    print_with(|text| eprint!("{text}"), text);
}
