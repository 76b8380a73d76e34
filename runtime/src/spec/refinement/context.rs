//! The code around a fragment: running it, and writing it down.

use std::fmt::Debug;
use std::sync::atomic::Ordering::{self, AcqRel, Acquire, Relaxed, Release, SeqCst};

use crate::execution::{self, Format, Label};
use crate::graph::{Effect, Operation, Site};
use crate::spec::{join, letter, spawn_named};
use crate::sync::atomic::AtomicUsize;
use crate::thread;

/// Reached by a run in which the fragment has a fence.
pub(super) const FENCED: &str = "raddle: a fence of a fragment";

const LABEL: Label = Label { subject: "AtomicUsize", format: Format::Unsigned };

/// Where in a context a step is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Place {
    Before,
    After,
    Alongside(usize),
}

/// What a step does. Locations are indices into the context's names.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Action {
    Load(usize),
    Store(usize, Value),
    /// It stands for every read-modify-write, since an outcome has the value that was read.
    Swap(usize, Value),
    Fence,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Value {
    /// One that no other step writes.
    Fresh,
    Given(usize),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Strength {
    /// For a fence, there is none.
    Relaxed,
    AcquireRelease,
    SeqCst,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Step {
    pub(super) place: Place,
    pub(super) action: Action,
    pub(super) strength: Strength,
}

#[derive(Clone)]
pub(super) struct Context<'a> {
    /// The names of the fragments' locations, and last that of its own.
    pub(super) names: &'a [String],
    /// Those of one place are together.
    pub(super) steps: Vec<Step>,
    /// The line that reports give for its steps.
    pub(super) site: Site,
}

/// What a context learns from one execution, besides the fragment's result.
#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Observed {
    /// For each step.
    reads: Vec<Option<usize>>,
    /// For each location.
    finals: Vec<usize>,
}

impl Action {
    pub(super) fn location(self) -> Option<usize> {
        match self {
            Self::Load(location) | Self::Store(location, _) | Self::Swap(location, _) => {
                Some(location)
            }
            Self::Fence => None,
        }
    }

    pub(super) fn writes(self) -> bool {
        matches!(self, Self::Store(..) | Self::Swap(..))
    }
}

impl Value {
    fn in_step(self, index: usize) -> usize {
        match self {
            Self::Fresh => 100 * (index + 1),
            Self::Given(value) => value,
        }
    }
}

impl Step {
    fn ordering(self) -> Ordering {
        match (self.strength, self.action) {
            (Strength::Relaxed, _) => Relaxed,
            (Strength::AcquireRelease, Action::Load(_)) => Acquire,
            (Strength::AcquireRelease, Action::Store(..)) => Release,
            (Strength::AcquireRelease, _) => AcqRel,
            (Strength::SeqCst, _) => SeqCst,
        }
    }

    fn is_nothing(self) -> bool {
        (self.action, self.strength) == (Action::Fence, Strength::Relaxed)
    }
}

