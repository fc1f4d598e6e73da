//! The client's side of a stream.
//!
//! A row is the integer reading·10¹²·2ᶜ + 1, or 0 if its reading is missing, where 2ᶜ > W. A
//! window's sum therefore has its count in the low c bits, and the server cannot see which readings
//! are missing. Each digit stands so far above the noise that rounding removes all of it.

use ringfed_ring::{Buffer, Coefficients, Csprng, Gaussian, Poly};

use super::{BLOCK_ROWS, DEGREE, DIGITS, POLY_BYTES, PRIME_BITS, RING, SEED_BYTES};
use super::{answer_bytes, coefficients, expand, pieces, read, write};
use crate::Error;

const SIGMA: f64 = 3.2;
/// Noise passes so many deviations with a probability below 2⁻⁷⁰.
const TAIL: f64 = 10.0;
/// A reading of 1, in fixed point.
const ONE: i128 = 1_000_000_000_000;

/// The secret key of one stream. It keeps no reading.
#[derive(Debug)]
pub struct StreamKey {
    secret: Poly,
    gaussian: Gaussian,
    window: usize,
    count_bits: u32,
    noise_bits: u32,
    digit_bits: u32,
    limit: f64,
}

impl StreamKey {
    /// The step to which readings and means are rounded.
    pub const RESOLUTION: f64 = 1.0 / ONE as f64;

    /// Draws a key for a window of from 1 to [`Service::MAX_WINDOW`] rows.
    ///
    /// [`Service::MAX_WINDOW`]: ringfed_protocol::config::Service::MAX_WINDOW
    pub fn generate(window: usize) -> Result<Self, Error> {
        if !(1..=ringfed_protocol::config::Service::MAX_WINDOW).contains(&window) {
            return Err(Error::Malformed("the window is empty or too long"));
        }
        let mut secret = Buffer::zeroed(DEGREE);
        Csprng::from_os()?.fill_ternary(&mut secret);
        // The kernels have under 2·W terms in all, and a block may come as B pieces.
        let noise = SIGMA * ((2 * window * BLOCK_ROWS) as f64).sqrt();
        let (count_bits, noise_bits) =
            (window.ilog2() + 1, (2.0 * TAIL * noise).log2().ceil() as u32);
        // One bit is the sign, and one makes up for primes that are below their size.
        let digit_bits = (2 * PRIME_BITS - 2 - count_bits - noise_bits).min(62);
        let reading_bits = 2 * digit_bits - count_bits;
        Ok(Self {
            secret: Poly::from_small(&RING, &secret).into_evaluations(),
            gaussian: Gaussian::new(SIGMA)?,
            window,
            count_bits,
            noise_bits,
            digit_bits,
            limit: 10_i128.pow(((1 << reading_bits) / ONE).ilog10()) as f64,
        })
    }

    /// The most that a reading may be in size. It is a power of ten, and falls as windows grow.
    pub fn limit(&self) -> f64 {
        self.limit
    }

    /// Encrypts the `readings` that follow the first `before`.
    pub fn encrypt(&self, before: u64, mut readings: &[Option<f64>]) -> Result<Vec<u8>, Error> {
        if !readings.iter().flatten().all(|reading| reading.abs() <= self.limit) {
            return Err(Error::Reading(self.limit));
        }
        let (mut rng, mut request) = (Csprng::from_os()?, Vec::new());
        let (mut seed, mut error) = ([0; SEED_BYTES], Buffer::zeroed(DEGREE));
        for piece in pieces(before, readings.len()) {
            let own = readings.split_off(..piece.len()).unwrap_or_default();
            let digits: Vec<_> = own.iter().flat_map(|&reading| self.digits(reading)).collect();
            let mut message = Poly::<Coefficients>::zero(&RING);
            for (q, limb) in message.limbs_mut() {
                let places = limb[coefficients(&piece)].iter_mut();
                places.zip(&digits).for_each(|(residue, &digit)| *residue = q.reduce(digit));
            }
            message *= 1 << self.noise_bits;
            self.gaussian.fill(&mut rng, &mut error);
            message.add_small(&error);
            rng.fill_bytes(&mut seed);
            let (mut body, mut mask) = (message.into_evaluations(), expand(&seed));
            mask *= &self.secret;
            body -= &mask;
            request.extend(seed);
            write(&body, 0..DEGREE, &mut request);
        }
        Ok(request)
    }

    /// The length of the answer to `rows` readings that follow the first `before`.
    pub fn answer_bytes(&self, before: u64, rows: usize) -> usize {
        pieces(before, rows).map(|piece| answer_bytes(&piece)).sum()
    }

    /// The mean of the window that ends at each of those rows, unless it has no reading.
    pub fn decrypt(
        &self,
        before: u64,
        rows: usize,
        mut answer: &[u8],
    ) -> Result<Vec<Option<f64>>, Error> {
        if answer.len() != self.answer_bytes(before, rows) {
            return Err(Error::Malformed("the means have the wrong length"));
        }
        let [p, q] = [0, 1].map(|index| RING.ntts()[index].modulus());
        let inverse = q.inverse(p.value() % q.value());
        let mut means = Vec::with_capacity(rows);
        for piece in pieces(before, rows) {
            let bytes = answer.split_off(..answer_bytes(&piece)).unwrap_or_default();
            let mut c1: Poly = read(&bytes[..POLY_BYTES], 0..DEGREE)?;
            c1 *= &self.secret;
            let mut sums = c1.into_coefficients();
            sums += &read(&bytes[POLY_BYTES..], coefficients(&piece))?;
            let (first, second) = (sums.limb(p), sums.limb(q));
            // By the Chinese remainder theorem, x = r + p·((s − r)/p mod q).
            let digit = |at: usize| {
                let high = q.mul(q.sub(second[at], q.reduce(first[at] as i64)), inverse);
                let whole =
                    i128::from(first[at]) + i128::from(p.value()) * i128::from(q.centre(high));
                (whole + (1 << (self.noise_bits - 1))) >> self.noise_bits
            };
            for row in piece {
                means.push(self.mean([digit(DIGITS * row), digit(DIGITS * row + 1)])?);
            }
        }
        Ok(means)
    }

    fn digits(&self, reading: Option<f64>) -> [i64; DIGITS] {
        let Some(reading) = reading else { return [0; DIGITS] };
        let fixed = reading as i128 * ONE + (reading.fract() * ONE as f64).round() as i128;
        let row = fixed << self.count_bits | 1;
        [(row & ((1 << self.digit_bits) - 1)) as i64, (row >> self.digit_bits) as i64]
    }

    fn mean(&self, [low, high]: [i128; DIGITS]) -> Result<Option<f64>, Error> {
        let count = low & ((1 << self.count_bits) - 1);
        let most = count << self.digit_bits;
        if count > self.window as i128 || !(0..=most).contains(&low) || high.abs() > most {
            return Err(Error::Malformed("the means do not decrypt"));
        }
        let sum = (high << (self.digit_bits - self.count_bits)) + (low >> self.count_bits);
        Ok((count > 0).then(|| match (2 * sum + count).div_euclid(2 * count) {
            // One division of exact floats gives the float nearest to the decimal.
            fixed if fixed.abs() < 1 << f64::MANTISSA_DIGITS => fixed as i64 as f64 / ONE as f64,
            fixed => (fixed / ONE) as f64 + (fixed % ONE) as f64 / ONE as f64,
        }))
    }
}
