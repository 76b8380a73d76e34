//! What a [specification](crate::spec) says of a run, for its report.

use std::ops::Range;

use super::{Execution, Fault, Moment, Use, current};
use crate::graph::{LocationId, Site};

/// Only a run that follows a script gets a commentary, since the search has no use for one.
#[derive(Clone, Debug, Default)]
pub(crate) struct Commentary {
    /// Which of the specification's cases the run is.
    pub(crate) case: Option<String>,
    /// Lines for the trace.
    pub(crate) remarks: Vec<(String, Moment)>,
    /// The names of variables, by their addresses.
    variables: Vec<(Range<usize>, String)>,
}

/// Which specification a run is at odds with.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Specification {
    Linearizability,
    Refinement,
    Determinacy,
}

/// A run that a specification does not allow.
#[derive(Clone, Debug)]
pub(crate) struct Violation {
    pub(crate) of: Specification,
    pub(crate) headline: String,
    /// The case, with what has come of it.
    pub(crate) case: String,
    pub(crate) details: Vec<String>,
    /// The lines that are at fault.
    pub(crate) labels: Vec<(Site, String)>,
    /// The accesses that are.
    pub(crate) uses: Vec<Use>,
}

impl Violation {
    /// One with no details, labels or accesses.
    pub(crate) fn new(of: Specification, headline: &str, case: String) -> Self {
        let headline = headline.to_owned();
        Self { of, headline, case, details: Vec::new(), labels: Vec::new(), uses: Vec::new() }
    }

    /// Fails the calling thread's run.
    pub(crate) fn raise(&self) {
        if let Some(mut current) = current::borrow() {
            // A copy that is made now is no part of the run's heap, and so outlives it.
            let violation = Box::new(self.clone());
            current.commentary.case = Some(self.case.clone());
            current.fail(Fault::Violation(violation));
        }
    }
}

impl Commentary {
    pub(super) fn reset(&mut self) {
        self.case = None;
        self.remarks.clear();
        self.variables.clear();
    }
}

impl Execution {
    /// The locations that lie in named variables.
    pub(super) fn named_locations(&self) -> Vec<(LocationId, String)> {
        let name = |location| {
            let address = self.bindings.get(location)?.address();
            let (_, name) = self.commentary.variables.iter().find(|it| it.0.contains(&address))?;
            Some((location, name.clone()))
        };
        (0..self.graph().location_slots()).map(LocationId::new).filter_map(name).collect()
    }
}

/// Adds to the commentary, if the run has one. What `add` allocates is no part of the run.
fn comment(add: impl FnOnce(&mut Commentary, Moment)) {
    if let Some(mut current) = current::borrow().filter(|it| it.search.prompter().is_some()) {
        // That sets the comment apart from the plain accesses before it.
        current.thread_mut().ticks = current.thread().ticks.wrapping_add(1);
        let now = current.now();
        add(&mut current.commentary, now);
    }
}

/// Says which case the run is. `text` must not run the user's code.
pub(crate) fn describe_case(text: &dyn Fn() -> String) {
    comment(|commentary, _| commentary.case = Some(text()));
}

/// Puts a line in the trace, about `site`. `text` must not run the user's code.
pub(crate) fn remark(site: Site, text: &dyn Fn() -> String) {
    comment(|commentary, now| commentary.remarks.push((text(), Moment { site, ..now })));
}

/// Has the report call the atomics in `bytes` by `name`.
pub(crate) fn name_variable(bytes: Range<usize>, name: &str) {
    comment(|commentary, _| commentary.variables.push((bytes, name.to_owned())));
}
