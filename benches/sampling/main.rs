//! How soon random sampling finds planted bugs, beside shuttle's two random schedulers.
//!
//! Each checker draws a fixed number of samples. The time to a bug is the whole time, divided by
//! the samples in which the bug shows.

use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::time::Instant;

use shuttle::scheduler::{PctScheduler, RandomScheduler, Scheduler};

#[path = "."]
mod on_raddle {
    use raddle as checker;
    pub(crate) mod planted;
}

#[path = "."]
#[expect(clippy::duplicate_mod, reason = "one source runs under both checkers")]
mod on_shuttle {
    use shuttle as checker;
    pub(crate) mod planted;
}

const SAMPLES: usize = 50_000;

/// The depth of bug that shuttle's PCT scheduler aims for.
const DEPTH: usize = 3;

type Body = Box<dyn Fn() + Send + Sync>;

fn time_to_bug(program: fn() -> bool, sample: impl FnOnce(Body)) -> String {
    let hits = Arc::new(AtomicU32::new(0));
    let (counter, started) = (hits.clone(), Instant::now());
    sample(Box::new(move || _ = counter.fetch_add(program().into(), Relaxed)));
    let time = started.elapsed().checked_div(hits.load(Relaxed));
    time.map_or_else(|| "never".to_owned(), |time| format!("{time:.1?}"))
}

fn on_shuttle(scheduler: impl Scheduler + 'static) -> impl FnOnce(Body) {
    let mut config = shuttle::Config::new();
    config.silence_warnings = true;
    move |body| _ = shuttle::Runner::new(scheduler, config).run(body)
}

fn main() {
    println!("{:<14}{:>16}{:>16}{:>16}", "time to bug", "raddle", "shuttle random", "shuttle PCT");
    for ((name, ours), (_, theirs)) in
        on_raddle::planted::ALL.into_iter().zip(on_shuttle::planted::ALL)
    {
        let checker = raddle::Checker::new().workers(1).samples(SAMPLES as u64);
        let raddle = time_to_bug(ours, |body| _ = checker.check(body).unwrap());
        let random = time_to_bug(theirs, on_shuttle(RandomScheduler::new_from_seed(0, SAMPLES)));
        let pct = time_to_bug(theirs, on_shuttle(PctScheduler::new_from_seed(0, DEPTH, SAMPLES)));
        println!("{name:<14}{raddle:>16}{random:>16}{pct:>16}");
    }
}
