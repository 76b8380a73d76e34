#[raddle::test(model = "tso")]
fn unknown_option() {}

#[raddle::test("tso")]
fn no_name() {}

#[raddle::test(workers)]
fn no_value() {}

#[raddle::test(memory = "arm")]
fn unknown_model() {}

#[raddle::test(memory = [])]
fn no_models() {}

#[raddle::test(memory = ["sc", "sc"])]
fn model_twice() {}

#[raddle::test(workers = 1, workers = 2)]
fn option_twice() {}

#[raddle::test(max_steps = "many")]
fn not_a_number() {}

#[raddle::test(spurious_wakeups = -1)]
fn negative() {}

#[raddle::test(max_time = 30)]
fn no_unit() {}

#[raddle::test(leaks = true)]
fn not_a_variant() {}

#[raddle::instrument(memory = "sc")]
fn option_on_instrument() {}

fn main() {}
