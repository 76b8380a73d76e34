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
        // Reports need the paths of inlined functions, which line tables lack. The runtime has to
        // stay out of the optimiser's reach.
        if !matches!(self.codegen("debuginfo"), Some("1" | "limited" | "2" | "full")) {
            self = self.without_codegen(&["debuginfo"]).with(["-Cdebuginfo=limited"]);
        }
        self.without_codegen(&["strip", "lto", "linker-plugin-lto"])
            .with(flags::instrumenting(runtime))
            .with([flags::UNUSED_CRATES_AS_NOTICES])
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

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(line: &str) -> Invocation {
        Invocation::parse(line.split(' '))
    }

    fn line(invocation: &Invocation) -> String {
        invocation.words().collect::<Vec<_>>().join(" ")
    }

    fn instrumented(text: &str) -> String {
        line(&parse(text).instrumented(&Runtime::example()))
    }

    #[test]
    fn reads_options_in_each_spelling() {
        let invocation =
            parse("--crate-name=a --out-dir /d --codegen extra-filename=-1 -lz --target-like");
        assert_eq!(invocation.output(), Some("/d/a-1".into()));
        assert!(invocation.links_native_code());
        assert!(!invocation.is_for_target());
    }

    #[test]
    fn adds_the_facade_and_the_hooks_after_the_users_flags() {
        let text = instrumented("a.rs --cfg mine -C target-cpu=native");
        assert!(text.starts_with("a.rs --cfg mine -C target-cpu=native "), "{text}");
        for flag in [
            "--extern std=/rt/libraddle_std.rlib",
            "--extern core=/rt/libraddle_std.rlib",
            "-Ldependency=/rt/deps",
            "-C passes=forceattrs,tsan",
            "-rewrite-map-file=/rt/renames.yaml",
        ] {
            assert!(text.contains(flag), "{text}");
        }
    }

    #[test]
    fn gives_llvm_no_path_with_a_space() {
        let runtime = Runtime { renames: "/a b/renames.yaml".into(), ..Runtime::example() };
        let text = line(&parse("a.rs").instrumented(&runtime));
        assert!(text.contains("-rewrite-map-file=/dev/stdin"), "{text}");
    }

    #[test]
    fn replaces_raddle_under_any_name_and_nothing_else() {
        let text = instrumented(
            "--extern loom=/d/libraddle-2.rmeta --extern raddle=/libraddle-x/libraddle_y-3.rlib",
        );
        let expected = "--extern loom=/rt/deps/libraddle-1.rlib --extern raddle=/libraddle-x/libraddle_y-3.rlib";
        assert!(text.starts_with(expected), "{text}");
    }

    #[test]
    fn keeps_names_and_lines_in_a_release_build() {
        let text = instrumented("-C opt-level=3 -C strip=debuginfo -Clto -C debuginfo=0");
        assert!(text.starts_with("-C opt-level=3 -C debuginfo=limited --extern"), "{text}");
        assert!(!instrumented("-C debuginfo=2").contains("limited"));
    }

    #[test]
    fn the_runtime_has_its_own_symbols_and_no_hooks() {
        let text = line(&parse("-C metadata=1 --cap-lints warn").for_runtime());
        assert_eq!(
            text,
            "-C metadata=1 --cfg=raddle_whole -C metadata=raddle-runtime --cap-lints allow"
        );
    }

    #[test]
    fn a_blank_has_no_source_or_dependencies_of_its_own() {
        let blanked = parse("--crate-name a src/lib.rs --extern b=/b").blanked(Path::new("/a.rs"));
        assert_eq!(line(&blanked), "--crate-name a --cap-lints allow /a.rs");
    }

    #[test]
    fn a_scan_leaves_the_real_outputs_alone() {
        let real = parse("a.rs --emit=link --json=artifacts --out-dir /d -C incremental=/i");
        let scan = line(&real.emitting_mir(Path::new("/s")));
        assert_eq!(scan, "a.rs --cap-lints allow --emit mir --out-dir /s");
    }
}
