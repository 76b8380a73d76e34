//! Whole reports. `UPDATE_EXPECT=1 cargo test --test suite snapshots` rewrites them.

use raddle::{Checker, FailureKind, Leaks, Memory};

use super::{checker, programs};
use crate::engine::{check_and_replay, report_of};

#[track_caller]
fn compare(checker: Checker, kind: FailureKind, body: impl Fn() + Sync) {
    assert_snapshot(&report_of(check_and_replay(checker, body), kind));
}

/// Compares `report` with the file that is named after the test.
#[track_caller]
pub(crate) fn assert_snapshot(report: &str) {
    // How the tests are built and run shows in the command, and how long they take in a summary.
    let steady = report.lines().map(|line| match line.split_once("RADDLE_REPLAY=") {
        Some((_, rest)) => {
            format!("replay: RADDLE_REPLAY={} ...\n", rest.split(' ').next().unwrap())
        }
        None if line.contains("passed under") => format!("{}\n", line.split(" (").next().unwrap()),
        None => format!("{line}\n"),
    });
    let thread = std::thread::current();
    let name = thread.name().unwrap().rsplit("::").next().unwrap();
    expect_test::expect_file![format!("snapshots/{name}.txt")]
        .assert_eq(&steady.collect::<String>());
}

macro_rules! snapshots {
    ($($name:ident: $kind:ident of $program:ident under $memory:ident $(.$option:ident($value:expr))*;)+) => {$(
        #[test]
        fn $name() {
            compare(checker(Memory::$memory)$(.$option($value))*, FailureKind::$kind, programs::$program);
        }
    )+};
}

snapshots! {
    trace_sc: Panic of lost_update under Sc;
    trace_tso: Panic of store_buffering under Tso;
    trace_pso: Panic of message_passing under Pso;
    trace_ra: Panic of store_buffering under Ra;
    trace_rc11: Panic of message_passing under Rc11;
    relay: Panic of relay under Rc11;
    overtaken_write: Panic of writes_in_both_orders under Rc11;
    data_race: DataRace of race under Rc11;
    deadlock: Deadlock of deadlock under Rc11;
    livelock: Livelock of livelock under Rc11;
    use_after_free: UseAfterFree of use_after_free under Rc11;
    double_free: DoubleFree of double_free under Rc11;
    leak: Leak of leak under Rc11.leaks(Leaks::Deny);
    limit_exceeded: LimitExceeded of endless under Rc11.max_steps(100);
    crash: Crash of crash under Rc11;
    misuse: Misuse of misuse under Rc11;
    unreached: Unreached of leak under Rc11.must_reach("the end");
}

#[test]
fn nondeterminism() {
    let runs = Default::default();
    compare(checker(Memory::Rc11), FailureKind::Nondeterminism, || programs::nondeterminism(&runs));
}
