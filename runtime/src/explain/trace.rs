//! The steps of a report as a table, in the language of its memory model.

use annotate_snippets::renderer::DEFAULT_ERROR_STYLE;

use super::report::{Level, Report, Step};
use super::{Colour, Count, listed};
use crate::memory::Memory;

/// How many steps the table has at most. The page has the rest.
const ROWS: usize = 20;

/// With more locations than this, a view shows only where it advances.
const WHOLE_VIEW: usize = 4;

/// How many messages of a timeline are shown, from its end.
const MESSAGES: usize = 6;

/// A step's number, its thread, what happened, where, and the state after it.
type Row = [String; 5];

impl Report {
    pub(crate) fn trace(&self, colour: Colour) -> Option<String> {
        let shown = self.shown_steps();
        // One step says nothing that the cause has not, unless that is only a result.
        if shown.len() < if self.case.is_some() { 1 } else { 2 } {
            return None;
        }
        let mut locations: Vec<_> =
            shown.iter().filter_map(|&it| self.steps[it].location).collect();
        locations.sort_unstable();
        locations.dedup();
        locations.retain(|&location| self.has_values(location));
        let (heading, states) = match self.memory {
            Memory::Sc => ("the interleaving", vec![String::new(); self.steps.len()]),
            Memory::Tso | Memory::Pso => {
                ("the execution, and each thread's buffer", self.buffers())
            }
            _ if locations.is_empty() => ("the execution", self.views(&[])),
            Memory::Ra | Memory::Rc11 => {
                ("the execution, and each thread's view", self.views(&locations))
            }
        };
        let mut lines = vec![colour.heading(Level::Note, heading)];
        let rows: Vec<_> = shown.iter().map(|&index| self.row(index, &states[index])).collect();
        let width = |column: usize| rows.iter().map(|row| row[column].chars().count()).max();
        let [numbers, threads, texts, places] = [0, 1, 2, 3].map(|it| width(it).unwrap_or(0));
        let mut next = 0;
        for (&index, [number, thread, text, place, state]) in shown.iter().zip(&rows) {
            let is_missed = |step: &&Step| !step.is_folded && self.is_worth_a_row(step);
            let skipped = self.steps[next..index].iter().filter(is_missed).count();
            if skipped > 0 {
                lines.push(format!("  {:numbers$}  ({})", "", Count(skipped as u64, "more step")));
            }
            let line = format!(
                "  {number:>numbers$}  {thread:threads$}  {text:texts$}  {place:places$}  {state}"
            );
            let step = &self.steps[index];
            lines.push(match step.is_culprit || step.misses.is_some() {
                true => colour.paint(DEFAULT_ERROR_STYLE, line.trim_end()),
                false => line.trim_end().to_owned(),
            });
            next = index + 1;
        }
        if matches!(self.memory, Memory::Ra | Memory::Rc11) {
            lines.extend(locations.iter().take(2 * WHOLE_VIEW).map(|&it| self.timeline(it)));
        }
        lines.extend(self.legend(&shown));
        Some(lines.join("\n"))
    }

    fn has_values(&self, location: usize) -> bool {
        self.locations[location].messages.iter().all(|(_, value)| !value.is_empty())
    }

    /// A store that leaves its buffer at once has one row, and a thread's life has none.
    fn is_worth_a_row(&self, step: &Step) -> bool {
        match step.kind {
            "flush" => self.stay_of(step).is_none_or(|stay| stay > 1),
            kind => !["spawn", "finish", "join"].contains(&kind),
        }
    }

    /// For how many steps the store of `flush` has been in its buffer.
    fn stay_of(&self, flush: &Step) -> Option<usize> {
        let store = self.locations[flush.location?].messages[flush.writes?].0?;
        self.steps[store..].iter().position(|step| std::ptr::eq(step, flush))
    }

    /// The steps that get a row. If there are too many, those that the cause is about, and the last.
    fn shown_steps(&self) -> Vec<usize> {
        let steps = &self.steps;
        let mut shown: Vec<_> = (0..steps.len()).collect();
        shown.retain(|&index| !steps[index].is_folded && self.is_worth_a_row(&steps[index]));
        // Of the rounds of a loop that waits, the first and the last are enough.
        let look = |it: &Step| (it.kind, it.thread, it.reads, it.location, it.place.clone());
        let is_alike =
            |&a: &usize, &b: &usize| steps[a].kind == "read" && look(&steps[a]) == look(&steps[b]);
        let ends = |rounds: &[usize]| [rounds[0], rounds[rounds.len() - 1]];
        shown = shown.chunk_by(is_alike).flat_map(ends).collect();
        shown.dedup();
        let stale = || steps.iter().filter(|step| step.misses.is_some()).rev().take(ROWS / 4);
        let missed: Vec<_> = stale().filter_map(|step| step.misses).collect();
        shown.sort_by_cached_key(|&index| {
            let step = &steps[index];
            let is_stale = stale().any(|other| std::ptr::eq(other, step));
            let is_key = step.is_culprit || is_stale || missed.contains(&index);
            std::cmp::Reverse((is_key, index))
        });
        shown.truncate(ROWS);
        shown.sort_unstable();
        shown
    }

