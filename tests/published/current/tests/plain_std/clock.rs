//! The clock.

use std::time::SystemTime;

use super::*;

const NAP: Duration = Duration::from_millis(50);

#[raddle::test]
fn time_does_not_go_back_under_a_lock() {
    let latest = Mutex::new((Instant::now(), SystemTime::now()));
    let stamp = || {
        let mut latest = latest.lock().unwrap();
        let now = (Instant::now(), SystemTime::now());
        assert!(now.0 > latest.0 && now.1 > latest.1);
        *latest = now;
    };
    both(|| (thread::sleep(NAP), stamp()), || (stamp(), stamp()));
}

#[raddle::test]
fn sleeps_add_up_along_spawns_joins_and_messages() {
    let start = Instant::now();
    let (sender, receiver) = mpsc::channel();
    let relay = thread::spawn(move || receiver.recv().map(|()| thread::sleep(NAP)));
    thread::sleep(NAP);
    thread::spawn(move || (thread::sleep(NAP), sender.send(())));
    relay.join().unwrap().unwrap();
    assert_eq!(start.elapsed().as_millis(), 3 * NAP.as_millis());
}

#[test]
fn a_thread_sees_only_the_time_in_its_own_past() {
    let seen = outcomes(|| {
        let (start, stage) = (Instant::now(), AtomicUsize::new(0));
        let nap = |number| (thread::sleep(NAP), stage.store(number, Relaxed));
        let look = || (stage.load(Relaxed), start.elapsed().as_millis());
        both(|| (nap(1), nap(2), thread::sleep(NAP)), look).1
    });
    assert_eq!(seen, [(0, 0), (1, 50), (2, 100)]);
}

#[raddle::test]
fn a_wait_that_times_out_has_taken_its_time() {
    let start = Instant::now();
    thread::park_timeout(NAP);
    let (_sender, receiver) = mpsc::channel::<()>();
    receiver.recv_timeout(NAP).unwrap_err();
    let (mutex, condvar) = (Mutex::new(()), Condvar::new());
    drop(condvar.wait_timeout_while(mutex.lock().unwrap(), NAP, |()| true));
    assert!(start.elapsed() >= 3 * NAP);
}
