//! One run of a scenario, and what is said of it if it fits no order.

use std::sync::atomic::Ordering::{Acquire, Release};

use super::orders::Calls;
use super::scenarios::Scenario;
use super::sequence::{self, DeadEnd};
use super::subject::{Client, Returned, Subject};
use crate::execution::{self, Format, Label, Moment, Specification, Violation};
use crate::explain::{Count, listed};
use crate::graph::{Effect, Guard, Operation};
use crate::spec::{is_irreflexive, join, spawn_named};
use crate::sync::Word;
use crate::thread;

/// Reached by a run in which some call has an event.
pub(super) const INTERCEPTED: &str = "raddle: a call of the structure";

const SIGNAL: Label = Label { subject: "client", format: Format::Method("signal") };
const WAIT: Label = Label { subject: "client", format: Format::Method("wait") };

/// How many of the orders that do not fit are shown.
const DEAD_ENDS: usize = 6;

/// What one call has done.
struct Record {
    start: Moment,
    end: Moment,
    result: Box<dyn Returned>,
}

/// The calls of one run.
pub(super) struct History<'a> {
    pub(super) scenario: Scenario<'a>,
    pub(super) results: Vec<Box<dyn Returned>>,
    /// For each call, those whose return happens before its start.
    pub(super) pasts: Vec<Calls>,
}

/// Runs `scenario`, and fails the run if it is not linearizable.
pub(super) fn check(subject: &dyn Subject, scenario: Scenario<'_>) {
    execution::describe_case(&|| describe(scenario, &|_| String::new()));
    subject.with_structure(&mut |client| {
        let history = History::of(scenario, client);
        if sequence::find(subject, &history, &history.pasts, &mut |_| ()).is_none() {
            history.violation(subject).raise();
        }
    });
}

/// Makes the calls of `thread`. The client orders two calls by a release store and an acquire
/// load, and not by anything stronger, which could hide a bug.
fn play(
    scenario: Scenario<'_>,
    thread: usize,
    client: &Client<'_>,
    signals: &[Word],
) -> Vec<Record> {
    let make = |call: usize| {
        let site = scenario.operation(call).site;
        for earlier in scenario.waits[call].iter() {
            signals[earlier].wait_at(
                Operation::load(Acquire).only_if(Guard::Equal, 1),
                &WAIT,
                site,
            );
        }
        execution::remark(site, &|| format!("calls {}", scenario.text(call)));
        let (start, result, end) =
            (execution::now(), client(scenario.calls[call]), execution::now());
        if end.after > start.after {
            execution::reach(INTERCEPTED);
        }
        if scenario.waits.iter().any(|waits| waits.contains(call)) {
            let _ =
                signals[call].apply_at(Operation::new(Effect::Store, 1, Release), &SIGNAL, site);
        }
        Record { start, end, result }
    };
    (0..scenario.calls.len())
        .filter(|&call| scenario.calls[call].thread == thread)
        .map(make)
        .collect()
}

impl<'a> History<'a> {
    fn of(scenario: Scenario<'a>, client: &Client<'_>) -> Self {
        let signals: Vec<_> = scenario.calls.iter().map(|_| Word::new(0)).collect();
        let records: Vec<Record> = thread::scope(|scope| {
            let signals = &signals;
            let spawn = |(thread, name): (usize, &String)| {
                spawn_named(scope, name.clone(), move || play(scenario, thread, client, signals))
            };
            let threads: Vec<_> = scenario.threads.iter().enumerate().map(spawn).collect();
            threads.into_iter().flat_map(join).collect()
        });
        let precedes = |earlier: usize, later: usize| match scenario.calls[earlier].thread
            == scenario.calls[later].thread
        {
            true => earlier < later,
            false => execution::precedes(records[earlier].end, records[later].start),
        };
        let past = |call| (0..records.len()).filter(|&other| precedes(other, call)).collect();
        let pasts = (0..records.len()).map(past).collect();
        Self { scenario, results: records.into_iter().map(|record| record.result).collect(), pasts }
    }

    fn violation(&self, subject: &dyn Subject) -> Violation {
        if let Some(result) = self.results.iter().find(|it| !it.equals(&***it)) {
            execution::misuse(is_irreflexive(result));
        }
        let scenario = self.scenario;
        let result = |call: usize| match format!("{:?}", self.results[call]) {
            text if text == "()" => String::new(),
            text => format!(" = {text}"),
        };
        let headline = "no sequential order of the calls gives these results";
        let case = describe(scenario, &result);
        let mut violation = Violation::new(Specification::Linearizability, headline, case);

        let (mut ends, mut count) = (Vec::<DeadEnd>::new(), 0);
        sequence::find(subject, self, &self.pasts, &mut |end| {
            ends.insert(ends.partition_point(|it| it.order.len() >= end.order.len()), end);
            ends.truncate(DEAD_ENDS);
            count += 1;
        });
        let mut lines: Vec<_> = ends.iter().map(|end| self.tell(end)).collect();
        lines.extend((count > ends.len()).then(|| {
            format!("and {} that get no further", Count((count - ends.len()) as u64, "other"))
        }));
        violation.details.push(format!("every order goes wrong:\n  {}", lines.join("\n  ")));
        violation.details.extend(self.forbidden_order(subject));
        if let Some(&DeadEnd { call, .. }) = ends.first() {
            let text = format!("{}{}, which does not fit", scenario.text(call), result(call));
            violation.labels.push((scenario.operation(call).site, text));
        }
        violation
    }

    fn tell(&self, DeadEnd { order, call, expected }: &DeadEnd) -> String {
        let when = if order.is_empty() {
            "at first".to_owned()
        } else {
            format!("after {}", self.ids(order))
        };
        let (text, result) = (self.scenario.text(*call), &self.results[*call]);
        format!("{when}, the model has {text} = {expected:?}, not {result:?}")
    }

    /// An order that would fit if only each thread's own calls had to keep theirs.
    fn forbidden_order(&self, subject: &dyn Subject) -> Option<String> {
        let calls = self.scenario.calls;
        let own =
            |call: usize| (0..call).filter(|&it| calls[it].thread == calls[call].thread).collect();
        let order =
            sequence::find(subject, self, &Vec::from_iter((0..calls.len()).map(own)), &mut |_| ())?;
        let (later, earlier) = order.iter().enumerate().find_map(|(index, &call)| {
            Some((call, *order[index..].iter().find(|&&it| self.pasts[call].contains(it))?))
        })?;
        let [later, earlier] = [later, earlier].map(|call| self.scenario.id(call));
        Some(format!(
            "the order {} would fit, but the return of {earlier} happens before the start of {later}",
            self.ids(&order)
        ))
    }

    fn ids(&self, calls: &[usize]) -> String {
        calls.iter().map(|&call| self.scenario.id(call)).collect::<Vec<_>>().join(" ")
    }
}

/// The calls of each thread, each followed by its `result`.
fn describe(scenario: Scenario<'_>, result: &dyn Fn(usize) -> String) -> String {
    let tell = |call: usize| {
        let waits = listed(scenario.waits[call].iter().map(|earlier| scenario.id(earlier)));
        let waits = if waits.is_empty() { waits } else { format!("wait for {waits}; ") };
        format!("{waits}{}{}", scenario.text(call), result(call))
    };
    let line = |(thread, name)| {
        let calls = (0..scenario.calls.len()).filter(|&call| scenario.calls[call].thread == thread);
        format!("\n  {name}: {}", calls.map(tell).collect::<Vec<_>>().join("; "))
    };
    format!("the scenario:{}", scenario.threads.iter().enumerate().map(line).collect::<String>())
}
