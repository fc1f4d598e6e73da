//! The operations on ciphertexts, and the decision to refresh.

use std::fmt;
use std::sync::atomic::{AtomicUsize, Ordering};

use num_complex::Complex64;

use crate::engine::{Engine, is_near};
use crate::evaluation_keys::Motion;
use crate::polynomial::{Basis, Powers};
use crate::refresh::assisted::{self, Assistant};
use crate::refresh::flood;
use crate::refresh::public::Bootstrap;
use crate::sum::Sum;
use crate::{
    Approximation, Ciphertext, Error, EvaluationKeys, Matrix, Parameters, PublicKey, Refresh, Value,
};

type Outcome = Result<Ciphertext, Error>;

/// Computes on ciphertexts, slot by slot, and refreshes them when they run out of headroom.
///
/// Every result lies within its own [`error_bound`](Ciphertext::error_bound) of the true one. An
/// operation runs on the calling thread, and threads may share an evaluator.
pub struct Evaluator {
    keys: EvaluationKeys,
    bootstrap: Option<Bootstrap>,
    assistant: Option<Box<Assistant>>,
    min_precision: u32,
    refreshes: AtomicUsize,
}

impl Evaluator {
    /// An evaluator that refuses results with fewer than 4 bits of precision.
    pub fn new(keys: EvaluationKeys) -> Self {
        let bootstraps = keys.parameters().spec().refresh == Refresh::Public;
        let bootstrap = bootstraps.then(|| Bootstrap::new(keys.parameters()));
        Self { keys, bootstrap, assistant: None, min_precision: 4, refreshes: AtomicUsize::new(0) }
    }

    /// Sets how an assisted refresh reaches the key's owner: `assistant` carries a request to
    /// [`SecretKey::assist`](crate::SecretKey::assist) and returns the reply.
    pub fn with_assistant<E: fmt::Display>(
        self,
        assistant: impl Fn(&[u8]) -> Result<Vec<u8>, E> + Send + Sync + 'static,
    ) -> Self {
        let ask = move |request: &[u8]| {
            assistant(request).map_err(|error| Error::Assistant(error.to_string()))
        };
        Self { assistant: Some(Box::new(ask)), ..self }
    }

    /// Refuses any result whose [`precision_bits`](Ciphertext::precision_bits) are below `bits`.
    pub fn with_min_precision(self, bits: u32) -> Self {
        Self { min_precision: bits, ..self }
    }

    /// The parameters of the keys.
    pub fn parameters(&self) -> &Parameters {
        self.keys.parameters()
    }

    /// The public key, with which an evaluator can encrypt values of its own.
    pub fn public_key(&self) -> &PublicKey {
        &self.keys.public
    }

    /// How many refreshes it has done.
    pub fn refreshes(&self) -> usize {
        self.refreshes.load(Ordering::Relaxed)
    }

    /// a + b.
    pub fn add(&self, a: &Ciphertext, b: &Ciphertext) -> Outcome {
        self.run([a, b], |[a, b]| self.engine().add(a, b, 1.0))
    }

    /// a − b.
    pub fn sub(&self, a: &Ciphertext, b: &Ciphertext) -> Outcome {
        self.run([a, b], |[a, b]| self.engine().add(a, b, -1.0))
    }

    /// −x.
    pub fn negate(&self, x: &Ciphertext) -> Outcome {
        self.mul_constant(x, -1.0)
    }

    /// a·b.
    pub fn mul(&self, a: &Ciphertext, b: &Ciphertext) -> Outcome {
        self.precise(self.sum(Sum::product(a, b))?)
    }

    /// x + `constant`.
    pub fn add_constant(&self, x: &Ciphertext, constant: impl Value) -> Outcome {
        self.precise(self.sum(Sum::affine(x, Complex64::ONE, finite(constant)?))?)
    }

    /// x·`constant`. It counts as a product unless both parts of the constant are whole numbers.
    pub fn mul_constant(&self, x: &Ciphertext, constant: impl Value) -> Outcome {
        self.weighted_sum(std::slice::from_ref(x), &[constant])
    }

    /// Σ `weights`ᵢ·xᵢ, at the cost of one product and in one pass over memory.
    pub fn weighted_sum(&self, xs: &[Ciphertext], weights: &[impl Value]) -> Outcome {
        if xs.is_empty() || xs.len() != weights.len() {
            return Err(Error::Terms { ciphertexts: xs.len(), weights: weights.len() });
        }
        self.precise(self.sum(Sum::of_terms(xs.iter().cloned().zip(all_finite(weights)?)))?)
    }

