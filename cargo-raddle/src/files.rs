//! Files that cargo watches, and stamps that tell when something has changed.

use std::fs;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::Path;
use std::time::SystemTime;

use crate::error::{Context, Result};

pub(crate) fn create_directory(path: &Path) -> Result<()> {
    fs::create_dir_all(path).context(format_args!("create {}", path.display()))
}

/// Gives `path` these contents, and returns whether it had others. A file that is already right
/// keeps its time, so that cargo rebuilds nothing.
pub(crate) fn update(path: &Path, contents: &str) -> Result<bool> {
    if fs::read(path).is_ok_and(|old| old == contents.as_bytes()) {
        return Ok(false);
    }
    if let Some(directory) = path.parent() {
        create_directory(directory)?;
    }
    fs::write(path, contents).context(format_args!("write {}", path.display()))?;
    Ok(true)
}

pub(crate) fn modified(path: &Path) -> Result<SystemTime> {
    fs::metadata(path).and_then(|it| it.modified()).context(format_args!("read {}", path.display()))
}

/// A short text that changes when `inputs` or the command's version do.
pub(crate) fn stamp(inputs: impl Hash) -> String {
    let mut hasher = DefaultHasher::new();
    (env!("CARGO_PKG_VERSION"), inputs).hash(&mut hasher);
    format!("{:016x}", hasher.finish())
}
