//! Nine tasks over six cells, and the precedences that they really need.
//!
//! Two tasks must keep their order only if one writes a cell that the other reads or writes: these
//! are Bernstein's conditions. raddle is not told who uses what. It watches the tasks run.

pub(crate) use system::{GIVEN, NEEDED, tasks};

#[raddle::instrument]
mod system {
    use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

    use raddle::spec::Tasks;

    type Order = [(&'static str, &'static str)];

    /// The order that the tasks come with.
    #[rustfmt::skip]
    pub(crate) const GIVEN: &Order = &[
        ("1", "2"), ("1", "3"), ("1", "4"), ("2", "5"), ("3", "5"), ("4", "6"),
        ("4", "7"), ("4", "8"), ("5", "8"), ("6", "8"), ("7", "9"), ("8", "9"),
    ];

    /// The known answer. Task 7 shares nothing, so it may run at any time.
    #[rustfmt::skip]
    pub(crate) const NEEDED: &Order = &[
        ("1", "3"), ("1", "4"), ("2", "8"), ("3", "5"), ("4", "8"), ("5", "8"), ("6", "9"), ("8", "9"),
    ];

    /// Cell 0 is not used.
    type Cells = [AtomicU32; 7];

    /// A task that adds up the cells `from`, and writes one more than that to the cells `to`.
    fn sum(from: &'static [usize], to: &'static [usize]) -> impl Fn(&Cells) {
        move |cells| {
            let total: u32 = from.iter().map(|&cell| cells[cell].load(Relaxed)).sum();
            to.iter().for_each(|&cell| cells[cell].store(total + 1, Relaxed));
        }
    }

    pub(crate) fn tasks(order: &Order) -> Tasks<'static, Cells> {
        Tasks::new(Cells::default)
            .task("1", sum(&[1], &[2, 3]))
            .task("2", sum(&[4], &[4]))
            .task("3", sum(&[3], &[2, 3]))
            .task("4", sum(&[1], &[1]))
            .task("5", sum(&[3], &[3]))
            .task("6", sum(&[6], &[6]))
            .task("7", sum(&[5], &[5]))
            .task("8", sum(&[1, 3], &[4]))
            .task("9", sum(&[1, 4, 6], &[2, 3]))
            .order(order.iter().copied())
    }
}
