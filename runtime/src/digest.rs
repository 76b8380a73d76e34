//! A hash that stays the same from one release to the next, for what is stored.

/// The state of 64-bit FNV-1a.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Digest(u64);

impl Digest {
    pub(crate) fn new() -> Self {
        Self(0xcbf2_9ce4_8422_2325)
    }

    pub(crate) fn bytes(self, bytes: &[u8]) -> Self {
        let step = |state: u64, &byte| (state ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3);
        Self(bytes.iter().fold(self.0, step))
    }

    pub(crate) fn numbers(self, numbers: impl IntoIterator<Item = u64>) -> Self {
        numbers.into_iter().fold(self, |digest, number| digest.bytes(&number.to_le_bytes()))
    }

    pub(crate) fn finish(self) -> u64 {
        self.0
    }
}
