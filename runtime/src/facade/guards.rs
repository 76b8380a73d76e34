//! Fails a check that uses `std`'s own threads, atomics or locks, which it could not observe.

use std::any::type_name;
use std::sync::{self, atomic, mpsc};
use std::thread;

use super::Tag;
use crate::execution;

/// The words with which each of these errors starts.
pub(super) const NOT_INTERCEPTED: &str = "not intercepted:";

/// A type of `std`'s through which threads synchronise.
pub trait Unmodelled {}

macro_rules! unmodelled {
    ($($(#[$condition:meta])? $module:ident::$name:ident $(<$($parameter:tt),*>)?,)*) => {
        $($(#[$condition])? impl $(<$($parameter),*>)? Unmodelled
            for $module::$name $(<$($parameter),*>)? {})*
    };
}

unmodelled! {
    atomic::AtomicBool,
    atomic::AtomicI8,
    atomic::AtomicU8,
    atomic::AtomicI16,
    atomic::AtomicU16,
    atomic::AtomicI32,
    atomic::AtomicU32,
    #[cfg(target_has_atomic = "64")] atomic::AtomicI64,
    #[cfg(target_has_atomic = "64")] atomic::AtomicU64,
    atomic::AtomicIsize,
    atomic::AtomicUsize,
    atomic::AtomicPtr<T>,
    sync::Barrier,
    sync::Condvar,
    sync::Once,
    sync::OnceLock<T>,
    mpsc::Receiver<T>,
    mpsc::Sender<T>,
    mpsc::SyncSender<T>,
    thread::Builder,
    thread::JoinHandle<T>,
    thread::LocalKey<T>,
    thread::Scope<'scope, 'env>,
    thread::Thread,
}

impl<T: ?Sized> Unmodelled for sync::Mutex<T> {}
impl<T: ?Sized> Unmodelled for sync::RwLock<T> {}

impl<T: Unmodelled + ?Sized> Tag<T> {
    /// Fails the check, if there is one.
    #[track_caller]
    pub fn check(self) {
        refuse(type_name::<T>());
    }
}

/// Passes on a function that is about to be called, unless it is one of `std`'s own for threads.
#[inline]
#[track_caller]
pub fn callee<F>(function: F) -> F {
    let name = type_name::<F>();
    if is_unmodelled(name) {
        refuse(name);
    }
    function
}

#[inline]
fn is_unmodelled(function: &str) -> bool {
    let path = function.strip_prefix('<').unwrap_or(function);
    path.starts_with("std::thread::")
        || path.starts_with("std::sync::")
        || path.starts_with("core::sync::")
        || path.starts_with("alloc::sync::")
}

#[cold]
#[track_caller]
fn refuse(name: &str) {
    if execution::is_active() {
        execution::misuse(format!(
            "{NOT_INTERCEPTED} this `{}` is std's own, so raddle cannot see what it does. It is \
             imported or declared outside the attribute. Put `#[raddle::instrument]` on that \
             `use`, struct, static or `thread_local!`, or on a module around it, or move the \
             `use` into the test.",
            short_name(name)
        ));
    }
}

/// Fails the check of a test that names the type `owner`, which holds a `held` of `std`'s own.
#[track_caller]
pub fn refuse_holder(owner: &str, held: &str) {
    execution::misuse(format!(
        "{NOT_INTERCEPTED} `{owner}` holds std's own `{held}`, so raddle cannot see what it does. \
         Put `#[raddle::instrument]` on a module around `{owner}`, its impls and their imports, or \
         on each of them. To leave it out of the check, mark it `#[raddle::instrument(skip)]`."
    ));
}

/// A type's or function's name without its modules and generic arguments.
fn short_name(name: &str) -> String {
    let mut depth = 0;
    let outside = name.trim_start_matches('<').replace("->", "").replace(" as ", "<");
    let outside = outside.chars().filter(|&character| {
        depth += i32::from(character == '<');
        let is_outside = depth == 0;
        depth -= i32::from(character == '>');
        is_outside
    });
    let path: String = outside.collect();
    let start = path.find(char::is_uppercase).or_else(|| path.rfind(':').map(|colon| colon + 1));
    path[start.unwrap_or(0)..].to_owned()
}

#[cfg(test)]
mod tests {
    use super::short_name;

    #[test]
    fn short_names_keep_the_type_and_the_function() {
        assert_eq!(short_name("std::thread::functions::spawn<a::{{closure}}, ()>"), "spawn");
        assert_eq!(short_name("std::sync::poison::mutex::Mutex<fn() -> u8>::new"), "Mutex::new");
        assert_eq!(short_name("<alloc::sync::Arc<u8> as a::Clone>::clone"), "Arc::clone");
    }
}
