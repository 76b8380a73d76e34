//! The test suite: one binary, with a module for each topic.

mod attributes;
mod engine;
mod explain;
mod litmus;
mod oracle;
mod readme;
mod scale;
mod spec;
mod std_api;
mod workloads;
