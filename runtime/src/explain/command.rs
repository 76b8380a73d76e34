//! The shell command that runs the current test again.

use std::env;
use std::path::{Path, PathBuf};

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

/// The command that replays `token`, which is of the `test` with this name, or else of `main`.
pub(crate) fn replay_command(token: &str, test: Option<&str>) -> String {
    let setting = |name| Some(format!("{name}={}", quoted(&env::var(name).ok()?)));
    let mut words: Vec<_> = VARIABLES.into_iter().filter_map(setting).collect();
    words.push(format!("RADDLE_REPLAY={token}"));
    let program = env::current_exe().unwrap_or_default();
    let mut arguments = Vec::new();
    match (env::var("CARGO_PKG_NAME"), test) {
        (Ok(package), Some(test)) => {
            arguments.extend(words_of(if IS_WHOLE { "cargo raddle test" } else { "cargo test" }));
            arguments.extend(["-p".to_owned(), package]);
            arguments.extend(target(&program));
            arguments.extend(build_flags(&program));
            arguments.extend(words_of("-- --include-ignored --nocapture --exact"));
            arguments.push(test.to_owned());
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

/// The flags that select `program` among its package's targets, if its name tells.
fn target(program: &Path) -> Vec<String> {
    let stem = program.file_stem().unwrap_or_default().to_string_lossy();
    let name = stem.rsplit_once('-').map_or(&*stem, |(name, _)| name);
    let package = env::var_os("CARGO_MANIFEST_DIR").map(PathBuf::from).unwrap_or_default();
    let is_example = program.parent().is_some_and(|it| it.ends_with("examples"));
    let (flag, directory) =
        if is_example { ("--example", "examples") } else { ("--test", "tests") };
    let is_there = |name: &String| {
        let path = package.join(directory).join(name);
        path.with_extension("rs").is_file() || path.join("main.rs").is_file()
    };
    let name = [name.to_owned(), name.replace('_', "-")].into_iter().find(is_there);
    name.map_or(Vec::new(), |name| vec![flag.to_owned(), name])
}

/// The profile, and the features if the system tells how cargo was called.
fn build_flags(program: &Path) -> Vec<String> {
    let is_release = program.ancestors().nth(2).is_some_and(|it| it.ends_with("release"));
    let mut flags = Vec::from_iter(is_release.then(|| "--release".to_owned()));
    #[cfg(target_os = "linux")]
    let line =
        std::fs::read_to_string(format!("/proc/{}/cmdline", std::os::unix::process::parent_id()));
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
