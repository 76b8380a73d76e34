//! What an execution costs. `ci/whole-program.sh` runs this under both commands, and compares.

use std::time::Instant;

use raddle as checker;

#[path = "../../../../benches/speed/workloads.rs"]
#[expect(dead_code, reason = "only the large sizes are timed")]
mod workloads;

const EXECUTIONS: u64 = 20_000;

#[test]
fn microseconds_for_each_execution() {
    for (name, body, _) in workloads::LARGE {
        let started = Instant::now();
        let summary = raddle::Checker::new().workers(1).max_executions(EXECUTIONS).check(body).unwrap();
        assert_eq!(summary.executions(), EXECUTIONS);
        println!("\ncost {name} {:.2}", started.elapsed().as_secs_f64() * 1e6 / EXECUTIONS as f64);
    }
}
