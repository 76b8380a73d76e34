//! Frames and events as lists of numbers, for checkpoints and tokens.
//!
//! The numbers are part of a stored format: codes may be added, and never changed.

use std::panic::Location;

use super::revisit::Target;
use super::{Alternative, Frame};
use crate::graph::{
    Effect, Event, EventId, Graph, Guard, Kind, LocationId, Operation, Order, Refusal, Site, Spin,
    ThreadId, Unexplored,
};

/// The site of a decoded event, until a run has replayed it.
pub(crate) static UNKNOWN_SITE: Site = Location::caller();

/// The variants of each enum, in the order of their codes.
const EFFECTS: [Effect; 13] = {
    use Effect::*;
    [Load, Store, Swap, Add, Sub, And, Nand, Or, Xor, Max, Min, SignedMax, SignedMin]
};
const GUARDS: [Guard; 5] =
    [Guard::Always, Guard::Equal, Guard::NotEqual, Guard::Below, Guard::AtLeast];
const REFUSALS: [Refusal; 3] = [Refusal::Fail, Refusal::FailWeakly, Refusal::Wait];
const ORDERS: [Order; 5] =
    [Order::Relaxed, Order::Acquire, Order::Release, Order::AcqRel, Order::SeqCst];
const UNEXPLORED: [Unexplored; 3] =
    [Unexplored::Everything, Unexplored::Revisits, Unexplored::Nothing];
const FLAGS: [bool; 2] = [false, true];

/// The kinds, given the number that some of them hold.
fn kinds(number: u32) -> [Kind; 12] {
    let thread = ThreadId::new(number as usize);
    let spin = |cause| Kind::Spin { events: number, cause };
    [
        Kind::Read,
        Kind::Write,
        Kind::Update,
        Kind::Wait,
        Kind::Fence,
        Kind::Spawn(thread),
        Kind::Finish,
        Kind::Join(thread),
        Kind::Choice,
        spin(Spin::CameRound),
        spin(Spin::Assumed),
        spin(Spin::Retry),
    ]
}

fn code<T: PartialEq>(variants: &[T], value: T) -> u64 {
    variants.iter().position(|variant| *variant == value).expect("each variant has a code") as u64
}

/// What an event does, and to what.
pub(super) fn shape(event: &Event) -> [u64; 4] {
    let operation = &event.operation;
    let (effect, order) = (code(&EFFECTS, operation.effect), code(&ORDERS, event.order));
    [event.thread.index() as u64, event.location.index() as u64, effect, order]
}

/// As [`shape`], with its kind and its source, and without its ordering.
pub(super) fn outline(event: &Event) -> [u64; 5] {
    let [thread, location, effect, _] = shape(event);
    let kind = code(&kinds(number_in(event.kind)), event.kind);
    [thread, location, effect, kind, event.source.index() as u64]
}

fn number_in(kind: Kind) -> u32 {
    match kind {
        Kind::Spawn(thread) | Kind::Join(thread) => thread.index() as u32,
        Kind::Spin { events, .. } => events,
        _ => 0,
    }
}

fn encode_event(event: &Event, out: &mut Vec<u64>) {
    let number = number_in(event.kind);
    let operation = &event.operation;
    out.extend([number.into(), code(&kinds(number), event.kind), event.thread.index() as u64]);
    out.extend([event.location.index() as u64, event.source.index() as u64, event.value]);
    out.extend([code(&ORDERS, event.order), code(&UNEXPLORED, event.unexplored)]);
    out.extend(
        [event.spurious, event.revisited, event.follows_yield, event.is_pinned].map(u64::from),
    );
    out.extend([code(&EFFECTS, operation.effect), operation.operand]);
    out.extend([
        code(&GUARDS, operation.guard),
        operation.expected,
        code(&REFUSALS, operation.refusal),
    ]);
    out.extend([
        code(&ORDERS, operation.success),
        code(&ORDERS, operation.failure),
        operation.size.into(),
    ]);
}

struct Reader<'a>(&'a mut dyn Iterator<Item = u64>);

impl Reader<'_> {
    fn number<T: TryFrom<u64>>(&mut self) -> Option<T> {
        self.0.next()?.try_into().ok()
    }

    fn index(&mut self) -> Option<usize> {
        self.number::<u32>().map(|index| index as usize)
    }

    fn variant<T: Copy>(&mut self, variants: &[T]) -> Option<T> {
        variants.get(self.index()?).copied()
    }

    fn event(&mut self) -> Option<Event> {
        let kinds = kinds(self.number()?);
        let blank = Event::new(self.variant(&kinds)?, ThreadId::new(self.index()?), UNKNOWN_SITE);
        Some(Event {
            location: LocationId::new(self.index()?),
            source: EventId::new(self.index()?),
            value: self.number()?,
            order: self.variant(&ORDERS)?,
            unexplored: self.variant(&UNEXPLORED)?,
            spurious: self.variant(&FLAGS)?,
            revisited: self.variant(&FLAGS)?,
            follows_yield: self.variant(&FLAGS)?,
            is_pinned: self.variant(&FLAGS)?,
            operation: Operation {
                effect: self.variant(&EFFECTS)?,
                operand: self.number()?,
                guard: self.variant(&GUARDS)?,
                expected: self.number()?,
                refusal: self.variant(&REFUSALS)?,
                success: self.variant(&ORDERS)?,
                failure: self.variant(&ORDERS)?,
                size: self.number()?,
            },
            ..blank
        })
    }

    fn alternative(&mut self) -> Option<Alternative> {
        let (at, event) = (EventId::new(self.index()?), self.event()?);
        let target = Target { read: EventId::new(self.index()?), spurious: self.variant(&FLAGS)? };
        Some(Alternative { at, event, revisit: (target.read != EventId::START).then_some(target) })
    }
}

impl Frame {
    pub(crate) fn encode(&self) -> Vec<u64> {
        let graph = &self.graph;
        let mut out = vec![self.is_pending.into(), self.floor.index() as u64];
        out.push(graph.location_slots() as u64);
        let locations = (0..graph.location_slots()).map(LocationId::new);
        out.extend(locations.map(|location| graph.value(location, EventId::START)));
        out.push(graph.newest().index() as u64);
        graph.ids_from(EventId::new(1)).for_each(|id| encode_event(&graph[id], &mut out));
        out.push(self.queue.len() as u64);
        for Alternative { at, event, revisit } in &self.queue {
            out.push(at.index() as u64);
            encode_event(event, &mut out);
            out.extend(revisit.map_or([0, 0], |it| [it.read.index() as u64, it.spurious.into()]));
        }
        out
    }

    /// Reads what [`encode`](Self::encode) wrote. The caller must have checked that it is intact.
    pub(crate) fn decode(numbers: &mut dyn Iterator<Item = u64>) -> Option<Self> {
        let mut reader = Reader(numbers);
        let (is_pending, floor) = (reader.variant(&FLAGS)?, EventId::new(reader.index()?));
        let mut graph = Graph::default();
        for _ in 0..reader.index()? {
            graph.add_location(reader.number()?);
        }
        for _ in 0..reader.index()? {
            graph.push(reader.event()?);
        }
        let queue = (0..reader.index()?).map(|_| reader.alternative()).collect::<Option<_>>()?;
        Some(Self { graph, is_pending, floor, queue })
    }
}
