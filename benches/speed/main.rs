//! Times raddle beside loom, in one process, and checks every execution count on the way.
//!
//! `cargo bench --bench speed -- --help` lists the arguments.

mod extras;
mod long;
mod measure;
mod options;
mod tables;

#[path = "."]
mod on_raddle {
    use raddle as checker;
    pub(crate) mod workloads;
}

#[path = "."]
#[expect(clippy::duplicate_mod, reason = "one source runs under both checkers")]
mod on_loom {
    use loom as checker;
    #[expect(dead_code, reason = "loom does not finish the large sizes")]
    pub(crate) mod workloads;
}

use options::{Options, USAGE};
use std::process::ExitCode;

fn main() -> ExitCode {
    match Options::parse(std::env::args().skip(1)) {
        Ok(Some(options)) => {
            tables::print(&options);
            ExitCode::SUCCESS
        }
        Ok(None) => {
            println!("{USAGE}");
            ExitCode::SUCCESS
        }
        Err(error) => {
            eprintln!("{error}\n\n{USAGE}");
            ExitCode::FAILURE
        }
    }
}
