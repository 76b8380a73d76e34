//! All that is said of a failure, as data. The text, the JSON and the page are made from this.

use std::collections::BTreeMap;
use std::fmt;
use std::path::PathBuf;

use crate::memory::Memory;

/// The report on one failure. `docs/reports.md` has its JSON form.
#[derive(Debug, Default)]
pub(crate) struct Report {
    /// The name of its `FailureKind`.
    pub(crate) kind: String,
    pub(crate) title: String,
    pub(crate) memory: Memory,
    /// Which execution of the search it is, counting from 1. A replay has no number.
    pub(crate) execution: Option<u64>,
    pub(crate) test: Option<String>,
    /// Which case of a specification fails.
    pub(crate) case: Option<String>,
    /// The cause comes first. There are none if no single execution shows the failure.
    pub(crate) sections: Vec<Section>,
    /// Whether the test fails under each model, as far as that is known.
    pub(crate) models: Vec<(Memory, Option<bool>)>,
    pub(crate) threads: Vec<Thread>,
    pub(crate) locations: Vec<Location>,
    pub(crate) steps: Vec<Step>,
    /// How many steps are left out, from the middle of a very long execution.
    pub(crate) omitted: usize,
    /// The lines around each place, by file and number.
    pub(crate) sources: BTreeMap<String, BTreeMap<u32, String>>,
    pub(crate) replay: Option<Replay>,
    pub(crate) page: Option<PathBuf>,
}

/// A point in the source. Lines and columns count characters, from 1.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Place {
    pub(crate) file: String,
    pub(crate) line: u32,
    pub(crate) column: u32,
}

impl Place {
    /// The file, without the directory that cargo keeps published crates in.
    pub(super) fn short_file(&self) -> &str {
        let registry = self.file.split_once("/registry/src/");
        let in_registry = registry.and_then(|(_, rest)| rest.split_once('/'));
        in_registry.map_or(self.file.trim_start_matches("./"), |(_, rest)| rest)
    }

    /// The file's own name, and the line.
    pub(super) fn brief(&self) -> String {
        format!("{}:{}", self.file.rsplit(['/', '\\']).next().unwrap_or_default(), self.line)
    }
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}:{}", self.short_file(), self.line, self.column)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Level {
    Error,
    Note,
    Help,
}

impl Level {
    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Error => "error",
            Self::Note => "note",
            Self::Help => "help",
        }
    }
}

/// One statement, with the lines that it is about.
#[derive(Debug)]
pub(crate) struct Section {
    pub(crate) level: Level,
    pub(crate) message: String,
    pub(crate) labels: Vec<Annotation>,
    pub(crate) details: Vec<String>,
    pub(crate) edits: Vec<Edit>,
}

impl Section {
    pub(crate) fn new(level: Level, message: impl Into<String>) -> Self {
        let message = message.into();
        Self { level, message, labels: Vec::new(), details: Vec::new(), edits: Vec::new() }
    }
}

/// What is said of one place.
#[derive(Debug, PartialEq)]
pub(crate) struct Annotation {
    pub(crate) place: Place,
    pub(crate) text: String,
    pub(crate) is_primary: bool,
}

/// Puts `text` in the place of `length` characters.
#[derive(Debug)]
pub(crate) struct Edit {
    pub(crate) place: Place,
    pub(crate) length: usize,
    pub(crate) text: String,
}

#[derive(Debug)]
pub(crate) struct Thread {
    pub(crate) name: String,
    pub(crate) spawned: Option<Place>,
}

#[derive(Debug)]
pub(crate) struct Location {
    pub(crate) name: String,
    pub(crate) subject: &'static str,
    /// Its timeline: the step that wrote each message, and the value.
    pub(crate) messages: Vec<(Option<usize>, String)>,
}

/// One line of the trace. Threads, locations and steps are indices into the report's lists.
#[derive(Debug, Default)]
pub(crate) struct Step {
    pub(crate) thread: usize,
    pub(crate) kind: &'static str,
    pub(crate) text: String,
    pub(crate) place: Option<Place>,
    pub(crate) location: Option<usize>,
    /// Places on the timeline.
    pub(crate) reads: Option<usize>,
    pub(crate) writes: Option<usize>,
    /// The newer write that it does not see.
    pub(crate) misses: Option<usize>,
    /// It enters its thread's buffer.
    pub(crate) is_buffered: bool,
    /// The steps that it synchronises with.
    pub(crate) syncs: Vec<usize>,
    /// For each thread, one more than its last step that happens before this one, or is this one.
    pub(crate) clock: Vec<usize>,
    /// The locations on which its thread's view advances, and how far.
    pub(crate) view: Vec<(usize, usize)>,
    /// It is set-up, or has nothing to do with other threads.
    pub(crate) is_folded: bool,
    /// The cause points at it.
    pub(crate) is_culprit: bool,
}

/// How to run the execution again.
#[derive(Debug)]
pub(crate) struct Replay {
    pub(crate) token: String,
    pub(crate) command: String,
}
