use std::collections::VecDeque;

use raddle::sync::atomic::{AtomicBool, Ordering::*};
use raddle::sync::{Condvar, Mutex, Notify};

use super::*;

#[derive(Default)]
struct Flag(Mutex<bool>, Condvar);

impl Flag {
    fn raise(&self) {
        *self.0.lock().unwrap() = true;
        self.1.notify_all();
    }

    fn wait(&self) {
        drop(self.1.wait_while(self.0.lock().unwrap(), |is_raised| !*is_raised));
    }
}

#[test]
fn a_wait_is_either_skipped_or_notified() {
    let count = executions(|| {
        let flag = Flag::default();
        both(|| flag.wait(), || flag.raise());
    });
    assert_eq!(count, 2);
}

#[test]
fn notify_all_wakes_every_waiter() {
    passes(|| {
        let flag = Flag::default();
        threads(3, |index| if index == 2 { flag.raise() } else { flag.wait() });
    });
}

#[test]
fn notify_one_leaves_the_second_waiter_asleep() {
    let report = fails(FailureKind::Deadlock, || {
        let flag = Flag::default();
        threads(3, |index| {
            if index < 2 {
                return flag.wait();
            }
            *flag.0.lock().unwrap() = true;
            flag.1.notify_one();
        });
    });
    assert_says(&report, &["`wait` on `Condvar`", file!()]);
}

#[test]
fn notify_one_wakes_any_waiter_whatever_their_order() {
    let seen = outcomes(|| {
        let (log, go, arrived) = (Mutex::new(Vec::new()), Condvar::new(), Condvar::new());
        threads(3, |index| {
            let mut log = log.lock().unwrap();
            if index < 2 {
                log.push(index);
                arrived.notify_one();
                go.wait(log).unwrap().push(index);
            } else {
                let _log = arrived.wait_while(log, |log| log.len() < 2);
            }
            go.notify_one();
        });
        log.into_inner().unwrap()
    });
    assert_eq!(seen, [[0, 1, 0, 1], [0, 1, 1, 0], [1, 0, 0, 1], [1, 0, 1, 0]]);
}

#[test]
fn a_notification_before_the_wait_is_lost() {
    fails(FailureKind::Deadlock, || {
        let (lock, condvar, ready) = (Mutex::new(()), Condvar::new(), AtomicBool::new(false));
        both(
            || drop(condvar.wait_while(lock.lock().unwrap(), |()| !ready.load(SeqCst))),
            || {
                ready.store(true, SeqCst);
                condvar.notify_one();
            },
        );
    });
}

#[test]
fn a_wait_may_end_for_no_reason() {
    let without_loop = || {
        let flag = Flag::default();
        let wait = || {
            let guard = flag.0.lock().unwrap();
            *guard || *flag.1.wait(guard).unwrap()
        };
        both(wait, || flag.raise()).0
    };
    assert_eq!(outcomes_with(Checker::new(), without_loop), [false, true]);
    assert_eq!(outcomes(without_loop), [true]);
}

#[test]
fn a_notification_orders_nothing() {
    fails(FailureKind::DataRace, || {
        let (flag, data) = (Flag::default(), Plain::new());
        let wait = || {
            let (_guard, result) = flag.1.wait_timeout(flag.0.lock().unwrap(), HOUR).unwrap();
            (!result.timed_out()).then(|| data.get())
        };
        both(wait, || {
            data.set(1);
            flag.1.notify_one();
        });
    });
}

#[test]
fn a_timed_wait_may_expire_or_not() {
    let body = || {
        let flag = Flag::default();
        let wait = || {
            let (guard, result) = flag.1.wait_timeout(flag.0.lock().unwrap(), HOUR).unwrap();
            (*guard, result.timed_out())
        };
        both(wait, || flag.raise()).0
    };
    assert_eq!(outcomes(body), [(false, true), (true, false), (true, true)]);
    assert!(outcomes_with(Checker::new(), body).contains(&(false, false)));
}

#[test]
fn wait_timeout_while_times_out_only_while_the_condition_holds() {
    let seen = outcomes_with(Checker::new(), || {
        let flag = Flag::default();
        let wait = || {
            let guard = flag.0.lock().unwrap();
            let (guard, result) = flag.1.wait_timeout_while(guard, HOUR, |it| !*it).unwrap();
            (*guard, result.timed_out())
        };
        both(wait, || flag.raise()).0
    });
    assert_eq!(seen, [(false, true), (true, false)]);
}

fn poll(flag: &Flag) {
    let mut guard = flag.0.lock().unwrap();
    while !*guard {
        guard = flag.1.wait_timeout(guard, HOUR).unwrap().0;
    }
}

#[test]
fn a_loop_of_timed_waits_ends() {
    passes(|| {
        let flag = Flag::default();
        both(|| poll(&flag), || flag.raise());
    });
    passes(|| {
        let flag = Flag::default();
        both(|| *flag.0.lock().unwrap() = true, || poll(&flag));
    });
    fails(FailureKind::Livelock, || poll(&Flag::default()));
}

#[test]
fn a_wait_reports_poison() {
    let seen = outcomes(|| {
        let flag = Flag::default();
        let wait = || flag.0.lock().ok().map(|guard| flag.1.wait(guard).is_err());
        let poison = || {
            panic_holding(|| flag.0.lock());
            flag.1.notify_one();
        };
        both(wait, poison).0
    });
    assert_eq!(seen, [None, Some(true)]);
}

#[test]
fn a_static_queue_hands_over_every_item() {
    static QUEUE: Mutex<VecDeque<u32>> = Mutex::new(VecDeque::new());
    static FILLED: Condvar = Condvar::new();
    let seen = outcomes_with(Checker::new(), || {
        let pop =
            || FILLED.wait_while(QUEUE.lock().unwrap(), |it| it.is_empty()).unwrap().pop_front();
        let push = |item| {
            QUEUE.lock().unwrap().push_back(item);
            FILLED.notify_one();
        };
        both(|| both(pop, pop), || [1, 2].map(push)).0
    });
    assert_eq!(seen, [(Some(1), Some(2)), (Some(2), Some(1))]);
}

#[test]
fn too_many_threads_for_a_condvar_is_an_error() {
    let failure = strict().check(|| {
        let flag = Flag::default();
        threads(63, |index| (index == 62).then(|| flag.wait()));
    });
    assert_says(&failure.unwrap_err().to_string(), &["first 63 threads"]);
}

#[test]
fn notify_keeps_its_token_and_orders_the_waiter() {
    let count = executions(|| {
        let (notify, data) = (Notify::new(), Plain::new());
        let wait = || {
            notify.wait();
            assert_eq!(data.get(), 1);
        };
        both(wait, || {
            data.set(1);
            notify.notify();
        });
    });
    assert_eq!(count, 1);
}

#[test]
fn notifications_do_not_add_up() {
    fails(FailureKind::Deadlock, || {
        let notify = Notify::new();
        notify.notify();
        notify.notify();
        notify.wait();
        notify.wait();
    });
}

#[test]
fn a_loop_of_timed_waits_sees_every_state() {
    let seen = outcomes_with(Checker::new(), || {
        let (value, condvar) = (Mutex::new(0), Condvar::new());
        let watch = || {
            let mut guard = value.lock().unwrap();
            while *guard == 0 {
                guard = condvar.wait_timeout(guard, HOUR).unwrap().0;
            }
            *guard
        };
        both(watch, || [1, 0, 2, 3].map(|it| *value.lock().unwrap() = it)).0
    });
    assert_eq!(seen, [1, 2, 3]);
}
