//! The part of a backtrace that is the user's code or its dependencies'.

use std::backtrace::Backtrace;
use std::fmt;

use super::report::Place;

/// One call.
pub(crate) struct Frame {
    function: String,
    pub(super) place: Place,
}

impl Frame {
    /// Whether `place` names this call: by a part of its function or of its file, or by `file:line`.
    #[cfg(raddle_whole)]
    pub(crate) fn is_at(&self, place: &str) -> bool {
        let has_line = place.rsplit_once(':').is_some_and(|(_, line)| line.parse::<u32>().is_ok());
        match has_line {
            true => format!("{}:", self.place).contains(&format!("{place}:")),
            false => self.place.short_file().contains(place) || self.function.contains(place),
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
            frames.extend(parse(place).map(|place| Frame { function: function.to_owned(), place }));
        }
    }
    frames
}

/// Reads `file:line:column`, or `file:line`.
fn parse(place: &str) -> Option<Place> {
    let (stem, numbers) = place.rsplit_once(".rs:")?;
    let (line, column) = numbers.split_once(':').unwrap_or((numbers, "1"));
    let file = format!("{}.rs", stem.trim_start_matches("./"));
    Some(Place { file, line: line.parse().ok()?, column: column.parse().ok()? })
}
