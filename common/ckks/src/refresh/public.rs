//! A CKKS bootstrap from public keys alone.
//!
//! 1. At the bottom of the chain, the slots z become coefficients m = z·q₀/2⁷, for |z| ≤ 1.
//! 2. The pair is switched to a secret of 32 terms, read modulo the whole chain, and switched back
//!    (the encapsulation of Bossuat, Troncoso-Pastoriza and Hubaux). It now holds t = m + q₀·I.
//! 3. The coefficients t become slots.
//! 4. With θ = 2π·t/q₀, a Chebyshev series and three squarings give E = e^(iθ), which I does not
//!    change, and Im(8·E − E²)/6 = θ − θ⁵/30 + … gives m back.
//!
//! A coefficient of t is a sum of 33 numbers below q₀/2 in size, so |I| ≤ 16 always. The series
//! covers all of that range, and the probability that I falls outside it is zero.

use std::f64::consts::{PI, TAU};

use num_complex::Complex64;
use ringfed_ring::{Buffer, Csprng, Modulus, Poly, Ring};

use super::fourier::{Direction, stage_count, stages};
use super::lower;
use crate::approximation::interpolate;
use crate::bounds::Bounds;
use crate::engine::Engine;
use crate::evaluation_keys::Motion;
use crate::format::{Reader, Writer};
use crate::matrix::add;
use crate::noise::{ROUNDING_VARIANCE, TAIL};
use crate::polynomial::{Basis, Powers};
use crate::sum::Sum;
use crate::switching::SwitchKey;
use crate::{
    Ciphertext, Error, EvaluationKeys, Matrix, ParameterSpec, Parameters, Scaling, SecretKey,
};

/// The terms of the sparse secret, which is used only modulo q₀ and one special prime.
const WEIGHT: usize = 32;
/// The only degree at which attacks on that secret have been estimated, for up to 98 bits.
pub(crate) const ESTIMATED_DEGREE: usize = 65536;
/// log₂ of q₀ over the largest message. More means more noise, and less a larger θ⁵/30.
const GAP_BITS: u32 = 7;
/// The most that t/q₀ can be in size, with room for noise.
const RANGE: f64 = (WEIGHT / 2) as f64 + 0.125;
const BASE_BITS: u32 = 48;
/// The scale of the matrices that take slots to coefficients.
const MATRIX_BITS: u32 = 32;
/// The series has 2^this terms.
const SERIES_DEPTH: u32 = 5;
const SQUARINGS: u32 = 3;

/// The keys to the sparse secret and back.
pub(crate) struct Encapsulation {
    pub(crate) to_sparse: SwitchKey,
    pub(crate) from_sparse: SwitchKey,
}

/// What a public refresh needs beside keys.
pub(crate) struct Bootstrap {
    to_coefficients: Transform,
    to_slots: Transform,
    /// Of e^(2πi·RANGE·x/2^SQUARINGS), and the most that it is off.
    series: (Vec<Complex64>, f64),
}

/// Matrices that each spend a level.
struct Transform {
    /// Each with its scale.
    stages: Vec<(Matrix, f64)>,
    /// A bound on the error that they add to a slot.
    error: f64,
}

/// The sizes of the primes up to the floor: q₀, and one for each stage of step 1.
pub(crate) fn bits_below(spec: &ParameterSpec) -> Vec<u32> {
    let count = stage_count(spec.slots);
    let excess = (spec.scale_bits + spec.value_bits + 1 + GAP_BITS).saturating_sub(BASE_BITS);
    let bits = (MATRIX_BITS + excess.div_ceil(count)).min(Modulus::MAX_BITS);
    [vec![BASE_BITS], vec![bits; count as usize]].concat()
}

/// The sizes of the primes that steps 3 and 4 spend.
pub(crate) fn bits_above(spec: &ParameterSpec) -> Vec<u32> {
    vec![Modulus::MAX_BITS; (stage_count(spec.slots) + SERIES_DEPTH + SQUARINGS + 1) as usize]
}

