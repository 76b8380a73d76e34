//! The user's source files, as far as they can be found. They may have changed since the build.

use std::cell::RefCell;
use std::collections::{BTreeMap, HashMap};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::{env, fs};

use unicode_width::UnicodeWidthChar;

use super::report::Place;
use super::syntax;
use crate::graph::Site;

/// How many lines a report keeps on each side of a place.
const CONTEXT: u32 = 3;

#[derive(Default)]
pub(crate) struct Sources {
    files: RefCell<HashMap<String, Option<Rc<File>>>>,
}

pub(super) struct File {
    pub(super) text: String,
    /// The offset of each line.
    starts: Vec<usize>,
}

impl File {
    fn line(&self, number: u32) -> Option<&str> {
        self.text[*self.starts.get(number.checked_sub(1)? as usize)?..].lines().next()
    }

    /// The line and the column of `offset`, in the file of `near`.
    pub(super) fn place(&self, near: &Place, offset: usize) -> Place {
        let line = self.starts.partition_point(|&start| start <= offset);
        let column = self.text[self.starts[line - 1]..offset].chars().count() + 1;
        Place { file: near.file.clone(), line: line as u32, column: column as u32 }
    }
}

impl Sources {
    fn file(&self, name: &str) -> Option<Rc<File>> {
        let load = || {
            let text = read(Path::new(name))?.trim_start_matches('\u{feff}').to_owned();
            let starts = [0].into_iter().chain(text.match_indices('\n').map(|(at, _)| at + 1));
            Some(Rc::new(File { starts: starts.collect(), text }))
        };
        self.files.borrow_mut().entry(name.to_owned()).or_insert_with(load).clone()
    }

    /// Where `site` is.
    pub(super) fn place(&self, site: Site) -> Place {
        self.place_at(site.file(), site.line(), site.column(), display_width)
    }

    /// The place at a `column` that counts this `width` for each character before it.
    pub(super) fn place_at(
        &self,
        file: &str,
        line: u32,
        column: u32,
        width: fn(char) -> usize,
    ) -> Place {
        let in_characters = || {
            let mut end = 0;
            let covers = |character| {
                end += width(character);
                end >= column as usize
            };
            Some(self.file(file)?.line(line)?.chars().position(covers)? as u32 + 1)
        };
        Place { file: file.to_owned(), line, column: in_characters().unwrap_or(column) }
    }

    /// The file of `place`, and the offset of the place in it.
    pub(super) fn find(&self, place: &Place) -> Option<(Rc<File>, usize)> {
        let file = self.file(&place.file)?;
        let column = place.column.saturating_sub(1) as usize;
        let (within, _) = file.line(place.line)?.char_indices().nth(column)?;
        let offset = file.starts[place.line as usize - 1] + within;
        Some((file, offset))
    }

    /// Whether the arguments of the call at `site` have a call of the function `name` in them.
    pub(crate) fn has_inner_call(&self, site: Site, name: &str) -> bool {
        let Some((file, offset)) = self.find(&self.place(site)) else { return false };
        let calls = |argument: &Range<usize>| {
            let code = file.text[argument.clone()].lines().filter_map(|it| it.split("//").next());
            let mut heads = code
                .flat_map(|line| line.split_inclusive('(').filter_map(|it| it.strip_suffix('(')));
            heads.any(|head| head.rsplit(|it| !syntax::is_word(it)).next() == Some(name))
        };
        syntax::call_at(&file.text, offset).is_some_and(|call| call.arguments.iter().any(calls))
    }

    /// The lines around each of `places`.
    pub(super) fn excerpts<'a>(
        &self,
        places: impl Iterator<Item = &'a Place>,
    ) -> BTreeMap<String, BTreeMap<u32, String>> {
        let mut excerpts = BTreeMap::<_, BTreeMap<_, _>>::new();
        for place in places {
            let Some((file, _)) = self.find(place) else { continue };
            let numbers = place.line.saturating_sub(CONTEXT)..=place.line + CONTEXT;
            let lines = numbers.filter_map(|number| Some((number, file.line(number)?.to_owned())));
            excerpts.entry(place.file.clone()).or_default().extend(lines);
        }
        excerpts
    }
}

/// Whether an access is seen in `file` only because it is called through a function pointer or a
/// trait such as `Debug`, which hide their caller.
pub(crate) fn is_library(file: &str) -> bool {
    let atomics = Path::new(file!()).ancestors().nth(2).map(|root| root.join("sync/atomic"));
    atomics.is_some_and(|it| Path::new(file).starts_with(it))
        || file.starts_with("/rustc/")
        || file.contains("/rustlib/src/")
}

/// Whether `file` is one of raddle's own.
pub(super) fn is_ours(file: &str) -> bool {
    Path::new(file!()).ancestors().nth(2).is_some_and(|root| Path::new(file).starts_with(root))
}

/// What `character` adds to the column of a site or a panic.
pub(super) fn display_width(character: char) -> usize {
    match character {
        '\t' => 4,
        // The compiler shows a sign for each of those that set the direction of text.
        '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}' => 1,
        _ => character.width().unwrap_or(1),
    }
}

/// The compiler gives paths from the workspace's root, and a test runs in its own package.
fn read(path: &Path) -> Option<String> {
    let package = env::var_os("CARGO_MANIFEST_DIR").map(PathBuf::from);
    let package = package.or_else(|| env::current_dir().ok())?;
    let root = package.ancestors().find(|directory| directory.join("Cargo.lock").is_file());
    root.into_iter()
        .chain(package.ancestors())
        .find_map(|it| fs::read_to_string(it.join(path)).ok())
}
