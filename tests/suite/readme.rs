//! The README shows real code and its real output.

use std::process::Command;

const README: &str = include_str!("../../README.md");

/// The contents of the README's first code block in `language`.
fn block(language: &str) -> &'static str {
    let (_, rest) = README.split_once(&format!("```{language}\n")).unwrap();
    rest.split_once("```").unwrap().0
}

#[test]
fn the_first_test_fails_as_shown() {
    assert!(include_str!("../../examples/first_bug.rs").contains(block("rust")));
    let mut cargo = Command::new(env!("CARGO"));
    cargo.args(["test", "--example", "first_bug"]).current_dir(env!("CARGO_MANIFEST_DIR"));
    let output = cargo.output().unwrap();
    let printed = String::from_utf8_lossy(&output.stdout);
    assert!(!output.status.success());
    // The page's path and the rest of the command depend on where and how the test is run.
    let (report, _) = block("text").split_once("page: ").unwrap();
    let token =
        block("text").split_whitespace().find(|it| it.starts_with("RADDLE_REPLAY=")).unwrap();
    assert!(printed.contains(report) && printed.contains(token), "{printed}");
}
