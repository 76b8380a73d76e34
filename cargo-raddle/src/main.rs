//! `cargo raddle test`: runs a package's tests with the whole program under the model checker.
//!
//! The one binary has three parts to play:
//!
//! 1. As the **command**, it finds the `raddle` that the [`workspace`] depends on, builds it apart
//!    as the [`runtime`], [`probe`]s the toolchain, and starts `cargo test`.
//! 2. As that cargo's compiler [`wrapper`], it gives each crate the runtime's facade for `std` and
//!    `core`, and has LLVM call the runtime at each access to memory.
//! 3. As that cargo's [`runner`], it tells each test binary which of its crates hold code that is
//!    [`unseen`].

mod arguments;
mod command;
mod error;
mod files;
mod help;
mod options;
mod plan;
mod probe;
mod renames;
mod runner;
mod runtime;
mod toolchain;
mod unseen;
mod workspace;
mod wrapper;

use std::env;
use std::process::ExitCode;

use error::{Error, Result};
use plan::Plan;

fn main() -> ExitCode {
    dispatch().unwrap_or_else(|error| {
        eprintln!("error: {error}");
        error.exit_code()
    })
}

fn dispatch() -> Result<ExitCode> {
    let arguments = env::args_os()
        .skip(1)
        .map(|it| it.into_string().map_err(|it| Error::usage(format!("{it:?} is not UTF-8"))))
        .collect::<Result<Vec<_>>>()?;
    match arguments.split_first() {
        Some((first, rest)) if first == "raddle" => command::run(rest),
        Some((first, rest)) if first == runner::FLAG => runner::run(rest),
        Some((compiler, rest)) if Plan::is_set() => wrapper::run(&Plan::read()?, compiler, rest),
        _ => command::run(&arguments),
    }
}