    fn row(&self, index: usize, state: &str) -> Row {
        let step = &self.steps[index];
        let text = match step.misses {
            Some(missed) => format!("{}, misses {}", step.text, missed + 1),
            None => step.text.clone(),
        };
        let place = step.place.as_ref().map_or(String::new(), |place| place.brief());
        [
            (index + 1).to_string(),
            self.threads[step.thread].name.clone(),
            text,
            place,
            state.to_owned(),
        ]
    }

    /// For each step, what it does to its thread's buffer.
    fn buffers(&self) -> Vec<String> {
        let mut buffers = vec![Vec::new(); self.threads.len()];
        let show = |&(location, position): &(usize, usize)| {
            let location = &self.locations[location];
            match location.messages[position].1.as_str() {
                "" => location.name.clone(),
                value => format!("{} = {value}", location.name),
            }
        };
        let mut states = Vec::new();
        for (index, step) in self.steps.iter().enumerate() {
            let (buffer, message) = (&mut buffers[step.thread], step.location.zip(step.writes));
            let leaves_at_once = self.steps.get(index + 1).is_some_and(|next| {
                next.kind == "flush" && (next.location, next.writes) == (step.location, step.writes)
            });
            match step.kind {
                "flush" => buffer.retain(|&other| Some(other) != message),
                _ if step.is_buffered && !leaves_at_once => buffer.extend(message),
                _ => {}
            }
            let held = buffer.iter().rev().take(MESSAGES).rev().map(show).collect::<Vec<_>>();
            let held = format!("[{}]", held.join(", "));
            states.push(match step.kind {
                "mark" => String::new(),
                _ if step.is_buffered && leaves_at_once => {
                    format!("{held} (this one goes straight to memory)")
                }
                _ => held,
            });
        }
        states
    }

    /// For each step, its thread's view of `locations`.
    fn views(&self, locations: &[usize]) -> Vec<String> {
        let mut views = vec![vec![0; self.locations.len()]; self.threads.len()];
        let mut shown = views.clone();
        let mut states = Vec::new();
        for step in &self.steps {
            let (view, shown) = (&mut views[step.thread], &mut shown[step.thread]);
            step.view.iter().for_each(|&(location, position)| view[location] = position);
            let is_news = |&&at: &&usize| locations.len() <= WHOLE_VIEW || view[at] != shown[at];
            let entries = locations.iter().filter(is_news);
            let entries = entries.map(|&at| format!("{}@{}", self.locations[at].name, view[at]));
            states.push(entries.collect::<Vec<_>>().join(" "));
            if !step.is_folded && self.is_worth_a_row(step) {
                shown.clone_from(view);
            }
        }
        states
    }

    fn timeline(&self, location: usize) -> String {
        let location = &self.locations[location];
        let skipped = location.messages.len().saturating_sub(MESSAGES);
        let messages = location.messages.iter().enumerate().skip(skipped);
        let messages = messages.map(|(position, (_, value))| format!("@{position} = {value}"));
        let messages = (skipped > 0).then(|| "...".to_owned()).into_iter().chain(messages);
        format!("  timeline of {}: {}", location.name, messages.collect::<Vec<_>>().join(", "))
    }

    /// Where the threads of `shown` that have only a number come from.
    fn legend(&self, shown: &[usize]) -> Option<String> {
        let acts = |thread| shown.iter().any(|&index| self.steps[index].thread == thread);
        let unnamed = self
            .threads
            .iter()
            .enumerate()
            .filter(|(at, it)| !it.name.ends_with('\'') && acts(*at));
        let origins = unnamed.filter_map(|(_, it)| Some((&it.name, it.spawned.as_ref()?.brief())));
        let origins: Vec<_> = origins.collect();
        let groups = origins.chunk_by(|a, b| a.1 == b.1);
        let groups =
            groups.map(|it| format!("{} at {}", listed(it.iter().map(|it| it.0)), it[0].1));
        (!origins.is_empty()).then(|| format!("  spawned: {}", Vec::from_iter(groups).join("; ")))
    }
}
