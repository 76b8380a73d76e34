//! The execution, event by event.

use std::fmt::{self, Formatter};

use super::{Count, Report, place};
use crate::execution::{Fault, Format, IS_WHOLE, Moment};
use crate::graph::{Effect, Event, EventId, Guard, Kind};

/// How many events are shown from the start and from the end of a long execution.
const HEAD: usize = 40;
const TAIL: usize = 160;

/// The same for an execution that does not end.
const ENDLESS_TAIL: usize = 12;

/// One line: its number, its thread, what happened, and where.
type Row = [String; 4];

impl Report<'_> {
    pub(super) fn write_trace(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let rows = self.rows();
        if rows.is_empty() {
            return Ok(());
        }
        let width = |column: usize| rows.iter().map(|row| row[column].len()).max().unwrap_or(0);
        let [numbers, threads, events] = [0, 1, 2].map(width);
        writeln!(f, "\nThe execution:")?;
        for [number, thread, event, site] in &rows {
            let line = format!("  {number:>numbers$}  {thread:threads$}  {event:events$}  {site}");
            writeln!(f, "{}", line.trim_end())?;
        }
        Ok(())
    }

    fn rows(&self) -> Vec<Row> {
        let graph = &self.evidence.graph;
        let is_endless =
            matches!(self.evidence.fault, Fault::TooManySteps { .. } | Fault::StackOverflow { .. });
        let tail = if is_endless { ENDLESS_TAIL } else { TAIL };
        let left_out = HEAD..self.events.len().saturating_sub(tail);
        let mut moments = self.evidence.fault.moments();
        // An atomic access that ran is in the trace already.
        moments.retain(|(_, moment)| moment.ticks != u32::MAX);
        let mark = |(what, moment): (&str, Moment)| {
            [
                "->".to_owned(),
                self.thread(moment.thread),
                what.to_owned(),
                if IS_WHOLE { String::new() } else { place(moment.site) },
            ]
        };
        let mut rows = Vec::new();
        for (index, &id) in self.events.iter().enumerate() {
            let event = &graph[id];
            let is_before = |(_, moment): &mut (&str, Moment)| {
                (moment.thread, moment.after) == (event.thread, event.links.index)
            };
            rows.extend(moments.extract_if(.., is_before).map(mark));
            if !left_out.contains(&index) {
                let site =
                    if event.kind == Kind::Finish { String::new() } else { place(event.site) };
                rows.push([
                    (index + 1).to_string(),
                    self.thread(event.thread),
                    self.event(id),
                    site,
                ]);
            } else if index == left_out.start {
                let gap = format!("({} left out)", Count(left_out.len() as u64, "event"));
                rows.push([String::new(), String::new(), gap, String::new()]);
            }
        }
        rows.extend(moments.into_iter().map(mark));
        rows
    }

    fn event(&self, id: EventId) -> String {
        let event = &self.evidence.graph[id];
        match event.kind {
            Kind::Start => "start".to_owned(),
            Kind::Fence => format!("fence({:?})", event.order),
            Kind::Spawn(thread) => format!("spawn {}", self.thread(thread)),
            Kind::Join(thread) => format!("join {}", self.thread(thread)),
            Kind::Finish => "finish".to_owned(),
            Kind::Choice => {
                format!("take choice {} of 0..={}", event.value, event.operation.operand)
            }
            Kind::Spin { .. } => "spin".to_owned(),
            Kind::Read | Kind::Write | Kind::Update | Kind::Wait => self.access(id),
        }
    }

    fn access(&self, id: EventId) -> String {
        let event = &self.evidence.graph[id];
        let location = self.location(event.location);
        let (order, new) = (event.order, self.value(id, event.value));
        if let Some(Format::Method(method) | Format::Lock(method)) =
            self.label(id).map(|it| it.format)
        {
            return match event.kind {
                Kind::Wait => format!("{location}.{method} blocks"),
                Kind::Write => format!("{location}.{method}"),
                Kind::Read if event.operation.effect != Effect::Load => {
                    format!("{location}.{method} fails, {}", self.source(id))
                }
                _ => format!("{location}.{method}, {}", self.source(id)),
            };
        }
        let (old, source) = (self.value_read(id), self.source(id));
        let method = method_of(event);
        match event.kind {
            Kind::Write => format!("{location}.store({new}, {order:?})"),
            Kind::Update => format!("{location}.{method}({order:?}) {old} -> {new}, {source}"),
            _ if event.operation.effect == Effect::Load => {
                format!("{location}.load({order:?}) = {old}, {source}")
            }
            _ => {
                let how = if event.spurious { "fails spuriously" } else { "fails" };
                format!("{location}.{method}({order:?}) {how} on {old}, {source}")
            }
        }
    }

    /// Which write the read `id` saw, and whether a later one had run.
    fn source(&self, id: EventId) -> String {
        let graph = &self.evidence.graph;
        let Event { source, location, .. } = graph[id];
        let origin = match source {
            EventId::START => "from the start".to_owned(),
            _ => format!("from {}", self.number_of(source)),
        };
        let later = graph.messages_after(location, graph.message_of(id));
        match later.iter().rfind(|&&later| later < id && self.label(later).is_some()) {
            Some(&missed) => format!("{origin}, not {}", self.number_of(missed)),
            None => origin,
        }
    }

    /// What the read `id` saw, and who wrote that where.
    pub(super) fn source_in_full(&self, id: EventId) -> String {
        let graph = &self.evidence.graph;
        let seen = format!("{} = {}", self.location(graph[id].location), self.value_read(id));
        // A loop's own swaps only pass the value on.
        let mut source = graph[id].source;
        let passes_on = |event: &Event| {
            event.kind == Kind::Update && event.value == graph.value(event.location, event.source)
        };
        while passes_on(&graph[source]) {
            source = graph[source].source;
        }
        match source {
            EventId::START => format!("{seen}, its initial value"),
            _ => format!(
                "{seen}, written by {} at {} (event {})",
                self.thread(graph[source].thread),
                graph[source].site,
                self.number_of(source)
            ),
        }
    }

    fn value_read(&self, id: EventId) -> String {
        let graph = &self.evidence.graph;
        self.value(id, graph.value(graph[id].location, graph[id].source))
    }

    /// `value`, as the type that `id` accesses.
    fn value(&self, id: EventId, value: u64) -> String {
        let unused_bits = 64 - 8 * u32::from(self.evidence.graph[id].operation.size);
        match self.label(id).map(|label| label.format) {
            Some(Format::Signed) => ((value << unused_bits) as i64 >> unused_bits).to_string(),
            Some(Format::Bool) => (value != 0).to_string(),
            Some(Format::Pointer) if value == 0 => "null".to_owned(),
            Some(Format::Pointer) => format!("{value:#x}"),
            _ => value.to_string(),
        }
    }
}

fn method_of(event: &Event) -> &'static str {
    match event.operation.effect {
        Effect::Load => "load",
        Effect::Store => "store",
        Effect::Swap if event.operation.guard == Guard::Equal => "compare_exchange",
        Effect::Swap => "swap",
        Effect::Add => "fetch_add",
        Effect::Sub => "fetch_sub",
        Effect::And => "fetch_and",
        Effect::Nand => "fetch_nand",
        Effect::Or => "fetch_or",
        Effect::Xor => "fetch_xor",
        Effect::Max | Effect::SignedMax => "fetch_max",
        Effect::Min | Effect::SignedMin => "fetch_min",
    }
}
