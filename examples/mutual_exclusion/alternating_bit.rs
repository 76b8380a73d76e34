//! The alternating-bit protocol, which carries values over wires that garble some frames.
//!
//! The sender tags each value with a bit that alternates, and repeats it until that bit comes back.
//! The receiver takes a value only if its bit is new, and so tells a repeat from the next value.
//!
//! It passes under every model with no fence. A frame is one atomic word, so there is no second
//! location for it to overtake, and coherence is all that the protocol needs.

pub(crate) use protocol::transfer;

#[raddle::instrument]
mod protocol {
    use std::sync::atomic::AtomicU16;
    use std::sync::atomic::Ordering::Relaxed;
    use std::{hint, thread};

    /// How many frames each side may have garbled. Without a bound, a transfer need not end.
    const FAULTS: u32 = 1;

    #[derive(Clone, Copy, PartialEq)]
    enum Frame {
        Intact { bit: bool, value: u8 },
        Garbled,
        HangUp,
    }

    /// Holds one frame, as a tag and a value.
    #[derive(Default)]
    struct Wire(AtomicU16);

    impl Wire {
        const EMPTY: u16 = 0;

        fn put(&self, frame: Frame) {
            let bytes = match frame {
                Frame::Intact { bit: false, value } => [1, value],
                Frame::Intact { bit: true, value } => [2, value],
                Frame::Garbled => [3, 0],
                Frame::HangUp => [4, 0],
            };
            self.0.store(u16::from_be_bytes(bytes), Relaxed);
        }

        /// While there are `faults` left, raddle tries both fates of the frame.
        fn put_unreliably(&self, frame: Frame, faults: &mut u32) {
            if *faults > 0 && raddle::choose(0..2) == 1 {
                *faults -= 1;
                self.put(Frame::Garbled);
            } else {
                self.put(frame);
            }
        }

        fn take(&self) -> Frame {
            while self.0.load(Relaxed) == Self::EMPTY {
                hint::spin_loop();
            }
            // A store in place of the swap could land after the next frame, and wipe it out.
            match self.0.swap(Self::EMPTY, Relaxed).to_be_bytes() {
                [1, value] => Frame::Intact { bit: false, value },
                [2, value] => Frame::Intact { bit: true, value },
                [3, _] => Frame::Garbled,
                [4, _] => Frame::HangUp,
                bytes => unreachable!("{bytes:?} is no frame"),
            }
        }
    }

    fn acknowledgement(bit: bool) -> Frame {
        Frame::Intact { bit, value: 0 }
    }

    fn send(values: &[u8], data: &Wire, replies: &Wire) {
        let (mut bit, mut faults) = (false, FAULTS);
        for &value in values {
            bit = !bit;
            loop {
                data.put_unreliably(Frame::Intact { bit, value }, &mut faults);
                if replies.take() == acknowledgement(bit) {
                    break;
                }
            }
        }
        data.put(Frame::HangUp);
    }

    fn receive(data: &Wire, replies: &Wire) -> Vec<u8> {
        let (mut values, mut last_bit, mut faults) = (Vec::new(), false, FAULTS);
        loop {
            match data.take() {
                Frame::Intact { bit, value } if bit != last_bit => {
                    values.push(value);
                    last_bit = bit;
                }
                Frame::Intact { .. } | Frame::Garbled => {}
                Frame::HangUp => return values,
            }
            replies.put_unreliably(acknowledgement(last_bit), &mut faults);
        }
    }

    /// Each value must arrive once, and in order. With three, a bit is used again.
    pub(crate) fn transfer() {
        let (values, data, replies) = ([7, 7, 9], Wire::default(), Wire::default());
        thread::scope(|scope| {
            scope.spawn(|| send(&values, &data, &replies));
            assert_eq!(receive(&data, &replies), values);
        });
    }
}