/// Running.
impl Context<'_> {
    /// Runs `fragment`, which reports call by `name`, in this context.
    pub(super) fn run(&self, name: &str, fragment: &mut dyn FnMut(&[AtomicUsize])) -> Observed {
        execution::describe_case(&|| self.describe());
        let mut memory: Vec<_> = self.names.iter().map(|_| AtomicUsize::new(0)).collect();
        for (location, name) in memory.iter().zip(self.names) {
            let start = location.as_ptr().addr();
            execution::name_variable(start..start + size_of::<usize>(), name);
        }
        let reads = thread::scope(|scope| {
            let memory = &memory;
            let spawn = |thread| {
                spawn_named(scope, letter(thread).into(), move || {
                    self.play(Place::Alongside(thread), memory)
                })
            };
            let threads: Vec<_> = (0..self.threads()).map(spawn).collect();
            let mut reads = self.play(Place::Before, memory);
            execution::remark(self.site, &|| format!("runs the {name}"));
            fragment(memory);
            reads.extend(self.play(Place::After, memory));
            reads.extend(threads.into_iter().flat_map(join));
            reads
        });
        if execution::has_fence_besides(self.site) {
            execution::reach(FENCED);
        }
        Observed { reads, finals: memory.iter_mut().map(|location| *location.get_mut()).collect() }
    }

    fn threads(&self) -> usize {
        match self.steps.last() {
            Some(Step { place: Place::Alongside(last), .. }) => last + 1,
            _ => 0,
        }
    }

    fn steps_at(&self, place: Place) -> impl Iterator<Item = usize> {
        (0..self.steps.len()).filter(move |&index| self.steps[index].place == place)
    }

    /// Takes the steps of `place`, and returns what each has read.
    fn play(&self, place: Place, memory: &[AtomicUsize]) -> Vec<Option<usize>> {
        self.steps_at(place).map(|index| self.take(index, memory)).collect()
    }

    fn take(&self, index: usize, memory: &[AtomicUsize]) -> Option<usize> {
        let step = self.steps[index];
        let (location, effect, value) = match step.action {
            _ if step.is_nothing() => return None,
            Action::Fence => {
                execution::fence(step.ordering(), self.site);
                return None;
            }
            Action::Load(location) => (location, Effect::Load, 0),
            Action::Store(location, value) => (location, Effect::Store, value.in_step(index)),
            Action::Swap(location, value) => (location, Effect::Swap, value.in_step(index)),
        };
        let operation = Operation::new(effect, value as u64, step.ordering());
        let operation = Operation { size: size_of::<usize>() as u8, ..operation };
        // SAFETY: a context runs only in a check, and the address is that of an atomic of this size.
        let (Ok(read) | Err(read)) = unsafe {
            execution::atomic(memory[location].as_ptr().cast(), operation, &LABEL, self.site)
        };
        (effect != Effect::Store).then_some(read as usize)
    }
}

/// In words.
impl Context<'_> {
    /// Its code, with a line for each thread.
    pub(super) fn describe(&self) -> String {
        let code = |place| {
            self.steps_at(place).filter(|&it| !self.steps[it].is_nothing()).map(|it| self.code(it))
        };
        let main = code(Place::Before).chain(["FRAGMENT".to_owned()]).chain(code(Place::After));
        let mut text = format!("the context:\n  main: {}", main.collect::<Vec<_>>().join("; "));
        for thread in 0..self.threads() {
            let steps: Vec<_> = code(Place::Alongside(thread)).collect();
            text += &format!("\n  {}: {}", letter(thread), steps.join("; "));
        }
        text
    }

    fn code(&self, index: usize) -> String {
        let (step, register) = (self.steps[index], self.register(index));
        let order = step.ordering();
        match step.action {
            Action::Load(at) => format!("{register} = {}.load({order:?})", self.names[at]),
            Action::Store(at, value) => {
                format!("{}.store({}, {order:?})", self.names[at], value.in_step(index))
            }
            Action::Swap(at, value) => {
                format!("{register} = {}.swap({}, {order:?})", self.names[at], value.in_step(index))
            }
            Action::Fence => format!("fence({order:?})"),
        }
    }

    /// The name for what a step reads.
    fn register(&self, index: usize) -> String {
        let reads = |step: &&Step| matches!(step.action, Action::Load(_) | Action::Swap(..));
        format!("r{}", self.steps[..=index].iter().filter(reads).count())
    }

    /// Such as `FRAGMENT = 1, r1 = 0, x = 2`.
    pub(super) fn tell(&self, result: &dyn Debug, observed: &Observed) -> String {
        let result = Some(format!("{result:?}"))
            .filter(|it| it != "()")
            .map(|it| format!("FRAGMENT = {it}"));
        let reads = observed.reads.iter().enumerate();
        let reads = reads
            .filter_map(|(index, read)| Some(format!("{} = {}", self.register(index), (*read)?)));
        let own = self.names.len() - 1;
        let is_used =
            |at| at < own || self.steps.iter().any(|step| step.action.location() == Some(at));
        let finals = (0..=own)
            .filter(|&at| is_used(at))
            .map(|at| format!("{} = {}", self.names[at], observed.finals[at]));
        result.into_iter().chain(reads).chain(finals).collect::<Vec<_>>().join(", ")
    }
}
