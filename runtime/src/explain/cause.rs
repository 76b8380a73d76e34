//! What went wrong, and what to do about it.

use std::fmt::{self, Formatter};

use super::{Count, Report, frames_of, place};
use crate::execution::{Fault, Format, Moment, Panic, Status};
use crate::graph::{Effect, EventId, Kind, Site, ThreadId};

impl Report<'_> {
    pub(super) fn title(&self) -> &'static str {
        match self.evidence.fault {
            Fault::Panic(_) => "panic",
            Fault::DataRace { .. } => "data race",
            Fault::Deadlock => "deadlock",
            Fault::Livelock { .. } => "livelock",
            Fault::UseAfterFree { .. } | Fault::UseAfterReturn { .. } => "use after free",
            Fault::DoubleFree { .. } => "double free",
            Fault::Leak { .. } => "leak",
            Fault::Nondeterminism { .. } => "nondeterminism",
            Fault::TooManySteps { .. } | Fault::StackOverflow { .. } => "limit exceeded",
            Fault::Crash { .. } => "crash",
            Fault::Misuse { .. } => "cannot check this test",
        }
    }

    pub(super) fn write_cause(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let bytes = |size: usize| Count(size as u64, "byte");
        match &self.evidence.fault {
            Fault::Panic(thread) => return self.write_panics(f, *thread),
            Fault::DataRace { .. } => writeln!(
                f,
                "Causality violation: these accesses are to the same memory, and neither happens \
                 before the other."
            )?,
            Fault::Deadlock => writeln!(f, "No thread can go on.")?,
            Fault::Livelock { repeats_state: true } => {
                writeln!(f, "No thread can go on, and a loop can never leave.")?;
            }
            Fault::Livelock { repeats_state: false } => writeln!(
                f,
                "No thread can go on, and a loop does not leave. If it is only very long, raise \
                 `max_steps` (RADDLE_MAX_STEPS)."
            )?,
            Fault::UseAfterFree { size, racing: false, .. } => {
                writeln!(f, "A block of {} is used after it was freed.", bytes(*size))?;
            }
            Fault::UseAfterFree { size, racing: true, .. } => writeln!(
                f,
                "A block of {} is freed, and a use of it does not happen before that.",
                bytes(*size)
            )?,
            Fault::DoubleFree { size, .. } => {
                writeln!(f, "A block of {} is freed twice.", bytes(*size))?;
            }
            Fault::Leak { what, size, others, .. } => {
                write!(f, "{what} leaked: a block of {} is never freed", bytes(*size))?;
                match others {
                    0 => writeln!(f, ".")?,
                    _ => writeln!(f, ", and {} more.", Count(*others as u64, "block"))?,
                }
            }
            Fault::Nondeterminism { thread, expected, found } => {
                self.write_divergence(f, *thread, *expected, found)?;
            }
            Fault::TooManySteps { thread, limit } => writeln!(
                f,
                "The execution has passed {} and goes on: {} is at {}.\nA loop that changes an \
                 atomic each time round is not waiting, and must end by itself. If the test is \
                 just this long, raise `max_steps` (RADDLE_MAX_STEPS), which is what loom calls \
                 the maximum number of branches.",
                Count(*limit as u64, "event"),
                self.thread(*thread),
                self.evidence.threads[thread.index()].site,
            )?,
            Fault::StackOverflow { thread, size } => writeln!(
                f,
                "{} has overflowed its stack of {}, after {}. If it does not recurse for ever, \
                 raise `stack_size` (RADDLE_STACK_SIZE).",
                self.thread(*thread),
                bytes(*size),
                self.evidence.threads[thread.index()].site,
            )?,
            Fault::Crash { signal, address: Some(address), .. } => {
                writeln!(f, "The program has had {signal}, at the address {address:#x}.")?
            }
            Fault::Crash { signal, .. } => writeln!(f, "The program has had {signal}.")?,
            Fault::UseAfterReturn { .. } => writeln!(
                f,
                "A local variable is used by another thread, and that does not happen before its \
                 own thread ends."
            )?,
            Fault::Misuse { message, site: Some(site) } => writeln!(f, "At {site}: {message}")?,
            Fault::Misuse { message, site: None } => writeln!(f, "{message}")?,
        }
        for (what, moment) in self.evidence.fault.moments() {
            self.write_moment(f, what, moment)?;
        }
        if matches!(self.evidence.fault, Fault::Deadlock | Fault::Livelock { .. }) {
            self.thread_ids().try_for_each(|thread| self.write_wait(f, thread))?;
        }
        self.thread_ids().try_for_each(|thread| self.write_panic(f, thread))
    }

    fn write_moment(&self, f: &mut Formatter<'_>, what: &str, moment: Moment) -> fmt::Result {
        write!(f, "  {what} by {}", self.thread(moment.thread))?;
        let path = self.evidence.call_paths.iter().find(|(at, _)| at.is(moment));
        let frames = path.map_or(Vec::new(), |(_, backtrace)| frames_of(backtrace));
        if frames.is_empty() {
            let is_exact = !["free", "alloc", "crash"].iter().any(|word| what.contains(word));
            return writeln!(f, " {} {}", if is_exact { "at" } else { "near" }, place(moment.site));
        }
        writeln!(f)?;
        frames.iter().try_for_each(|frame| writeln!(f, "      in {frame}"))
    }

    fn thread_ids(&self) -> impl Iterator<Item = ThreadId> + use<> {
        (0..self.evidence.threads.len()).map(ThreadId::new)
    }

    /// The panic of `last` may only pass on that of another thread, so those come first.
    fn write_panics(&self, f: &mut Formatter<'_>, last: ThreadId) -> fmt::Result {
        let others = self.thread_ids().filter(|&thread| thread != last);
        others.chain([last]).try_for_each(|thread| self.write_panic(f, thread))
    }

    fn write_panic(&self, f: &mut Formatter<'_>, thread: ThreadId) -> fmt::Result {
        match &self.evidence.threads[thread.index()].panic {
            Some(Panic { message, location: Some(location) }) => {
                writeln!(f, "{} panicked at {location}:\n{message}", self.thread(thread))
            }
            Some(Panic { message, .. }) => {
                writeln!(f, "{} panicked:\n{message}", self.thread(thread))
            }
            None => Ok(()),
        }
    }

    fn write_divergence(
        &self,
        f: &mut Formatter<'_>,
        thread: ThreadId,
        expected: Option<Site>,
        found: Site,
    ) -> fmt::Result {
        let thread = self.thread(thread);
        write!(f, "The test is not deterministic. After the same events as in an earlier run, ")?;
        match expected.filter(|&expected| expected != found) {
            Some(expected) => writeln!(f, "{thread} is at {found}, and not at {expected}.")?,
            None => writeln!(f, "{thread} does something else at {found}.")?,
        }
        writeln!(
            f,
            "Likely causes: the order of a `HashMap` or a `HashSet`, the clock, random numbers, \
             comparing or hashing addresses, or state that outlives an execution and that raddle \
             does not intercept."
        )
    }

    /// What `thread` is blocked on.
    fn write_wait(&self, f: &mut Formatter<'_>, thread: ThreadId) -> fmt::Result {
        let (graph, record) = (&self.evidence.graph, &self.evidence.threads[thread.index()]);
        let name = self.thread(thread);
        let ran = || &graph.events_of(thread)[..record.labels.len()];
        match record.status {
            Status::Joining(other) => {
                writeln!(
                    f,
                    "  {name} waits at {} for {} to finish",
                    record.site,
                    self.thread(other)
                )
            }
            Status::Waiting => {
                let wait = ran()[ran().len() - 1];
                let location = self.location(graph[wait].location);
                write!(f, "  {name} waits at {} ", record.site)?;
                match self.label(wait).map(|label| label.format) {
                    Some(Format::Lock(method)) => {
                        writeln!(f, "to {method} {location}, held by {}", self.holders(wait))
                    }
                    Some(Format::Method(method)) => writeln!(f, "in `{method}` on {location}"),
                    _ => writeln!(f, "on {location}"),
                }
            }
            Status::Spinning => {
                let Some((&marker, before)) = ran().split_last() else { return Ok(()) };
                let Kind::Spin { events, .. } = graph[marker].kind else { return Ok(()) };
                writeln!(f, "  {name} spins at {}", record.site)?;
                let iteration = &before[before.len() - events as usize..];
                for &id in iteration.iter().filter(|&&id| graph[id].reads()).take(8) {
                    writeln!(f, "    it keeps reading {}", self.source_in_full(id))?;
                }
                Ok(())
            }
            Status::Ready | Status::CutOff | Status::Finished => Ok(()),
        }
    }

    /// The threads that hold the lock that `wait` is for.
    fn holders(&self, wait: EventId) -> String {
        let graph = &self.evidence.graph;
        let messages = graph.timeline(graph[wait].location).messages();
        let mut holds: Vec<EventId> = Vec::new();
        for &message in &messages[1..=graph.position(graph[wait].source)] {
            let event = &graph[message];
            let own = holds.iter().rposition(|&hold| graph[hold].thread == event.thread);
            match (event.operation.effect, own) {
                (Effect::Add, _) => holds.push(message),
                (Effect::Sub, Some(own)) => drop(holds.remove(own)),
                _ => holds = vec![message],
            }
            // The lowest bit of a lock tells of poison, and not of a holder.
            if event.value <= 1 {
                holds.clear();
            }
        }
        let describe = |&hold: &EventId| {
            format!("{} since {}", self.thread(graph[hold].thread), graph[hold].site)
        };
        holds.iter().map(describe).collect::<Vec<_>>().join(" and ")
    }
}
