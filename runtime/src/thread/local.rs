//! Thread-local storage.

use std::cell::RefCell;
use std::error::Error;
use std::fmt;

use crate::execution::api::locals;
use crate::execution::{Local, Owner};

/// Declares thread-locals as [`std::thread_local!`] does, with a value for each model thread.
///
/// A thread drops its values, newest first, before it counts as finished. Their destructors are
/// checked like any other code.
///
/// ```
/// use std::cell::Cell;
///
/// raddle::thread_local!(static DEPTH: Cell<u32> = const { Cell::new(0) });
///
/// raddle::model(|| {
///     assert_eq!(DEPTH.replace(1), 0);
///     raddle::thread::spawn(|| assert_eq!(DEPTH.get(), 0)).join().unwrap();
/// });
/// ```
#[macro_export]
macro_rules! thread_local {
    () => {};
    ($(#[$attribute:meta])* $vis:vis static $name:ident: $type:ty = $init:expr $(; $($rest:tt)*)?) => {
        $(#[$attribute])*
        $vis static $name: $crate::thread::LocalKey<$type> = {
            fn __raddle_init() -> $type {
                $init
            }
            $crate::thread::real_thread_local!(static __RADDLE_REAL: $type = __raddle_init());
            $crate::thread::LocalKey::new(__raddle_init, &__RADDLE_REAL)
        };

        $($crate::thread_local! { $($rest)* })?
    };
}

/// [`std::thread::LocalKey`], with a value for each model thread. It is made by
/// [`thread_local!`](crate::thread_local!).
pub struct LocalKey<T: 'static> {
    init: fn() -> T,
    real: &'static std::thread::LocalKey<T>,
}

/// [`std::thread::AccessError`], for this module's [`LocalKey`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct AccessError;

impl fmt::Display for AccessError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad("already destroyed")
    }
}

impl Error for AccessError {}

const DESTROYED: &str = "cannot access a Thread Local Storage value during or after destruction";

impl<T: 'static> LocalKey<T> {
    #[doc(hidden)]
    pub const fn new(init: fn() -> T, real: &'static std::thread::LocalKey<T>) -> Self {
        Self { init, real }
    }

    /// Calls `f` with the calling thread's value, which is made now if need be.
    ///
    /// # Panics
    ///
    /// If the value's destructor has started.
    #[track_caller]
    pub fn with<F: FnOnce(&T) -> R, R>(&'static self, f: F) -> R {
        self.try_with(f).expect(DESTROYED)
    }

    /// As [`with`](Self::with), with an error in place of the panic.
    pub fn try_with<F: FnOnce(&T) -> R, R>(&'static self, f: F) -> Result<R, AccessError> {
        let value = match self.state() {
            None => return self.real.try_with(f).map_err(|_| AccessError),
            Some(Local::Destroyed) => return Err(AccessError),
            Some(Local::Live(value)) => value.cast(),
            Some(Local::Unset) => self.install((self.init)()),
        };
        // SAFETY: a value lives until its thread has run all else, or at least this call.
        Ok(f(unsafe { &*value }))
    }

    fn key(&'static self) -> usize {
        std::ptr::from_ref(self).addr()
    }

    /// `None` outside a check.
    fn state(&'static self) -> Option<Local> {
        locals::get(Owner::Thread, self.key())
    }

    /// Makes `value` the calling model thread's.
    fn install(&'static self, value: T) -> *const T {
        let value = Box::into_raw(Box::new(value));
        // SAFETY: it has just come from a box, and its owner calls this once.
        let free = Box::new(move || drop(unsafe { Box::from_raw(value) }));
        if std::mem::needs_drop::<T>() {
            locals::set(Owner::Thread, self.key(), value.cast(), free);
        } else {
            // As in std, it has no destructor, so those of other values can always use it.
            locals::lend(Owner::Thread, self.key(), value.cast());
            locals::set(Owner::Run, 0, std::ptr::null(), free);
        }
        value
    }
}

impl<T: 'static> fmt::Debug for LocalKey<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("LocalKey").finish_non_exhaustive()
    }
}

/// The methods of a key whose value is a cell. `$set_real` sets the value of std's key.
macro_rules! cell_methods {
    ($($cell:ident)::+, $set_real:expr) => {
        impl<T: 'static> LocalKey<$($cell)::+<T>> {
            /// Stores `value`. If the calling thread has no value yet, none is made first.
            #[track_caller]
            pub fn set(&'static self, value: T) {
                match self.state() {
                    None => $set_real(self.real, value),
                    Some(Local::Unset) => drop(self.install($($cell)::+::new(value))),
                    Some(_) => drop(self.replace(value)),
                }
            }

            /// Takes the value, and leaves the default in its place.
            #[track_caller]
            pub fn take(&'static self) -> T
            where
                T: Default,
            {
                self.replace(T::default())
            }

            /// Stores `value`, and returns the old one.
            #[track_caller]
            pub fn replace(&'static self, value: T) -> T {
                self.with(|cell| cell.replace(value))
            }
        }
    };
}

/// The methods that are only for a `Cell`.
macro_rules! copy_methods {
    ($($cell:ident)::+) => {
        impl<T: Copy + 'static> LocalKey<$($cell)::+<T>> {
            /// A copy of the value.
            #[track_caller]
            pub fn get(&'static self) -> T {
                self.with(|cell| cell.get())
            }
        }
    };
}

cell_methods!(RefCell, std::thread::LocalKey::<RefCell<T>>::set);
cell_methods!(std::cell::Cell, std::thread::LocalKey::<std::cell::Cell<T>>::set);
cell_methods!(crate::cell::Cell, set_checked_cell);
copy_methods!(std::cell::Cell);
copy_methods!(crate::cell::Cell);

/// std cannot set a cell that it does not know without making the first value, so this makes it.
fn set_checked_cell<T>(key: &'static std::thread::LocalKey<crate::cell::Cell<T>>, value: T) {
    key.with(|cell| cell.set(value));
}

impl<T: 'static> LocalKey<RefCell<T>> {
    /// Calls `f` with the value borrowed.
    #[track_caller]
    pub fn with_borrow<F: FnOnce(&T) -> R, R>(&'static self, f: F) -> R {
        self.with(|cell| f(&cell.borrow()))
    }

    /// Calls `f` with the value borrowed mutably.
    #[track_caller]
    pub fn with_borrow_mut<F: FnOnce(&mut T) -> R, R>(&'static self, f: F) -> R {
        self.with(|cell| f(&mut cell.borrow_mut()))
    }
}
