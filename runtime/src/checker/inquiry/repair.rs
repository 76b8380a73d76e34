//! A smallest change to orderings and fences that makes a test pass.
//!
//! A stronger ordering only ever takes executions away. So if a failing execution survives some
//! set of changes, every fix has a change from outside that set: the rest is a *core*. The loop is
//!
//! 1. Take a cheapest set of changes that has one from each core.
//! 2. If a known failing execution survives it, grow the set as far as the execution survives,
//!    and note the core that is left.
//! 3. Otherwise search with the changes. That either passes, or finds another failing execution.
//!
//! Only the last step runs the test.

use super::witness::Witness;
use super::{Answer, Inquiry, cover};
use crate::execution::{Evidence, Knob, Patch, Target};
use crate::explain::{Advice, Change, Sources, is_library};
use crate::graph::Order::{self, *};
use crate::memory::Scratch;

/// What any change costs. That is much more than its strength does, so the fewest changes are the
/// cheapest.
const CHANGE: u32 = 10_000;

/// The changes that have come up, and what is known of them. A change is its index.
#[derive(Default)]
struct Workshop {
    settings: Vec<(Knob, Order)>,
    costs: Vec<u32>,
    /// Each with the changes that can make a difference to it.
    witnesses: Vec<(Witness, Vec<usize>)>,
    cores: Vec<Vec<usize>>,
    scratch: Scratch,
    sources: Sources,
}

/// The orderings that `knob` could be raised to, each with its cost.
fn raises(knob: Knob, writes: bool) -> impl Iterator<Item = (Order, u32)> {
    let (orders, awkwardness): (&[Order], u32) = match (knob.target, writes) {
        (Target::Load, _) => (&[Acquire, SeqCst], 0),
        (Target::Store, _) => (&[Release, SeqCst], 0),
        (Target::Update | Target::Fence, _) => (&[Acquire, Release, AcqRel, SeqCst], 0),
        (Target::FenceAfter, true) => (&[Acquire, Release, SeqCst], 5),
        (Target::FenceAfter, false) => (&[Acquire], 6),
        (Target::FenceBefore, true) => (&[Release, SeqCst], 6),
        (Target::FenceBefore, false) => (&[SeqCst], 6),
        (Target::FenceInClosure, _) => (&[Acquire, Release, SeqCst], 7),
    };
    let is_raise = move |order: &&Order| order.covers(knob.written) && **order != knob.written;
    orders.iter().filter(is_raise).map(move |&order| {
        let strength = match (order, knob.target) {
            // A releasing fence is looked for before its store.
            (Release, Target::FenceAfter) => 2,
            (Relaxed | Acquire | Release, _) => 0,
            (AcqRel, _) => 2,
            (SeqCst, _) => 4,
        };
        (order, CHANGE + 2 * (awkwardness + strength))
    })
}

impl Workshop {
    fn add_witness(&mut self, witness: Witness, fences_only: bool) {
        // A fence in the middle of an expression is easy to put in the wrong place, so it counts
        // as two changes. If the question is how few fences will do, that only breaks ties.
        let toll = if fences_only { 3 } else { CHANGE + CHANGE / 10 };
        let toll = |knob| if self.sources.is_awkward(knob) { toll } else { 0 };
        let is_access =
            |knob: &Knob| matches!(knob.target, Target::Load | Target::Store | Target::Update);
        let mut changes = Vec::new();
        let is_open =
            |knob: &Knob| !(is_library(knob.site.file()) || fences_only && is_access(knob));
        for knob in witness.knobs().into_iter().filter(is_open) {
            for (order, cost) in raises(knob, witness.writes_at(knob)) {
                let known = self.settings.iter().position(|&it| it == (knob, order));
                changes.push(known.unwrap_or(self.settings.len()));
                if known.is_none() {
                    self.settings.push((knob, order));
                    self.costs.push(cost + toll(knob));
                }
            }
        }
        self.witnesses.push((witness, changes));
    }

