//! Programs that are too large to finish, each with a bug. Each returns whether the bug has shown.
//!
//! The including module binds the name `checker` to `raddle` or to `shuttle`.

use std::sync::Arc;
use std::sync::atomic::Ordering::*;

use super::checker::sync::atomic::AtomicUsize;
use super::checker::thread;

pub(crate) type Planted = (&'static str, fn() -> bool);

pub(crate) const ALL: [Planted; 4] = [
    ("lost_update", lost_update),
    ("late_init", late_init),
    ("torn_pair", torn_pair),
    ("stale_data", stale_data),
];

type Cells = [AtomicUsize; 4];

/// Runs `a` and `b` beside two bystanders, all amid accesses that have nothing to do with the bug.
fn amid_noise(a: fn(&Cells) -> bool, b: fn(&Cells) -> bool) -> (bool, Arc<Cells>) {
    let cells = Arc::new([0; 4].map(AtomicUsize::new));
    let handles = [a, b, |_| false, |_| false].map(|body| {
        let cells = cells.clone();
        thread::spawn(move || {
            noise(&cells, 5);
            let shown = body(&cells);
            noise(&cells, 5);
            shown
        })
    });
    (handles.map(|handle| handle.join().unwrap()).contains(&true), cells)
}

fn noise(cells: &Cells, steps: usize) {
    (0..steps).for_each(|_| _ = cells[3].fetch_add(1, Relaxed));
}

/// Needs one switch in a window of one step.
fn lost_update() -> bool {
    let add = |[count, ..]: &Cells| (count.store(count.load(SeqCst) + 1, SeqCst), false).1;
    amid_noise(add, add).1[0].load(SeqCst) != 2
}

/// Needs one thread to get far ahead of another.
fn late_init() -> bool {
    let init = |[value, ..]: &Cells| (value.store(1, SeqCst), false).1;
    amid_noise(init, |cells| (noise(cells, 25), cells[0].load(SeqCst) == 0).1).0
}

/// Needs two switches, each in a window of one step.
fn torn_pair() -> bool {
    let write =
        |[x, y, ..]: &Cells| (x.store(1, SeqCst), x.store(2, SeqCst), y.store(1, SeqCst), false).3;
    amid_noise(write, |[x, y, ..]| x.load(SeqCst) == 1 && y.load(SeqCst) == 1).0
}

/// Needs a stale read.
fn stale_data() -> bool {
    let publish =
        |[data, flag, ..]: &Cells| (data.store(1, Relaxed), flag.store(1, Relaxed), false).2;
    amid_noise(publish, |[data, flag, ..]| flag.load(Relaxed) == 1 && data.load(Relaxed) == 0).0
}
