#[raddle::test]
struct NotAFunction;

#[raddle::test]
async fn asynchronous() {}

#[raddle::test]
fn parameter(_: u8) {}

#[raddle::test]
fn generic<T>() {}

#[raddle::instrument]
mod outer {
    mod elsewhere;
}

#[raddle::instrument]
mod included {
    include!("elsewhere.rs");
}

fn main() {}
