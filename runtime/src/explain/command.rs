//! The shell command that runs the current test again.

use std::path::{Path, PathBuf};
use std::{env, fs};

use super::Host;
use crate::execution::IS_WHOLE;

/// What decides how the test is built or how it ends, and is not in a token.
const VARIABLES: [&str; 6] = [
    "RUSTFLAGS",
    "RADDLE_MAX_STEPS",
    "RADDLE_STACK_SIZE",
    "RADDLE_SPIN_LIMIT",
    "RADDLE_ALLOW_RACE",
    "LOOM_MAX_BRANCHES",
];

/// The command that replays `token`, which is of a check on the calling thread.
pub(crate) fn replay_command(token: &str) -> String {
    let setting = |name| Some(format!("{name}={}", quoted(&env::var(name).ok()?)));
    let mut words: Vec<_> = VARIABLES.into_iter().filter_map(setting).collect();
    words.push(format!("RADDLE_REPLAY={token}"));
    let program = env::current_exe().unwrap_or_default();
    let cargo = |package: String| {
        let command = if IS_WHOLE { "cargo raddle test -p" } else { "cargo test -p" };
        words_of(command).chain([package])
    };
    let mut arguments = Vec::new();
    match (env::var("CARGO_PKG_NAME"), Host::current()) {
        (Ok(package), Host::Test(test)) => {
            arguments.extend(cargo(package.clone()).chain(targets(&program, &package)));
            arguments.extend(build_flags(&program));
            arguments.extend(words_of("-- --include-ignored --nocapture --exact"));
            arguments.push(test);
        }
        // Its program is gone once it has run.
        (Ok(package), Host::Doctest) => {
            arguments.extend(cargo(package).chain(words_of("--doc")));
            arguments.extend(build_flags(&program));
        }
        _ => {
            arguments.push(program.display().to_string());
            arguments.extend(env::args_os().skip(1).map(|it| it.to_string_lossy().into_owned()));
        }
    }
    words.extend(arguments.iter().map(|argument| quoted(argument)));
    words.join(" ")
}

fn words_of(text: &str) -> impl Iterator<Item = String> {
    text.split(' ').map(str::to_owned)
}

/// The flags that select each target of `package` that `program` may be. Its name does not tell a
/// test from a bench or from the library. With no flags, cargo takes all its usual targets.
fn targets(program: &Path, package: &str) -> Vec<String> {
    let stem = program.file_stem().unwrap_or_default().to_string_lossy();
    let own = stem.rsplit_once('-').map_or(&*stem, |(name, _)| name).replace('-', "_");
    let root = env::var_os("CARGO_MANIFEST_DIR").map(PathBuf::from).unwrap_or_default();
    let manifest = fs::read_to_string(root.join("Cargo.toml")).unwrap_or_default();
    let is_own = |name: &String| name.replace('-', "_") == own;
    let find = |kind: &str, directory: &str| {
        let by_layout = || discovered(&root.join(directory)).find(is_own);
        declared(&manifest, kind).find(is_own).or_else(by_layout)
    };
    let flags = |kind, directory| Some([format!("--{kind}"), find(kind, directory)?]);
    if program.parent().is_some_and(|it| it.ends_with("examples")) {
        return flags("example", "examples").map_or(vec!["--examples".to_owned()], Vec::from);
    }
    let found = [flags("test", "tests"), flags("bench", "benches"), flags("bin", "src/bin")];
    let mut flags: Vec<_> = found.into_iter().flatten().flatten().collect();
    let may_be_root = declared(&manifest, "lib").chain([package.to_owned()]).any(|it| is_own(&it));
    if may_be_root && !flags.is_empty() {
        flags.push("--tests".to_owned());
    }
    flags
}

/// The names of the targets of this `kind` that `manifest` has a table for.
fn declared(manifest: &str, kind: &str) -> impl Iterator<Item = String> {
    let mut table = "";
    manifest.lines().map(str::trim).filter_map(move |line| {
        if line.starts_with('[') {
            table = line.trim_start_matches('[').split(']').next()?.trim();
        }
        let (_, value) =
            line.split_once('=').filter(|it| table == kind && it.0.trim() == "name")?;
        value.split(['"', '\'']).nth(1).map(str::to_owned)
    })
}

/// The names of the targets that cargo finds in `directory` by itself.
fn discovered(directory: &Path) -> impl Iterator<Item = String> + use<> {
    let paths = fs::read_dir(directory).into_iter().flatten().flatten().map(|entry| entry.path());
    let is_target = |path: &PathBuf| {
        path.extension().is_some_and(|it| it == "rs") || path.join("main.rs").is_file()
    };
    paths.filter(is_target).filter_map(|path| Some(path.file_stem()?.to_str()?.to_owned()))
}

/// The profile, and the features if the system tells how cargo was called.
fn build_flags(program: &Path) -> Vec<String> {
    let is_release = program.ancestors().nth(2).is_some_and(|it| it.ends_with("release"));
    let mut flags = Vec::from_iter(is_release.then(|| "--release".to_owned()));
    #[cfg(target_os = "linux")]
    let line = fs::read_to_string(format!("/proc/{}/cmdline", std::os::unix::process::parent_id()));
    #[cfg(not(target_os = "linux"))]
    let line = Ok::<_, ()>(String::new());
    let line = line.unwrap_or_default();
    let mut words = line.split('\0').take_while(|&word| word != "--");
    while let Some(word) = words.next() {
        match word.split('=').next() {
            _ if ["--features", "-F"].contains(&word) => {
                flags.extend([word].into_iter().chain(words.next()).map(str::to_owned));
            }
            Some("--features" | "--all-features" | "--no-default-features") => {
                flags.push(word.to_owned())
            }
            _ => {}
        }
    }
    flags
}

fn quoted(word: &str) -> String {
    let is_safe = |it: char| it.is_ascii_alphanumeric() || "_-:./,=".contains(it);
    match !word.is_empty() && word.chars().all(is_safe) {
        true => word.to_owned(),
        false => format!("'{}'", word.replace('\'', r"'\''")),
    }
}
