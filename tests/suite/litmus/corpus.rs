//! Reads `corpus.jsonl`, and compares a checker with it.

use super::program::Program;
use super::verdict::{Bug, Model, Outcome, Verdict};
use serde_json::Value;
use std::collections::BTreeMap;

const CORPUS: &str = include_str!("corpus.jsonl");
const PROGRAMS: usize = 485;

/// Runs every program of the corpus through `check`, and panics with a list of all mismatches.
pub(crate) fn assert_matches_corpus(model: Model, check: impl Fn(&Program) -> Verdict) {
    assert_eq!(CORPUS.lines().count(), PROGRAMS);
    let mismatch = |line| {
        let entry: Value = serde_json::from_str(line).unwrap();
        let program = Program::parse(serde_json::from_value(entry["threads"].clone()).unwrap());
        let difference = check(&program).mismatch(&listed_verdict(&entry, model))?;
        Some(format!("{}\n{program}{difference}", entry["name"]))
    };
    let mismatches: Vec<_> = CORPUS.lines().filter_map(mismatch).collect();
    assert!(
        mismatches.is_empty(),
        "{}\n{} of {PROGRAMS} programs differ from the corpus under {}",
        mismatches.join("\n"),
        mismatches.len(),
        model.name(),
    );
}

fn listed_verdict(entry: &Value, model: Model) -> Verdict {
    let executions = &entry["executions"][model.name()];
    if executions == "race" {
        return Verdict::Fail(Bug::DataRace);
    }
    let groups: BTreeMap<String, Vec<String>> =
        serde_json::from_value(entry["outcomes"].clone()).unwrap();
    let allowed = groups
        .iter()
        .filter(|(models, _)| models.split(' ').any(|name| name == model.name()))
        .flat_map(|(_, outcomes)| outcomes);
    Verdict::Pass {
        outcomes: allowed.map(|text| digits(text)).collect(),
        executions: executions.as_u64().unwrap(),
    }
}

fn digits(text: &str) -> Outcome {
    text.bytes().map(|digit| digit - b'0').collect()
}
