//! The benchmark's command line.

use crate::long;
use crate::on_raddle::workloads::{LARGE, SMALL};

pub(crate) const USAGE: &str = "\
usage: cargo bench --bench speed -- [--no-loom] [--one-worker] [FILTER]...

  FILTER        runs only the rows whose name contains it, such as `large/`, `fib` or `small/mutex`
  --no-loom     leaves out loom, and the ratios that need it
  --one-worker  leaves out the runs with two workers";

pub(crate) struct Options {
    filters: Vec<String>,
    pub(crate) loom: bool,
    pub(crate) two_workers: bool,
}

impl Options {
    /// Gives `None` if the arguments ask for help.
    pub(crate) fn parse(arguments: impl Iterator<Item = String>) -> Result<Option<Self>, String> {
        let mut options = Self { filters: Vec::new(), loom: true, two_workers: true };
        for argument in arguments {
            match argument.as_str() {
                "--help" | "-h" => return Ok(None),
                "--no-loom" => options.loom = false,
                "--one-worker" => options.two_workers = false,
                // Cargo passes this to every benchmark.
                "--bench" => {}
                flag if flag.starts_with('-') => return Err(format!("unknown option `{flag}`")),
                filter if !rows().any(|row| row.contains(filter)) => {
                    let rows: Vec<_> = rows().collect();
                    return Err(format!("`{filter}` matches none of: {}", rows.join(", ")));
                }
                _ => options.filters.push(argument),
            }
        }
        Ok(Some(options))
    }

    pub(crate) fn selects(&self, table: &str, name: &str) -> bool {
        let row = format!("{table}/{name}");
        self.filters.is_empty() || self.filters.iter().any(|filter| row.contains(filter))
    }
}

fn rows() -> impl Iterator<Item = String> {
    let small = SMALL.iter().map(|(name, ..)| format!("small/{name}"));
    let large = LARGE.iter().map(|(name, ..)| format!("large/{name}"));
    small
        .chain(large)
        .chain(["extras/".to_owned()])
        .chain(long::TESTS.iter().map(|(name, _)| format!("long/{name}")))
}
