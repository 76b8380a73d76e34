//! The flags that the wrapper adds.

use std::fs::File;

use crate::error::{Context, Result};
use crate::runtime::Runtime;

/// For each crate of the runtime. The metadata keeps its symbols apart from those of the same
/// crate in the program.
pub(crate) const RUNTIME: &[&str] =
    &["--cfg=raddle_whole", "-Cmetadata=raddle-runtime", "--cap-lints=allow"];

/// Turn each load, store, copy, atomic operation and fence into a call of a `__tsan_*` function,
/// which the runtime defines. Then rename the calls of the functions that it stands in for.
const HOOKS: &[&str] = &[
    "-Cpasses=forceattrs,tsan,rewrite-symbols",
    "-Cllvm-args=-force-attribute=sanitize_thread",
    "-Cllvm-args=-tsan-instrument-func-entry-exit=0",
    "-Cllvm-args=-tsan-distinguish-volatile",
];

/// A `no_std` crate leaves `--extern std` unused, which fails it if it denies
/// `unused_crate_dependencies`. With this flag, rustc gives a notice in place of that lint.
pub(super) const UNUSED_CRATES_AS_NOTICES: &str = "--json=unused-externs-silent";
/// How such a notice starts.
pub(super) const UNUSED_CRATES_NOTICE: &[u8] = br#"{"$message_type":"unused_extern""#;

/// For each crate of the program. Every crate names `std` or `core`, so through the facade every
/// binary is linked to the runtime, whether or not it names raddle.
pub(crate) fn instrumenting(runtime: &Runtime) -> Vec<String> {
    let facade =
        ["std", "core"].map(|name| format!("--extern={name}={}", runtime.facade.display()));
    let search = runtime.search.iter().map(|path| format!("-Ldependency={}", path.display()));
    let hooks = HOOKS.iter().map(|&flag| flag.to_owned());
    let renames = runtime.renames.to_str().filter(|path| !path.contains(char::is_whitespace));
    let renames = format!("-Cllvm-args=-rewrite-map-file={}", renames.unwrap_or("/dev/stdin"));
    facade.into_iter().chain(search).chain(hooks).chain([renames]).collect()
}

/// The standard input of a compiler that is [`instrumenting`]. rustc splits LLVM's arguments at
/// spaces, so a file with one in its path can reach LLVM only in this way.
pub(crate) fn input(runtime: &Runtime) -> Result<File> {
    File::open(&runtime.renames).context(format_args!("read {}", runtime.renames.display()))
}
