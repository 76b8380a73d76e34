//! The methods and traits that every atomic type has.

/// Implements them for `$name`, which wraps `std::sync::atomic::$name` and has a `LABEL`,
/// `encode` and `decode`.
macro_rules! atomic_type {
    ($name:ident $(<$param:ident>)?, $value:ty) => {
        impl$(<$param>)? $name$(<$param>)? {
            #[inline]
            fn raw(&self) -> Option<Raw> {
                // SAFETY: the field is one of std's atomics, and callers do not keep the result.
                unsafe { Raw::of(&self.0, &Self::LABEL) }
            }

            /// Creates an atomic.
            #[inline]
            #[must_use]
            pub const fn new(value: $value) -> Self {
                Self(std::sync::atomic::$name::new(value))
            }

            /// Views the value at `ptr` as an atomic.
            ///
            /// # Safety
            ///
            #[doc = concat!("As for [`std::sync::atomic::", stringify!($name), "::from_ptr`].")]
            #[inline]
            pub const unsafe fn from_ptr<'a>(ptr: *mut $value) -> &'a Self {
                // SAFETY: the layouts are the same, and the rest is the caller's promise.
                unsafe { &*ptr.cast() }
            }

            /// A pointer to the value.
            ///
            /// For a `static`, plain reads through it see the initial value: a check keeps the
            /// current one in a copy.
            #[inline]
            pub const fn as_ptr(&self) -> *mut $value {
                self.0.as_ptr()
            }

            /// The value, which no other thread can be using.
            #[track_caller]
            #[inline]
            pub fn get_mut(&mut self) -> &mut $value {
                match self.raw() {
                    // SAFETY: the bytes are those of `self`, or of this execution's copy of it.
                    Some(raw) => unsafe { &mut *raw.bytes(Access::Write).cast() },
                    None => self.0.get_mut(),
                }
            }

            /// Calls `f` with [`get_mut`](Self::get_mut), as in loom.
            #[track_caller]
            #[inline]
            pub fn with_mut<R>(&mut self, f: impl FnOnce(&mut $value) -> R) -> R {
                f(self.get_mut())
            }

            /// Takes the value out.
            #[inline]
            pub const fn into_inner(self) -> $value {
                self.0.into_inner()
            }

            /// Reads the value with a plain access, as in loom.
            ///
            /// # Safety
            ///
            /// Every write must happen before this read, or after it.
            #[track_caller]
            #[inline]
            pub unsafe fn unsync_load(&self) -> $value {
                let bytes = match self.raw() {
                    Some(raw) => raw.bytes(Access::Read).cast(),
                    None => self.as_ptr(),
                };
                // SAFETY: the caller's promise.
                unsafe { bytes.read() }
            }

            /// Loads the value. Panics if `order` is `Release` or `AcqRel`.
            #[track_caller]
            #[inline]
            pub fn load(&self, order: Ordering) -> $value {
                match self.raw() {
                    Some(raw) => Self::decode(raw.load(order)),
                    None => self.0.load(order),
                }
            }

            /// Stores a value. Panics if `order` is `Acquire` or `AcqRel`.
            #[track_caller]
            #[inline]
            pub fn store(&self, value: $value, order: Ordering) {
                match self.raw() {
                    Some(raw) => raw.store(Self::encode(value), order),
                    None => self.0.store(value, order),
                }
            }

            modifiers!($value; swap Swap "Stores `value`");

            /// Stores `new` if the value is `current`, and returns the value that it found. A
            /// failure is a load with the `failure` ordering, and may see a stale value.
            #[track_caller]
            #[inline]
            pub fn compare_exchange(
                &self,
                current: $value,
                new: $value,
                success: Ordering,
                failure: Ordering,
            ) -> Result<$value, $value> {
                let Some(raw) = self.raw() else {
                    return self.0.compare_exchange(current, new, success, failure);
                };
                let values = (Self::encode(current), Self::encode(new));
                let result = raw.compare_exchange(values, (success, failure), Refusal::Fail);
                result.map(Self::decode).map_err(Self::decode)
            }

            /// As [`compare_exchange`](Self::compare_exchange), but it may also fail when the
            /// value is `current`: see [`Checker::spurious_failures`](crate::Checker::spurious_failures).
            #[track_caller]
            #[inline]
            pub fn compare_exchange_weak(
                &self,
                current: $value,
                new: $value,
                success: Ordering,
                failure: Ordering,
            ) -> Result<$value, $value> {
                let Some(raw) = self.raw() else {
                    return self.0.compare_exchange_weak(current, new, success, failure);
                };
                let values = (Self::encode(current), Self::encode(new));
                let result = raw.compare_exchange(values, (success, failure), Refusal::FailWeakly);
                result.map(Self::decode).map_err(Self::decode)
            }

            /// The old form of [`compare_exchange`](Self::compare_exchange).
            #[track_caller]
            #[inline]
            pub fn compare_and_swap(&self, current: $value, new: $value, order: Ordering) -> $value {
                let failure = super::raw::failure_of(order);
                let Some(raw) = self.raw().map(|raw| raw.within(Method::CompareAndSwap)) else {
                    let (Ok(old) | Err(old)) =
                        self.0.compare_exchange(current, new, order, failure);
                    return old;
                };
                let values = (Self::encode(current), Self::encode(new));
                let (Ok(old) | Err(old)) =
                    raw.compare_exchange(values, (order, failure), Refusal::Fail);
                Self::decode(old)
            }

            /// Replaces the value with what `f` makes of it, unless that is `None`, and returns
            /// the old one. `f` is called again whenever another thread gets in between.
            #[track_caller]
            #[inline]
            pub fn try_update(
                &self,
                set_order: Ordering,
                fetch_order: Ordering,
                mut f: impl FnMut($value) -> Option<$value>,
            ) -> Result<$value, $value> {
                let Some(raw) = self.raw().map(|raw| raw.within(Method::Update)) else {
                    return self.0.try_update(set_order, fetch_order, f);
                };
                let mut old = Self::decode(raw.load(fetch_order));
                while let Some(new) = f(old) {
                    let values = (Self::encode(old), Self::encode(new));
                    match raw.compare_exchange(values, (set_order, fetch_order), Refusal::Fail) {
                        Ok(old) => return Ok(Self::decode(old)),
                        Err(found) => old = Self::decode(found),
                    }
                }
                Err(old)
            }

            /// The older name of [`try_update`](Self::try_update).
            #[track_caller]
            #[inline]
            pub fn fetch_update<F: FnMut($value) -> Option<$value>>(
                &self,
                set_order: Ordering,
                fetch_order: Ordering,
                f: F,
            ) -> Result<$value, $value> {
                self.try_update(set_order, fetch_order, f)
            }

            /// As [`try_update`](Self::try_update), for an `f` that always has a new value.
            #[track_caller]
            #[inline]
            pub fn update(
                &self,
                set_order: Ordering,
                fetch_order: Ordering,
                mut f: impl FnMut($value) -> $value,
            ) -> $value {
                let (Ok(old) | Err(old)) = self.try_update(set_order, fetch_order, |old| Some(f(old)));
                old
            }
        }

        impl$(<$param>)? Default for $name$(<$param>)? {
            fn default() -> Self {
                Self(Default::default())
            }
        }

        impl$(<$param>)? From<$value> for $name$(<$param>)? {
            fn from(value: $value) -> Self {
                Self::new(value)
            }
        }

        impl$(<$param>)? std::fmt::Debug for $name$(<$param>)? {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                std::fmt::Debug::fmt(&self.load(Ordering::Relaxed), f)
            }
        }
    };
}

/// Defines read-modify-writes that take a `$value`.
macro_rules! modifiers {
    ($value:ty; $($method:ident $effect:ident $doc:literal),+ $(,)?) => {$(
        #[doc = concat!($doc, ", and returns the old value.")]
        #[track_caller]
        #[inline]
        pub fn $method(&self, value: $value, order: Ordering) -> $value {
            match self.raw() {
                Some(raw) => Self::decode(raw.modify(Effect::$effect, Self::encode(value), order)),
                None => self.0.$method(value, order),
            }
        }
    )+};
}
