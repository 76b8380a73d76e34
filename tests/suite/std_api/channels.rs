use raddle::sync::atomic::{AtomicBool, Ordering::*};
use raddle::sync::mpsc::*;
use raddle::sync::{Arc, Mutex};

use super::*;

const BOUNDS: [usize; 3] = [0, 1, 2];

#[test]
fn executions_differ_only_in_the_order_of_sends() {
    let body = || {
        let (sender, receiver) = channel();
        let send = || threads(2, |index| [0, 1].map(|item| sender.send(2 * index + item).unwrap()));
        both(send, move || receiver.iter().take(4).collect::<Vec<_>>()).1
    };
    let orders =
        [[0, 1, 2, 3], [0, 2, 1, 3], [0, 2, 3, 1], [2, 0, 1, 3], [2, 0, 3, 1], [2, 3, 0, 1]];
    assert_eq!(outcomes(body), orders);
    assert_eq!(executions(|| drop(body())), 6);
}

#[test]
fn every_message_arrives_before_the_hang_up() {
    for bound in BOUNDS {
        let seen = outcomes(|| {
            let (first, receiver) = sync_channel(bound);
            let second = first.clone();
            let send = || both(move || [1, 2].map(|it| first.send(it)), move || second.send(3));
            let receive = move || {
                let items: Vec<_> = receiver.iter().collect();
                assert_eq!(receiver.recv(), Err(RecvError));
                assert_eq!(receiver.try_recv(), Err(TryRecvError::Disconnected));
                items
            };
            both(receive, send).0
        });
        assert_eq!(seen, [[1, 2, 3], [1, 3, 2], [3, 1, 2]], "bound {bound}");
    }
}

#[test]
fn a_send_happens_before_its_receipt_and_a_hang_up_before_its_error() {
    passes(|| {
        let ((sender, receiver), data) = (channel(), &[Plain::new(), Plain::new()]);
        let send = move || {
            data[0].set(1);
            sender.send(()).unwrap();
            data[1].set(2);
        };
        both(send, move || {
            assert_eq!((receiver.recv(), data[0].get()), (Ok(()), 1));
            assert_eq!((receiver.recv(), data[1].get()), (Err(RecvError), 2));
        });
    });
}

#[test]
fn a_receipt_is_not_ordered_after_a_later_send() {
    fails(FailureKind::DataRace, || {
        let ((sender, receiver), data, sent) = (channel(), &Plain::new(), &AtomicBool::new(false));
        let send = || {
            sender.send(()).unwrap();
            data.set(1);
            sender.send(()).unwrap();
            sent.store(true, Relaxed);
        };
        both(send, move || {
            raddle::assume(sent.load(Relaxed));
            receiver.recv().unwrap();
            data.get();
        });
    });
}

#[test]
fn a_send_waits_for_room() {
    for bound in BOUNDS {
        let report = fails(FailureKind::Deadlock, || {
            let (sender, _receiver) = sync_channel(bound);
            (0..=bound).for_each(|item| sender.send(item).unwrap());
        });
        assert_says(&report, &["`send` on `", file!()]);
        passes(|| {
            let ((sender, receiver), data) = (sync_channel(bound), &Plain::new());
            let send = || {
                (0..=bound).for_each(|item| sender.send(item).unwrap());
                assert_eq!(data.get(), 1);
            };
            both(send, move || {
                data.set(1);
                receiver.recv().unwrap();
                receiver
            });
        });
    }
}

#[test]
fn a_sender_that_is_kept_deadlocks_the_receiver() {
    let report = fails(FailureKind::Deadlock, || {
        let (sender, receiver) = channel();
        sender.clone().send(1).unwrap();
        assert_eq!(receiver.into_iter().count(), 1);
    });
    assert_says(&report, &["`recv` on `", file!()]);
    assert!(!report.contains("runtime/src"), "{report}");
}

#[test]
fn a_receiver_that_goes_wakes_senders_and_gives_their_messages_back() {
    for bound in BOUNDS {
        let seen = outcomes(|| {
            let (sender, receiver) = sync_channel(bound);
            (0..bound).for_each(|item| sender.send(item).unwrap());
            let (results, ()) = both(|| threads(2, |it| sender.send(it)), move || drop(receiver));
            assert_eq!(sender.try_send(7), Err(TrySendError::Disconnected(7)));
            results.into_iter().map(|result| result.unwrap_err().0).collect::<Vec<_>>()
        });
        assert_eq!(seen, [[0, 1]]);
    }
}

#[test]
fn a_receiver_that_goes_drops_what_is_queued() {
    let seen = outcomes(|| {
        let ((sender, receiver), message) = (channel(), Arc::new(()));
        let (sent, ()) = both(|| sender.send(message.clone()).is_ok(), move || drop(receiver));
        assert_eq!(Arc::strong_count(&message), 1);
        sent
    });
    assert_eq!(seen, [false, true]);
}

