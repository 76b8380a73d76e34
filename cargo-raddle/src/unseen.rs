//! Keeps track of the crates that hold code which the runtime cannot see: assembly, and C.
//!
//! Beside each compiled crate lies a record that names such crates among itself and all that it
//! depends on. So a test binary's record tells about that binary alone.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

use crate::error::Result;
use crate::files;

/// The record of `directory/libname-hash.rlib`, or `.rmeta`, or of the binary `directory/name-hash`.
fn record(artifact: &Path) -> PathBuf {
    let stem = artifact.file_stem().unwrap_or_default().to_string_lossy();
    let name = artifact.extension().and_then(|_| stem.strip_prefix("lib")).unwrap_or(&stem);
    artifact.with_file_name(format!("{name}.unseen"))
}

/// The crates with unseen code that `artifact` is made of.
pub(crate) fn read(artifact: &Path) -> BTreeSet<String> {
    fs::read_to_string(record(artifact)).unwrap_or_default().lines().map(str::to_owned).collect()
}

pub(crate) fn write(artifact: &Path, crates: BTreeSet<String>) -> Result<()> {
    files::update(&record(artifact), &Vec::from_iter(crates).join("\n")).map(drop)
}

/// Whether a crate's MIR, as text, has inline assembly that is more than a comment.
pub(crate) fn has_assembly(mir: &str) -> bool {
    mir.lines().filter_map(|line| line.trim_start().strip_prefix("asm!(\"")).any(|rest| {
        let rest = rest.trim_start();
        let after_comment = rest.strip_prefix("/*").and_then(|it| it.split_once("*/"));
        !after_comment.map_or(rest, |(_, after)| after).trim_start().starts_with('"')
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn all_forms_of_a_crate_share_a_record() {
        for artifact in ["/d/liblibc-1f.rlib", "/d/liblibc-1f.rmeta", "/d/libc-1f"] {
            assert_eq!(record(Path::new(artifact)), Path::new("/d/libc-1f.unseen"));
        }
    }

    #[test]
    fn only_instructions_count_as_assembly() {
        assert!(has_assembly("bb0: {\n    asm!(\"mfence\", options(NOSTACK)) -> [return: bb1];"));
        assert!(!has_assembly("    asm!(\"\", options()) -> [return: bb1];"));
        assert!(!has_assembly("    asm!(\"/* {0} */\", in(reg) copy _1) -> [return: bb1];"));
        assert!(!has_assembly("    _1 = const \"asm!(\\\"nop\\\")\";"));
    }
}
