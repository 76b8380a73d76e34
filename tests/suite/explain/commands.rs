//! The command at the end of a report replays it, wherever the check is run from.

use std::fs;
use std::path::Path;
use std::process::Command;

use crate::engine::assert_says;
use crate::scale::checkpoints::directory;

const MANIFEST: &str = r#"
[package]
name = "subject"
edition = "2024"

[[example]]
name = "an-example"
path = "elsewhere/example.rs"

[[test]]
name = "a-test"
path = "elsewhere/test.rs"
test = false

[workspace]
"#;

const LIBRARY: &str = "
/// ```
/// raddle::model(subject::passes);
/// ```
pub fn passes() {
    raddle::thread::spawn(|| ()).join().unwrap();
}

/// ```
/// raddle::model(subject::fails);
/// ```
pub fn fails() {
    assert_eq!(raddle::choose(0..2), 0);
}

#[test]
fn unit() {
    raddle::model(fails);
}
";

const TEST: &str = "#[test] fn fails() { raddle::model(subject::fails) } fn main() {}";

/// Its file has the name of the library.
const THREADS: &str = r#"
fn check_on(thread: std::thread::Builder, body: fn()) {
    thread.spawn(move || raddle::model(body)).unwrap().join().unwrap();
}

#[test]
fn with_a_name() {
    check_on(std::thread::Builder::new().name("worker".into()), subject::fails);
}

#[test]
fn after_a_namesake() {
    check_on(std::thread::Builder::new(), subject::passes);
    check_on(std::thread::Builder::new(), subject::fails);
}
"#;

fn output(package: &Path, line: &str) -> String {
    let mut shell = Command::new("sh");
    shell.args(["-c", line]).current_dir(package);
    shell.env("CARGO_TARGET_DIR", Path::new(env!("CARGO_TARGET_TMPDIR")).join("commands"));
    let output = shell.env("CARGO_NET_OFFLINE", "true").env("RADDLE_PAGE", "0").output().unwrap();
    String::from_utf8([output.stdout, output.stderr].concat()).unwrap()
}

#[test]
fn each_kind_of_target_and_thread_is_replayed() {
    let (package, root) = (directory("commands"), Path::new(env!("CARGO_MANIFEST_DIR")));
    let dependency = format!("[dependencies]\nraddle = {{ path = {:?} }}", root.join("runtime"));
    let files = [
        ("Cargo.toml", &*format!("{MANIFEST}{dependency}")),
        ("Cargo.lock", &*fs::read_to_string(root.join("Cargo.lock")).unwrap()),
        ("src/lib.rs", LIBRARY),
        ("elsewhere/example.rs", TEST),
        ("elsewhere/test.rs", TEST),
        ("tests/subject.rs", THREADS),
    ];
    for (name, text) in files {
        let path = package.join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, text).unwrap();
    }
    let selections = [
        "--lib",
        "--doc",
        "--example an-example",
        "--test a-test",
        "--test subject with_a_name",
        "--test subject after_a_namesake",
    ];
    for selection in selections {
        let report = output(&package, &format!("cargo test {selection}"));
        assert_says(&report, &["\nreplay: "]);
        let command = report.lines().find_map(|line| line.strip_prefix("replay: ")).unwrap();
        let replay = output(&package, command);
        assert_says(&replay, &["panic in a replay"]);
        assert!(!replay.contains("no longer fits"), "{replay}");
    }
}
