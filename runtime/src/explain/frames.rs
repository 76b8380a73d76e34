//! The part of a backtrace that is the user's code or its dependencies'.

use std::backtrace::Backtrace;
use std::fmt;

/// One call.
pub(crate) struct Frame {
    function: String,
    /// `file:line:column`.
    place: String,
}

impl Frame {
    /// Whether `place` names this call: by a part of its function or of its file, or by `file:line`.
    #[cfg(raddle_whole)]
    pub(crate) fn is_at(&self, place: &str) -> bool {
        let has_line = place.rsplit_once(':').is_some_and(|(_, line)| line.parse::<u32>().is_ok());
        match has_line {
            true => format!("{}:", self.place).contains(&format!("{place}:")),
            false => self.place.contains(place) || self.function.contains(place),
        }
    }
}

impl fmt::Display for Frame {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} at {}", self.function, self.place)
    }
}

/// The calls of a model thread, innermost first. Stable Rust gives a backtrace only as text.
pub(crate) fn frames_of(backtrace: &Backtrace) -> Vec<Frame> {
    let text = backtrace.to_string();
    let (mut frames, mut function) = (Vec::new(), "");
    for line in text.lines().map(str::trim) {
        let Some(place) = line.strip_prefix("at ") else {
            function = line.split_once(": ").map_or(line, |(_, name)| name);
            continue;
        };
        if place.contains("corosensei") {
            break;
        }
        let is_ours = place.starts_with(env!("CARGO_MANIFEST_DIR"))
            || function.trim_start_matches('<').starts_with("raddle::");
        let is_std = place.starts_with("/rustc/")
            || place.contains("/rustlib/src/")
            || !place.contains(".rs:");
        if !is_ours && !is_std {
            frames.push(Frame { function: function.to_owned(), place: shorten(place).to_owned() });
        }
    }
    frames
}

/// `place`, without the directory that cargo keeps published crates in.
pub(super) fn shorten(place: &str) -> &str {
    let in_registry = place.split_once("/registry/src/").and_then(|(_, rest)| rest.split_once('/'));
    in_registry.map_or(place.trim_start_matches("./"), |(_, rest)| rest)
}
