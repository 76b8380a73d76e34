//! A list whose items keep their buffers when it shrinks.

use std::ops::{Deref, DerefMut};

/// A `Vec` that keeps the items it has dropped, to hand them out again. Each run builds the same
/// shapes as the last one, so the search soon stops allocating.
#[derive(Debug)]
pub(crate) struct Pool<T> {
    items: Vec<T>,
    len: usize,
}

impl<T> Default for Pool<T> {
    fn default() -> Self {
        Self { items: Vec::new(), len: 0 }
    }
}

impl<T> Pool<T> {
    /// Appends an item that holds whatever it held last, for the caller to overwrite.
    #[inline]
    pub(crate) fn recycle(&mut self) -> &mut T
    where
        T: Default,
    {
        if self.len == self.items.len() {
            self.items.push(T::default());
        }
        self.len += 1;
        &mut self.items[self.len - 1]
    }

    #[inline]
    pub(crate) fn truncate(&mut self, len: usize) {
        self.len = self.len.min(len);
    }
}

impl<T> Deref for Pool<T> {
    type Target = [T];

    #[inline]
    fn deref(&self) -> &[T] {
        &self.items[..self.len]
    }
}

impl<T> DerefMut for Pool<T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut [T] {
        &mut self.items[..self.len]
    }
}
