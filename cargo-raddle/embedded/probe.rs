//! Succeeds only if the compiler routes plain accesses, comparisons and threads to raddle.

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

/// Compares bytes while another thread writes one of them.
fn compare_during_write() {
    let mut bytes = vec![0_u8; 40];
    let address = bytes.as_mut_ptr() as usize;
    // SAFETY: the bytes outlive the thread, and raddle runs one thread at a time.
    let child = std::thread::spawn(move || unsafe { *(address as *mut u8) = 1 });
    std::hint::black_box(bytes == [0; 40]);
    child.join().unwrap();
}

fn main() {
    let complaint = match Checker::new().check(|| write_twice(false)) {
        Ok(_) => "a data race went unnoticed".to_owned(),
        Err(failure) if failure.kind() != FailureKind::DataRace => {
            format!("a data race was taken for something else:\n{failure}")
        }
        Err(_) if Checker::new().check(compare_during_write).is_ok() => {
            "a data race with a comparison went unnoticed".to_owned()
        }
        Err(_) => match Checker::new().check(|| write_twice(true)) {
            Ok(_) => return,
            Err(failure) => format!("a correct program failed:\n{failure}"),
        },
    };
    eprintln!("{complaint}");
    std::process::exit(1);
}