    /// A [`weighted_sum`](Self::weighted_sum) of `xs` for each of `rows`, each at the cost of one
    /// product. It reads `xs` from memory only once, which makes many rows several times faster.
    pub fn weighted_sums<T: Value>(
        &self,
        xs: &[Ciphertext],
        rows: &[impl AsRef<[T]>],
    ) -> Result<Vec<Ciphertext>, Error> {
        let finite_row = |row: &[T]| match (xs.len(), row.len()) {
            (ciphertexts @ 1.., weights) if ciphertexts == weights => all_finite(row),
            (ciphertexts, weights) => Err(Error::Terms { ciphertexts, weights }),
        };
        let rows = rows.iter().map(|row| finite_row(row.as_ref()));
        let rows = rows.collect::<Result<Vec<_>, _>>()?;
        let sums = self.with_headroom(
            xs.to_vec(),
            |all| all.iter_mut().collect(),
            |xs| self.engine().weighted_sums(xs, &rows),
        )?;
        sums.into_iter().map(|sum| self.precise(sum)).collect()
    }

    /// x over `count`. Up to √Δ only the recorded scale changes, so it costs no headroom or
    /// precision, until the result is multiplied by a ciphertext.
    pub fn divide(&self, x: &Ciphertext, count: u32) -> Outcome {
        if count == 0 {
            return Err(Error::DivisionByZero);
        }
        self.run([x], |[x]| self.engine().divide(x, count.into()))
    }

    /// x plus public `values`, padded with zeros.
    pub fn add_plain(&self, x: &Ciphertext, values: &[impl Value]) -> Outcome {
        let slots = self.parameters().pad(values)?;
        self.run([x], |[x]| self.engine().add_plain(x, &slots))
    }

    /// x times public `values`, padded with zeros.
    pub fn mul_plain(&self, x: &Ciphertext, values: &[impl Value]) -> Outcome {
        let slots = self.parameters().pad(values)?;
        self.run([x], |[x]| self.engine().mul_plain(x, &slots))
    }

    /// `matrix`·x, at the cost of one product.
    ///
    /// ```
    /// # use ringfed_ckks::*;
    /// # let mut rng = Csprng::from_os()?;
    /// let parameters = Parameters::new(&ParameterSpec { slots: 4, ..ParameterSpec::new(8192, 1) })?;
    /// let matrix = Matrix::from_rows(&parameters, &[[1.0, 2.0, 3.0], [0.0, -1.0, 0.5]])?;
    /// let secret = SecretKey::generate(&parameters, &mut rng);
    /// let wanted = KeySpec { rotations: matrix.rotations(), conjugation: false };
    /// let evaluator = Evaluator::new(secret.evaluation_keys(&wanted, &mut rng)?);
    ///
    /// let y = evaluator.mul_matrix(&matrix, &secret.encrypt(&[1.0, 0.5, -1.0], 1.0, &mut rng)?)?;
    /// assert!((secret.decrypt(&y)?[1] + 1.0).norm() < 1e-6);
    /// # Ok::<(), Error>(())
    /// ```
    pub fn mul_matrix(&self, matrix: &Matrix, x: &Ciphertext) -> Outcome {
        self.run([x], |[x]| self.engine().mul_matrix(matrix, x))
    }

    /// Puts slot i + `steps` in slot i, wrapping around.
    pub fn rotate(&self, x: &Ciphertext, steps: i64) -> Outcome {
        self.run([x], |[x]| match self.parameters().wrap(steps) {
            0 => Ok(x.clone()),
            steps => self.engine().apply(x, Motion::Rotation(steps)),
        })
    }

    /// The complex conjugate.
    pub fn conjugate(&self, x: &Ciphertext) -> Outcome {
        self.run([x], |[x]| self.engine().apply(x, Motion::Conjugation))
    }

    /// x to the power `exponent`, by squaring, in ⌈log₂ `exponent`⌉ products in a row.
    pub fn power(&self, x: &Ciphertext, exponent: u32) -> Outcome {
        if exponent == 0 {
            return self.polynomial(x, &[1.0]);
        }
        self.parameters().check_same(x.parameters())?;
        self.precise(Powers::new(Basis::Monomial, x, &|sum| self.sum(sum)).get(exponent as usize)?)
    }

    /// Σ `coefficients`ₖ·xᵏ. Degree d takes ⌈log₂(d + 1)⌉ products in a row, which is the least.
    pub fn polynomial(&self, x: &Ciphertext, coefficients: &[impl Value]) -> Outcome {
        let (coefficients, evaluate) = (all_finite(coefficients)?, |sum| self.sum(sum));
        let mut powers = Powers::new(Basis::Monomial, x, &evaluate);
        self.precise(powers.polynomial(&coefficients, f64::INFINITY)?)
    }

