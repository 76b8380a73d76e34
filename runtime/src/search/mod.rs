//! Which execution comes next.
//!
//! This is optimal dynamic partial order reduction over graphs, after Kokologiannakis et al.,
//! "Truly Stateless, Optimal Dynamic Partial Order Reduction" (POPL 2022). It visits each
//! consistent graph once and remembers none. `docs/architecture.md` has it as pseudocode.
//!
//! A run replays the current graph and then extends it on *defaults*: each read reads the last
//! message and each write goes last, which is always consistent. [`Search::advance`] then takes
//! events off again, newest first, until one has an alternative:
//!
//! - A *forward* alternative gives the event another source or place ([`forward`]).
//! - A *revisit* lets an older read see the event's message ([`revisit`]). That builds a graph
//!   that is no prefix of this one, so it opens a new [`Frame`].

#![forbid(unsafe_code)]

mod bound;
mod encoding;
mod forward;
mod frame;
mod interleaving;
mod revisit;
mod sampling;
mod script;
mod settled;
mod symmetry;

use std::mem;

use bound::PreemptionBound;
pub(crate) use encoding::UNKNOWN_SITE;
use frame::Alternative;
pub(crate) use frame::Frame;
pub(crate) use sampling::Dice;
pub(crate) use script::{Action, Cue, Fit, Prompter, Script};
use settled::Settled;
pub(crate) use settled::is_deviation;

use crate::graph::{Event, EventId, Graph, Kind, Pool};
use crate::memory::{Memory, Scratch, coherence};

/// A depth-first walk over the executions of one program.
#[derive(Debug)]
pub(crate) struct Search {
    frame: Frame,
    /// The frames that revisits were made from, outermost first.
    suspended: Pool<Frame>,
    rules: Rules,
    /// Set while the graph is no part of the walk.
    pub(crate) steering: Option<Steering>,
}

/// What makes the decisions of a run, in place of the defaults.
#[derive(Debug)]
pub(crate) enum Steering {
    Dice(Dice),
    Script(Box<Prompter>),
}

/// What decides whether a graph is visited.
#[derive(Debug)]
struct Rules {
    memory: Memory,
    scratch: Scratch,
    settled: Settled,
    bound: Option<PreemptionBound>,
    has_twins: bool,
    has_kept_pins: bool,
}

impl Rules {
    #[inline]
    fn is_consistent(&mut self, graph: &Graph) -> bool {
        self.memory.allows_newest(graph, &mut self.scratch)
    }

    /// Whether an execution that is asked for may follow from `graph`.
    #[inline]
    fn is_wanted(&mut self, graph: &Graph) -> bool {
        if self.bound.is_none() && !self.has_twins {
            return true;
        }
        self.settled.find(graph);
        symmetry::admits(graph, &self.settled)
            && self.bound.as_mut().is_none_or(|bound| bound.admits(graph, &self.settled))
    }
}

/// Extending the graph, during a run.
impl Search {
    #[inline]
    pub(crate) fn graph(&self) -> &Graph {
        &self.frame.graph
    }

    /// The graph, for a run to refresh and to cut back.
    #[inline]
    pub(crate) fn graph_mut(&mut self) -> &mut Graph {
        &mut self.frame.graph
    }

    /// Adds `access`: with its default source, unless the run is steered.
    #[inline]
    pub(crate) fn add_access(&mut self, access: Event) -> EventId {
        let graph = &mut self.frame.graph;
        let steered = match &mut self.steering {
            None => None,
            Some(Steering::Dice(dice)) => dice.deviate(graph, &mut self.rules, access),
            Some(Steering::Script(it)) => Some(it.add_access(graph, &mut self.rules, access)),
        };
        steered.unwrap_or_else(|| forward::add_default(graph, access))
    }

    /// Adds `event`, which is not an access.
    #[inline]
    pub(crate) fn add_step(&mut self, mut event: Event) -> EventId {
        match &mut self.steering {
            Some(Steering::Dice(dice)) if event.kind == Kind::Choice => {
                event.value = dice.up_to(event.operation.operand);
            }
            Some(Steering::Script(prompter)) => prompter.direct(&mut event),
            _ => {}
        }
        self.frame.graph.push(event)
    }

    /// Adds `access` with `source`, if it may have that source. The search is the same as with
    /// the default: only the order of the visits changes.
    pub(crate) fn try_access(&mut self, mut access: Event, source: EventId) -> Option<EventId> {
        let graph = &mut self.frame.graph;
        let floor = coherence::visible(graph, access.thread, access.location)[0];
        if self.steering.is_some() || graph.position(source) < graph.position(floor) {
            return None;
        }
        access.set_source(source, graph.value(access.location, source));
        forward::try_add(graph, &mut self.rules, access)
    }

    /// Notes that the program declares twins.
    pub(crate) fn expect_twins(&mut self) {
        self.rules.has_twins = true;
    }

    /// The graph as numbers that leave out its values, which may be addresses.
    pub(crate) fn shape(&self) -> impl Iterator<Item = u64> {
        self.graph().ids_from(EventId::new(1)).flat_map(|id| encoding::shape(&self.graph()[id]))
    }

    /// Replaces the newest events, from `cut` on, by `event`, and has the graph run again.
    pub(crate) fn retake(&mut self, cut: EventId, event: Event) {
        self.frame.graph.truncate(cut);
        self.frame.graph.push(event);
        self.frame.is_pending = true;
    }

    /// Whether the graph, which is finished, is not a mirror image of another.
    #[inline]
    pub(crate) fn is_canonical(&self) -> bool {
        !self.rules.has_twins || self.is_steered() || symmetry::is_canonical(self.graph())
    }
}

