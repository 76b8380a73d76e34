//! The precompiled functions that the runtime stands in for.
//!
//! The sanitizer pass does not see into them. So LLVM renames them in each crate of the program,
//! to the `__raddle_*` functions of the runtime's `execution/whole`.

use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use crate::error::{Context, Result};
use crate::files;
use crate::toolchain::{self, TARGET};

const LIBC: &[&str] =
    &["bcmp", "memchr", "memcmp", "memcpy", "memmove", "memrchr", "memset", "strlen", "strnlen"];

/// How the mangled path of a function of std's ends, and its stand-in. The generic ones are here
/// as their instances for bytes, which a debug build takes from the toolchain's own crates.
const STD: &[(&str, &str)] = &[
    ("3std2io5stdio6__print", "print"),
    ("3std2io5stdio7__eprint", "eprint"),
    ("4core5slice6memchr14memchr_aligned", "position"),
    ("4core5slice6memchr7memrchr", "last_position"),
    ("4core5sliceSh11starts_with", "starts_with"),
    ("4core5sliceSh9ends_with", "ends_with"),
    ("4core5slice20copy_from_slice_implhE", "copy_from_slice"),
];

/// Writes the map for LLVM into `directory`. Its name changes with its contents.
pub(crate) fn write(directory: &Path) -> Result<PathBuf> {
    let mut rustc = toolchain::rustc();
    rustc.args(["--print=target-libdir", "--target", TARGET]);
    let libraries = toolchain::output(&mut rustc, "find the standard library")?;
    let symbols = symbols_in(Path::new(libraries.trim())).context("read the standard library")?;

    let of_std = symbols.iter().filter_map(|symbol| Some((symbol.as_str(), stand_in(symbol)?)));
    let mut lines: Vec<_> = (LIBC.iter().map(|&name| (name, name)).chain(of_std))
        .map(|(from, to)| format!("function: {{ source: {from}, target: __raddle_{to} }}\n"))
        .collect();
    lines.sort();
    let path = directory.join(format!("renames-{}.yaml", files::stamp(&lines)));
    files::update(&path, &lines.concat())?;
    Ok(path)
}

fn stand_in(symbol: &str) -> Option<&'static str> {
    // Only the crate that has made an instance may follow the path.
    let ends_with = |path| {
        symbol.split_once(path).is_some_and(|(_, rest)| rest.is_empty() || rest.starts_with("Cs"))
    };
    STD.iter().find(|(path, _)| ends_with(path)).map(|&(_, name)| name)
}

/// The symbols that the libraries in `directory` define.
fn symbols_in(directory: &Path) -> io::Result<Vec<String>> {
    let mut symbols = Vec::new();
    for entry in fs::read_dir(directory)? {
        let path = entry?.path();
        if path.extension().is_some_and(|it| it == "rlib") {
            symbols.extend(index_of(File::open(path)?)?);
        }
    }
    Ok(symbols)
}

/// The names in the index of an archive. That is its first member, and holds a count, an offset
/// for each name, and then the names.
fn index_of(mut archive: impl Read) -> io::Result<Vec<String>> {
    let mut header = [0; 68];
    archive.read_exact(&mut header)?;
    let size = String::from_utf8_lossy(&header[56..66]).trim().parse().ok();
    let mut index = Vec::new();
    if let Some(size) = size.filter(|_| header.starts_with(b"!<arch>\n/ ")) {
        archive.take(size).read_to_end(&mut index)?;
    }
    let count = index.first_chunk().map_or(0, |&count| u32::from_be_bytes(count) as usize);
    let names = String::from_utf8_lossy(index.get(4 + 4 * count..).unwrap_or_default());
    Ok(names.split('\0').take(count).map(str::to_owned).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_the_index_of_an_archive() {
        let index = "\0\0\0\x02....----one\0two\0";
        let archive = format!("!<arch>\n{:<48}{:<10}`\n{index}rest", "/", index.len());
        assert_eq!(index_of(archive.as_bytes()).unwrap(), ["one", "two"]);
    }

    #[test]
    fn knows_a_function_but_not_the_items_in_it() {
        let symbol = "_RNvMNtCs1_4core5sliceSh9ends_with";
        assert_eq!(stand_in(&format!("{symbol}Cs2_9addr2line")), Some("ends_with"));
        assert_eq!(stand_in(&format!("{symbol}5inner")), None);
    }
}
