//! The errors for a misused attribute. `TRYBUILD=overwrite` records them anew.

#[test]
fn errors_say_what_is_accepted() {
    trybuild::TestCases::new().compile_fail("tests/ui/*.rs");
}
