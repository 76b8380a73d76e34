//! Checks that a toolchain's instrumented code really calls the runtime.
//!
//! The flags reach LLVM, whose passes Rust promises nothing about. If they came to do nothing,
//! every race would pass unseen.

use std::env;
use std::path::Path;
use std::process::Command;

use crate::error::{Context, Error, Result};
use crate::files;
use crate::runtime::Runtime;
use crate::toolchain::{self, TARGET, Toolchain};
use crate::workspace::Raddle;
use crate::wrapper::flags;

const SOURCE: &str = include_str!("../embedded/probe.rs");

/// Runs the probe, unless `directory` records that it has passed with this toolchain.
pub(crate) fn require_hooks(
    directory: &Path,
    toolchain: &Toolchain,
    raddle: &Raddle,
    runtime: &Runtime,
) -> Result<()> {
    let flags = flags::instrumenting(runtime);
    let record = directory.join(format!("passed-{}", files::stamp((toolchain, &flags, SOURCE))));
    if record.exists() {
        return Ok(());
    }
    let (source, program) = (directory.join("probe.rs"), directory.join("probe"));
    files::update(&source, SOURCE)?;

    let mut rustc = toolchain::rustc();
    rustc.arg(source).args(["--edition=2024", "--target", TARGET, "-o"]).arg(&program).args(flags);
    rustc.stdin(flags::input(runtime)?);
    rustc.arg("--extern").arg(format!("raddle={}", runtime.raddle.display()));
    if !raddle.features.iter().any(|feature| feature == "allocator") {
        rustc.arg("--cfg=own_allocator");
    }
    require_success(&mut rustc, toolchain, "does not compile")?;

    let mut probe = Command::new(program);
    for (name, _) in env::vars_os().filter(|(it, _)| it.as_encoded_bytes().starts_with(b"RADDLE_"))
    {
        probe.env_remove(name);
    }
    require_success(&mut probe, toolchain, "gives the wrong verdict")?;
    files::update(&record, toolchain.name()).map(drop)
}

fn require_success(command: &mut Command, toolchain: &Toolchain, symptom: &str) -> Result<()> {
    let output = command.output().context("probe the toolchain")?;
    if output.status.success() {
        return Ok(());
    }
    Err(Error::new(format!(
        "`cargo raddle test` cannot trust {}: a small program with a known data race {symptom} \
         under LLVM's ThreadSanitizer pass ({}). Rust {} is known to work.\n\n{}",
        toolchain.name(),
        output.status,
        env!("CARGO_PKG_RUST_VERSION"),
        String::from_utf8_lossy(&output.stderr).trim_end()
    )))
}
