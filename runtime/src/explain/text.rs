//! A report as text, in the manner of a compiler's error.

use std::io::{self, IsTerminal};

use annotate_snippets::renderer::Style;
use annotate_snippets::{AnnotationKind, Group, Renderer, Snippet, renderer};

use super::report::{Annotation, Level, Report, Section};
use super::{listed, syntax};
use crate::memory::Memory;

/// Whether text has escape codes in it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Colour {
    Plain,
    Styled,
}

impl Colour {
    /// What suits the process's output. A test harness passes on a panic's message to either stream.
    pub(crate) fn of_output() -> Self {
        let variable = |name| std::env::var_os(name).unwrap_or_default();
        let is_terminal = io::stdout().is_terminal() && io::stderr().is_terminal();
        let is_wanted = variable("NO_COLOR").is_empty() && variable("TERM") != "dumb";
        if is_terminal && is_wanted { Self::Styled } else { Self::Plain }
    }

    pub(super) fn paint(self, style: Style, text: &str) -> String {
        match self {
            Self::Plain => text.to_owned(),
            Self::Styled => format!("{style}{text}{style:#}"),
        }
    }

    /// `message`, after the name of `level`. It stays as it is, for `should_panic` to find.
    pub(super) fn heading(self, level: Level, message: &str) -> String {
        let style = match level {
            Level::Error => renderer::DEFAULT_ERROR_STYLE,
            Level::Note => renderer::DEFAULT_NOTE_STYLE,
            Level::Help => renderer::DEFAULT_HELP_STYLE,
        };
        format!("{}: {message}", self.paint(style, level.name()))
    }
}

impl Report {
    pub(crate) fn text(&self, colour: Colour) -> String {
        let Some((cause, others)) = self.sections.split_first() else {
            return format!("raddle: {}", self.title);
        };
        let execution =
            self.execution.map_or("a replay".to_owned(), |it| format!("execution {it}"));
        let mut parts =
            vec![format!("raddle: {} in {execution}, under {}", self.title, self.memory)];
        parts.push(self.section(cause, colour));
        parts.extend(self.trace(colour));
        let mut rest = Vec::from_iter(self.verdicts().map(|it| colour.heading(Level::Note, &it)));
        rest.extend(others.iter().map(|section| self.section(section, colour)));
        parts.push(rest.join("\n"));
        let page = self.page.iter().map(|path| format!("page: {}", path.display()));
        let replay = self.replay.iter().map(|replay| format!("replay: {}", replay.command));
        parts.push(page.chain(replay).collect::<Vec<_>>().join("\n"));
        parts.retain(|part| !part.is_empty());
        parts.join("\n\n")
    }

    fn section(&self, section: &Section, colour: Colour) -> String {
        let level = match section.level {
            Level::Error => annotate_snippets::Level::ERROR,
            Level::Note => annotate_snippets::Level::NOTE,
            Level::Help => annotate_snippets::Level::HELP,
        };
        let mut labels: Vec<_> = section.labels.iter().collect();
        labels.sort_by_key(|label| !label.is_primary);
        let has_line = |label: &&Annotation| {
            self.sources.get(&label.place.file).is_some_and(|it| it.contains_key(&label.place.line))
        };
        let (mut labels, unseen): (Vec<_>, Vec<_>) = labels.into_iter().partition(has_line);
        let mut group = Group::with_level(level);
        while let Some(file) = labels.first().map(|label| label.place.file.clone()) {
            let same_file: Vec<_> = labels.extract_if(.., |it| it.place.file == file).collect();
            group = group.element(self.snippet(&same_file));
        }
        let unseen = unseen.iter().map(|label| match label.text.as_str() {
            "" => format!("at {}", label.place),
            text => format!("at {}: {text}", label.place),
        });
        let notes = unseen.chain(section.details.iter().cloned());
        let group = group.elements(notes.map(|note| annotate_snippets::Level::NOTE.message(note)));
        let renderer = match colour {
            Colour::Plain => Renderer::plain(),
            Colour::Styled => Renderer::styled(),
        };
        let heading = colour.heading(section.level, &section.message);
        match group.is_empty() {
            true => heading,
            false => format!("{heading}\n{}", renderer.render(&[group])),
        }
    }

    /// The lines of `labels`, which are in one file.
    fn snippet<'a>(
        &'a self,
        labels: &[&'a Annotation],
    ) -> Snippet<'a, annotate_snippets::Annotation<'a>> {
        let lines = &self.sources[&labels[0].place.file];
        let numbers = || labels.iter().map(|label| label.place.line);
        let (first, last) = (numbers().min().unwrap_or(1), numbers().max().unwrap_or(1));
        let (mut source, mut starts) = (String::new(), Vec::new());
        for number in first..=last {
            starts.push(source.len());
            source += lines.get(&number).map_or("", String::as_str);
            source.push('\n');
        }
        let annotations = labels.iter().map(|label| {
            let line = &lines[&label.place.line];
            let column = label.place.column.saturating_sub(1) as usize;
            let within = line.char_indices().nth(column).map_or(line.len(), |(at, _)| at);
            let start = starts[(label.place.line - first) as usize] + within;
            let kind =
                if label.is_primary { AnnotationKind::Primary } else { AnnotationKind::Context };
            let text = Some(label.text.as_str()).filter(|text| !text.is_empty());
            kind.span(start..start + syntax::extent(&line[within..])).label(text)
        });
        let annotations: Vec<_> = annotations.collect();
        let snippet = Snippet::source(source).line_start(first as usize);
        snippet.path(labels[0].place.short_file()).annotations(annotations)
    }

    /// Under which models the test fails.
    fn verdicts(&self) -> Option<String> {
        let with = |verdict| self.models.iter().filter(move |it| it.1 == verdict).map(|it| it.0);
        if with(Some(true)).count() == Memory::ALL.len() {
            return Some("the test fails under all five models".to_owned());
        }
        let clauses = [(Some(true), "fails"), (Some(false), "passes"), (None, "is undecided")];
        let clauses = clauses.into_iter().filter(|&(verdict, _)| with(verdict).next().is_some());
        let clauses =
            clauses.map(|(verdict, verb)| format!("{verb} under {}", listed(with(verdict))));
        let x86 = match self.models.iter().find(|it| it.0 == Memory::Tso)?.1 {
            Some(true) => ". An x86 processor can show it",
            Some(false) => ". An x86 processor would hide it",
            None => "",
        };
        Some(format!("the test {}{x86}", clauses.collect::<Vec<_>>().join(", and ")))
    }
}