/// The motions that need keys. The two directions have the same diagonals, and share theirs.
pub(crate) fn motions(parameters: &Parameters) -> Vec<Motion> {
    let stages = stages(parameters, Direction::ToSlots);
    let steps = stages.iter().flat_map(|stage| stage.0.rotations()).map(|step| step as usize);
    steps.map(Motion::Rotation).chain(repeats(parameters)).chain([Motion::Conjugation]).collect()
}

/// The rotations that sum the repeats of fewer than N/2 slots.
fn repeats(parameters: &Parameters) -> impl Iterator<Item = Motion> {
    (parameters.slots().ilog2()..parameters.degree().ilog2() - 1)
        .map(|log| Motion::Rotation(1 << log))
}

/// q₀ and the first special prime.
fn sparse_ring(parameters: &Parameters) -> Ring {
    parameters.level(1).extended.select(0..2)
}

impl Bootstrap {
    pub(crate) fn new(parameters: &Parameters) -> Self {
        let (floor, highest) = (parameters.floor(), parameters.highest());
        let (q0, slots) = (parameters.level(1).prime, parameters.slots() as f64);
        let scales = [parameters.level(floor).capacity, q0 / f64::from(GAP_BITS).exp2()];
        let mut to_coefficients =
            Transform::new(parameters, Direction::ToCoefficients, floor, scales, 1.0, 0.0);
        let switching = parameters.switching_bound(1, &sparse_ring(parameters)) / scales[1];
        // A coefficient is a mean of slots, whose errors are unrelated.
        to_coefficients.error = (to_coefficients.error + switching) / slots.sqrt();

        // The slots are to hold t/(2·RANGE·q₀), since adding conjugates doubles them.
        let unit = 2.0 * RANGE * q0;
        let landing = parameters.level(highest - stage_count(parameters.slots()) as usize);
        let scales = [unit * parameters.degree() as f64 / (2.0 * slots), landing.scale];
        let size = (2.0 * slots * (WEIGHT + 1) as f64 * ROUNDING_VARIANCE).sqrt() * q0 / unit;
        let switching = parameters.switching_bound(highest, &parameters.level(highest).extended);
        let error = 2.0 * switching / unit;
        let to_slots = Transform::new(parameters, Direction::ToSlots, highest, scales, size, error);

        let turn = |x| Complex64::cis(TAU * RANGE * x / f64::from(SQUARINGS).exp2());
        let mut series = interpolate(&turn, 2 << SERIES_DEPTH);
        let dropped = series.drain(1 << SERIES_DEPTH..).map(Complex64::norm).sum();
        Self { to_coefficients, to_slots, series: (series, dropped) }
    }

    pub(crate) fn refresh(
        &self,
        keys: &EvaluationKeys,
        x: &Ciphertext,
    ) -> Result<Ciphertext, Error> {
        let (parameters, engine) = (keys.parameters(), Engine { keys, scaling: Scaling::Rounded });
        let encapsulation = keys.encapsulation.as_ref().ok_or(Error::NoRefresh)?;
        let (parts, bounds) = lower(x);
        // The value that stands for 1 from here on.
        let unit = parameters.level(parameters.floor()).capacity / bounds.scale;

        let mut parts = encapsulation.raise(parameters, &self.to_coefficients.apply(keys, parts)?);
        for motion in repeats(parameters) {
            let moved = keys.apply(motion, &parts)?;
            add(&mut parts, &moved);
        }
        let parts = self.to_slots.apply(keys, parts)?;
        let scale = parameters.level(parts[0].ring().ntts().len()).scale;
        let error = self.to_slots.error;
        let t =
            Ciphertext::new(parameters, parts, Bounds { error, ..Bounds::disc(scale, 1.0, false) });

        let (one, i) = (Complex64::ONE, Complex64::I);
        let mix = |[a, b]: [&Ciphertext; 2], [v, w]: [Complex64; 2]| {
            engine.sum(&Sum { cap: 1.0, ..Sum::of_terms([(a.clone(), v), (b.clone(), w)]) })
        };
        let conjugate = engine.apply(&t, Motion::Conjugation)?;
        let mut sines = vec![self.reduce(engine, &mix([&t, &conjugate], [one, one])?, unit)?];
        if !bounds.real {
            sines.push(self.reduce(engine, &mix([&t, &conjugate], [-i, i])?, unit)?);
        }
        // 2·Im(A) + 2i·Im(B) = (−i·A + B) + conjugate(−i·A − B).
        let half = |sign| engine.sum(&Sum::of_terms(sines.iter().cloned().zip([-i, sign])));
        let y = engine.add(&half(one)?, &engine.apply(&half(-one)?, Motion::Conjugation)?, 1.0)?;

        let angle = TAU / f64::from(GAP_BITS).exp2() * bounds.peak() / unit;
        let bending = bounds.peak() * angle.powi(4) / 30.0;
        let error = bounds.error + unit * self.to_coefficients.error + bending + y.bounds().error;
        let bounds = Bounds { scale: y.scale(), error, ..bounds };
        Ok(y.with_bounds(bounds.checked(parameters, y.level())?))
    }

