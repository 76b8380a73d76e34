//! Coroutines on pooled stacks.

use std::cell::RefCell;
use std::io;
use std::ops::Range;
use std::ptr::NonNull;

use corosensei::stack::{DefaultStack, Stack as _};
use corosensei::{Coroutine, Yielder};

/// How many stacks an OS thread keeps for its next coroutines.
const KEPT_STACKS: usize = 16;

thread_local! {
    static SPARE: RefCell<Vec<DefaultStack>> = const { RefCell::new(Vec::new()) };
}

fn take_stack(size: usize) -> io::Result<DefaultStack> {
    let spare = SPARE.try_with(|spare| {
        let mut spare = spare.borrow_mut();
        // The range of a stack includes its guard page.
        let index = spare.iter().rposition(|stack| range_of(stack).len() > size)?;
        Some(spare.swap_remove(index))
    });
    spare.ok().flatten().map_or_else(|| DefaultStack::new(size), Ok)
}

fn range_of(stack: &DefaultStack) -> Range<usize> {
    stack.limit().get()..stack.base().get()
}

/// A running coroutine's way back to the scheduler.
#[derive(Clone, Copy)]
pub(super) struct Suspender(NonNull<Yielder<(), ()>>);

impl Suspender {
    /// Switches to the scheduler, and returns when it resumes this coroutine.
    ///
    /// # Safety
    ///
    /// The caller must be the coroutine that was given `self`.
    #[inline(always)]
    pub(super) unsafe fn suspend(self) {
        // SAFETY: the yielder lives at the base of the stack that the caller runs on.
        unsafe { self.0.as_ref() }.suspend(());
    }
}

/// A coroutine that runs one thread after another. Dropping it leaks whatever its thread holds.
pub(super) struct Fiber {
    /// `None` only while it is dropped.
    coroutine: Option<Coroutine<(), (), (), DefaultStack>>,
    pub(super) stack: Range<usize>,
}

impl Fiber {
    /// A coroutine that has yet to start.
    pub(super) fn new(
        stack_size: usize,
        body: impl FnOnce(Suspender) + 'static,
    ) -> io::Result<Self> {
        let stack = take_stack(stack_size)?;
        let range = range_of(&stack);
        let coroutine = Coroutine::with_stack(stack, |yielder, ()| body(Suspender(yielder.into())));
        Ok(Self { coroutine: Some(coroutine), stack: range })
    }

    /// Runs the coroutine until it suspends.
    #[inline(always)]
    pub(super) fn resume(&mut self) {
        if let Some(coroutine) = &mut self.coroutine {
            coroutine.resume(());
        }
    }
}

impl Drop for Fiber {
    fn drop(&mut self) {
        let Some(mut coroutine) = self.coroutine.take() else { return };
        // SAFETY: only the threads of the same run can refer to this stack, and none of them is
        // resumed again.
        unsafe { coroutine.force_reset() };
        let stack = coroutine.into_stack();
        // An OS thread that is exiting has no use for it.
        let _ = SPARE.try_with(|spare| {
            let mut spare = spare.borrow_mut();
            if spare.len() < KEPT_STACKS {
                spare.push(stack);
            }
        });
    }
}
