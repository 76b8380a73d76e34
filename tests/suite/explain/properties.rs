//! Reports on random programs, which are told not to have one of their outcomes.

use std::collections::VecDeque;
use std::sync::Arc;

use raddle::{Advice, Failure, Memory};
use serde_json::Value;

use super::{checker, json};
use crate::litmus::interpreter;
use crate::litmus::program::Program;
use crate::litmus::verdict::Model;
use crate::oracle::explore::Behaviour;
use crate::oracle::generate::Family;
use crate::oracle::properties::for_random_programs;

#[test]
fn verdicts_advice_and_traces_are_right() {
    for family in [Family::Straight, Family::Locks, Family::Loops] {
        for_random_programs(family, 25, |program| {
            let truths = Model::ALL.map(|model| Behaviour::of(program, model));
            (0..truths.len()).find_map(|index| judge(program, &truths, index).err())
        });
    }
}

/// Forbids the weakest outcome that `program` has under the model with this `index`.
fn judge(program: &Program, truths: &[Behaviour; 5], index: usize) -> Result<(), String> {
    let rarity =
        |outcome: &&Vec<u8>| truths.iter().filter(|it| !it.outcomes.contains(*outcome)).count();
    let Some(forbidden) = truths[index].outcomes.iter().max_by_key(rarity) else { return Ok(()) };
    let (program, memory) = (Arc::new(program.clone()), Memory::ALL[index]);
    let result = checker(memory).check(|| assert_ne!(&interpreter::run(&program), forbidden));
    let failure = result.err().ok_or("it passes")?;
    let require =
        |holds: bool, what: &str| holds.then_some(()).ok_or(format!("{what}:\n{failure}"));
    let fails = truths.each_ref().map(|it| it.outcomes.contains(forbidden) || !it.bugs.is_empty());
    require(failure.token().is_some(), "it does not replay")?;
    require(
        Memory::ALL.map(|it| failure.fails_under(it)) == fails.map(Some),
        "a verdict is wrong",
    )?;
    let is_apt = match failure.advice() {
        Some(Advice::NoOrderingHelps) => fails[0],
        Some(Advice::Fix { .. }) => !fails[0],
        // A lock has its orderings, and a `try_lock` may fail on a stale value.
        _ => program.to_string().contains("lock"),
    };
    require(is_apt, "the advice is wrong")?;
    require(can_be_played(&failure, memory), "the trace is not of the model")
}

/// Whether the steps are a run of the model's own machine.
fn can_be_played(failure: &Failure, memory: Memory) -> bool {
    let report = json(failure);
    let size = |key: &str| report[key].as_array().unwrap().len();
    let number = |value: &Value| value.as_u64().map(|it| it as usize);
    let mut memories = vec![0; size("locations")];
    let mut views = vec![memories.clone(); size("threads")];
    let mut buffers = vec![VecDeque::new(); size("threads")];
    report["steps"].as_array().unwrap().iter().all(|step| {
        let thread = number(&step["thread"]).unwrap();
        let (view, buffer) = (&mut views[thread], &mut buffers[thread]);
        for entry in step["view"].as_array().unwrap() {
            view[number(&entry[0]).unwrap()] = number(&entry[1]).unwrap();
        }
        let (reads, writes) = (number(&step["reads"]), number(&step["writes"]));
        let Some(at) = number(&step["location"]).filter(|_| step["kind"] != "wait") else {
            return step["text"] != "fence(SeqCst)" || buffer.is_empty();
        };
        if matches!(memory, Memory::Ra | Memory::Rc11) {
            return writes.or(reads) == Some(view[at]);
        }
        let own = buffer.iter().rfind(|&&(other, _)| other == at).map(|&(_, position)| position);
        let reads_right = reads.is_none_or(|reads| reads == own.unwrap_or(memories[at]));
        let Some(position) = writes else { return reads_right };
        if step["buffered"] == true {
            buffer.push_back((at, position));
            return memory != Memory::Sc;
        }
        let is_ahead = |&(other, _): &(usize, usize)| memory == Memory::Tso || other == at;
        let first = buffer.iter().position(is_ahead).and_then(|index| buffer.remove(index));
        memories[at] += 1;
        reads_right
            && memories[at] == position
            && first == (step["kind"] == "flush").then_some((at, position))
    })
}
