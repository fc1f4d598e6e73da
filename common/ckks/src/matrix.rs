//! Products of a public matrix with encrypted slots, by baby steps and giant steps.
//!
//! With diagonal d holding the entries (i, i + d), and d = g + b,
//!
//! ```text
//! M·x = Σ_g rotate(Σ_b rotate(diagonal d, −g) ⊙ rotate(x, b), g).
//! ```
//!
//! The baby steps b share one split into digits, and nothing is divided by the special primes until
//! the end (the double hoisting of Bossuat, Mouchet, Troncoso-Pastoriza and Hubaux). The giant steps
//! g follow Horner's rule from either end, so evenly spaced ones need two keys in all.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;
use std::slice::from_ref;
use std::sync::{Arc, Mutex, PoisonError};

use num_complex::Complex64;
use ringfed_ring::{Modulus, Poly};

use crate::bounds::Bounds;
use crate::encoding::check_count;
use crate::engine::{Engine, is_near, power};
use crate::evaluation_keys::Motion;
use crate::switching::Digits;
use crate::{Ciphertext, Error, EvaluationKeys, Parameters, Value};

/// How many encodings of itself a matrix keeps.
const MAX_ENCODINGS: usize = 4;

/// A public square matrix over the slots, for [`Evaluator::mul_matrix`](crate::Evaluator::mul_matrix).
///
/// Time and memory grow with the number of diagonals that are not zero, and rotations with its
/// square root. The first product encodes the diagonals, and later ones reuse them.
pub struct Matrix {
    parameters: Parameters,
    babies: Vec<usize>,
    /// Those of one sign stand together, the farthest first.
    giants: Vec<Giant>,
    /// The largest sum of the sizes of a row's entries.
    gain: f64,
    real: bool,
    encodings: Mutex<Vec<Arc<Encoding>>>,
}

struct Giant {
    step: i64,
    /// The rotation to the next giant step of the same sign, or after the last one to zero.
    onward: i64,
    /// The position of each baby step, with one period of its rotated diagonal.
    diagonals: Vec<(usize, Vec<Complex64>)>,
}

/// The diagonals' evaluations, by giant step, diagonal and prime, with one for each constant run.
pub(crate) struct Encoding {
    level: usize,
    scale: f64,
    limbs: Vec<Vec<Vec<Vec<u64>>>>,
}

impl Matrix {
    /// The matrix with these rows, padded with zeros on the right and below.
    ///
    /// Dense r × c entries lie on r + c − 1 diagonals, or on as many as there are slots if fewer.
    pub fn from_rows<T: Value>(
        parameters: &Parameters,
        rows: &[impl AsRef<[T]>],
    ) -> Result<Self, Error> {
        let slots = parameters.slots();
        check_count(rows.len(), slots)?;
        let mut diagonals = BTreeMap::new();
        for (i, row) in rows.iter().enumerate() {
            let row = parameters.pad(row.as_ref())?;
            for (j, &entry) in
                row.iter().enumerate().filter(|(_, entry)| **entry != Complex64::ZERO)
            {
                let diagonal = diagonals.entry((j + slots - i) % slots);
                diagonal.or_insert_with(|| vec![Complex64::ZERO; slots])[i] = entry;
            }
        }
        Ok(Self::new(parameters, diagonals))
    }

    /// The matrix that takes x to the sum of v ⊙ rotate(x, d) over the pairs (d, v).
    pub fn from_diagonals<T: Value>(
        parameters: &Parameters,
        diagonals: &[(i64, impl AsRef<[T]>)],
    ) -> Result<Self, Error> {
        let mut sums = BTreeMap::new();
        for (offset, values) in diagonals {
            let sum = sums.entry(parameters.wrap(*offset));
            let sum = sum.or_insert_with(|| vec![Complex64::ZERO; parameters.slots()]);
            sum.iter_mut().zip(&*parameters.pad(values.as_ref())?).for_each(|(sum, v)| *sum += v);
        }
        Ok(Self::new(parameters, sums))
    }

    /// The steps to put in [`KeySpec::rotations`](crate::KeySpec::rotations).
    pub fn rotations(&self) -> Vec<i64> {
        let onward = self.giants.iter().map(|giant| self.parameters.wrap(giant.onward));
        let steps: BTreeSet<_> = self.babies.iter().copied().chain(onward).collect();
        steps.range(1..).map(|&step| step as i64).collect()
    }

