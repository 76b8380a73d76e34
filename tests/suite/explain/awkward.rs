//! Tests whose text is hard to edit. `edits` compiles this file again with their advice applied,
//! so it stands alone.

use raddle::sync::atomic::Ordering::Relaxed;
use raddle::sync::atomic::{AtomicU32, compiler_fence};
use raddle::thread;

/// Each with whether it is to get only fences.
pub(crate) const ALL: [(fn(), bool); 7] = [
    (tabs, false),
    (tabs_and_fences, true),
    (wide_characters, false),
    (raw_string, false),
    (called_by_path, false),
    (old_exchange, false),
    (fence_before_update, true),
];

/// `data` must be there if `receive` says that it has heard from `send`.
fn pass(send: fn(&AtomicU32), receive: fn(&AtomicU32) -> bool) {
    let (data, flag) = (AtomicU32::new(0), AtomicU32::new(0));
    thread::scope(|scope| {
        scope.spawn(|| (data.store(1, Relaxed), send(&flag)));
        assert!(!receive(&flag) || data.load(Relaxed) == 1);
    });
}

#[rustfmt::skip]
pub(crate) fn tabs() {
	pass(
		|flag|	flag.store(1,	Relaxed),
		|flag|	flag.load(Relaxed) == 1,
	);
}

#[rustfmt::skip]
fn tabs_and_fences() {
	pass(|flag| {
		compiler_fence(std::sync::atomic::Ordering::Release);
		flag.store(1, Relaxed);
	}, |flag| {
		let seen = flag.load(Relaxed);
		seen == 1
	});
}

fn wide_characters() {
    pass(|旗| /* 🦀 é */ 旗.store(1, Relaxed), |旗| 旗.load(/* 漢 */ Relaxed) == 1);
}

fn raw_string() {
    pass(
        |flag| flag.store(r"\".len() as u32, Relaxed),
        |flag| flag.load(Relaxed) > ")".len() as u32 - 1,
    );
}

fn called_by_path() {
    pass(
        |flag| _ = AtomicU32::fetch_update(flag, Relaxed, Relaxed, |old| Some(old + 1)),
        |flag| AtomicU32::load(flag, Relaxed) == 1,
    );
}

fn old_exchange() {
    pass(
        |flag| _ = flag.compare_and_swap(0, 1, Relaxed),
        |flag| flag.compare_and_swap(5, 6, Relaxed) == 1,
    );
}

fn fence_before_update() {
    let send = |flag: &AtomicU32| {
        let _ = flag.fetch_update(Relaxed, Relaxed, |old| Some(old + 1));
    };
    pass(send, |flag| flag.load(std::sync::atomic::Ordering::Acquire) == 1);
}
