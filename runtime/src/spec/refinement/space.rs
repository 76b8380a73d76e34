//! The contexts up to a bound, numbered from the smallest up.
//!
//! A *skeleton* is a context less its orderings. It has a layout, which gives each step its place,
//! and an action for each step. A *case* is a skeleton with a strength for each step.

use super::context::{Action, Context, Place, Step, Strength, Value};
use crate::explain::{Count, listed};
use crate::graph::Site;
use crate::memory::Memory;
use crate::spec::partitions;

const MAX_STEPS: usize = 8;
const MAX_SKELETONS: u64 = 1_000_000_000;

pub(super) struct Bounds {
    pub(super) steps: usize,
    pub(super) threads: usize,
    pub(super) values: Vec<usize>,
    pub(super) seq_cst: bool,
}

pub(super) struct Space<'a> {
    bounds: &'a Bounds,
    names: Vec<String>,
    /// Those that the model tells apart, the weakest first.
    strengths: Vec<Strength>,
    actions: Vec<Action>,
    /// Each with the number of its first skeleton.
    layouts: Vec<(u64, Vec<Place>)>,
    skeletons: u64,
    site: Site,
}

impl<'a> Space<'a> {
    /// The contexts over the locations with these `names`, or what is wrong with the bounds.
    pub(super) fn new(
        names: &[String],
        bounds: &'a Bounds,
        memory: Memory,
        site: Site,
    ) -> Result<Self, String> {
        if let Some(name) =
            names.iter().find(|&name| names.iter().filter(|&it| it == name).count() > 1)
        {
            return Err(format!("two locations are called `{name}`. Give each a name of its own."));
        }
        let strengths = strengths(memory, bounds.seq_cst);
        let mut actions = Vec::new();
        for location in 0..=names.len() {
            // No fragment sees the values in the context's own location.
            let given = bounds.values.iter().filter(|_| location < names.len());
            let values = [Value::Fresh].into_iter().chain(given.copied().map(Value::Given));
            actions.push(Action::Load(location));
            actions.extend(values.clone().map(|value| Action::Store(location, value)));
            actions.extend(values.map(|value| Action::Swap(location, value)));
        }
        actions.extend((strengths.len() > 1).then_some(Action::Fence));
        let (mut all, mut skeletons) = (Vec::new(), 0_u64);
        for steps in 0..=bounds.steps {
            for layout in layouts(steps, bounds.threads) {
                all.push((skeletons, layout));
                skeletons =
                    skeletons.saturating_add((actions.len() as u64).saturating_pow(steps as u32));
            }
            if steps > MAX_STEPS || skeletons > MAX_SKELETONS {
                return Err(format!(
                    "there are too many contexts of up to {} steps for any search to finish. Lower \
                     `steps`, or give fewer `values`.",
                    bounds.steps
                ));
            }
        }
        let own = ["z", "own", "own_"].into_iter().find(|&own| names.iter().all(|it| it != own));
        let names = names.iter().cloned().chain([own.unwrap_or("context").to_owned()]).collect();
        Ok(Self { bounds, names, strengths, actions, layouts: all, skeletons, site })
    }

    pub(super) fn skeletons(&self) -> u64 {
        self.skeletons
    }

    pub(super) fn strengths(&self) -> &[Strength] {
        &self.strengths
    }