    /// From whole diagonals, by their offsets below the number of slots.
    pub(crate) fn new(parameters: &Parameters, diagonals: BTreeMap<usize, Vec<Complex64>>) -> Self {
        let slots = parameters.slots() as i64;
        let row_sum = |i: usize| diagonals.values().map(|diagonal| diagonal[i].norm()).sum();
        let gain = (0..parameters.slots()).map(row_sum).fold(0.0, f64::max);

        let signed = |offset: usize| (offset as i64 + slots / 2) % slots - slots / 2;
        let steps = |span: i64| -> [BTreeSet<i64>; 2] {
            let offsets = || diagonals.keys().map(|&offset| signed(offset));
            let babies = offsets().map(|offset| offset.rem_euclid(span)).collect();
            [babies, offsets().map(|offset| offset - offset.rem_euclid(span)).collect()]
        };
        // A giant step costs about two baby steps.
        let cost = |&span: &i64| {
            let [babies, giants] =
                steps(span).map(|steps| steps.iter().filter(|&&s| s != 0).count());
            babies + 2 * giants
        };
        let span = (0..=slots.ilog2()).map(|log| 1 << log).min_by_key(cost).unwrap_or(1);
        let [babies, giant_steps] = steps(span);

        let order: Vec<i64> =
            giant_steps.range(..0).chain(giant_steps.range(0..).rev()).copied().collect();
        let giant = |(at, &step): (usize, &i64)| {
            let next = order.get(at + 1).filter(|next| next.signum() == step.signum());
            let diagonal = |(position, baby): (usize, &i64)| {
                let mut diagonal = diagonals.get(&parameters.wrap(step + baby))?.clone();
                diagonal.rotate_right(parameters.wrap(step));
                Some((position, one_period(diagonal)))
            };
            // With the longest span, a step and a baby step can reach another step's diagonal.
            let own = babies
                .iter()
                .enumerate()
                .filter(|&(_, baby)| (-slots / 2..slots / 2).contains(&(step + baby)));
            Giant {
                step,
                onward: step - next.unwrap_or(&0),
                diagonals: own.filter_map(diagonal).collect(),
            }
        };
        Self {
            parameters: parameters.clone(),
            giants: order.iter().enumerate().map(giant).collect(),
            babies: babies.iter().map(|&baby| baby as usize).collect(),
            gain,
            real: diagonals.values().flatten().all(|entry| entry.im == 0.0),
            encodings: Mutex::default(),
        }
    }

    /// One period of each diagonal.
    pub(crate) fn diagonals(&self) -> impl Iterator<Item = &[Complex64]> {
        self.giants.iter().flat_map(|giant| &giant.diagonals).map(|diagonal| &diagonal.1[..])
    }

    /// Of the sum of a row's entries at `scale`, whatever their signs.
    fn entry_bounds(&self, scale: f64) -> Bounds {
        let encoded = |period: &[_]| Bounds::encoded(period.len(), scale, self.gain, true).error;
        let error = self.diagonals().map(encoded).sum();
        Bounds { error, ..Bounds::disc(scale, self.gain, self.real) }
    }

    /// The diagonals at `scale`, for ciphertexts at `level`.
    pub(crate) fn encoding(&self, level: usize, scale: f64) -> Result<Arc<Encoding>, Error> {
        let mut known = self.encodings.lock().unwrap_or_else(PoisonError::into_inner);
        let fits = |known: &&Arc<Encoding>| known.level == level && is_near(known.scale, scale);
        if let Some(encoding) = known.iter().find(fits) {
            return Ok(encoding.clone());
        }
        let ring = &self.parameters.level(level).extended;
        let encode = |(_, period): &(usize, Vec<Complex64>)| {
            let poly = self.parameters.encode(period, ring, scale)?.into_evaluations();
            // In the order of the NTT, a polynomial in Xʳ has r equal evaluations in a row.
            let run = ring.degree() / (2 * period.len());
            let run = if run < Modulus::MIN_RUN { 1 } else { run };
            Ok(poly.limbs().map(|(_, limb)| limb.iter().step_by(run).copied().collect()).collect())
        };
        let limbs = self.giants.iter().map(|giant| giant.diagonals.iter().map(encode).collect());
        let limbs = limbs.collect::<Result<_, Error>>()?;
        let encoding = Arc::new(Encoding { level, scale, limbs });
        known.truncate(MAX_ENCODINGS - 1);
        known.insert(0, encoding.clone());
        Ok(encoding)
    }

    /// The product with `parts`, with the primes above `landing` divided off.
    pub(crate) fn apply(
        &self,
        keys: &EvaluationKeys,
        encoding: &Encoding,
        parts: &[Poly; 2],
        landing: usize,
    ) -> Result<[Poly; 2], Error> {
        let parameters = &self.parameters;
        let here = parameters.level(encoding.level);
        let zero = || Poly::zero(&here.extended);
        let (mut total, mut carried) = ([zero(), zero()], None::<[Poly; 2]>);
        for (giant, mut sum) in self.giants.iter().zip(self.inner_sums(keys, encoding, parts)?) {
            if let Some(carried) = carried.take() {
                add(&mut sum, &carried);
            }
            let steps = parameters.wrap(giant.onward);
            if steps != 0 {
                let key = keys.motion(Motion::Rotation(steps), encoding.level)?;
                let c1 = std::mem::replace(&mut sum[1], zero()).divide(&here.ring);
                key.switch.add_switched(parameters, &c1, &mut sum);
                sum = sum.map(|part| key.automorphism.apply(part));
            }
            if giant.onward == giant.step { add(&mut total, &sum) } else { carried = Some(sum) }
        }
        Ok(total.map(|part| part.divide(&parameters.level(landing).ring)))
    }

