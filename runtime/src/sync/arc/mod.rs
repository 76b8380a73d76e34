//! `Arc` and `Weak`.
//!
//! Each wraps std's, which owns the memory. Whether the counts are also events is up to
//! [`execution::api::counts`](crate::execution::api::counts).

mod counts;
mod traits;
mod weak;

use std::any::Any;
use std::mem::{ManuallyDrop, MaybeUninit};
use std::panic::Location;
use std::pin::Pin;
use std::sync::Arc as StdArc;
use std::sync::atomic::Ordering::Relaxed;

pub use weak::Weak;

use crate::execution::api::counts as run;
use crate::execution::{self, Claim, Counting, Counts};

/// [`std::sync::Arc`], checked. It synchronises exactly as std's does.
///
/// Stable Rust lets only std's own pointers coerce, so to get an `Arc<dyn Trait>`, coerce a std
/// `Arc` and pass it to [`from_std`](Self::from_std). The attributes do that for `Arc::new`.
#[repr(transparent)]
pub struct Arc<T: ?Sized>(ManuallyDrop<StdArc<T>>);

impl<T> Arc<T> {
    /// Moves `value` into a new `Arc`.
    #[track_caller]
    pub fn new(value: T) -> Self {
        execution::mark_site();
        Self::from_std(StdArc::new(value))
    }

    /// Makes an `Arc` whose contents hold a weak reference to it.
    #[track_caller]
    pub fn new_cyclic<F: FnOnce(&Weak<T>) -> T>(make: F) -> Self {
        let site = Location::caller();
        let arc = Self::wrap(StdArc::new_cyclic(|weak: &std::sync::Weak<T>| {
            run::register(weak.as_ptr().cast(), 0, 0, site);
            make(&ManuallyDrop::new(Weak::borrowing(weak)))
        }));
        execution::claim(arc.block(), Claim::Owned("Arc"));
        if let Counting::Observed(counts) = run::counting_weak(arc.key()) {
            counts.restore_strong();
        }
        arc
    }

    /// Makes an `Arc` with room for a `T`.
    #[track_caller]
    #[must_use]
    pub fn new_uninit() -> Arc<MaybeUninit<T>> {
        Arc::new(MaybeUninit::uninit())
    }

    /// Makes an `Arc` with room for a `T`, filled with zeros.
    #[track_caller]
    #[must_use]
    pub fn new_zeroed() -> Arc<MaybeUninit<T>> {
        Arc::new(MaybeUninit::zeroed())
    }

    /// Moves `value` into a new `Arc`, and pins it there.
    #[track_caller]
    pub fn pin(value: T) -> Pin<Self> {
        // SAFETY: nothing moves the contents out of a pinned `Arc`.
        unsafe { Pin::new_unchecked(Self::new(value)) }
    }

    /// Takes the contents out, if `this` is the only strong reference.
    #[track_caller]
    pub fn try_unwrap(this: Self) -> Result<T, Self> {
        match this.counting_to_observe() {
            Counting::Observed(counts) if !counts.remove_only_strong() => Err(this),
            Counting::Observed(counts) => Ok(this.destroy(counts, unwrap_last)),
            Counting::Quiet => StdArc::try_unwrap(this.unwrap()).map_err(Self::wrap),
        }
    }

    /// Drops `this`, and takes the contents out if it was the last strong reference.
    #[track_caller]
    pub fn into_inner(this: Self) -> Option<T> {
        match this.counting_to_observe() {
            Counting::Observed(counts) if counts.remove_strong() => {
                Some(this.destroy(counts, unwrap_last))
            }
            _ => StdArc::into_inner(this.unwrap()),
        }
    }
}

fn unwrap_last<T>(arc: StdArc<T>) -> T {
    StdArc::into_inner(arc).expect("std's count follows the model's")
}

impl<T: Clone> Arc<T> {
    /// The contents, cloned first into a new `Arc` if they are shared.
    #[track_caller]
    pub fn make_mut(this: &mut Self) -> &mut T {
        match this.counting_to_observe() {
            Counting::Quiet => {}
            Counting::Observed(counts) if !counts.remove_only_strong() => {
                *this = Self::new(T::clone(this))
            }
            Counting::Observed(counts) if counts.weak_count(Relaxed) == 0 => {
                counts.restore_strong()
            }
            Counting::Observed(counts) => {
                // Only weak references are left, so std moves the contents out from under them.
                let allocation = StdArc::downgrade(&this.0);
                StdArc::make_mut(&mut this.0);
                this.register();
                counts.remove_weak();
                drop(allocation);
            }
        }
        StdArc::make_mut(&mut this.0)
    }

