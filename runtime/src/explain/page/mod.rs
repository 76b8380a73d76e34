//! A report as one HTML file. The scripts beside this file draw it from the report's JSON.

use std::path::{Path, PathBuf};
use std::{env, fs, io};

use super::report::{Level, Report, Section};
use crate::digest::Digest;

const TEMPLATE: &str = include_str!("page.html");
const STYLE: &str = include_str!("page.css");
const SCRIPT: &str = concat!(
    include_str!("model.js"),
    include_str!("graph.js"),
    include_str!("panels.js"),
    include_str!("main.js"),
);

impl Report {
    /// Writes the page into `directory`, or else under the target directory. If that cannot be
    /// done, the report says so.
    pub(crate) fn write_page(&mut self, directory: Option<&Path>) {
        let directory =
            directory.map_or_else(|| target_directory().join("raddle/pages"), Path::to_owned);
        let path = std::path::absolute(&directory).unwrap_or(directory).join(self.page_name());
        self.page = Some(path.clone());
        if let Err(error) = self.write_to(&path) {
            self.page = None;
            let message = format!("the page `{}` could not be written: {error}", path.display());
            self.sections.push(Section::new(Level::Note, message));
        }
    }

    /// The test's name, and enough to tell its failures apart.
    fn page_name(&self) -> String {
        let test = self.test.as_deref().unwrap_or("failure").replace("::", "-");
        let is_safe = |it: &char| it.is_ascii_alphanumeric() || "_-".contains(*it);
        let test: String = test.chars().filter(is_safe).take(100).collect();
        format!("{test}-{:06x}.html", Digest::new().bytes(self.json().as_bytes()).finish() >> 40)
    }

    fn write_to(&self, path: &Path) -> io::Result<()> {
        // The report goes in last, so that nothing in it is taken for a placeholder.
        let (before, after) = TEMPLATE.split_once("/*REPORT*/").unwrap_or((TEMPLATE, ""));
        let fill = |part: &str| part.replace("/*STYLE*/", STYLE).replace("/*SCRIPT*/", SCRIPT);
        fs::create_dir_all(path.parent().unwrap_or(path))?;
        fs::write(path, fill(before) + &self.json() + &fill(after))
    }
}

/// cargo marks it with a file. A doctest runs from elsewhere, and has only its package to go by.
fn target_directory() -> PathBuf {
    let is_target = |path: &PathBuf| path.join(".rustc_info.json").is_file();
    let program = env::current_exe().unwrap_or_default();
    let package = env::var_os("CARGO_MANIFEST_DIR").map(PathBuf::from).unwrap_or_default();
    let around_program = program.ancestors().map(Path::to_owned).filter(is_target).last();
    around_program
        .or_else(|| env::var_os("CARGO_TARGET_DIR").map(PathBuf::from))
        .or_else(|| package.ancestors().map(|it| it.join("target")).find(is_target))
        .unwrap_or_else(env::temp_dir)
}
