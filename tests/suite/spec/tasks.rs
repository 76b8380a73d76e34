//! Bernstein's conditions, and the maximally parallel order.

use raddle::spec::{Tasks, determinate};
use raddle::sync::atomic::AtomicUsize;
use raddle::sync::atomic::Ordering::Relaxed;
use raddle::sync::{Arc, Mutex, RwLock, Weak};
use raddle::{Checker, FailureKind, Memory, thread};

use super::{fails, is_refused};
use crate::engine::{Plain, assert_says, both};

const NAMES: [&str; 10] = ["0", "1", "2", "3", "4", "5", "6", "7", "8", "9"];

/// The cells that a task reads, and those that it writes.
type Sets = (Vec<usize>, Vec<usize>);

type Cells = [AtomicUsize; 7];

/// Writes something that depends on the task and on all that it has read.
fn perform(task: usize, (reads, writes): &Sets, cells: &Cells) {
    let digest = reads.iter().fold(task, |sum, &it| sum.wrapping_mul(31) ^ cells[it].load(Relaxed));
    writes.iter().for_each(|&it| cells[it].store(digest, Relaxed));
}

/// Tasks are numbered from 1.
fn system<'a>(sets: &'a [Sets], order: &[(usize, usize)]) -> Tasks<'a, Cells> {
    let named = (0..7).fold(Tasks::new(Cells::default), |tasks, it| {
        tasks.variable(NAMES[it], move |cells| &cells[it])
    });
    let tasks = sets.iter().zip(1..).fold(named, |tasks, (sets, it)| {
        tasks.task(NAMES[it], move |cells| perform(it, sets, cells))
    });
    tasks.order(order.iter().map(|&(a, b)| (NAMES[a], NAMES[b])))
}

fn numbers(pairs: Vec<(&str, &str)>) -> Vec<(usize, usize)> {
    pairs.into_iter().map(|(a, b)| (a.parse().unwrap(), b.parse().unwrap())).collect()
}

#[test]
fn nine_tasks_get_the_known_order() {
    let reads: [&[usize]; 9] = [&[1], &[4], &[3], &[1], &[3], &[6], &[5], &[1, 3], &[1, 4, 6]];
    let writes: [&[usize]; 9] = [&[2, 3], &[4], &[2, 3], &[1], &[3], &[6], &[5], &[4], &[2, 3]];
    let sets: Vec<_> = reads.iter().zip(writes).map(|(a, b)| (a.to_vec(), b.to_vec())).collect();
    let order = [
        (1, 2),
        (1, 3),
        (1, 4),
        (2, 5),
        (3, 5),
        (4, 6),
        (4, 7),
        (4, 8),
        (5, 8),
        (6, 8),
        (7, 9),
        (8, 9),
    ];
    let analysis = system(&sets, &order).check().unwrap();
    let needed = [(1, 3), (1, 4), (2, 8), (3, 5), (4, 8), (5, 8), (6, 9), (8, 9)];
    assert_eq!(numbers(analysis.maximally_parallel()), needed);
    assert_eq!((analysis.reads("9"), analysis.writes("9")), (vec!["1", "4", "6"], vec!["2", "3"]));
    assert_says(&analysis.to_string(), &["8 reads {1, 3} and writes {4}", "needed: 1 < 3, 1 < 4,"]);

    for left_out in needed {
        let fewer: Vec<_> = needed.into_iter().filter(|&it| it != left_out).collect();
        assert!(
            numbers(system(&sets, &fewer).analyse().unwrap().interferences()).contains(&left_out)
        );
    }
}

/// Runs every task in a thread of its own, which waits for no more than `order` asks.
fn run_in_parallel(sets: &[Sets], order: &[(usize, usize)]) -> Vec<usize> {
    let (cells, done) = (Cells::default(), [(); 10].map(|()| raddle::sync::Once::new()));
    thread::scope(|scope| {
        for (sets, task) in sets.iter().zip(1..) {
            let (cells, done) = (&cells, &done);
            scope.spawn(move || {
                order.iter().filter(|pair| pair.1 == task).for_each(|pair| done[pair.0].wait());
                done[task].call_once(|| perform(task, sets, cells));
            });
        }
    });
    cells.map(AtomicUsize::into_inner).into()
}

#[test]
fn the_maximally_parallel_order_keeps_the_result() {
    let mut random = fastrand::Rng::with_seed(7);
    for _ in 0..40 {
        let mut some = |count| random.choose_multiple(0..7, count);
        let sets: Vec<_> = (0..5).map(|_| (some(2), some(1))).collect();
        let chain: Vec<_> = (1..5).map(|task| (task, task + 1)).collect();
        let needed = numbers(system(&sets, &chain).check().unwrap().maximally_parallel());
        let result =
            |order| determinate(&Checker::new(), || run_in_parallel(&sets, order)).unwrap();
        assert_eq!(result(&needed).value(), result(&chain).value());
    }
}