    /// The contents: taken out if `this` is the only strong reference, and cloned otherwise.
    #[track_caller]
    pub fn unwrap_or_clone(this: Self) -> T {
        Self::try_unwrap(this).unwrap_or_else(|shared| T::clone(&shared))
    }
}

impl<T> Arc<[T]> {
    /// Makes an `Arc` with room for `len` elements.
    #[track_caller]
    #[must_use]
    pub fn new_uninit_slice(len: usize) -> Arc<[MaybeUninit<T>]> {
        Arc::from_std(StdArc::new_uninit_slice(len))
    }

    /// Makes an `Arc` with room for `len` elements, filled with zeros.
    #[track_caller]
    #[must_use]
    pub fn new_zeroed_slice(len: usize) -> Arc<[MaybeUninit<T>]> {
        Arc::from_std(StdArc::new_zeroed_slice(len))
    }
}

impl<T> Arc<MaybeUninit<T>> {
    /// Takes the contents to be initialised.
    ///
    /// # Safety
    ///
    /// They must be.
    pub unsafe fn assume_init(self) -> Arc<T> {
        // SAFETY: the caller's promise.
        Arc::wrap(unsafe { self.unwrap().assume_init() })
    }
}

impl<T> Arc<[MaybeUninit<T>]> {
    /// Takes the elements to be initialised.
    ///
    /// # Safety
    ///
    /// They must be.
    pub unsafe fn assume_init(self) -> Arc<[T]> {
        // SAFETY: the caller's promise.
        Arc::wrap(unsafe { self.unwrap().assume_init() })
    }
}

impl Arc<dyn Any + Send + Sync> {
    /// Converts to the concrete type, if that is `T`.
    pub fn downcast<T: Any + Send + Sync>(self) -> Result<Arc<T>, Self> {
        self.unwrap().downcast().map(Arc::wrap).map_err(Self::wrap)
    }
}

impl<T: ?Sized> Arc<T> {
    /// Takes over a std `Arc`, which must have no clones.
    #[track_caller]
    pub fn from_std(arc: StdArc<T>) -> Self {
        let arc = Self::wrap(arc);
        arc.register();
        arc
    }

    #[track_caller]
    fn register(&self) {
        let (strong, weak) = (StdArc::strong_count(&self.0), StdArc::weak_count(&self.0));
        run::register(self.key(), strong, weak, Location::caller());
        execution::claim(self.block(), Claim::Owned("Arc"));
    }

    fn wrap(arc: StdArc<T>) -> Self {
        Self(ManuallyDrop::new(arc))
    }

    /// The std `Arc` inside, which stands for the same reference.
    pub(crate) fn unwrap(self) -> StdArc<T> {
        // SAFETY: `self` is never used again, and not dropped.
        unsafe { ManuallyDrop::take(&mut ManuallyDrop::new(self).0) }
    }

    /// What the run knows this `Arc` by.
    fn key(&self) -> *const u8 {
        Self::as_ptr(self).cast()
    }

    /// An address in its allocation, even if the contents are empty.
    fn block(&self) -> *const u8 {
        self.key().wrapping_sub(1)
    }

    /// A pointer may have been turned into a reference that it no longer stood for.
    fn expect_alive(&self) {
        if StdArc::strong_count(&self.0) == 0 {
            run::reject_dead(self.key());
        }
    }

    fn counting_to_observe(&self) -> Counting {
        self.expect_alive();
        run::counting_to_observe(self.key(), StdArc::strong_count(&self.0) == 1)
    }

    /// Gives the last strong reference to `consume`, and then lets go of the weak one that the
    /// strong ones share.
    #[track_caller]
    fn destroy<R>(self, counts: &Counts, consume: impl FnOnce(StdArc<T>) -> R) -> R {
        let allocation = StdArc::downgrade(&self.0);
        let result = consume(self.unwrap());
        counts.remove_weak();
        drop(allocation);
        result
    }

