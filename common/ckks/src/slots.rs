//! The canonical embedding, between a real polynomial's coefficients and its complex slots.
//!
//! With ζ = e^(iπ/N) and n = N/2, slot j is m(ζ^(5ʲ)), so X → X⁵ rotates the slots by one. Every 5ʲ
//! is 4t + 1 for some t below n, where Xⁿ takes the value i. Hence
//!
//! ```text
//! slot j = Σₖ (mₖ + i·mₖ₊ₙ)·ζᵏ·e^(2πi·kt/n),
//! ```
//!
//! which is a twist, one FFT of length n and a permutation.

use std::f64::consts::PI;
use std::sync::Arc;

use num_complex::Complex64;
use ringfed_ring::Buffer;
use ringfed_simd::{Level, Simd};
use rustfft::algorithm::Radix4;
use rustfft::{Fft, FftDirection, FftPlannerAvx};

pub(crate) struct SlotTransform {
    forward: Arc<dyn Fft<f64>>,
    inverse: Arc<dyn Fft<f64>>,
    /// ζᵏ.
    twist: Buffer<Complex64>,
    /// The t of each slot.
    positions: Vec<u16>,
}

/// Working memory for one transform at a time.
pub(crate) struct Workspace {
    pub(crate) coefficients: Buffer<f64>,
    spectrum: Buffer<Complex64>,
    scratch: Buffer<Complex64>,
}

impl SlotTransform {
    pub(crate) fn new(degree: usize) -> Self {
        let slots = degree / 2;
        let twist: Vec<_> =
            (0..slots).map(|k| Complex64::cis(PI * k as f64 / degree as f64)).collect();
        let powers = std::iter::successors(Some(1), |power| Some(power * 5 % (2 * degree)));
        Self {
            forward: plan(slots, FftDirection::Forward),
            inverse: plan(slots, FftDirection::Inverse),
            twist: twist[..].into(),
            positions: powers.take(slots).map(|power| (power / 4) as u16).collect(),
        }
    }

    pub(crate) fn workspace(&self) -> Workspace {
        let scratch =
            self.forward.get_inplace_scratch_len().max(self.inverse.get_inplace_scratch_len());
        Workspace {
            coefficients: Buffer::zeroed(2 * self.twist.len()),
            spectrum: Buffer::zeroed(self.twist.len()),
            scratch: Buffer::zeroed(scratch),
        }
    }

    /// Sets the workspace's coefficients from up to N real and imaginary parts, padded with zeros.
    pub(crate) fn interpolate(&self, parts: &[f64], workspace: &mut Workspace) {
        let (spectrum, (pairs, odd)) = (&mut workspace.spectrum[..], parts.as_chunks());
        let mut positions = self.positions.iter().map(|&position| usize::from(position));
        for (&[re, im], position) in pairs.iter().zip(&mut positions) {
            spectrum[position] = Complex64::new(re, im);
        }
        for (position, &re) in positions.zip(odd.iter().chain(std::iter::repeat(&0.0))) {
            spectrum[position] = re.into();
        }
        self.forward.process_with_scratch(spectrum, &mut workspace.scratch);
        let (low, high) = workspace.coefficients.split_at_mut(spectrum.len());
        let twist = &self.twist[..];
        Simd::selected().run(
            #[inline(always)]
            || untwist(spectrum, twist, low, high),
        );
    }

    /// Writes the first real and imaginary parts of the slots of the workspace's coefficients.
    pub(crate) fn evaluate(&self, workspace: &mut Workspace, parts: &mut [f64]) {
        let (spectrum, roots) = (&mut workspace.spectrum[..], &self.twist[..]);
        let (low, high) = workspace.coefficients.split_at(spectrum.len());
        Simd::selected().run(
            #[inline(always)]
            || twist(low, high, roots, spectrum),
        );
        self.inverse.process_with_scratch(spectrum, &mut workspace.scratch);
        let mut slots = self.positions.iter().map(|&position| spectrum[usize::from(position)]);
        let (pairs, odd) = parts.as_chunks_mut();
        pairs.iter_mut().zip(&mut slots).for_each(|(pair, slot)| *pair = [slot.re, slot.im]);
        odd.iter_mut().zip(slots).for_each(|(re, slot)| *re = slot.re);
    }
}

#[inline(always)]
fn twist(low: &[f64], high: &[f64], roots: &[Complex64], spectrum: &mut [Complex64]) {
    for ((value, root), (&re, &im)) in spectrum.iter_mut().zip(roots).zip(low.iter().zip(high)) {
        *value = Complex64::new(re, im) * root;
    }
}

/// Undoes `twist`, and divides by n, which the FFT leaves to its caller.
#[inline(always)]
fn untwist(spectrum: &[Complex64], roots: &[Complex64], low: &mut [f64], high: &mut [f64]) {
    let factor = 1.0 / spectrum.len() as f64;
    for ((value, root), (re, im)) in spectrum.iter().zip(roots).zip(low.iter_mut().zip(high)) {
        Complex64 { re: *re, im: *im } = value * root.conj() * factor;
    }
}

/// rustfft's general planner would ignore `RINGFED_SIMD` and compile algorithms for every length.
fn plan(len: usize, direction: FftDirection) -> Arc<dyn Fft<f64>> {
    match FftPlannerAvx::new() {
        Ok(mut planner) if Simd::selected().level() > Level::Portable => {
            planner.plan_fft(len, direction)
        }
        _ => Arc::new(Radix4::new(len, direction)),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn slot_j_is_the_value_at_zeta_to_the_five_to_the_j() {
        for degree in [16, 256, 2048] {
            let transform = SlotTransform::new(degree);
            let mut workspace = transform.workspace();
            let parts: Vec<f64> = (0..degree).map(|i| ((i * i) as f64).sin()).collect();
            transform.interpolate(&parts, &mut workspace);
            let mut power = 1;
            for slot in parts.chunks(2) {
                let root = |k: usize| {
                    Complex64::cis(PI * (k * power % (2 * degree)) as f64 / degree as f64)
                };
                let value: Complex64 =
                    (0..degree).map(|k| root(k) * workspace.coefficients[k]).sum();
                assert!((value - Complex64::new(slot[0], slot[1])).norm() < 1e-12);
                power = power * 5 % (2 * degree);
            }
        }
    }

    #[test]
    fn substituting_x_to_the_five_rotates_the_slots() {
        let transform = SlotTransform::new(64);
        let mut workspace = transform.workspace();
        let mut parts: Vec<f64> = (0..64).map(f64::from).collect();
        transform.interpolate(&parts, &mut workspace);
        for (k, &m) in workspace.coefficients.clone().iter().enumerate() {
            workspace.coefficients[5 * k % 64] = if 5 * k % 128 < 64 { m } else { -m };
        }
        let mut rotated = [0.0; 64];
        transform.evaluate(&mut workspace, &mut rotated);
        parts.rotate_left(2);
        assert!(parts.iter().zip(rotated).all(|(a, b)| (a - b).abs() < 1e-12));
    }
}