#[test]
fn every_unordered_pair_is_reported() {
    let sets = [(vec![], vec![1]), (vec![1], vec![2]), (vec![1], vec![2]), (vec![2], vec![])];
    let order = [(1, 2), (2, 4)];
    assert_eq!(
        numbers(system(&sets, &order).analyse().unwrap().interferences()),
        [(1, 3), (2, 3), (3, 4)]
    );
    let failure = fails(Memory::Rc11, FailureKind::NotDeterminate, |it| {
        system(&sets, &order).checker(it).check()
    });
    assert_says(
        failure.case().unwrap(),
        &[
            "`1` writes and `3` reads `1`",
            "`2` writes and `3` writes `2`",
            "`3` writes and `4` reads `2`",
        ],
    );
}

/// Whether two tasks conflict on the state that `new` makes.
fn conflict<S: Sync>(new: fn() -> S, a: fn(&S), b: fn(&S)) -> bool {
    !Tasks::new(new).task("a", a).task("b", b).analyse().unwrap().interferences().is_empty()
}

#[test]
fn cells_locks_and_inner_threads_are_recorded() {
    assert!(conflict(Plain::default, |it| it.set(1), |it| _ = it.get()));
    assert!(!conflict(Plain::default, |it| _ = it.get(), |it| _ = it.get()));
    assert!(!conflict(<[Plain; 2]>::default, |it| it[0].set(1), |it| it[1].set(1)));
    assert!(conflict(Mutex::<u8>::default, |it| drop(it.lock()), |it| drop(it.lock())));
    assert!(!conflict(RwLock::<u8>::default, |it| drop(it.read()), |it| drop(it.read())));
    assert!(conflict(RwLock::<u8>::default, |it| drop(it.read()), |it| drop(it.write())));
    let through_a_clone = |it: &Arc<AtomicUsize>| _ = Arc::clone(it).load(Relaxed);
    assert!(!conflict(Arc::default, through_a_clone, through_a_clone));
    let in_a_thread = |it: &AtomicUsize| _ = both(|| it.store(1, Relaxed), || ());
    assert!(conflict(AtomicUsize::default, in_a_thread, |it| _ = it.load(Relaxed)));
    let sometimes = |it: &AtomicUsize| (0..raddle::choose(0..2)).for_each(|_| it.store(1, Relaxed));
    assert!(conflict(AtomicUsize::default, sometimes, |it| _ = it.load(Relaxed)));
    static SHARED: AtomicUsize = AtomicUsize::new(0);
    assert!(conflict(|| (), |()| SHARED.store(1, Relaxed), |()| _ = SHARED.load(Relaxed)));
}

#[test]
fn reference_counts_conflict_where_a_task_can_tell() {
    type Owners = ([Mutex<Option<Arc<u8>>>; 2], Weak<u8>);
    let two = || {
        let arc = Arc::new(1);
        let weak = Arc::downgrade(&arc);
        ([arc.clone(), arc].map(|it| Mutex::new(Some(it))), weak)
    };
    fn take<const N: usize>(owners: &Owners) -> Arc<u8> {
        owners.0[N].lock().unwrap().take().unwrap()
    }
    assert!(conflict(two, |it| drop(take::<0>(it)), |it| drop(it.1.upgrade())));
    assert!(conflict(two, |it| drop(take::<0>(it)), |it| _ = it.1.strong_count()));
    assert!(conflict(
        two,
        |it| _ = Arc::into_inner(take::<0>(it)),
        |it| _ = Arc::into_inner(take::<1>(it))
    ));
    assert!(!conflict(two, |it| _ = it.1.strong_count(), |it| _ = it.1.strong_count()));
}

#[test]
fn a_task_lasts_until_its_thread_has_ended() {
    static SHARED: AtomicUsize = AtomicUsize::new(0);
    struct Farewell;
    impl Drop for Farewell {
        fn drop(&mut self) {
            SHARED.store(1, Relaxed);
        }
    }
    raddle::thread_local!(static LOCAL: Farewell = Farewell);
    assert!(conflict(|| (), |()| LOCAL.with(|_| ()), |()| _ = SHARED.load(Relaxed)));

    let detach = |_: &()| drop(thread::spawn(|| SHARED.store(1, Relaxed)));
    let tasks = Tasks::new(|| ()).task("a", detach).checker(Checker::new().page(false));
    is_refused(tasks.check(), "still running when the task `a` ends");
}

#[test]
fn a_task_that_fails_is_reported() {
    let failure = fails(Memory::Rc11, FailureKind::Panic, |checker| {
        Tasks::new(|| ()).task("broken", |()| panic!("no good")).checker(checker).analyse()
    });
    assert_says(&failure.to_string(), &["thread 'broken' panicked", "no good"]);
}

#[test]
fn misuse_is_refused() {
    let sets = [(vec![1], vec![]), (vec![1], vec![])];
    is_refused(system(&[], &[]).check(), "no task");
    is_refused(system(&sets, &[(1, 3)]).check(), "`3`, which is no task");
    is_refused(system(&sets, &[(1, 2), (2, 1)]).check(), "`1` come before itself");
    is_refused(system(&sets, &[]).task("1", |_| ()).check(), "two tasks are called `1`");
    let hurried = Checker::new().max_time(std::time::Duration::ZERO);
    is_refused(system(&sets, &[]).checker(hurried).check(), "give it more time");
    let unseen =
        Tasks::new(std::sync::atomic::AtomicUsize::default).task("a", |it| it.store(1, Relaxed));
    is_refused(unseen.check(), "not intercepted:");
}
