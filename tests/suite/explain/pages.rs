//! Pages as files. With `PAGES` set to a directory, they stay there for `ci/page.sh` to open.

use std::fs;
use std::path::PathBuf;

use raddle::sync::atomic::{AtomicUsize, Ordering::*};
use raddle::{Checker, FailureKind, Memory, thread};

use super::{checker, programs};
use crate::engine::{assert_says, report_of};
use crate::scale::checkpoints::directory;

fn long() {
    let turn = AtomicUsize::new(0);
    thread::scope(|scope| {
        scope.spawn(|| (0..600).for_each(|_| _ = turn.fetch_add(1, AcqRel)));
        (0..600).for_each(|_| _ = turn.fetch_add(1, AcqRel));
    });
    assert_eq!(turn.load(Relaxed), 0);
}

const HOSTILE: &str = r#"</script><img src=x onerror="window.hacked=1"> <!-- /*SCRIPT*/"#;

fn hostile() {
    let flag = AtomicUsize::new(0);
    thread::scope(|scope| {
        let _ = thread::Builder::new().name(HOSTILE.to_owned()).spawn_scoped(scope, || {
            flag.store(1, Relaxed); // </script><img src=x onerror="window.hacked=1"> <!--
        });
        assert!(flag.load(Relaxed) == 0, "{HOSTILE}");
    });
}

#[test]
fn each_failure_has_a_page_that_holds_its_report() {
    let kept = std::env::var_os("PAGES").map(PathBuf::from);
    let pages = [
        ("rc11", Memory::Rc11, programs::message_passing as fn()),
        ("ra", Memory::Ra, programs::store_buffering),
        ("tso", Memory::Tso, programs::store_buffering),
        ("pso", Memory::Pso, programs::message_passing),
        ("sc", Memory::Sc, programs::lost_update),
        ("race", Memory::Rc11, programs::race),
        ("sync", Memory::Rc11, programs::relay),
        ("deadlock", Memory::Rc11, programs::deadlock),
        ("long", Memory::Rc11, long),
        ("hostile", Memory::Rc11, hostile),
    ];
    for (name, memory, body) in pages {
        let failure = checker(memory).page(true).check(body).unwrap_err();
        let path = failure.page().unwrap();
        assert!(path.starts_with(PathBuf::from(env!("CARGO_TARGET_TMPDIR")).parent().unwrap()));
        assert_says(&failure.to_string(), &[path.to_str().unwrap()]);
        let page = fs::read_to_string(path).unwrap();
        assert!(page.contains(&failure.to_json()) && !page.contains("<img"), "{name}");
        if let Some(kept) = &kept {
            fs::copy(path, kept.join(name).with_extension("html")).unwrap();
        }
    }
}

#[test]
fn a_page_that_cannot_be_written_leaves_the_report() {
    let file = directory("unwritable").join("file");
    fs::write(&file, "").unwrap();
    let result = Checker::new().page_dir(file.join("pages")).check(programs::message_passing);
    assert_eq!(result.as_ref().unwrap_err().page(), None);
    let report = report_of(result, FailureKind::Panic);
    assert_says(&report, &["stale data", "could not be written", "RADDLE_REPLAY="]);
}
