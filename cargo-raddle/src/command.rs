//! The command as the user runs it.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io::{self, Write};
use std::path::Path;
use std::process::ExitCode;

use crate::arguments::{Arguments, Request};
use crate::error::{Context, Result};
use crate::plan::{self, Plan, Program};
use crate::runtime::Runtime;
use crate::toolchain::{self, TARGET, Toolchain};
use crate::workspace::Workspace;
use crate::wrapper::flags;
use crate::{files, help, probe, runner};

/// `words` are what follows `cargo raddle`.
pub(crate) fn run(words: &[String]) -> Result<ExitCode> {
    let text = match Request::parse(words)? {
        Request::Help => help::text(),
        Request::Version => format!("cargo-raddle {}\n", env!("CARGO_PKG_VERSION")),
        Request::Test(arguments) => return test(&arguments),
    };
    // A reader that has seen enough may close the pipe.
    let _ = io::stdout().write_all(text.as_bytes());
    Ok(ExitCode::SUCCESS)
}

fn test(arguments: &Arguments) -> Result<ExitCode> {
    for warning in arguments.warnings.iter().filter(|_| !arguments.quiet) {
        eprintln!("warning: {warning}");
    }
    let toolchain = Toolchain::find()?;
    let workspace = Workspace::load(arguments)?;
    let home = arguments.target_directory.as_ref().unwrap_or(&workspace.target_directory);
    let home = home.join("raddle");

    let lock = lock(&home)?;
    let runtime = Runtime::build(&home.join("runtime"), &workspace, arguments)?;
    probe::require_hooks(&home.join("probe"), &toolchain, &workspace.raddle, &runtime)?;
    let blanks = home.join("blanks");
    lay_blanks(&blanks, &workspace.unused)?;
    drop(lock);

    let cfg_miri = !arguments.no_cfg_miri;
    let built =
        [&runtime.facade, &runtime.raddle, &plan::own_path()?].map(|it| files::modified(it));
    let built = built.into_iter().collect::<Result<Vec<_>>>()?;
    let stamp = files::stamp((flags::instrumenting(&runtime), &runtime, built, cfg_miri));
    let plan = Plan::Program(Program { runtime, blanks, members: workspace.members, cfg_miri });

    let mut cargo = toolchain::cargo();
    cargo.args(["test", "--target", TARGET, "--target-dir"]).arg(&home);
    // Overrides a `build.build-dir`, where these crates would pass for those of `cargo test`.
    cargo.env("CARGO_BUILD_BUILD_DIR", &home);
    cargo.args(&arguments.cargo).arg("--").args(&arguments.harness).envs(&arguments.variables);
    plan.impose(&mut cargo, &stamp)?;
    runner::impose(&mut cargo)?;
    runner::hand_over(&mut cargo)
}

/// Keeps other runs of the command out of `home` for as long as the result lives.
fn lock(home: &Path) -> Result<File> {
    files::create_directory(home)?;
    let lock = File::create(home.join(".lock")).and_then(|file| file.lock().map(|()| file));
    lock.context(format_args!("lock {}", home.display()))
}

/// Leaves in `directory` an empty crate for each of `packages`, and no others. cargo notices when
/// the file that a crate was compiled from is gone, and then compiles the real one.
fn lay_blanks(directory: &Path, packages: &BTreeSet<String>) -> Result<()> {
    let wanted: Vec<_> = packages.iter().map(|it| directory.join(format!("{it}.rs"))).collect();
    for path in fs::read_dir(directory).into_iter().flatten().flatten().map(|entry| entry.path()) {
        if !wanted.contains(&path) {
            fs::remove_file(&path).context(format_args!("remove {}", path.display()))?;
        }
    }
    wanted.iter().try_for_each(|path| files::update(path, "fn main() {}\n").map(drop))
}
