//! The test suite: one binary, with a module for each topic.

mod attributes;
mod litmus;
mod oracle;
mod std_api;
mod workloads;
mod engine;
