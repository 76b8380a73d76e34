//! The text of `--help`.

use crate::options::{CHECKER_FLAGS, Takes};

const INTRODUCTION: &str = "\
Check each #[raddle::test] with the whole program in sight: every atomic, lock, thread, plain
access and free, in your crates and in their dependencies.

Usage: cargo raddle test [OPTIONS] [TESTNAME] [-- [ARGS]...]

It takes the arguments of `cargo test` (-p, --test, --features, --release, ..) and gives its exit
codes. The package needs `raddle` among its dev-dependencies, in the version of this command.
Tests run one at a time, and doctests not at all. The build is kept in target/raddle.

Checker options (each sets a RADDLE_* variable; what a test sets for itself comes first):
";

const CONCLUSION: &str = "
Other options:
  --no-cfg-miri             Do not compile dependencies with `--cfg miri`, by which many of them
                            choose real fences over inline assembly
  -h, --help                Print this help
  -V, --version             Print the version

Examples:
  cargo raddle test
  cargo raddle test --memory tso --test queue two_producers
  cargo raddle test --preemption-bound 2 --max-time 1m -- --nocapture
";

pub(crate) fn text() -> String {
    let flags = CHECKER_FLAGS.iter().map(|flag| {
        let usage = match flag.takes {
            Takes::One(value) | Takes::Path(value) | Takes::Many(value) => {
                format!("{} <{value}>", flag.name)
            }
            Takes::Nothing(_) => flag.name.to_owned(),
        };
        format!("  {usage:<26}{}\n", flag.help)
    });
    format!("{INTRODUCTION}{}{CONCLUSION}", flags.collect::<String>())
}