    /// Makes a weak reference.
    #[track_caller]
    #[must_use]
    pub fn downgrade(this: &Self) -> Weak<T> {
        if let Counting::Observed(counts) = run::counting_weak(this.key()) {
            counts.downgrade();
        }
        Weak::wrap(StdArc::downgrade(&this.0))
    }

    /// The number of strong references, which may be stale.
    #[track_caller]
    #[must_use]
    pub fn strong_count(this: &Self) -> usize {
        match this.counting_to_observe() {
            Counting::Observed(counts) => counts.strong_count(Relaxed),
            Counting::Quiet => StdArc::strong_count(&this.0),
        }
    }

    /// The number of weak references, which may be stale.
    #[track_caller]
    #[must_use]
    pub fn weak_count(this: &Self) -> usize {
        match this.counting_to_observe() {
            Counting::Observed(counts) => counts.weak_count(Relaxed),
            Counting::Quiet => StdArc::weak_count(&this.0),
        }
    }

    /// The contents, if there is no other reference of either kind.
    #[track_caller]
    pub fn get_mut(this: &mut Self) -> Option<&mut T> {
        match this.counting_to_observe() {
            Counting::Observed(counts) if !counts.is_unique() => None,
            _ => StdArc::get_mut(&mut this.0),
        }
    }

    /// Whether the two point to the same allocation.
    #[must_use]
    pub fn ptr_eq(this: &Self, other: &Self) -> bool {
        StdArc::ptr_eq(&this.0, &other.0)
    }

    /// A pointer to the contents.
    #[must_use]
    pub fn as_ptr(this: &Self) -> *const T {
        StdArc::as_ptr(&this.0)
    }

    /// Turns the reference into a pointer, for [`from_raw`](Self::from_raw).
    #[must_use = "losing the pointer leaks the reference"]
    pub fn into_raw(this: Self) -> *const T {
        StdArc::into_raw(this.unwrap())
    }

    /// Turns a pointer from [`into_raw`](Self::into_raw) back into a reference.
    ///
    /// # Safety
    ///
    /// As for [`std::sync::Arc::from_raw`].
    pub unsafe fn from_raw(ptr: *const T) -> Self {
        // SAFETY: the caller's promise.
        let arc = Self::wrap(unsafe { StdArc::from_raw(ptr) });
        run::note_raw(arc.key());
        arc
    }

    /// Adds a strong reference to the `Arc` behind `ptr`.
    ///
    /// # Safety
    ///
    /// As for [`std::sync::Arc::increment_strong_count`].
    #[track_caller]
    pub unsafe fn increment_strong_count(ptr: *const T) {
        // SAFETY: the caller's promise. Neither reference is dropped.
        let _ = ManuallyDrop::new(Self::clone(&ManuallyDrop::new(unsafe { Self::from_raw(ptr) })));
    }

    /// Drops a strong reference to the `Arc` behind `ptr`.
    ///
    /// # Safety
    ///
    /// As for [`std::sync::Arc::decrement_strong_count`].
    #[track_caller]
    pub unsafe fn decrement_strong_count(ptr: *const T) {
        execution::mark_site();
        // SAFETY: the caller's promise.
        drop(unsafe { Self::from_raw(ptr) });
    }
}

impl<T: ?Sized> Clone for Arc<T> {
    #[track_caller]
    fn clone(&self) -> Self {
        execution::mark_site();
        match run::counting_clone(self.key()) {
            Counting::Observed(counts) if !counts.add_strong() => run::reject_dead(self.key()),
            _ => self.expect_alive(),
        }
        Self::wrap(StdArc::clone(&self.0))
    }
}

impl<T: ?Sized> Drop for Arc<T> {
    fn drop(&mut self) {
        let key = self.key();
        match run::counting(key) {
            Counting::Quiet => {
                self.expect_alive();
                let is_last = StdArc::strong_count(&self.0) == 1;
                // SAFETY: `self` is being dropped, and this runs once.
                run::drop_quietly(key, is_last, &mut || unsafe { ManuallyDrop::drop(&mut self.0) });
            }
            Counting::Observed(counts) => {
                let is_last = counts.remove_strong();
                self.expect_alive();
                // SAFETY: `self` is being dropped.
                let arc = unsafe { ManuallyDrop::take(&mut self.0) };
                if is_last {
                    Self::wrap(arc).destroy(counts, drop);
                }
            }
        }
    }
}
