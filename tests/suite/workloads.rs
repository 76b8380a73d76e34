//! The benchmark's small workloads have their listed numbers of executions.

use raddle as checker;
use raddle::Checker;

#[path = "../../benches/speed/workloads.rs"]
#[expect(dead_code, reason = "the large sizes are for the benchmark")]
mod definitions;

#[test]
fn small_workloads_have_their_listed_counts() {
    for workers in [1, 2] {
        let count = |body| match Checker::new().workers(workers).check(body) {
            Ok(summary) => summary.executions(),
            Err(failure) => panic!("{failure}"),
        };
        let workloads = definitions::SMALL.iter();
        let found: Vec<_> = workloads.clone().map(|&(name, body, _)| (name, count(body))).collect();
        let listed: Vec<_> = workloads.map(|&(name, _, listed)| (name, listed)).collect();
        assert_eq!(found, listed, "with {workers} worker(s)");
    }
}