    /// From x = t/(RANGE·q₀) to α²·(8·E − E²), whose imaginary part is half the message.
    fn reduce(&self, engine: Engine, x: &Ciphertext, unit: f64) -> Result<Ciphertext, Error> {
        // The series carries α as its root, so that scaling the result costs no level.
        let alpha = (unit * f64::from(GAP_BITS).exp2() / (24.0 * PI)).sqrt();
        let root = alpha.powf(f64::from(SQUARINGS).exp2().recip());
        let series: Vec<_> = self.series.0.iter().map(|coefficient| coefficient * root).collect();
        let evaluate = |sum| engine.sum(&sum);
        let exact = x.with_bounds(Bounds { error: 0.0, ..x.bounds() });
        let turn = Powers::new(Basis::Chebyshev, &exact, &evaluate).polynomial(&series, root)?;
        let mut turn =
            turn.with_bounds(turn.bounds().with_noise(root * self.series.1 * turn.scale()));
        for _ in 0..SQUARINGS {
            turn = evaluate(Sum::product(&turn, &turn))?;
        }
        let terms = vec![(turn.clone(), (8.0 * alpha).into())];
        let y = evaluate(Sum { factor: -1.0, terms, ..Sum::product(&turn, &turn) })?;
        // The error of x passes through the whole function, whose slope is far below what the
        // bounds of its parts add up to. With |E| = 1, that of 8·E − E² in θ is at most 10.
        let slope = alpha * alpha * 10.0 * TAU * RANGE;
        Ok(y.with_bounds(y.bounds().with_noise(slope * x.bounds().error * y.scale())))
    }
}

impl Transform {
    /// The stages from `level` down, between two scales, for slots of root mean square `size` that
    /// come with `error`.
    ///
    /// Each stage is a multiple of a unitary matrix, and the errors are unrelated to it, so it grows
    /// them as it grows a vector's length.
    fn new(
        parameters: &Parameters,
        direction: Direction,
        level: usize,
        [mut scale, last_scale]: [f64; 2],
        mut size: f64,
        mut error: f64,
    ) -> Self {
        let stages = stages(parameters, direction);
        let growth = (last_scale / scale).powf(1.0 / stages.len() as f64);
        let stages = stages.into_iter().zip((1..=level).rev()).map(|((matrix, gain), level)| {
            let here = parameters.level(level);
            let periods: usize = matrix.diagonals().map(<[_]>::len).sum();
            let entries =
                TAIL * (periods as f64 * ROUNDING_VARIANCE).sqrt() / (here.prime * growth);
            error = gain * (error + parameters.switching_bound(level, &here.extended) / scale);
            scale *= growth;
            error += size * entries + parameters.division_bound() / scale;
            size *= gain;
            (matrix, here.prime * growth)
        });
        Self { stages: stages.collect(), error }
    }

    fn apply(&self, keys: &EvaluationKeys, parts: [Poly; 2]) -> Result<[Poly; 2], Error> {
        self.stages.iter().try_fold(parts, |parts, (matrix, scale)| {
            let level = parts[0].ring().ntts().len();
            matrix.apply(keys, &*matrix.encoding(level, *scale)?, &parts, level - 1)
        })
    }
}

