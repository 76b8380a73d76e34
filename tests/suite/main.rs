//! The test suite: one binary, with a module for each topic.

mod litmus;
mod oracle;
mod workloads;
