//! Does the result depend on the schedule?

mod analysis;
mod footprint;
mod relation;
mod result;
mod tasks;

pub use analysis::Analysis;
pub use result::{Determinate, determinate};
pub use tasks::Tasks;

const NO_EXECUTION: &str = "no execution finishes, so there is no result. Loosen what the test \
                            assumes, or give it more time.";
