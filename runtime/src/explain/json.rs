//! A report as JSON. `docs/reports.md` describes it: keys may be added, and never changed.

use std::fmt::Write;

use super::report::{Annotation, Edit, Location, Place, Replay, Report, Section, Step, Thread};

const VERSION: usize = 1;

/// What can be written as JSON.
trait Json {
    fn write(&self, out: &mut String);
}

/// Also escapes what could end a `<script>`, so that the page can hold the text as it is.
impl Json for str {
    fn write(&self, out: &mut String) {
        out.push('"');
        for character in self.chars() {
            match character {
                '"' | '\\' => out.extend(['\\', character]),
                '\n' => out.push_str("\\n"),
                '<' | '>' | '&' | '\0'..' ' => _ = write!(out, "\\u{:04x}", character as u32),
                _ => out.push(character),
            }
        }
        out.push('"');
    }
}

impl Json for String {
    fn write(&self, out: &mut String) {
        self.as_str().write(out);
    }
}

impl<T: Json + ?Sized> Json for &T {
    fn write(&self, out: &mut String) {
        T::write(self, out);
    }
}

macro_rules! as_displayed {
    ($($type:ty),+) => {$(
        impl Json for $type {
            fn write(&self, out: &mut String) {
                out.push_str(&self.to_string());
            }
        }
    )+};
}

as_displayed!(bool, u32, u64, usize);

impl<T: Json> Json for Option<T> {
    fn write(&self, out: &mut String) {
        match self {
            Some(value) => value.write(out),
            None => out.push_str("null"),
        }
    }
}

impl<T: Json> Json for Vec<T> {
    fn write(&self, out: &mut String) {
        out.push('[');
        for (index, item) in self.iter().enumerate() {
            out.extend((index > 0).then_some(','));
            item.write(out);
        }
        out.push(']');
    }
}

/// An object, with its values written already.
struct Object(Vec<(String, String)>);

impl Json for Object {
    fn write(&self, out: &mut String) {
        out.push('{');
        for (index, (key, value)) in self.0.iter().enumerate() {
            out.extend((index > 0).then_some(','));
            key.write(out);
            out.push(':');
            out.push_str(value);
        }
        out.push('}');
    }
}

fn written(value: &impl Json) -> String {
    let mut out = String::new();
    value.write(&mut out);
    out
}

macro_rules! object {
    ($($key:literal: $value:expr),+ $(,)?) => {
        Object(vec![$(($key.to_owned(), written(&$value))),+])
    };
}

macro_rules! objects {
    ($($it:ident: $type:ty => { $($fields:tt)+ })+) => {$(
        impl Json for $type {
            fn write(&self, out: &mut String) {
                let $it = self;
                object!($($fields)+).write(out);
            }
        }
    )+};
}

objects! {
    it: Place => { "file": it.file, "line": it.line, "column": it.column }
    it: Annotation => { "place": it.place, "text": it.text, "primary": it.is_primary }
    it: Edit => { "place": it.place, "length": it.length, "text": it.text }
    it: Thread => { "name": it.name, "spawned": it.spawned }
    it: Replay => { "token": it.token, "command": it.command }
    it: Section => {
        "level": it.level.name(),
        "message": it.message,
        "labels": it.labels,
        "details": it.details,
        "edits": it.edits,
    }
    it: Location => {
        "name": it.name,
        "type": it.subject,
        "messages": Vec::from_iter(it.messages.iter().map(|it| object!("step": it.0, "value": it.1))),
    }
    it: Step => {
        "thread": it.thread,
        "kind": it.kind,
        "text": it.text,
        "place": it.place,
        "location": it.location,
        "reads": it.reads,
        "writes": it.writes,
        "misses": it.misses,
        "buffered": it.is_buffered,
        "syncs": it.syncs,
        "clock": it.clock,
        "view": Vec::from_iter(it.view.iter().map(|&(location, position)| vec![location, position])),
        "folded": it.is_folded,
        "culprit": it.is_culprit,
    }
}

impl Report {
    /// The report, on one line.
    pub(crate) fn json(&self) -> String {
        let models = self.models.iter().map(|&(memory, fails)| {
            let verdict = fails.map_or("unknown", |fails| if fails { "fails" } else { "passes" });
            object!("memory": memory.to_string(), "verdict": verdict)
        });
        let sources = self.sources.iter().map(|(file, lines)| {
            let lines = lines.iter().map(|(number, text)| (number.to_string(), written(text)));
            (file.clone(), written(&Object(lines.collect())))
        });
        written(&object! {
            "version": VERSION,
            "kind": self.kind,
            "title": self.title,
            "memory": self.memory.to_string(),
            "execution": self.execution,
            "test": self.test,
            "case": self.case,
            "sections": self.sections,
            "models": Vec::from_iter(models),
            "threads": self.threads,
            "locations": self.locations,
            "steps": self.steps,
            "omitted": self.omitted,
            "sources": Object(sources.collect()),
            "replay": self.replay,
            "page": self.page.as_ref().map(|path| path.display().to_string()),
        })
    }
}
