//! What [`lazy_static!`](crate::lazy_static!) expands to.

use std::fmt;
use std::ops::Deref;

use crate::sync::LazyLock;
pub use crate::thread::{AccessError, panicking, yield_now};

/// The storage of a lazy static.
pub struct Lazy<T>(LazyLock<T>);

// SAFETY: the value is reached only through a `&'static Lazy`, so no thread ever takes or drops it
// but the OS thread of the check that made it.
unsafe impl<T: Sync> Sync for Lazy<T> {}

impl<T: 'static> Lazy<T> {
    /// A value that `init` makes when it is first used.
    pub const fn new(init: fn() -> T) -> Self {
        Self(LazyLock::new(init))
    }

    /// The value, which is made now if need be. Its making happens before this returns.
    #[track_caller]
    pub fn get(&'static self) -> &'static T {
        LazyLock::force(&self.0)
    }
}

impl<T> fmt::Debug for Lazy<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Lazy").finish_non_exhaustive()
    }
}

/// Makes the value of a lazy static now, if it has not been made.
#[track_caller]
pub fn initialize(lazy: &impl Deref) {
    let _ = &**lazy;
}

/// Declares statics that are made on first use, as the `lazy_static` crate does.
///
/// Each execution makes its own values, and drops them at its end. Threads that race to use one
/// synchronise as on a [`Once`](crate::sync::Once).
///
/// ```
/// use raddle::sync::Mutex;
///
/// raddle::lazy_static! {
///     static ref NAMES: Mutex<Vec<&'static str>> = Mutex::new(vec!["first"]);
/// }
///
/// raddle::model(|| {
///     let other = raddle::thread::spawn(|| NAMES.lock().unwrap().push("other"));
///     NAMES.lock().unwrap().push("main");
///     other.join().unwrap();
///     assert_eq!(NAMES.lock().unwrap().len(), 3);
/// });
/// ```
#[macro_export]
macro_rules! lazy_static {
    () => {};
    ($(#[$attribute:meta])* $vis:vis static ref $name:ident: $type:ty = $init:expr; $($rest:tt)*) => {
        #[doc(hidden)]
        #[allow(non_camel_case_types, missing_copy_implementations, missing_debug_implementations)]
        #[allow(dead_code, clippy::upper_case_acronyms)]
        $vis struct $name {
            _private: (),
        }

        $(#[$attribute])*
        $vis static $name: $name = $name { _private: () };

        impl ::core::ops::Deref for $name {
            type Target = $type;

            #[track_caller]
            fn deref(&self) -> &$type {
                static __RADDLE_LAZY: $crate::lazy_static::Lazy<$type> =
                    $crate::lazy_static::Lazy::new(|| $init);
                __RADDLE_LAZY.get()
            }
        }

        $crate::lazy_static! { $($rest)* }
    };
}
