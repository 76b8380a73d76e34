//! Stands between cargo and rustc, and changes how each crate is compiled.

mod dep_info;
pub(crate) mod flags;
mod invocation;

use std::collections::BTreeSet;
use std::io::{self, Write};
use std::path::Path;
use std::process::{Command, ExitCode, ExitStatus};
use std::{env, fs};

use crate::error::{Context, Result, exit_code};
use crate::plan::{Plan, Program, USERS_WRAPPER};
use crate::{runner, unseen};
use dep_info::DepInfo;
use invocation::Invocation;

/// Does by `plan` what cargo asks of `compiler` with `words`.
pub(crate) fn run(plan: &Plan, compiler: &str, words: &[String]) -> Result<ExitCode> {
    let compiler = Compiler(compiler);
    let invocation = Invocation::parse(expand_files(words)?);
    // cargo also asks the compiler questions, and so do build scripts.
    let is_crate = invocation.crate_name() == Some(&variable("CARGO_CRATE_NAME"));
    let Some(output) = invocation.output().filter(|_| is_crate) else {
        return runner::hand_over(compiler.command().args(words));
    };
    let status = match plan {
        Plan::Runtime => compiler.compile(&invocation.for_runtime())?,
        Plan::Program(program) => {
            let package = ["CARGO_PKG_NAME", "CARGO_PKG_VERSION"].map(variable).join("-");
            let blank = program.blanks.join(format!("{package}.rs"));
            if blank.exists() {
                return runner::hand_over(
                    compiler.command().args(invocation.blanked(&blank).words()),
                );
            } else if !invocation.is_for_target() || variable("CARGO_PKG_NAME") == "raddle" {
                return runner::hand_over(compiler.command().args(words));
            }
            compiler.instrument(program, invocation, &output)?
        }
    };
    if status.success() {
        DepInfo::read(&output)?.depend_on_stamp()?;
    }
    Ok(exit_code(status))
}

fn variable(name: &str) -> String {
    env::var(name).unwrap_or_default()
}

/// Replaces each `@path` by the lines of that file, as rustc does.
fn expand_files(words: &[String]) -> Result<Vec<String>> {
    let mut expanded = Vec::new();
    for word in words {
        match word.strip_prefix('@') {
            Some(path) => {
                let text = fs::read_to_string(path).context(format_args!("read {path}"))?;
                expanded.extend(text.lines().map(str::to_owned));
            }
            None => expanded.push(word.clone()),
        }
    }
    Ok(expanded)
}

/// The program that cargo means to run.
struct Compiler<'a>(&'a str);

impl Compiler<'_> {
    /// Goes through the user's own wrapper, if there is one.
    fn command(&self) -> Command {
        let Some(wrapper) = env::var_os(USERS_WRAPPER).filter(|it| !it.is_empty()) else {
            return Command::new(self.0);
        };
        let mut command = Command::new(wrapper);
        command.arg(self.0);
        command
    }

    fn compile(&self, invocation: &Invocation) -> Result<ExitStatus> {
        self.command().args(invocation.words()).status().context(format_args!("run {}", self.0))
    }

    /// Compiles a crate of the program, and records what of it stays unseen.
    fn instrument(
        &self,
        program: &Program,
        invocation: Invocation,
        output: &Path,
    ) -> Result<ExitStatus> {
        let mut invocation = invocation.instrumented(&program.runtime);
        let is_member = program.members.contains(&variable("CARGO_MANIFEST_DIR").into());
        let compile = |invocation: &Invocation| {
            let mut command = self.command();
            command.args(invocation.words()).stdin(flags::input(&program.runtime)?);
            command.output().context("run the compiler")
        };
        let mut attempt = None;
        if program.cfg_miri && !is_member {
            let with_miri = invocation.clone().with(["--cfg=miri"]);
            let result = compile(&with_miri)?;
            // Some crates take `cfg(miri)` to mean a nightly compiler.
            if result.status.success() {
                (invocation, attempt) = (with_miri, Some(result));
            }
        }
        // The messages are held back, because one of them lets cargo start on the crates that
        // depend on this one, and those read its record.
        let result = match attempt {
            Some(result) => result,
            None => compile(&invocation)?,
        };
        if result.status.success() {
            let mut crates: BTreeSet<_> =
                invocation.dependencies().flat_map(unseen::read).collect();
            if invocation.links_native_code() || self.has_assembly(&invocation, output)? {
                crates.insert(variable("CARGO_PKG_NAME"));
            }
            unseen::write(output, crates)?;
        }
        io::stdout().write_all(&result.stdout).context("pass on the compiler's output")?;
        (result.stderr.split_inclusive(|&byte| byte == b'\n'))
            .filter(|message| !message.starts_with(flags::UNUSED_CRATES_NOTICE))
            .try_for_each(|message| io::stderr().write_all(message))
            .context("pass on the compiler's messages")?;
        Ok(result.status)
    }

    /// The sources tell whether a crate may have inline assembly, and its MIR whether `cfg` has
    /// left any.
    fn has_assembly(&self, invocation: &Invocation, output: &Path) -> Result<bool> {
        let mentions = |path| fs::read_to_string(path).is_ok_and(|text| text.contains("asm!"));
        if !DepInfo::read(output)?.sources().any(mentions) {
            return Ok(false);
        }
        let directory = output.with_added_extension("scan");
        let scan = invocation.clone().emitting_mir(&directory);
        Command::new(self.0).args(scan.words()).output().context("run the compiler")?;
        let mir =
            scan.output().and_then(|it| fs::read_to_string(it.with_added_extension("mir")).ok());
        // What is left behind only takes up room.
        let _ = fs::remove_dir_all(directory);
        Ok(mir.is_none_or(|mir| unseen::has_assembly(&mir)))
    }
}
