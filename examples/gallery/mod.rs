//! The tables that the gallery's examples print. Each includes this file with `#[path]`.

use std::fmt::Display;
use std::iter;
use std::process::ExitCode;

/// An entry of a table: a [checked](Self::checked) result, or plain text by way of `From`.
pub(crate) struct Cell {
    text: String,
    is_mismatch: bool,
}

impl Cell {
    /// Shows what was `found`, and marks it if that is not what was `expected`.
    pub(crate) fn checked<T: Display + PartialEq>(found: T, expected: T) -> Self {
        if found == expected {
            Self::from(found.to_string())
        } else {
            Self { text: format!("{found} (!! expected: {expected})"), is_mismatch: true }
        }
    }
}

impl<T: Into<String>> From<T> for Cell {
    fn from(text: T) -> Self {
        Self { text: text.into(), is_mismatch: false }
    }
}

/// Rows of cells in aligned columns.
pub(crate) struct Table {
    /// The first row holds the headings.
    rows: Vec<Vec<Cell>>,
}

impl Table {
    /// A table with `corner` above the rows' labels, and `headings` above their cells.
    pub(crate) fn new(corner: &str, headings: impl IntoIterator<Item = impl Display>) -> Self {
        let mut table = Self { rows: Vec::new() };
        table.row(corner, headings.into_iter().map(|heading| heading.to_string().into()));
        table
    }

    /// Adds a row, which has one cell for each heading.
    pub(crate) fn row(&mut self, label: &str, cells: impl IntoIterator<Item = Cell>) {
        self.rows.push(iter::once(label.into()).chain(cells).collect());
        assert_eq!(self.rows.last().map(Vec::len), Some(self.rows[0].len()), "cells of {label:?}");
    }

    fn print(&self) {
        let width = |column: usize| {
            self.rows.iter().map(|row| row[column].text.chars().count()).max().unwrap_or(0)
        };
        let widths: Vec<_> = (0..self.rows[0].len()).map(width).collect();
        let rule = widths.iter().map(|&width| "-".repeat(width).into()).collect();
        for row in [&self.rows[0], &rule].into_iter().chain(&self.rows[1..]) {
            let pad = |(cell, &width): (&Cell, _)| format!("{:width$}  ", cell.text);
            println!("{}", row.iter().zip(&widths).map(pad).collect::<String>().trim_end());
        }
    }
}

/// Prints `tables`, and fails if a cell of theirs is not as expected.
pub(crate) fn report(tables: &[Table]) -> ExitCode {
    for table in tables {
        table.print();
        println!();
    }
    let cells = tables.iter().flat_map(|table| &table.rows).flatten();
    match cells.filter(|cell| cell.is_mismatch).count() {
        0 => {
            println!("Every result is as expected.");
            ExitCode::SUCCESS
        }
        mismatches => {
            eprintln!("Results that are not as expected, marked `!!`: {mismatches}");
            ExitCode::FAILURE
        }
    }
}