    fn patch(&self, changes: &[usize]) -> Patch {
        Patch(changes.iter().map(|&change| self.settings[change]).collect())
    }

    fn survives(&mut self, witness: usize, changes: &[usize]) -> bool {
        self.witnesses[witness].0.survives(&self.patch(changes), &mut self.scratch)
    }

    fn survivor(&mut self, changes: &[usize]) -> Option<usize> {
        (0..self.witnesses.len()).rev().find(|&witness| self.survives(witness, changes))
    }

    /// Adds to `kept` those of `changes` that `witness` survives as well, and returns the others.
    fn grow(&mut self, witness: usize, kept: &mut Vec<usize>, changes: &[usize]) -> Vec<usize> {
        kept.extend(changes);
        if self.survives(witness, kept) {
            return Vec::new();
        }
        kept.truncate(kept.len() - changes.len());
        if changes.len() <= 1 {
            return changes.to_vec();
        }
        let (first, second) = changes.split_at(changes.len() / 2);
        [self.grow(witness, kept, first), self.grow(witness, kept, second)].concat()
    }

    /// Notes a core for each witness that `chosen` leaves, and returns how many. `None` means
    /// that one of them survives everything.
    fn find_cores(&mut self, mut chosen: Vec<usize>, is_late: impl Fn() -> bool) -> Option<usize> {
        let known = self.cores.len();
        while let Some(witness) = self.survivor(&chosen) {
            let changes = self.witnesses[witness].1.clone();
            let core = self.grow(witness, &mut chosen.clone(), &changes);
            chosen.push(*core.iter().min_by_key(|&&change| self.costs[change])?);
            self.cores.push(core);
            if is_late() {
                break;
            }
        }
        Some(self.cores.len() - known)
    }

    /// Leaves out of `chosen` what no witness needs.
    fn trim(&mut self, chosen: &mut Vec<usize>) {
        for index in (0..chosen.len()).rev() {
            let change = chosen.remove(index);
            if self.survivor(chosen).is_some() {
                chosen.insert(index, change);
            }
        }
    }
}

impl Inquiry<'_> {
    /// Advice on the failure that `evidence` shows, which must be of a run under a patch.
    pub(super) fn repair(&self, evidence: &Evidence) -> Advice {
        let settings = &self.check.settings;
        let witness = |evidence: &Evidence| Witness::new(evidence, settings.rules.memory);
        // The other models are still to be tried.
        let reserve = self.time_left() / 5;
        let time_left = || self.time_left().saturating_sub(reserve);
        let mut workshop = Workshop::default();
        workshop.add_witness(witness(evidence), settings.fences_only);
        while !time_left().is_zero() {
            let mut chosen = cover::cheapest(&workshop.cores, &workshop.costs);
            match workshop.find_cores(chosen.clone(), || time_left().is_zero()) {
                None => return Advice::NothingFound,
                Some(0) => workshop.trim(&mut chosen),
                Some(_) => continue,
            }
            match self.try_patch(workshop.patch(&chosen), time_left()) {
                (Answer::Passed(summary), trial) if !chosen.is_empty() => {
                    let changes = Change::list(&workshop.patch(&chosen), &trial.survey());
                    let (executions, is_checked) = (summary.executions(), summary.is_exhaustive());
                    let mut unreached = settings.must_reach.clone();
                    unreached.retain(|&label| !summary.tally.reached.contains(label));
                    return Advice::Fix { changes, executions, is_checked, unreached };
                }
                (Answer::Failed(finding), _) => {
                    workshop.add_witness(witness(&finding.evidence), settings.fences_only);
                    if !workshop.survives(workshop.witnesses.len() - 1, &chosen) {
                        return Advice::NothingFound;
                    }
                }
                _ if time_left().is_zero() => break,
                _ => return Advice::NothingFound,
            }
        }
        Advice::OutOfTime
    }
}