    /// The function of x. The error bound includes the approximation's own error.
    ///
    /// Fails unless the bounds of x show that it is real and within the function's interval.
    pub fn approximate(&self, x: &Ciphertext, function: &Approximation) -> Outcome {
        self.precise(function.apply(x, &|sum| self.sum(sum))?)
    }

    /// The same slots with full headroom. Operations do this by themselves when they need to.
    pub fn refresh(&self, x: &Ciphertext) -> Outcome {
        self.parameters().check_same(x.parameters())?;
        self.precise(self.refreshed(x)?)
    }

    /// The same slots under fresh randomness, with noise 2^`bits` times the error bound added to
    /// each coefficient. It hides from the key's owner how the result was computed, to a statistical
    /// distance of about 2^−`bits`·√N, and costs about `bits` + (log₂ N)/2 + 4 bits of precision.
    ///
    /// The bounds stay readable, and they depend on the circuit and the size of its constants.
    pub fn flood(&self, x: &Ciphertext, bits: u32) -> Outcome {
        self.run([x], |[x]| flood(self.public_key(), x, bits))
    }

    fn engine(&self) -> Engine<'_> {
        Engine { keys: &self.keys, scaling: self.parameters().spec().scaling }
    }

    fn sum(&self, sum: Sum) -> Outcome {
        self.with_headroom(sum, Sum::operands_mut, |sum| self.engine().sum(sum))
    }

    fn run<const N: usize>(
        &self,
        operands: [&Ciphertext; N],
        operation: impl Fn(&[Ciphertext; N]) -> Outcome,
    ) -> Outcome {
        let operands = operands.map(Ciphertext::clone);
        self.precise(self.with_headroom(operands, |all| all.iter_mut().collect(), operation)?)
    }

    /// The paper's Thresh: for as long as values and noise together would overflow, refreshes the
    /// operand that has the least headroom.
    fn with_headroom<Job, T>(
        &self,
        mut job: Job,
        operands: fn(&mut Job) -> Vec<&mut Ciphertext>,
        operation: impl Fn(&Job) -> Result<T, Error>,
    ) -> Result<T, Error> {
        let parameters = self.parameters();
        operands(&mut job).iter().try_for_each(|x| parameters.check_same(x.parameters()))?;
        let (top, fresh_scale) = (parameters.top(), parameters.level(parameters.top()).scale);
        let is_fresh = |x: &Ciphertext| x.level() == top && is_near(x.scale(), fresh_scale);
        let headroom = |x: &Ciphertext| parameters.level(x.level()).capacity / x.scale();
        loop {
            match operation(&job) {
                Err(Error::Overflow) => {}
                outcome => return outcome,
            }
            let spent = operands(&mut job).into_iter().filter(|x| !is_fresh(x));
            let neediest = spent.min_by(|a, b| headroom(a).total_cmp(&headroom(b)));
            let neediest = neediest.ok_or(Error::Overflow)?;
            *neediest = self.refreshed(neediest)?;
        }
    }

    fn refreshed(&self, x: &Ciphertext) -> Outcome {
        if let Some(refreshed) = x.refreshed_memo().get() {
            return Ok(refreshed.clone());
        }
        let refreshed = match (self.parameters().spec().refresh, &self.bootstrap, &self.assistant) {
            (_, Some(bootstrap), _) => bootstrap.refresh(&self.keys, x)?,
            (Refresh::Assisted, _, Some(ask)) => assisted::refresh(self.public_key(), ask, x)?,
            (Refresh::Assisted, _, None) => return Err(Error::NoAssistant),
            _ => return Err(Error::NoRefresh),
        };
        self.refreshes.fetch_add(1, Ordering::Relaxed);
        Ok(x.refreshed_memo().get_or_init(|| refreshed).clone())
    }

    fn precise(&self, x: Ciphertext) -> Outcome {
        let (left, required) = (x.precision_bits(), self.min_precision);
        if left >= required.into() { Ok(x) } else { Err(Error::PrecisionLost { left, required }) }
    }
}

impl fmt::Debug for Evaluator {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Evaluator").field(self.parameters()).finish_non_exhaustive()
    }
}

fn finite(constant: impl Value) -> Result<Complex64, Error> {
    Some(constant.into()).filter(|constant: &Complex64| constant.is_finite()).ok_or(Error::Constant)
}

fn all_finite(constants: &[impl Value]) -> Result<Vec<Complex64>, Error> {
    constants.iter().copied().map(finite).collect()
}
