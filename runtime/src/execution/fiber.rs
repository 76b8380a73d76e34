//! Coroutines on pooled stacks.

use std::cell::RefCell;
use std::io;
use std::ops::Range;
use std::ptr::NonNull;

use corosensei::stack::{DefaultStack, Stack as _};
use corosensei::{Coroutine, Yielder};

/// How many stacks an OS thread keeps from one check for the next.
const KEPT_STACKS: usize = 16;

thread_local! {
    static SPARE: RefCell<Vec<DefaultStack>> = const { RefCell::new(Vec::new()) };
}

/// The stacks that no coroutine of one worker is using.
pub(super) struct Stacks(Vec<DefaultStack>);

impl Stacks {
    pub(super) fn new() -> Self {
        Self(SPARE.try_with(RefCell::take).unwrap_or_default())
    }

    fn take(&mut self, size: usize) -> io::Result<DefaultStack> {
        // The range of a stack includes its guard page.
        match self.0.iter().rposition(|stack| range_of(stack).len() > size) {
            Some(index) => Ok(self.0.swap_remove(index)),
            None => DefaultStack::new(size),
        }
    }
}

impl Drop for Stacks {
    fn drop(&mut self) {
        self.0.truncate(KEPT_STACKS);
        // An OS thread that is exiting has no use for them.
        let _ = SPARE.try_with(|spare| spare.replace(std::mem::take(&mut self.0)));
    }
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
    #[inline]
    pub(super) unsafe fn suspend(self) {
        // SAFETY: the yielder lives at the base of the stack that the caller runs on.
        unsafe { self.0.as_ref() }.suspend(());
    }
}

/// A coroutine.
pub(super) struct Fiber(Coroutine<(), (), (), DefaultStack>);

impl Fiber {
    /// A coroutine that has yet to start, and the addresses of its stack.
    pub(super) fn new(
        stacks: &mut Stacks,
        stack_size: usize,
        body: impl FnOnce(Suspender) + 'static,
    ) -> io::Result<(Self, Range<usize>)> {
        let stack = stacks.take(stack_size)?;
        let range = range_of(&stack);
        let coroutine = Coroutine::with_stack(stack, |yielder, ()| body(Suspender(yielder.into())));
        Ok((Self(coroutine), range))
    }

    /// Runs the coroutine until it suspends or ends.
    #[inline]
    pub(super) fn resume(&mut self) {
        self.0.resume(());
    }

    pub(super) fn is_done(&self) -> bool {
        self.0.done()
    }

    /// Gives the stack back. Whatever an unfinished coroutine holds is leaked.
    pub(super) fn retire(mut self, stacks: &mut Stacks) {
        // SAFETY: only the threads of the same run can refer to this stack, and they are all
        // retired together.
        unsafe { self.0.force_reset() };
        stacks.0.push(self.0.into_stack());
    }
}
