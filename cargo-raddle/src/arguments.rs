//! Sorts the command line into what is for the checker, for cargo and for the test harness.

use std::collections::BTreeMap;
use std::path::{self, PathBuf};

use crate::error::{Context, Error, Result};
use crate::options::{CHECKER_FLAGS, CheckerFlag, Takes};
use crate::toolchain::TARGET;

/// What the command line asks for.
#[derive(Debug, PartialEq)]
pub(crate) enum Request {
    Help,
    Version,
    Test(Box<Arguments>),
}

/// The arguments of `cargo raddle test`.
#[derive(Debug, Default, PartialEq)]
pub(crate) struct Arguments {
    /// For `cargo test`.
    pub(crate) cargo: Vec<String>,
    /// For the test binaries.
    pub(crate) harness: Vec<String>,
    /// The part of `cargo` that says which workspace is meant, and how it may be resolved.
    pub(crate) workspace: Vec<String>,
    /// The part of `cargo` that applies to any run of cargo.
    pub(crate) general: Vec<String>,
    pub(crate) variables: BTreeMap<&'static str, String>,
    pub(crate) target_directory: Option<PathBuf>,
    pub(crate) no_cfg_miri: bool,
    pub(crate) quiet: bool,
    /// What was asked for and will not be done.
    pub(crate) warnings: Vec<&'static str>,
}

/// With any of these, `cargo test` runs no doctests.
const TARGET_SELECTORS: &[&str] = &[
    "--lib",
    "--bin",
    "--bins",
    "--example",
    "--examples",
    "--test",
    "--tests",
    "--bench",
    "--benches",
    "--all-targets",
];

/// One argument, which may be of the form `--name=value`.
struct Word<'a> {
    text: &'a str,
    name: &'a str,
    attached: Option<&'a str>,
}

impl<'a> Word<'a> {
    fn new(text: &'a str) -> Self {
        match text.split_once('=') {
            Some((name, value)) => Self { text, name, attached: Some(value) },
            None => Self { text, name: text, attached: None },
        }
    }

    fn value(&self, rest: &mut impl Iterator<Item = Self>) -> Result<&'a str> {
        let next = || rest.next().map(|word| word.text).filter(|text| !text.starts_with("--"));
        let value = self.attached.or_else(next).filter(|value| !value.is_empty());
        value.ok_or_else(|| Error::usage(format!("`{}` needs a value", self.name)))
    }
}

impl Request {
    /// `words` are what follows `cargo raddle`.
    pub(crate) fn parse(words: &[String]) -> Result<Self> {
        let mut halves = words.splitn(2, |word| word == "--");
        let (own, harness) = (halves.next().unwrap_or_default(), halves.next().unwrap_or_default());
        let has = |short: &str, long: &str| own.iter().any(|word| word == short || word == long);
        if has("-h", "--help") {
            return Ok(Self::Help);
        }
        if has("-V", "--version") {
            return Ok(Self::Version);
        }
        match own.first().map(String::as_str) {
            Some("test" | "t") => Ok(Self::Test(Box::new(Arguments::parse(&own[1..], harness)?))),
            Some("help") => Ok(Self::Help),
            Some(other) => Err(Error::usage(format!("expected `test`, but found `{other}`"))),
            None => Err(Error::usage("a command is missing: try `cargo raddle test`")),
        }
    }
}

impl Arguments {
    fn parse(own: &[String], harness: &[String]) -> Result<Self> {
        let mut this = Self::default();
        let mut words = own.iter().map(|text| Word::new(text));
        while let Some(word) = words.next() {
            match CHECKER_FLAGS.iter().find(|flag| flag.name == word.name) {
                Some(flag) => this.take_checker_flag(flag, &word, &mut words)?,
                None => this.take_cargo_word(&word, &mut words)?,
            }
        }
        if !own.iter().any(|text| TARGET_SELECTORS.contains(&Word::new(text).name)) {
            // First, so that a flag that lacks its value does not take this for one.
            this.cargo.insert(0, "--tests".to_owned());
        }

        let mut words = harness.iter().map(|text| Word::new(text));
        while let Some(word) = words.next() {
            if word.name != "--test-threads" {
                this.harness.push(word.text.to_owned());
            } else if word.value(&mut words)? != "1" {
                this.warnings.push(
                    "`--test-threads` is ignored: tests share the program's statics, so they run \
                     one at a time",
                );
            }
        }
        Ok(this)
    }

