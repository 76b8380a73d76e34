//! Both verdicts of each example.

use std::sync::atomic::Ordering;

use raddle::FailureKind;

#[path = "../../../examples/chase_lev.rs"]
#[expect(dead_code, reason = "`main` is for `cargo run`")]
pub(crate) mod chase_lev;
#[path = "../../../examples/hazard_pointers.rs"]
#[expect(dead_code, reason = "`main` is for `cargo run`")]
pub(crate) mod hazard_pointers;
#[path = "../../../examples/treiber_stack.rs"]
#[expect(dead_code, reason = "`main` is for `cargo run`")]
pub(crate) mod treiber_stack;

#[test]
fn treiber_stack_needs_its_release() {
    assert!(treiber_stack::check(Ordering::Release).unwrap().is_exhaustive());
    assert_eq!(treiber_stack::check(Ordering::Relaxed).unwrap_err().kind(), FailureKind::DataRace);
}

#[test]
fn chase_lev_needs_its_seq_cst_fence() {
    assert!(chase_lev::check(Ordering::SeqCst).unwrap().is_exhaustive());
    let failure = chase_lev::check(Ordering::AcqRel).unwrap_err();
    assert_eq!(failure.kind(), FailureKind::Panic);
    assert!(failure.to_string().contains("each task runs once"), "{failure}");
}

#[test]
fn hazard_pointers_need_their_fence() {
    use hazard_pointers::{Fence, check};
    assert!(check(Fence::Kept).unwrap().is_exhaustive());
    assert_eq!(check(Fence::Removed).unwrap_err().kind(), FailureKind::UseAfterFree);
}
