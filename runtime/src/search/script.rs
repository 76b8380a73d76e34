//! One execution, as the decisions that lead to it.
//!
//! A script does not say what its events are, since the program supplies that. It says whose turn
//! it is, and where an event leaves its default. A cue that cannot be followed is passed over, so
//! whatever a script leads to is a real execution, under any model.

use super::{Rules, encoding, forward};
use crate::digest::Digest;
use crate::graph::{Event, EventId, Graph, Kind, Spin, ThreadId};
use crate::memory::coherence;

/// The beginning of an execution. The rest follows on defaults.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Script {
    /// One for each event. Threads are numbered in the order in which the script spawns them.
    pub(crate) cues: Vec<Cue>,
    /// The thread that goes first after the last cue.
    pub(crate) finale: ThreadId,
}

/// Who makes the next event, and how.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Cue {
    pub(crate) thread: ThreadId,
    pub(crate) action: Action,
}

/// How an event differs from its default.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Action {
    Default,
    /// It reads, or writes after, the message that is `behind` places from the timeline's end.
    Access {
        behind: u32,
        spurious: bool,
    },
    Choose(u64),
    /// In place of its next access, the thread stops as in [`Kind::Spin`].
    Spin {
        events: u32,
        cause: Spin,
    },
}

/// How closely a run has kept to its script.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Fit {
    /// The index of the first cue that could not be followed.
    pub(crate) slip: Option<usize>,
    /// A hash of the cued events. It leaves out lines, values and orderings, so that a new
    /// `println!` does not change it. Tokens store it.
    pub(crate) fingerprint: u64,
}

/// Leads a run through a script.
#[derive(Debug)]
pub(crate) struct Prompter {
    script: Script,
    next: usize,
    slip: Option<usize>,
    digest: Digest,
}

impl Prompter {
    pub(super) fn new(script: Script) -> Self {
        Self { script, next: 0, slip: None, digest: Digest::new() }
    }

    pub(super) fn rewind(&mut self) {
        (self.next, self.slip, self.digest) = (0, None, Digest::new());
    }

    /// The next cue, unless the script has ended.
    pub(crate) fn cue(&self) -> Option<Cue> {
        self.script.cues.get(self.next).copied()
    }

    pub(crate) fn finale(&self) -> ThreadId {
        self.script.finale
    }

    pub(crate) fn fit(&self) -> Fit {
        let unfinished = self.cue().map(|_| self.next);
        Fit { slip: self.slip.or(unfinished), fingerprint: self.digest.finish() }
    }

    /// Passes over the next cue.
    pub(super) fn skip(&mut self) {
        self.slip.get_or_insert(self.next);
        self.next += 1;
    }

    /// Moves past the cue that has led to `event`.
    fn advance(&mut self, event: &Event, was_followed: bool) {
        if self.cue().is_some() {
            self.digest = self.digest.numbers(encoding::outline(event));
            if was_followed { self.next += 1 } else { self.skip() }
        }
    }

    fn action(&self) -> Action {
        self.cue().map_or(Action::Default, |cue| cue.action)
    }

    /// Adds `access` with the source that the script gives it, or else with its default.
    pub(super) fn add_access(
        &mut self,
        graph: &mut Graph,
        rules: &mut Rules,
        access: Event,
    ) -> EventId {
        let mut cued = |behind: u32, spurious| {
            let visible = coherence::visible(graph, access.thread, access.location);
            let source = *visible.iter().nth_back(behind as usize)?;
            let mut access = access;
            access.set_source(source, graph.value(access.location, source));
            let access = if spurious { access.failing_spuriously()? } else { access };
            forward::try_add(graph, rules, access)
        };
        let id = match self.action() {
            Action::Access { behind, spurious } => cued(behind, spurious),
            _ => None,
        };
        let was_followed = id.is_some() || self.action() == Action::Default;
        let id = id.unwrap_or_else(|| forward::add_default(graph, access));
        self.advance(&graph[id], was_followed);
        id
    }

    /// Gives `event`, which is not an access, what the script has for it.
    pub(super) fn direct(&mut self, event: &mut Event) {
        let was_followed = match (self.action(), event.kind) {
            (Action::Choose(value), Kind::Choice) if value <= event.operation.operand => {
                event.value = value;
                true
            }
            (Action::Default, _) | (Action::Spin { .. }, Kind::Spin { .. }) => true,
            _ => false,
        };
        self.advance(event, was_followed);
    }
}