/// Names what an attempt to receive has come to.
fn describe(result: Result<u32, impl std::fmt::Debug>) -> String {
    result.map_or_else(|error| format!("{error:?}"), |message| message.to_string())
}

#[test]
fn try_recv_and_recv_timeout_may_miss_a_message_but_never_skip_it() {
    for bound in BOUNDS {
        let twice = |receive: fn(&Receiver<u32>) -> String| {
            outcomes(|| {
                let (sender, receiver) = sync_channel(bound);
                let receive = move || format!("{} {}", receive(&receiver), receive(&receiver));
                both(receive, move || sender.send(1)).0
            })
        };
        let expected = ["1 Disconnected", "1 Empty", "Empty 1", "Empty Empty"];
        assert_eq!(twice(|it| describe(it.try_recv())), expected);
        let expected = expected.map(|it| it.replace("Empty", "Timeout"));
        assert_eq!(twice(|it| describe(it.recv_timeout(HOUR))), expected);
    }
}

#[test]
fn try_recv_finds_a_message_after_its_own_send() {
    let seen = outcomes(|| {
        let (sender, receiver) = channel();
        let receiver = Mutex::new(receiver);
        let echo = || {
            sender.send(2).unwrap();
            receiver.lock().unwrap().try_recv().unwrap()
        };
        both(|| sender.send(1), echo).1
    });
    assert_eq!(seen, [1, 2]);
}

#[test]
fn try_send_needs_room() {
    passes(|| {
        let (sender, receiver) = sync_channel(2);
        assert_eq!(
            [1, 2, 3].map(|it| sender.try_send(it)),
            [Ok(()), Ok(()), Err(TrySendError::Full(3))]
        );
        assert_eq!(receiver.try_iter().collect::<Vec<_>>(), [1, 2]);
        assert_eq!(sender.try_send(4), Ok(()));
    });
}

#[test]
fn without_a_buffer_one_side_has_to_wait() {
    let meet = |receive: fn(&Receiver<u32>) -> Option<u32>| {
        outcomes(|| {
            let (sender, receiver) = sync_channel(0);
            both(move || sender.try_send(1).is_ok(), move || receive(&receiver))
        })
    };
    assert_eq!(meet(|it| it.try_recv().ok()), [(false, None)]);
    assert_eq!(meet(|it| it.recv().ok()), [(false, None), (true, Some(1))]);
    assert_eq!(meet(|it| it.recv_timeout(HOUR).ok()), [(false, None), (true, Some(1))]);
}

#[test]
fn polling_loops_end() {
    for bound in BOUNDS {
        let poll = |receive: fn(&Receiver<u32>) -> Option<u32>| {
            passes(|| {
                let (sender, receiver) = sync_channel(bound);
                both(move || while receive(&receiver).is_none() {}, || sender.send(1).unwrap());
            });
        };
        poll(|it| it.try_recv().ok());
        poll(|it| it.recv_timeout(HOUR).ok());
        passes(|| {
            let (sender, receiver) = sync_channel(bound);
            let send = || (0..3).for_each(|item| while sender.try_send(item).is_err() {});
            both(send, move || assert!(receiver.iter().take(3).eq(0..3)));
        });
    }
    fails(FailureKind::Livelock, || {
        let (_sender, receiver) = channel::<()>();
        while receiver.try_recv().is_err() {}
    });
}

#[test]
fn a_channel_frees_its_memory() {
    let checked = strict().leaks(raddle::Leaks::Deny).check(|| {
        let (sender, receiver) = channel();
        both(move || [1, 2].map(|it| sender.send(Box::new(it))), move || receiver.recv())
            .1
            .unwrap();
    });
    checked.unwrap();
}

#[test]
fn polling_a_channel_that_has_hung_up_is_a_livelock() {
    for bound in BOUNDS {
        fails(FailureKind::Livelock, || {
            let receiver = sync_channel::<()>(bound).1;
            while receiver.recv().is_err() {}
        });
    }
}

#[test]
fn ends_may_stay_in_a_static() {
    static ENDS: Mutex<Option<(Sender<String>, Receiver<String>)>> = Mutex::new(None);
    let checked = strict().leaks(raddle::Leaks::Deny).check(|| {
        let (sender, receiver) = channel();
        threads(2, |index| sender.send(index.to_string()).unwrap());
        assert!(ENDS.lock().unwrap().replace((sender, receiver)).is_none());
    });
    assert_eq!(checked.unwrap().executions(), 2);
}

#[test]
fn a_sender_that_panics_hangs_up() {
    let report = fails(FailureKind::Panic, || {
        let (sender, receiver) = sync_channel::<()>(0);
        raddle::thread::spawn(move || panic!("holding {sender:?}"));
        assert_eq!(receiver.recv(), Err(RecvError));
    });
    assert_says(&report, &["holding SyncSender"]);
}
