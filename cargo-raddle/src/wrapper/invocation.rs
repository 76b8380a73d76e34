//! A compiler's command line: reading it, and rewriting it.

use std::path::{Path, PathBuf};

use super::flags;
use crate::runtime::Runtime;

/// The options of rustc that matter here. Each takes a value, attached or as the next word.
const OPTIONS: &[&str] = &[
    "-C",
    "-l",
    "--cap-lints",
    "--codegen",
    "--crate-name",
    "--emit",
    "--extern",
    "--json",
    "--out-dir",
    "--target",
];

#[derive(Clone, Debug)]
enum Argument {
    Option(&'static str, String),
    Other(String),
}

/// The arguments of one run of rustc.
#[derive(Clone, Debug)]
pub(super) struct Invocation(Vec<Argument>);

impl Invocation {
    pub(super) fn parse(words: impl IntoIterator<Item = impl Into<String>>) -> Self {
        let mut words = words.into_iter().map(Into::into);
        let mut arguments = Vec::new();
        while let Some(word) = words.next() {
            let option = OPTIONS.iter().find_map(|&name| {
                let value = match word.strip_prefix(name)? {
                    "" => words.next()?,
                    rest if name.starts_with("--") => rest.strip_prefix('=')?.to_owned(),
                    rest => rest.to_owned(),
                };
                Some(Argument::Option(if name == "--codegen" { "-C" } else { name }, value))
            });
            arguments.push(option.unwrap_or(Argument::Other(word)));
        }
        Self(arguments)
    }

    pub(super) fn words(&self) -> impl Iterator<Item = &str> {
        self.0.iter().flat_map(|argument| match argument {
            Argument::Option(name, value) => vec![*name, value],
            Argument::Other(word) => vec![word.as_str()],
        })
    }

    fn values(&self, option: &'static str) -> impl Iterator<Item = &str> {
        self.0.iter().filter_map(move |argument| match argument {
            Argument::Option(name, value) if *name == option => Some(value.as_str()),
            _ => None,
        })
    }

    /// The value of `-C key=value`. The last one holds.
    fn codegen(&self, key: &str) -> Option<&str> {
        self.values("-C").filter_map(|it| it.strip_prefix(key)?.strip_prefix('=')).last()
    }

    pub(super) fn crate_name(&self) -> Option<&str> {
        self.values("--crate-name").next()
    }

    /// Whether the crate is part of the program, and not of a build script or a macro.
    pub(super) fn is_for_target(&self) -> bool {
        self.values("--target").next().is_some()
    }

    pub(super) fn links_native_code(&self) -> bool {
        self.values("-l").next().is_some()
    }

    /// The files of the crates that this one names.
    pub(super) fn dependencies(&self) -> impl Iterator<Item = &Path> {
        self.values("--extern").filter_map(|it| Some(Path::new(it.split_once('=')?.1)))
    }

    /// `directory/name-hash`, from which the outputs take their paths.
    pub(super) fn output(&self) -> Option<PathBuf> {
        let suffix = self.codegen("extra-filename").unwrap_or_default();
        let directory = Path::new(self.values("--out-dir").next()?);
        Some(directory.join(format!("{}{suffix}", self.crate_name()?)))
    }

    pub(super) fn with(mut self, words: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.0.extend(Self::parse(words).0);
        self
    }

    fn without(mut self, unwanted: impl Fn(&str, &str) -> bool) -> Self {
        self.0.retain(|it| !matches!(it, Argument::Option(name, value) if unwanted(name, value)));
        self
    }

    fn without_codegen(self, keys: &[&str]) -> Self {
        self.without(|name, value| {
            name == "-C" && value.split('=').next().is_some_and(|key| keys.contains(&key))
        })
    }

    fn silenced(self) -> Self {
        self.without(|name, _| name == "--cap-lints").with(["--cap-lints=allow"])
    }

    /// As a crate of the runtime.
    pub(super) fn for_runtime(self) -> Self {
        self.without(|name, _| name == "--cap-lints").with(flags::RUNTIME.iter().copied())
    }

    /// As a crate of the program.
    pub(super) fn instrumented(mut self, runtime: &Runtime) -> Self {
        for argument in &mut self.0 {
            if let Argument::Option("--extern", value) = argument
                && let Some((name, path)) = value.split_once('=')
                && path.rsplit('/').next().is_some_and(|file| file.starts_with("libraddle-"))
            {
                *value = format!("{name}={}", runtime.raddle.display());
            }
        }
        // Reports need the line tables, and the runtime has to stay out of the optimiser's reach.
        if matches!(self.codegen("debuginfo"), None | Some("0" | "none" | "line-directives-only")) {
            self = self.without_codegen(&["debuginfo"]).with(["-Cdebuginfo=line-tables-only"]);
        }
        self.without_codegen(&["strip", "lto", "linker-plugin-lto"])
            .with(flags::instrumenting(runtime))
    }

    /// With the empty crate at `blank` as its source.
    pub(super) fn blanked(mut self, blank: &Path) -> Self {
        self.0.retain(|it| !matches!(it, Argument::Other(word) if word.ends_with(".rs")));
        self.without(|name, _| name == "--extern").silenced().with([blank.to_string_lossy()])
    }

    /// So that it writes the crate's MIR into `directory`, and leaves the real outputs alone.
    pub(super) fn emitting_mir(self, directory: &Path) -> Self {
        self.without(|name, _| ["--emit", "--json", "--out-dir"].contains(&name))
            .without_codegen(&["incremental", "opt-level"])
            .silenced()
            .with(["--emit=mir", "--out-dir", &directory.to_string_lossy()])
    }
}