/// Walking from one graph to the next.
impl Search {
    /// A search with no work: see [`adopt`](Self::adopt).
    pub(crate) fn new(memory: Memory, preemption_bound: Option<usize>) -> Self {
        let rules = Rules {
            memory,
            scratch: Scratch::default(),
            settled: Settled::default(),
            bound: preemption_bound.map(|limit| PreemptionBound::new(limit, memory)),
            has_twins: false,
            has_kept_pins: false,
        };
        Self { frame: Frame::default(), suspended: Pool::default(), rules, steering: None }
    }

    /// Moves to the next graph to run, or returns `false` if none is left.
    pub(crate) fn advance(&mut self) -> bool {
        let mut found = mem::take(&mut self.frame.is_pending);
        while !found {
            found = match self.frame.next_alternative() {
                Some(alternative) if alternative.changes_pinned(&self.frame.graph) => {
                    self.rules.has_kept_pins = true;
                    false
                }
                Some(Alternative { event, revisit: None, .. }) => self.go_forward(event),
                Some(Alternative { event, revisit: Some(target), .. }) => {
                    self.open_revisit(event, target)
                }
                None if self.close_frame() => false,
                None => return false,
            };
        }
        self.frame.graph.drop_unused_locations();
        true
    }

    fn go_forward(&mut self, event: Event) -> bool {
        let graph = &mut self.frame.graph;
        graph.push(event);
        self.rules.is_consistent(graph) && self.rules.is_wanted(graph)
    }

    fn open_revisit(&mut self, write: Event, target: revisit::Target) -> bool {
        let parent = self.suspended.recycle();
        mem::swap(parent, &mut self.frame);
        let Frame { graph, floor, queue, .. } = &mut self.frame;
        queue.clear();
        let read = revisit::rebuild(graph, &parent.graph, write, target);
        *floor = graph.end();
        if !self.rules.is_consistent(graph) {
            return false;
        }
        // Even where this read is inconsistent, the revisits of its own write may not be.
        graph.push(read);
        self.rules.is_consistent(graph) && self.rules.is_wanted(graph)
    }

    fn close_frame(&mut self) -> bool {
        let Some(parent) = self.suspended.last_mut() else { return false };
        mem::swap(parent, &mut self.frame);
        self.suspended.truncate(self.suspended.len() - 1);
        true
    }

    /// Whether the preemption bound has left out any graph.
    pub(crate) fn was_bounded(&self) -> bool {
        self.rules.bound.as_ref().is_some_and(PreemptionBound::has_cut)
    }

    /// Whether an alternative was left out because it would have changed a pinned event.
    pub(crate) fn has_kept_pins(&self) -> bool {
        self.rules.has_kept_pins
    }
}

/// Passing work on.
impl Search {
    /// Takes on `frame`, in place of any work that is left.
    pub(crate) fn adopt(&mut self, frame: Frame) {
        self.suspended.truncate(0);
        self.frame = frame;
        self.steering = None;
    }

    /// Puts `graph` in the place of the current one, which it returns.
    pub(crate) fn swap_graph(&mut self, graph: Graph) -> Graph {
        mem::replace(&mut self.frame.graph, graph)
    }

    /// Gives away some of the outermost work. The current graph must have been run.
    pub(crate) fn split(&mut self) -> Option<Frame> {
        self.suspended.iter_mut().chain([&mut self.frame]).find_map(Frame::split)
    }

    /// Gives away the next graph to run, with all that follows from it.
    pub(crate) fn detach_next(&mut self) -> Option<Frame> {
        self.advance().then(|| self.frame.detach())
    }

    /// Gives away all work, including the current graph, which is to be run again.
    pub(crate) fn suspend(&mut self) -> Vec<Frame> {
        self.frame.is_pending = true;
        let frames = self.suspended.iter_mut().chain([&mut self.frame]).map(mem::take).collect();
        self.suspended.truncate(0);
        frames
    }
}

/// Runs that are no part of the walk.
impl Search {
    /// Stands at the empty graph, to extend it at random.
    pub(crate) fn sample(&mut self, dice: Dice) {
        self.frame.graph.clear();
        self.steering = Some(Steering::Dice(dice));
    }

    /// Has each run from now on follow `script`.
    pub(crate) fn follow(&mut self, script: Script) {
        self.steering = Some(Steering::Script(Box::new(Prompter::new(script))));
    }

    /// Goes back to the start of the script, if there is one.
    #[inline]
    pub(crate) fn rewind_script(&mut self) {
        if let Some(Steering::Script(prompter)) = &mut self.steering {
            prompter.rewind();
            self.frame.graph.clear();
        }
    }

    #[inline]
    pub(crate) fn is_steered(&self) -> bool {
        self.steering.is_some()
    }

    #[inline]
    pub(crate) fn prompter(&self) -> Option<&Prompter> {
        match &self.steering {
            Some(Steering::Script(prompter)) => Some(prompter),
            _ => None,
        }
    }

    /// Passes over a cue whose thread cannot run.
    pub(crate) fn skip_cue(&mut self) {
        if let Some(Steering::Script(prompter)) = &mut self.steering {
            prompter.skip();
        }
    }

    /// Whether the turn is to be given anew, after an event.
    #[inline]
    pub(crate) fn switches(&mut self) -> bool {
        match &mut self.steering {
            None => false,
            Some(Steering::Dice(dice)) => dice.switches(),
            Some(Steering::Script(_)) => true,
        }
    }
}
