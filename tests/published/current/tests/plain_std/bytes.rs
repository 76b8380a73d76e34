//! Comparisons, searches and copies, which the compiler leaves to precompiled functions.

use std::ffi::CStr;

use super::*;

/// Forty letters and a NUL, with an `x` at index 20.
fn text() -> Vec<u8> {
    [&[b'a'; 20][..], b"x", &[b'a'; 19], b"\0"].concat()
}

/// Those of some indices at which a write races with `read`.
fn racing<T>(read: fn(&[u8]) -> T) -> Vec<usize> {
    let races = |&index: &usize| {
        let result = Checker::new().check(|| {
            let bytes = Shared(text().into());
            both(|| bytes.get()[index] = black_box(text()[index]), || black_box(read(bytes.get())));
        });
        result.inspect_err(|it| assert_eq!(it.kind(), FailureKind::DataRace, "{it}")).is_err()
    };
    [0, 19, 20, 21, 40].into_iter().filter(races).collect()
}

fn as_str(bytes: &[u8]) -> &str {
    // SAFETY: the tests use ASCII alone.
    unsafe { str::from_utf8_unchecked(bytes) }
}

#[test]
fn a_comparison_reads_both_operands_in_full() {
    assert_eq!(racing(|it| it[..21] == [0; 21][..]), [0, 19, 20]);
    assert_eq!(racing(|it| text()[20..] == it[20..]), [20, 21, 40]);
    assert_eq!(racing(|it| as_str(&it[..5]) == "hello"), [0]);
    assert_eq!(racing(|it| as_str(it).cmp("hello")), [0]);
    assert_eq!(racing(|it| assert!(as_str(it).starts_with("aa"))), [0]);
    assert_eq!(racing(|it| assert!(!it[..20].starts_with(&text()))), []);
    assert_eq!(racing(|it| it.ends_with(b"a\0")), [40]);
    assert_eq!(racing(|it| it.first_chunk::<40>() == Some(&[0; 40])), [0, 19, 20, 21]);
    assert_eq!(racing(|it| it[..0] == text()[..0]), []);
}

#[test]
fn a_search_reads_up_to_what_it_finds() {
    assert_eq!(racing(|it| assert!(it.contains(&b'x'))), [0, 19, 20]);
    assert_eq!(racing(|it| assert!(!it.contains(&b'y'))), [0, 19, 20, 21, 40]);
    assert_eq!(racing(|it| assert_eq!(as_str(it).find('x'), Some(20))), [0, 19, 20]);
    assert_eq!(racing(|it| assert_eq!(as_str(it).rfind('x'), Some(20))), [20, 21, 40]);
    // SAFETY: the text ends with a NUL.
    assert_eq!(
        racing(|it| unsafe { CStr::from_ptr(it[21..].as_ptr().cast()).count_bytes() }),
        [21, 40]
    );
}

#[test]
fn a_copy_of_bytes_reads_and_writes() {
    assert_eq!(racing(|it| [0; 20].copy_from_slice(&it[..20])), [0, 19]);
    fails(FailureKind::DataRace, Checker::new(), || {
        let bytes = Shared(text().into());
        both(|| bytes.get().copy_from_slice(&text()), || bytes.get()[3]);
    });
    let report = fails(FailureKind::Panic, Checker::new(), || text().copy_from_slice(b"short"));
    assert!(report.contains("panicked at tests/plain_std/bytes.rs"), "{report}");
}

#[test]
fn calls_of_libc_are_checked() {
    const X: i32 = b'x' as i32;
    // SAFETY: each call stays within the text, as a search stops at what it finds.
    unsafe {
        assert_eq!(racing(|it| libc::memchr(it.as_ptr().cast(), X, 1 << 20)), [0, 19, 20]);
        assert_eq!(racing(|it| libc::memrchr(it.as_ptr().cast(), X, 41)), [20, 21, 40]);
        assert_eq!(racing(|it| libc::strnlen(it.as_ptr().cast(), 20)), [0, 19]);
        assert_eq!(racing(|it| libc::strnlen(it[21..].as_ptr().cast(), 1 << 20)), [21, 40]);
        let copy = |it: &[u8]| libc::memcpy(text().as_mut_ptr().cast(), it.as_ptr().cast(), 20);
        assert_eq!(racing(copy), [0, 19]);
    }
}

#[test]
fn a_comparison_with_freed_bytes_fails() {
    fails(FailureKind::UseAfterFree, Checker::new(), || {
        let bytes = Shared(text().into());
        let old = &bytes.get()[..];
        *bytes.get() = Vec::new();
        black_box(old == text());
    });
}