    /// The skeleton with this number, at its weakest, unless another one stands for it.
    pub(super) fn skeleton(&self, number: u64) -> Option<Context<'_>> {
        let (start, layout) = &self.layouts[self.layouts.partition_point(|it| it.0 <= number) - 1];
        let places = layout.iter().zip(digits(number - start, self.actions.len()));
        let step = |(&place, action): (_, usize)| Step {
            place,
            action: self.actions[action],
            strength: self.strengths[0],
        };
        let steps: Vec<_> = places.map(step).collect();
        let is_needed = has_sorted_threads(&steps)
            && has_useful_fences(&steps)
            && self.shares_own_location(&steps);
        is_needed.then(|| Context { names: &self.names, steps, site: self.site })
    }

    /// The number of `context`, which is the skeleton with that `number` with some strengths.
    pub(super) fn case_of(&self, number: u64, context: &Context<'_>) -> u64 {
        let digit = |step: &Step| {
            self.strengths.iter().take_while(|&&it| it != step.strength).count() as u64
        };
        let strengths = context
            .steps
            .iter()
            .rev()
            .fold(0, |sum, step| sum * self.strengths.len() as u64 + digit(step));
        strengths * self.skeletons + number
    }

    /// The context of `case`, if there is one.
    pub(super) fn context(&self, case: u64) -> Option<Context<'_>> {
        let number = case % self.skeletons;
        let mut context = self.skeleton(number)?;
        for (step, digit) in
            context.steps.iter_mut().zip(digits(case / self.skeletons, self.strengths.len()))
        {
            step.strength = self.strengths[digit];
        }
        (self.case_of(number, &context) == case).then_some(context)
    }

    /// Whether the context's own location, if it is used, passes something between two threads.
    fn shares_own_location(&self, steps: &[Step]) -> bool {
        let thread =
            |step: &Step| if step.place == Place::After { Place::Before } else { step.place };
        let uses =
            || steps.iter().filter(|step| step.action.location() == Some(self.names.len() - 1));
        // The fragment may spawn, but its threads all lie between `Before` and `After`.
        uses().next().is_none_or(|first| {
            uses().any(|step| thread(step) != thread(first))
                && uses().any(|step| step.action.writes())
        })
    }

    /// The bound, in words.
    pub(super) fn describe(&self) -> String {
        let Bounds { steps, threads, values, seq_cst } = self.bounds;
        let values = listed(
            ["fresh values".to_owned()].into_iter().chain(values.iter().map(usize::to_string)),
        );
        format!(
            "the bound is {} and {} alongside, writing {values}{}",
            Count(*steps as u64, "step"),
            Count(*threads as u64, "thread"),
            if *seq_cst { "" } else { ", with no SeqCst" }
        )
    }
}

fn strengths(memory: Memory, seq_cst: bool) -> Vec<Strength> {
    let mut strengths = match memory {
        Memory::Sc => return vec![Strength::AcquireRelease],
        Memory::Tso | Memory::Ra => vec![Strength::AcquireRelease],
        Memory::Pso | Memory::Rc11 => vec![Strength::Relaxed, Strength::AcquireRelease],
    };
    strengths.extend(seq_cst.then_some(Strength::SeqCst));
    strengths
}

/// The digits of `number` to this `base`, the lowest first, without end.
fn digits(mut number: u64, base: usize) -> impl Iterator<Item = usize> {
    std::iter::repeat_with(move || {
        let digit = number % base as u64;
        number /= base as u64;
        digit as usize
    })
}

/// The ways to place this many `steps`. Those with fewer threads come first.
fn layouts(steps: usize, threads: usize) -> Vec<Vec<Place>> {
    let mut layouts = Vec::new();
    for alongside in (0..=steps).rev() {
        for lengths in partitions(alongside, threads) {
            for before in (0..=steps - alongside).rev() {
                let own = [(Place::Before, before), (Place::After, steps - alongside - before)];
                let others = (0..).map(Place::Alongside).zip(lengths.iter().copied());
                let places =
                    own.into_iter().chain(others).flat_map(|(place, count)| vec![place; count]);
                layouts.push((lengths.len(), places.collect()));
            }
        }
    }
    layouts.sort_by_key(|&(threads, _)| threads);
    layouts.into_iter().map(|(_, layout)| layout).collect()
}

/// Whether the threads of one length are in order. Any other order has the same outcomes.
fn has_sorted_threads(steps: &[Step]) -> bool {
    let places = || steps.chunk_by(|a, b| a.place == b.place);
    let threads = || places().filter(|it| matches!(it[0].place, Place::Alongside(_)));
    let action = |step: &Step| step.action;
    threads()
        .zip(threads().skip(1))
        .all(|(a, b)| a.len() > b.len() || a.iter().map(action).le(b.iter().map(action)))
}

/// Whether each fence has code on both sides.
fn has_useful_fences(steps: &[Step]) -> bool {
    steps.chunk_by(|a, b| a.place == b.place).all(|code| {
        let (first, last) = (code[0], code[code.len() - 1]);
        (first.action != Action::Fence || first.place == Place::After)
            && (last.action != Action::Fence || last.place == Place::Before)
    })
}
