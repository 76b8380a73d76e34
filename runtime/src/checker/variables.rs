//! Reading options from the environment.

use std::num::NonZeroUsize;
use std::time::Duration;

use super::Leaks;
use crate::memory::Memory;

/// A type that an environment variable can hold.
pub(crate) trait Variable: Sized {
    /// Completes "it accepts ...".
    const ACCEPTS: &str;

    /// `text` is in lower case, and has no space around it.
    fn parse(text: &str) -> Option<Self>;
}

/// The value of the variable `name`, or what is wrong with it. An empty variable counts as unset.
pub(crate) fn read<T: Variable>(name: &str) -> Result<Option<T>, String> {
    let Some(value) = std::env::var_os(name) else { return Ok(None) };
    let text = value.to_string_lossy().trim().to_lowercase();
    if text.is_empty() {
        return Ok(None);
    }
    let error = || format!("`{name}` is set to {value:?}, but it accepts {}.", T::ACCEPTS);
    T::parse(&text).map(Some).ok_or_else(error)
}

impl Variable for String {
    const ACCEPTS: &str = "any text";

    fn parse(text: &str) -> Option<Self> {
        Some(text.to_owned())
    }
}

impl Variable for u64 {
    const ACCEPTS: &str = "a whole number, such as `1000`";

    fn parse(text: &str) -> Option<Self> {
        text.replace('_', "").parse().ok()
    }
}

impl Variable for usize {
    const ACCEPTS: &str = u64::ACCEPTS;

    fn parse(text: &str) -> Option<Self> {
        u64::parse(text)?.try_into().ok()
    }
}

impl Variable for NonZeroUsize {
    const ACCEPTS: &str = "a whole number from 1 up";

    fn parse(text: &str) -> Option<Self> {
        Self::new(usize::parse(text)?)
    }
}

impl Variable for bool {
    const ACCEPTS: &str = "`true` or `false`";

    fn parse(text: &str) -> Option<Self> {
        match text {
            "true" | "on" | "1" => Some(true),
            "false" | "off" | "0" => Some(false),
            _ => None,
        }
    }
}

impl Variable for Duration {
    const ACCEPTS: &str = "a time, such as `500ms`, `30s`, `2m` or `1h`";

    fn parse(text: &str) -> Option<Self> {
        let number = text.trim_end_matches(char::is_alphabetic);
        let unit = match &text[number.len()..] {
            "ms" => 0.001,
            "s" | "" => 1.0,
            "m" | "min" => 60.0,
            "h" => 3600.0,
            _ => return None,
        };
        Self::try_from_secs_f64(number.trim_end().parse::<f64>().ok()? * unit).ok()
    }
}

impl Variable for Memory {
    const ACCEPTS: &str = "`sc`, `tso`, `pso`, `ra` or `rc11`";

    fn parse(text: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|memory| memory.to_string() == text)
    }
}

impl Variable for Leaks {
    const ACCEPTS: &str = "`allow` or `deny`";

    fn parse(text: &str) -> Option<Self> {
        match text {
            "allow" => Some(Self::Allow),
            "deny" => Some(Self::Deny),
            _ => None,
        }
    }
}
