//! Visits every state that a program can reach, with no reduction but a set of visited states.

use super::graph::Graph;
use super::machine::{Buffers, Interleaving, Machine, Views};
use super::state::{Semantics, State};
use crate::litmus::program::Program;
use crate::litmus::verdict::{Bug, Model, Outcome, Verdict};
use rustc_hash::FxHashSet;
use std::collections::BTreeSet;
use std::hash::Hash;

/// Everything that a program can do.
#[derive(Default)]
pub(crate) struct Behaviour {
    pub(crate) outcomes: BTreeSet<Outcome>,
    /// The distinct finished graphs, without the failed iterations of loops.
    pub(crate) executions: u64,
    pub(crate) bugs: BTreeSet<Bug>,
}

impl Behaviour {
    pub(crate) fn of(program: &Program, model: Model) -> Self {
        let semantics = Semantics { program, model };
        match model {
            Model::Sc => Self::on::<Interleaving>(semantics),
            Model::Tso | Model::Pso => Self::on::<Buffers>(semantics),
            Model::Ra | Model::Rc11 => Self::on::<Views>(semantics),
        }
    }

    /// What the interleavings with at most `bound` preemptions do. Leaving a thread that is
    /// finished or has to wait is free.
    pub(crate) fn within_preemptions(program: &Program, bound: usize) -> Self {
        let semantics = Semantics { program, model: Model::Sc };
        let mut behaviour = Self::default();
        let mut recorded = FxHashSet::default();
        let start = (semantics.start::<Interleaving>(), None, bound);
        let key = |(state, running, budget): &(State<_>, _, _)| (state.key(), *running, *budget);
        search(start, key, |(state, running, budget), successors| {
            let ids = 0..state.threads.len();
            let steps: Vec<_> = ids.map(|id| semantics.steps(state, id)).collect();
            if steps.iter().all(Vec::is_empty) && recorded.insert(state.key()) {
                behaviour.record(semantics, state);
            }
            let able = running.filter(|&id: &usize| !steps[id].is_empty());
            for (id, states) in steps.into_iter().enumerate() {
                let cost = usize::from(able.is_some_and(|able| able != id));
                if let Some(left) = budget.checked_sub(cost) {
                    successors.extend(states.into_iter().map(|next| (next, Some(id), left)));
                }
            }
        });
        behaviour
    }

    /// The verdict of a checker that stops at a bug. Of several bugs, it names the first.
    pub(crate) fn verdict(&self) -> Verdict {
        match self.bugs.first() {
            Some(&bug) => Verdict::Fail(bug),
            None => Verdict::Pass { outcomes: self.outcomes.clone(), executions: self.executions },
        }
    }

    fn on<M: Machine>(semantics: Semantics<'_>) -> Self {
        let mut behaviour = Self::default();
        search(semantics.start::<M>(), State::key, |state, successors| {
            let memories = state.memory.propagate();
            if memories.is_empty() {
                behaviour.record(semantics, state);
            }
            for memory in memories {
                let threads = state.threads.clone();
                successors.push(State { threads, memory });
            }
            for id in 0..state.threads.len() {
                successors.extend(semantics.steps(state, id));
            }
        });
        behaviour
    }

    /// Takes note of a state in which the program ends or hangs.
    fn record<M: Machine>(&mut self, semantics: Semantics<'_>, state: &State<M>) {
        let (outcome, hang) = (semantics.outcome(state), semantics.hang(state));
        if outcome.is_none() && hang.is_none() {
            return;
        }
        let graph = Graph::of(state);
        if matches!(semantics.model, Model::Ra | Model::Rc11) && graph.has_psc_cycle() {
            return;
        }
        self.bugs.extend(hang);
        self.bugs.extend(graph.has_race().then_some(Bug::DataRace));
        self.executions += u64::from(outcome.is_some());
        self.outcomes.extend(outcome);
    }
}

/// Calls `expand`, which pushes a state's successors, on one reachable state for each key.
fn search<S, K: Eq + Hash>(
    start: S,
    key: impl Fn(&S) -> K,
    mut expand: impl FnMut(&S, &mut Vec<S>),
) {
    let mut visited = FxHashSet::default();
    let mut pending = vec![start];
    while let Some(state) = pending.pop() {
        if visited.insert(key(&state)) {
            expand(&state, &mut pending);
        }
    }
}
