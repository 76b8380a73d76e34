#[raddle::instrument]
fn main() {
    let flag = std::sync::atomic::AtomicBool::new(false);
    let _: u8 = flag.load(std::sync::atomic::Ordering::Relaxed);
}