    /// The sum over the baby steps for each giant step, times the special primes.
    fn inner_sums(
        &self,
        keys: &EvaluationKeys,
        encoding: &Encoding,
        parts: &[Poly; 2],
    ) -> Result<Vec<[Poly; 2]>, Error> {
        let (level, here) = (encoding.level, self.parameters.level(encoding.level));
        let key = |&baby: &usize| (baby != 0).then(|| keys.motion(Motion::Rotation(baby), level));
        let keys = self.babies.iter().map(|baby| key(baby).transpose());
        let keys = keys.collect::<Result<Vec<_>, _>>()?;
        let mut digits =
            keys.iter().any(Option::is_some).then(|| Digits::new(&self.parameters, &parts[1]));

        let extended = &here.extended;
        let special = extended.select(level..extended.ntts().len());
        let limbs = || [extended.limb(), extended.limb()];
        let mut rotated: Vec<_> = keys.iter().map(|_| limbs()).collect();
        let (mut raised, mut switched) = (limbs(), limbs());
        let zeros = |_| [Poly::zero(extended), Poly::zero(extended)];
        let mut sums: Vec<_> = self.giants.iter().map(zeros).collect();
        for (prime, ntt) in extended.ntts().iter().enumerate() {
            let q = ntt.modulus();
            for (raised, part) in raised.iter_mut().zip(parts) {
                raised.fill(0);
                if prime < level {
                    q.add_products(raised, &[[part.limb(q), from_ref(&special.modulus_mod(q))]]);
                }
            }
            digits.iter_mut().for_each(|digits| digits.reduce(ntt));
            for (key, rotated) in keys.iter().zip(&mut rotated) {
                let (Some(key), Some(digits)) = (key, &mut digits) else {
                    rotated.iter_mut().zip(&raised).for_each(|(to, from)| to.copy_from_slice(from));
                    continue;
                };
                let [c0, c1] = &mut switched;
                c0.copy_from_slice(&raised[0]);
                c1.fill(0);
                digits.add_switched(&key.switch, q, [c0, c1]);
                rotated.iter_mut().zip(&switched).for_each(|(to, c)| key.automorphism.write(c, to));
            }
            for ((giant, diagonals), sum) in self.giants.iter().zip(&encoding.limbs).zip(&mut sums)
            {
                for (part, sum) in sum.iter_mut().enumerate() {
                    let babies = giant.diagonals.iter().map(|&(baby, _)| &rotated[baby][part][..]);
                    let terms = babies.zip(diagonals).map(|(x, limbs)| [x, &limbs[prime][..]]);
                    q.add_products(sum.limb_mut(q), &terms.collect::<Vec<_>>());
                }
            }
        }
        Ok(sums)
    }
}

impl Engine<'_> {
    pub(crate) fn mul_matrix(self, matrix: &Matrix, x: &Ciphertext) -> Result<Ciphertext, Error> {
        let (parameters, x) = (self.parameters(), self.rounded(x));
        parameters.check_same(&matrix.parameters)?;
        if !parameters.can_switch_keys() {
            return Err(Error::NoSwitching);
        }
        let level = x.level();
        let scale = self.grown_scale(level, power(&x) + 1)? / x.scale();
        let noise = parameters.switching_bound(level, &parameters.level(level).extended);
        let entries = matrix.entry_bounds(scale);
        let bounds = x.bounds().with_noise(noise).times(entries);
        let bounds = bounds.with_noise(noise * (matrix.giants.len() + 1) as f64);
        let (landing, bounds) = self.landing(level, bounds)?;
        let parts =
            matrix.apply(self.keys, &*matrix.encoding(level, scale)?, x.parts(), landing)?;
        Ok(Ciphertext::new(parameters, parts, bounds))
    }
}

impl fmt::Debug for Matrix {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Matrix").field("rotations", &self.rotations()).finish_non_exhaustive()
    }
}

pub(crate) fn add(sum: &mut [Poly; 2], other: &[Poly; 2]) {
    sum.iter_mut().zip(other).for_each(|(sum, part)| *sum += part);
}

fn one_period(mut values: Vec<Complex64>) -> Vec<Complex64> {
    while values.len() > 1 && values[..values.len() / 2] == values[values.len() / 2..] {
        values.truncate(values.len() / 2);
    }
    values.shrink_to_fit();
    values
}
