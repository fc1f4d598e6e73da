//! Arithmetic that aligns levels and scales by itself, and never refreshes.
//!
//! A ciphertext's scale is a power of its level's Δ, times at most √Δ left by divisions. Rounded
//! scaling keeps that power at 1 or 2. Every operation works out its bounds first, and fails with
//! [`Error::Overflow`] before the costly part if they do not fit.

use num_complex::Complex64;
use ringfed_ring::Poly;

use crate::bounds::{Bounds, round};
use crate::evaluation_keys::Motion;
use crate::sum::{Sum, combine, multiply};
use crate::{Ciphertext, Error, EvaluationKeys, Parameters, Scaling};

type Term = (Ciphertext, Complex64);

#[derive(Clone, Copy)]
pub(crate) struct Engine<'a> {
    pub(crate) keys: &'a EvaluationKeys,
    pub(crate) scaling: Scaling,
}

impl<'a> Engine<'a> {
    pub(crate) fn parameters(self) -> &'a Parameters {
        self.keys.parameters()
    }

    /// a + `sign`·b, which costs no headroom unless the operands were divided by unrelated counts.
    pub(crate) fn add(
        self,
        a: &Ciphertext,
        b: &Ciphertext,
        sign: f64,
    ) -> Result<Ciphertext, Error> {
        let mut terms = [(a.clone(), Complex64::ONE), (b.clone(), sign.into())];
        terms.sort_by_key(|term| term.0.level());
        let [(low, _), (high, _)] = &mut terms;
        if high.level() > low.level() {
            *high = self.rounded(high);
        }
        if high.level() > low.level() && power(low) == 1 {
            *high = self.settle(high, low.level(), low.scale())?;
        }
        let (level, scale) = (low.level().min(high.level()), low.scale().max(high.scale()));
        let ratio = scale / low.scale().min(high.scale());
        let is_fine = ratio >= self.parameters().level(level).scale.sqrt() / 2.0;
        if is_fine || is_near(ratio, ratio.round()) {
            self.linear(&Sum::of_terms(terms), level, scale)
        } else {
            self.sum(&Sum::of_terms(terms))
        }
    }

    pub(crate) fn sum(self, sum: &Sum) -> Result<Ciphertext, Error> {
        if let ([], [(first, _), ..]) = (&sum.products[..], &sum.terms[..]) {
            let is_free = |(x, weight): &Term| {
                round(*weight) == *weight
                    && x.level() == first.level()
                    && is_near(x.scale(), first.scale())
            };
            if sum.terms.iter().all(is_free) {
                return self.linear(sum, first.level(), first.scale());
            }
        }
        self.growing_sum(sum)
    }

    /// x times public slots.
    pub(crate) fn mul_plain(
        self,
        x: &Ciphertext,
        slots: &[Complex64],
    ) -> Result<Ciphertext, Error> {
        let (parameters, x) = (self.parameters(), self.rounded(x));
        let scale = self.grown_scale(x.level(), power(&x) + 1)? / x.scale();
        let bounds = x.bounds().times(Bounds::of_plain(slots, scale));
        let bounds = bounds.checked(parameters, x.level())?;
        let plain = parameters.encode(slots, x.parts()[0].ring(), scale)?.into_evaluations();
        let mut parts = x.parts().clone();
        parts.iter_mut().for_each(|part| *part *= &plain);
        Ok(Ciphertext::new(parameters, parts, bounds))
    }

    /// x plus public slots.
    pub(crate) fn add_plain(
        self,
        x: &Ciphertext,
        slots: &[Complex64],
    ) -> Result<Ciphertext, Error> {
        let parameters = self.parameters();
        let bounds = x.bounds().plus(Bounds::of_plain(slots, x.scale()));
        let bounds = bounds.checked(parameters, x.level())?;
        let mut parts = x.parts().clone();
        parts[0] += &parameters.encode(slots, parts[1].ring(), x.scale())?.into_evaluations();
        Ok(Ciphertext::new(parameters, parts, bounds))
    }

    /// x over `count`. While the scale can absorb the count, nothing else changes.
    pub(crate) fn divide(self, x: &Ciphertext, count: f64) -> Result<Ciphertext, Error> {
        let (delta, inverse) = (self.parameters().level(x.level()).scale, count.recip().into());
        if x.scale() * count > delta.powi(power(x)) * delta.sqrt() {
            return self.sum(&Sum::affine(x, inverse, Complex64::ZERO));
        }
        let bounds = x.bounds().times(Bounds::constant(inverse, count));
        Ok(x.with_bounds(bounds.checked(self.parameters(), x.level())?))
    }

    pub(crate) fn apply(self, x: &Ciphertext, motion: Motion) -> Result<Ciphertext, Error> {
        let (parameters, level) = (self.parameters(), x.level());
        self.keys.motion(motion, level)?;
        let noise = parameters.switching_bound(level, &parameters.level(level).extended);
        let mut bounds = x.bounds().with_noise(noise).checked(parameters, level)?;
        if let Motion::Conjugation = motion {
            bounds.centre = bounds.centre.conj();
        }
        Ok(Ciphertext::new(parameters, self.keys.apply(motion, x.parts())?, bounds))
    }

    /// x with a grown scale divided back, if the policy is to do so.
    pub(crate) fn rounded(self, x: &Ciphertext) -> Ciphertext {
        let (parameters, level) = (self.parameters(), x.level());
        if self.scaling == Scaling::Fixed || power(x) == 1 || level == parameters.floor() {
            return x.clone();
        }
        let divide = || {
            let parts =
                x.parts().clone().map(|part| part.divide(&parameters.level(level - 1).ring));
            let bounds = x.bounds().divided(parameters.level(level).prime, parameters);
            Ciphertext::new(parameters, parts, bounds)
        };
        x.rounded_memo().get_or_init(divide).clone()
    }

    /// The scale of a product at `level` whose operands' scales have `power` factors Δ in all.
    pub(crate) fn grown_scale(self, level: usize, power: i32) -> Result<f64, Error> {
        if self.scaling == Scaling::Rounded && level == self.parameters().floor() {
            return Err(Error::Overflow);
        }
        Ok(self.parameters().level(level).scale.powi(power))
    }

    /// The level and bounds of a product that ends in a key switch. Rounded scaling divides by the
    /// level's prime together with the special ones, which costs nothing more.
    pub(crate) fn landing(self, level: usize, bounds: Bounds) -> Result<(usize, Bounds), Error> {
        let parameters = self.parameters();
        let (level, bounds) = match self.scaling {
            Scaling::Fixed => (level, bounds),
            Scaling::Rounded => {
                (level - 1, bounds.divided(parameters.level(level).prime, parameters))
            }
        };
        Ok((level, bounds.checked(parameters, level)?))
    }

    fn growing_sum(self, sum: &Sum) -> Result<Ciphertext, Error> {
        let parameters = self.parameters();
        let terms: Vec<_> =
            sum.terms.iter().map(|(x, weight)| (self.rounded(x), *weight)).collect();
        let factors = sum.products.iter().flatten().map(|x| self.regular(x));
        let factors = factors.collect::<Result<Vec<_>, _>>()?;
        let operands = factors.iter().chain(terms.iter().map(|term| &term.0));
        let level = operands.map(Ciphertext::level).fold(usize::MAX, usize::min);
        let powers = factors.chunks(2).map(|pair| pair.iter().map(power).sum());
        let powers = powers.chain(terms.iter().map(|term| power(&term.0) + 1));
        let scale = self.grown_scale(level, powers.fold(2, i32::max))?;
        let linear = Sum { products: Vec::new(), terms, ..*sum };
        if factors.is_empty() {
            return self.linear(&linear, level, scale);
        }

        let here = parameters.level(level);
        let settle = |x: &Ciphertext| {
            if x.level() > level { self.settle(x, level, here.scale) } else { Ok(x.clone()) }
        };
        let factors = factors.iter().map(settle).collect::<Result<Vec<_>, _>>()?;
        let (mut bounds, multiples, constant) = weigh(&linear, scale);
        let mut tensors = Vec::new();
        for [a, b] in factors.as_chunks().0 {
            let product = a.bounds().times(b.bounds());
            let factor = Bounds::constant(sum.factor.into(), scale / product.scale);
            bounds = bounds.plus(product.times(factor));
            tensors.push((a.parts(), b.parts(), (sum.factor * factor.scale).round()));
        }
        let noise = parameters.switching_bound(level, &here.extended);
        let (landing, bounds) = self.landing(level, bounds.capped(sum.cap).with_noise(noise))?;
        let key = self.keys.relinearisation.as_ref().ok_or(Error::Overflow)?;

        // (a₀ + a₁·s)·(b₀ + b₁·s) = d₀ + d₁·s + d₂·s².
        let ([mut d0, mut d1], mut d2) =
            (combine(&here.ring, &multiples, constant), Poly::zero(&here.ring));
        for (a, [b0, b1], integer) in tensors {
            let multiple = (integer != 1.0).then(|| {
                let mut multiple = a.clone();
                multiple.iter_mut().for_each(|part| multiply(part, integer));
                multiple
            });
            let [a0, a1] = multiple.as_ref().unwrap_or(a);
            d0.add_products(&[[a0, b0]]);
            d1.add_products(&[[a0, b1], [a1, b0]]);
            d2.add_products(&[[a1, b1]]);
        }
        let mut parts = [d0, d1].map(|part| part.scale_up(&here.extended));
        key.add_switched(parameters, &d2, &mut parts);
        let parts = parts.map(|part| part.divide(&parameters.level(landing).ring));
        Ok(Ciphertext::new(parameters, parts, bounds))
    }

    /// The terms and constant of `sum` at `level` and `scale`, each weight rounded to suit.
    fn linear(self, sum: &Sum, level: usize, scale: f64) -> Result<Ciphertext, Error> {
        let (bounds, multiples, constant) = weigh(sum, scale);
        let bounds = bounds.capped(sum.cap).checked(self.parameters(), level)?;
        let parts = combine(&self.parameters().level(level).ring, &multiples, constant);
        Ok(Ciphertext::new(self.parameters(), parts, bounds))
    }

    /// x at a lower `level`, and at `scale`.
    fn settle(self, x: &Ciphertext, level: usize, scale: f64) -> Result<Ciphertext, Error> {
        let grown = scale * self.parameters().level(level + 1).prime;
        let copy = Sum::affine(x, Complex64::ONE, Complex64::ZERO);
        Ok(self.rounded(&self.linear(&copy, level + 1, grown)?))
    }

    /// x fit to be a factor: rounded, and with no division left in its scale.
    fn regular(self, x: &Ciphertext) -> Result<Ciphertext, Error> {
        let x = self.rounded(x);
        if is_near(x.scale(), self.parameters().level(x.level()).scale.powi(power(&x))) {
            return Ok(x);
        }
        Ok(self.rounded(&self.growing_sum(&Sum::affine(&x, Complex64::ONE, Complex64::ZERO))?))
    }
}

/// How many factors Δ the scale has.
pub(crate) fn power(x: &Ciphertext) -> i32 {
    ((x.scale().log(x.parameters().level(x.level()).scale) + 0.25) as i32).max(1)
}

/// Whether two scales differ only by the rounding of floats.
pub(crate) fn is_near(a: f64, b: f64) -> bool {
    (a / b - 1.0).abs() < 1e-13
}

/// The bounds of the terms and constant of `sum` at `scale`, and the integers that put them there.
pub(crate) fn weigh(sum: &Sum, scale: f64) -> (Bounds, Vec<(&[Poly; 2], Complex64)>, Complex64) {
    let mut bounds = Bounds::constant(sum.constant, scale);
    let multiples = sum.terms.iter().map(|(x, weight)| {
        let ratio = scale / x.scale();
        bounds = bounds.plus(x.bounds().times(Bounds::constant(*weight, ratio)));
        (x.parts(), round(weight * ratio))
    });
    let multiples = multiples.collect();
    (bounds, multiples, round(sum.constant * scale))
}