impl Encapsulation {
    pub(crate) fn generate(secret: &SecretKey, rng: &mut Csprng) -> Self {
        let parameters = secret.parameters();
        let sparse = sparse_ternary(parameters.degree(), rng);
        let sparse = Poly::from_small(secret.s.ring(), &sparse).into_evaluations();
        let (low, high) =
            ((1, &sparse_ring(parameters)), parameters.key_rings(parameters.highest()));
        Self {
            to_sparse: SwitchKey::generate(parameters, low, [&secret.s, &sparse], rng),
            from_sparse: SwitchKey::generate(parameters, high, [&sparse, &secret.s], rng),
        }
    }

    pub(crate) fn write(&self, writer: &mut Writer) {
        self.to_sparse.write(writer);
        self.from_sparse.write(writer);
    }

    pub(crate) fn read(parameters: &Parameters, reader: &mut Reader) -> Result<Self, Error> {
        let (low, high) =
            ((1, &sparse_ring(parameters)), parameters.key_rings(parameters.highest()));
        let to_sparse = SwitchKey::read(parameters, low, reader)?;
        Ok(Self { to_sparse, from_sparse: SwitchKey::read(parameters, high, reader)? })
    }

    /// From m modulo q₀ to m + q₀·I modulo the whole chain.
    fn raise(&self, parameters: &Parameters, parts: &[Poly; 2]) -> [Poly; 2] {
        let highest = parameters.level(parameters.highest());
        let parts = self.to_sparse.switch(parameters, parts, &sparse_ring(parameters));
        let parts = parts.map(|part| part.extend(&highest.ring));
        self.from_sparse.switch(parameters, &parts, &highest.extended)
    }
}

/// Exactly `WEIGHT` coefficients of ±1. The running time shows only how many draws collided.
fn sparse_ternary(degree: usize, rng: &mut Csprng) -> Buffer<i8> {
    let (mut coefficients, mut draw) = (Buffer::<i8>::zeroed(degree), Buffer::<u32>::zeroed(1));
    while coefficients.iter().map(|&c| (c & 1) as usize).sum::<usize>() < WEIGHT {
        rng.fill_bytes(bytemuck::cast_slice_mut(&mut draw));
        let word = u32::from_le(draw[0]);
        let (position, sign) = (word as usize & (degree - 1), (word as i32 >> 31) as i8 | 1);
        for (index, coefficient) in coefficients.iter_mut().enumerate() {
            *coefficient = std::hint::select_unpredictable(index == position, sign, *coefficient);
        }
    }
    coefficients
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_sparse_secret_has_exactly_its_weight_with_both_signs() {
        for (stream, degree) in [(0, 64), (1, 64), (2, 65536)] {
            let secret = sparse_ternary(degree, &mut Csprng::from_seed(&[1; 32], stream));
            let count = |value| secret.iter().filter(|&&c| c == value).count();
            assert_eq!((count(1) + count(-1), count(0)), (WEIGHT, degree - WEIGHT));
            assert!(count(1).min(count(-1)) > 4);
        }
    }

    #[test]
    fn the_series_covers_every_multiple_that_the_sparse_secret_allows() {
        let spec = ParameterSpec { ring_degree: 64, slots: 32, ..ParameterSpec::public_refresh() };
        let (series, dropped) = Bootstrap::new(&Parameters::insecure(&spec).unwrap()).series;
        for (multiple, message) in (-16..=16).flat_map(|i| [-1.0, 0.3, 1.0].map(|z| (i, z))) {
            let angle = ((f64::from(multiple) + message / 128.0) / RANGE).acos();
            let term = |(k, c): (u8, &Complex64)| c * (f64::from(k) * angle).cos();
            let turn = (0..).zip(&series).map(term).sum::<Complex64>().powi(8);
            let recovered = (8.0 * turn - turn * turn).im / 6.0 * 128.0 / TAU;
            assert!((recovered - message).abs() < 2.5e-7, "{multiple}: {recovered}");
        }
        assert!(dropped < 2e-10);
    }
}
