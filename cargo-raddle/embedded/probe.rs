//! Succeeds only if the compiler routes plain accesses and threads to raddle.

use raddle::{Checker, FailureKind};

#[cfg(own_allocator)]
#[global_allocator]
static ALLOCATOR: raddle::alloc::Tracking<std::alloc::System> =
    raddle::alloc::Tracking(std::alloc::System);

/// Writes to one place from two threads, which race unless the child is joined first.
fn write_twice(join_first: bool) {
    let place = Box::into_raw(Box::new(0_u64));
    let address = place as usize;
    // SAFETY: the box outlives the thread, and raddle runs one thread at a time.
    let write = move || unsafe { *(address as *mut u64) = 1 };
    let child = std::thread::spawn(write);
    if join_first {
        child.join().unwrap();
        write();
    } else {
        write();
        child.join().unwrap();
    }
    // SAFETY: it came from a box, and the only other thread has ended.
    drop(unsafe { Box::from_raw(place) });
}

fn main() {
    let complaint = match Checker::new().check(|| write_twice(false)) {
        Ok(_) => "a data race went unnoticed".to_owned(),
        Err(failure) if failure.kind() != FailureKind::DataRace => {
            format!("a data race was taken for something else:\n{failure}")
        }
        Err(_) => match Checker::new().check(|| write_twice(true)) {
            Ok(_) => return,
            Err(failure) => format!("a correct program failed:\n{failure}"),
        },
    };
    eprintln!("{complaint}");
    std::process::exit(1);
}