    fn take_checker_flag<'a>(
        &mut self,
        flag: &CheckerFlag,
        word: &Word<'a>,
        rest: &mut impl Iterator<Item = Word<'a>>,
    ) -> Result<()> {
        let value = match flag.takes {
            Takes::One(_) => word.value(rest)?.to_owned(),
            Takes::Path(_) => absolute(word.value(rest)?)?.display().to_string(),
            Takes::Many(_) => match self.variables.get(flag.variable) {
                Some(earlier) => format!("{earlier},{}", word.value(rest)?),
                None => word.value(rest)?.to_owned(),
            },
            Takes::Nothing(_) if word.attached.is_some() => {
                return Err(Error::usage(format!("`{}` takes no value", flag.name)));
            }
            Takes::Nothing(value) => value.to_owned(),
        };
        self.variables.insert(flag.variable, value);
        Ok(())
    }

    fn take_cargo_word<'a>(
        &mut self,
        word: &Word<'a>,
        rest: &mut impl Iterator<Item = Word<'a>>,
    ) -> Result<()> {
        let mut text = word.text.to_owned();
        match word.name {
            "--doc" => {
                return Err(Error::usage(
                    "doctests cannot be checked this way, since rustdoc compiles them itself. \
                     Run them with `cargo test --doc`.",
                ));
            }
            "--no-cfg-miri" => {
                self.no_cfg_miri = true;
                return Ok(());
            }
            "--target-dir" => {
                self.target_directory = Some(absolute(word.value(rest)?)?);
                return Ok(());
            }
            "--target" => {
                return match word.value(rest)? {
                    TARGET | "host-tuple" => Ok(()),
                    other => Err(Error::usage(format!("the target must be {TARGET}, not {other}"))),
                };
            }
            "--manifest-path" => {
                text = format!("{}={}", word.name, word.value(rest)?);
                self.workspace.push(text.clone());
            }
            "--config" | "--color" => {
                text = format!("{}={}", word.name, word.value(rest)?);
                self.general.push(text.clone());
            }
            "--locked" => self.workspace.push(text.clone()),
            "--frozen" => {
                self.workspace.push("--locked".to_owned());
                self.general.push("--offline".to_owned());
            }
            "--offline" | "-v" | "-vv" | "--verbose" => self.general.push(text.clone()),
            "-q" | "--quiet" => {
                self.quiet = true;
                self.general.push(text.clone());
            }
            _ => {}
        }
        self.cargo.push(text);
        Ok(())
    }
}

fn absolute(path: &str) -> Result<PathBuf> {
    path::absolute(path).context(format_args!("find {path}"))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn request(line: &str) -> Result<Request> {
        Request::parse(&line.split_whitespace().map(str::to_owned).collect::<Vec<_>>())
    }

    fn parse(line: &str) -> Arguments {
        match request(line).unwrap() {
            Request::Test(arguments) => *arguments,
            other => panic!("{other:?}"),
        }
    }

    #[test]
    fn leaves_cargos_arguments_in_order() {
        let arguments = parse("test -p queue --memory tso --test=mpsc --release pop -- --exact");
        assert_eq!(arguments.cargo, ["-p", "queue", "--test=mpsc", "--release", "pop"]);
        assert_eq!(arguments.harness, ["--exact"]);
    }

    #[test]
    fn turns_checker_flags_into_variables() {
        let line = "test --memory=sc --allow-race a.rs:1 --no-symmetry --allow-race=b.rs";
        let expected = [
            ("RADDLE_ALLOW_RACE", "a.rs:1,b.rs"),
            ("RADDLE_MEMORY", "sc"),
            ("RADDLE_SYMMETRY", "false"),
        ];
        assert_eq!(parse(line).variables, expected.map(|(name, it)| (name, it.to_owned())).into());
        let checkpoint = &parse("test --checkpoint state").variables["RADDLE_CHECKPOINT"];
        assert!(PathBuf::from(checkpoint).is_absolute());
    }

    #[test]
    fn selects_targets_so_that_no_doctest_runs() {
        assert_eq!(parse("test pop").cargo, ["--tests", "pop"]);
        assert_eq!(parse("test --lib pop").cargo, ["--lib", "pop"]);
    }

    #[test]
    fn shares_with_other_runs_of_cargo_what_applies_to_them() {
        let arguments =
            parse("test --manifest-path a/Cargo.toml --frozen --config a.b=1 --release");
        assert_eq!(arguments.workspace, ["--manifest-path=a/Cargo.toml", "--locked"]);
        assert_eq!(arguments.general, ["--offline", "--config=a.b=1"]);
    }

    #[test]
    fn keeps_the_target_and_its_directory_to_itself() {
        let arguments = parse(&format!("test --lib --target {TARGET} --target-dir out"));
        assert_eq!(arguments.cargo, ["--lib"]);
        assert!(arguments.target_directory.is_some_and(|it| it.is_absolute()));
    }

    #[test]
    fn what_follows_the_dashes_is_for_the_harness() {
        let arguments = parse("test -- --help --seed 1 --test-threads 4 --test-threads=1");
        assert_eq!(arguments.harness, ["--help", "--seed", "1"]);
        assert!(arguments.variables.is_empty());
        assert_eq!(arguments.warnings.len(), 1);
        assert_eq!(request("test --help").unwrap(), Request::Help);
    }

    #[test]
    fn says_what_is_wrong() {
        for (line, expected) in [
            ("", "a command is missing"),
            ("run", "found `run`"),
            ("test --memory", "`--memory` needs a value"),
            ("test --seed --release", "`--seed` needs a value"),
            ("test --no-progress=1", "takes no value"),
            ("test --doc", "doctests cannot be checked"),
            ("test --target wasm32-wasip1", "not wasm32-wasip1"),
        ] {
            let message = request(line).unwrap_err().to_string();
            assert!(message.contains(expected), "{line}: {message}");
        }
    }
}
