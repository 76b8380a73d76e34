use raddle::sync::Barrier;

use super::*;

#[test]
fn any_one_thread_leads() {
    let seen = outcomes(|| {
        let barrier = Barrier::new(3);
        threads(3, |_| barrier.wait().is_leader())
    });
    assert_eq!(seen, [[false, false, true], [false, true, false], [true, false, false]]);
}

#[test]
fn each_round_orders_all_its_threads() {
    static BARRIER: Barrier = Barrier::new(3);
    passes(|| {
        let data = [const { Plain::new() }; 3];
        threads(3, |index| {
            data[index].set(1);
            BARRIER.wait();
            assert_eq!(data[(index + 1) % 3].get(), 1);
            BARRIER.wait();
            data[index].set(2);
        });
    });
}

#[test]
fn it_orders_nothing_within_a_round() {
    fails(FailureKind::DataRace, || {
        let (barrier, data) = (Barrier::new(2), Plain::new());
        threads(2, |_| {
            barrier.wait();
            data.set(1);
        });
    });
}

#[test]
fn spare_threads_form_the_next_round() {
    passes(|| {
        let barrier = Barrier::new(2);
        let leads = threads(4, |_| barrier.wait().is_leader());
        assert_eq!(leads.into_iter().filter(|&it| it).count(), 2);
    });
    let report = fails(FailureKind::Deadlock, || {
        let barrier = Barrier::new(2);
        threads(3, |_| barrier.wait());
    });
    assert_says(&report, &["`wait` on `barrier`", file!()]);
}

#[test]
fn a_barrier_for_one_or_none_never_waits() {
    passes(|| assert!(Barrier::new(0).wait().is_leader() && Barrier::new(1).wait().is_leader()));
}
