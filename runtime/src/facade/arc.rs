//! Lets `Arc::new(value)` coerce to an `Arc<dyn Trait>` or an `Arc<[T]>`.
//!
//! Only `std`'s own pointers coerce. The call becomes `maker.finish(maker.start(value))`, and
//! between the two the value is in an `Arc` of `std`'s, as an argument, where the coercion happens.

use std::marker::PhantomData;

use super::Tag;
use crate::sync::Arc;

/// The function `F` that is called `Arc::new`, which takes a `T` and returns an `R`.
pub struct Maker<F, T, R>(F, PhantomData<fn(T) -> R>);

impl<F: Fn(T) -> R, T, R> Maker<F, T, R> {
    /// Takes the types from the function.
    #[inline(always)]
    pub fn of(function: F) -> Self {
        Self(function, PhantomData)
    }
}

impl<F, T> Maker<F, T, Arc<T>> {
    /// Allocates.
    #[inline]
    pub fn start(&self, value: T) -> std::sync::Arc<T> {
        std::sync::Arc::new(value)
    }

    /// Hands the allocation to the checker.
    #[inline]
    #[track_caller]
    pub fn finish<U: ?Sized>(&self, coerced: std::sync::Arc<U>) -> Arc<U> {
        Arc::from_std(coerced)
    }
}

impl<T: ?Sized> Tag<Arc<T>> {
    /// As [`Maker::start`], for an `Arc` that exists already.
    #[inline]
    pub fn unwrap(self, arc: Arc<T>) -> std::sync::Arc<T> {
        arc.unwrap()
    }

    /// As [`Maker::finish`], for an allocation that the checker knows already.
    #[inline]
    pub fn rewrap<U: ?Sized>(self, coerced: std::sync::Arc<U>) -> Arc<U> {
        // SAFETY: raddle's `Arc` wraps std's, so it takes the same pointers.
        unsafe { Arc::from_raw(std::sync::Arc::into_raw(coerced)) }
    }
}

/// The steps for an `Arc` that is not raddle's.
pub trait AnyMaker<T, R> {
    /// Calls the function.
    fn start(&self, value: T) -> R;

    /// Passes its result on.
    #[inline(always)]
    fn finish<U>(&self, result: U) -> U {
        result
    }
}

impl<F: Fn(T) -> R, T, R> AnyMaker<T, R> for Maker<F, T, R> {
    #[inline(always)]
    fn start(&self, value: T) -> R {
        (self.0)(value)
    }
}
