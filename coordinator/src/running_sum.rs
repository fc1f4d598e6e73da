//! The sum of a round's uploads, parity included.
//!
//! The code is linear, so the sum of codewords is a codeword, and any other result shows a fault
//! in the coordinator's own memory.

use rayon::prelude::*;
use ringfed_bch::Decoder;
use ringfed_payload::{Framing, Payload};

/// No digest can confirm a repair of the sum, so the code's distance of 7 is spent on certainty:
/// with one correction, it takes six faults in one block to be mistaken.
const MAX_CORRECTIONS_PER_FRAME: usize = 1;

/// Adds verified uploads as they come.
pub struct RunningSum {
    framing: Framing,
    frames: Vec<Vec<u8>>,
}

/// The sum fails its parity check beyond safe repair.
#[derive(Debug, thiserror::Error)]
#[error("frame {0} of the sum failed its parity check; test the coordinator's memory")]
pub struct CorruptSum(usize);

impl RunningSum {
    /// An empty sum of payloads in the format of `framing`.
    pub fn new(framing: ringfed_transport::Framing) -> Self {
        Self::empty(framing.into())
    }

    pub(crate) fn empty(framing: Framing) -> Self {
        Self { framing, frames: Vec::new() }
    }

    /// Adds an upload, which must be in the sum's format.
    pub fn add(&mut self, upload: Payload) {
        assert_eq!(upload.manifest().format, self.framing.format());
        if self.frames.is_empty() {
            self.frames = upload.into_frames().into_iter().map(Vec::from).collect();
        } else {
            let codec = self.framing.codec();
            let pairs = self.frames.par_iter_mut().zip(upload.frames()).with_min_len(16);
            pairs.for_each(|(sum, frame)| codec.add(sum, frame));
        }
    }

    /// Checks the parity, and releases the sum with the number of symbols that were restored.
    pub fn finish(self) -> Result<(Payload, u64), CorruptSum> {
        let format = self.framing.format();
        let codec = self.framing.codec().clone().with_decoder(Decoder::Bounded);
        let checked = self.frames.into_par_iter().enumerate().map(|(index, mut frame)| {
            let words = format.words_in(index);
            match codec.repair(&mut frame, words, &[]) {
                Ok(count @ ..=MAX_CORRECTIONS_PER_FRAME) => {
                    Ok((self.framing.frame(words, frame), count as u64))
                }
                _ => Err(CorruptSum(index)),
            }
        });
        let (frames, corrected): (Vec<_>, Vec<_>) = checked.collect::<Result<_, _>>()?;
        Ok((self.framing.assemble(frames), corrected.iter().sum()))
    }
}

#[cfg(test)]
mod tests {
    use ringfed_protocol::{Coding, FrameFormat};

    use super::*;

    const WORDS: usize = 1000;
    const BLOCKS: usize = WORDS.div_ceil(106);

    fn framing() -> Framing {
        Framing::new(FrameFormat {
            coding: Coding::default(),
            symbol_bits: 32,
            words: WORDS as u64,
        })
        .unwrap()
    }

    fn payload(factor: u64) -> Payload {
        let words: Vec<u64> = (0..WORDS as u64).map(|i| i * 0x9e37_79b9 * factor).collect();
        framing().assemble(vec![framing().encode(&words)])
    }

    fn sum_with_faults(symbols: &[usize]) -> Result<(Payload, u64), CorruptSum> {
        let mut sum = RunningSum::empty(framing());
        sum.add(payload(3));
        for symbol in symbols {
            sum.frames[0][4 * symbol + 3] ^= 0x80;
        }
        sum.add(payload(4));
        sum.finish()
    }

    #[test]
    fn a_fault_between_two_additions_is_repaired() {
        for faults in [&[][..], &[17]] {
            let (sum, corrected) = sum_with_faults(faults).unwrap();
            assert_eq!(sum.frames(), payload(7).frames());
            assert_eq!(corrected, faults.len() as u64);
        }
    }

    #[test]
    fn several_faults_in_a_block_are_never_released() {
        for count in 2..=5 {
            for first in 0..100 {
                let faults: Vec<_> = (0..count).map(|i| (first + i * i) * BLOCKS).collect();
                assert!(sum_with_faults(&faults).is_err(), "{faults:?}");
            }
        }
    }
}
