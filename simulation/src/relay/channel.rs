//! The Gilbert-Elliott channel: a good and a bad state, each with its own rate of faults.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use ringfed_protocol::config::{Fault, Relay};

/// A seeded stream of faults. It costs time for each run and fault, not for each symbol.
#[derive(Debug)]
#[doc(hidden)]
pub struct Channel {
    settings: Relay,
    random: ChaCha8Rng,
    is_bad: bool,
    /// How many more symbols pass before the state changes.
    run_left: u64,
}

impl Channel {
    /// Starts from the stationary distribution. Each `stream` of a seed is independent.
    pub fn new(settings: &Relay, seed: u64, stream: u64) -> Self {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        random.set_stream(stream);
        // Runs are memoryless, so a fresh one is as good as one met halfway.
        let is_bad = random.random_bool(settings.bad_run / (settings.good_run + settings.bad_run));
        let mut channel = Self { settings: settings.clone(), random, is_bad, run_left: 0 };
        channel.start_run();
        channel
    }

    /// Passes `count` symbols through, and returns the positions of those that are hit.
    pub fn faults(&mut self, count: u64) -> Vec<u64> {
        let (mut hits, mut position) = (Vec::new(), 0);
        while position < count {
            let end = position + self.run_left.min(count - position);
            self.run_left -= end - position;
            let rate = if self.is_bad { self.settings.p_bad } else { self.settings.p_good };
            while let hit = position.saturating_add(self.trials_before(rate))
                && hit < end
            {
                hits.push(hit);
                position = hit + 1;
            }
            position = end;
            if self.run_left == 0 {
                self.is_bad = !self.is_bad;
                self.start_run();
            }
        }
        hits
    }

    /// Passes a frame of packed `symbol_bits`-bit symbols through. Returns how many were hit.
    pub fn damage(&mut self, frame: &mut [u8], symbol_bits: u32) -> usize {
        let bits = u64::from(symbol_bits);
        let hits = self.faults(frame.len() as u64 * 8 / bits);
        for symbol in &hits {
            let pattern = match self.settings.fault {
                Fault::Bit => 1 << self.random.random_range(0..bits),
                Fault::Symbol => self.random.random_range(1..=u64::MAX >> (64 - bits)),
            };
            for bit in
                (0..bits).filter(|bit| pattern >> bit & 1 == 1).map(|bit| symbol * bits + bit)
            {
                frame[bit as usize / 8] ^= 1 << (bit % 8);
            }
        }
        hits.len()
    }

    /// Whether the next symbol meets the bad state.
    pub(super) fn is_bad(&self) -> bool {
        self.is_bad
    }

    fn start_run(&mut self) {
        let mean = if self.is_bad { self.settings.bad_run } else { self.settings.good_run };
        self.run_left = self.trials_before(1.0 / mean).saturating_add(1);
    }

    /// A geometric variate: ⌊ln U / ln(1 − p)⌋.
    fn trials_before(&mut self, probability: f64) -> u64 {
        if probability <= 0.0 {
            return u64::MAX;
        }
        let uniform = 1.0 - self.random.random::<f64>();
        (uniform.ln() / (-probability).ln_1p()) as u64
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn faults_have_the_stationary_rate_and_come_in_bursts() {
        let count = 50_000_000;
        let hits = Channel::new(&Relay::default(), 1, 0).faults(count);
        let expected = count as f64 * (800.0 * 1.6e-6 + 64.0 * 0.02) / 864.0;
        assert!((hits.len() as f64 / expected - 1.0).abs() < 0.03, "{} for {expected}", hits.len());
        // After a fault the state is bad, so the next symbol is hit with chance 0.02 · 63/64.
        let adjacent = hits.windows(2).filter(|pair| pair[1] == pair[0] + 1).count() as f64;
        assert!((adjacent / hits.len() as f64 / 0.0197 - 1.0).abs() < 0.1, "{adjacent}");
    }

    #[test]
    fn a_seed_and_a_stream_fix_the_faults() {
        let faults = |seed, stream| Channel::new(&Relay::default(), seed, stream).faults(100_000);
        assert_eq!(faults(1, 0), faults(1, 0));
        assert_ne!(faults(1, 0), faults(1, 1));
        assert_ne!(faults(1, 0), faults(2, 0));
    }

    #[test]
    fn certain_faults_flip_one_bit_of_every_symbol_and_impossible_ones_none() {
        let mut settings = Relay::default();
        for (rate, flipped) in [(1.0, 1), (0.0, 0)] {
            (settings.p_good, settings.p_bad) = (rate, rate);
            let mut frame = [0; 3000];
            Channel::new(&settings, 1, 0).damage(&mut frame, 24);
            let weight = |symbol: &[u8]| symbol.iter().map(|byte| byte.count_ones()).sum::<u32>();
            assert!(frame.chunks(3).all(|symbol| weight(symbol) == flipped));
        }
    }
}
