//! Choosing parameters for a model: the smallest secure ring in which a trial is precise enough.
//!
//! The evaluator's bounds rule out overflow for every input in range. Its bounds on the error
//! assume the worst at each step and are thousands of times too large, so the error is measured.

use ringfed_ckks::{Csprng, Evaluator, ParameterSpec, Parameters, Scaling};
use ringfed_protocol::config::Service;

use super::{Circuit, MAX_DECIMALS, MAX_PRODUCTS, Packing, Partial, QueryKey};
use crate::{Classifier, Error};

const SCALE_BITS: std::ops::RangeInclusive<u32> = 26..=44;
const MAX_VALUE_BITS: u32 = 40;
const TRIAL_QUERIES: usize = 4;
/// The last decimal of a score is worth at least this many times the trial's worst error.
const ROUNDING_MARGIN: f64 = 16.0;
const LEAST_DECIMALS: u8 = 2;

impl Circuit {
    /// Derives parameters of 128-bit security from `model`, in the given ring if there is one.
    pub fn new(model: &Classifier, ring_degree: Option<usize>) -> Result<Self, Error> {
        let (products, features) = (products(model), model.first.inputs());
        let allowed = |degree: &usize| ring_degree.is_none_or(|given| given == *degree);
        for degree in Service::RING_DEGREES.into_iter().filter(allowed) {
            let Some(parameters) = finest(degree, products, 0).filter(|_| features <= degree)
            else {
                continue;
            };
            // The bound on the scores depends on the slots alone.
            let bound = Self::lay_out(model, parameters)?.score_bound();
            let value_bits = bound.log2().ceil().max(1.0) as u32;
            if !bound.is_finite() || value_bits > MAX_VALUE_BITS {
                return Err(Error::Model(format!(
                    "inputs in its range could give scores of {bound:.1e}, and the limit is \
                     2^{MAX_VALUE_BITS}; narrow the range, or train with smaller weights"
                )));
            }
            let Some(parameters) = finest(degree, products, value_bits) else { continue };
            let mut circuit = Self::lay_out(model, parameters)?;
            let decimals = match circuit.trial(model) {
                Ok(error) => -(ROUNDING_MARGIN * error).log10(),
                Err(Error::Ckks(_)) => continue,
                Err(error) => return Err(error),
            };
            if decimals >= LEAST_DECIMALS.into() {
                circuit.description.decimals = (decimals as u8).min(MAX_DECIMALS);
                return Ok(circuit);
            }
        }
        Err(Error::Model(match ring_degree {
            Some(degree) => format!(
                "a ring of degree {degree} is too small for this model at 128-bit security; raise \
                 service.ring_degree, or leave it unset"
            ),
            None => format!(
                "no ring gives this model's scores to {LEAST_DECIMALS} decimals; narrow the range \
                 of its inputs, or train with smaller weights"
            ),
        }))
    }

    /// The worst error of a few single queries, whose features are each at one end of the range.
    /// Batches have less noise. This also notes the sizes of keys, and encodes the weights.
    fn trial(&mut self, model: &Classifier) -> Result<f64, Error> {
        // Nothing here is secret, and a fixed seed gives a model the same parameters every time.
        let (seed, mut worst) = ([0; 32], 0.0_f64);
        let mut rng = Csprng::from_seed(&seed, 0);
        let mut draw = |packing| {
            let key = QueryKey::new(&self.description, packing, &seed)?;
            let keys = key.draw_keys(&mut rng)?;
            self.key_sizes[packing as usize] = [keys.to_bytes().len(), keys.memory_bytes()];
            Ok::<_, Error>((key, Evaluator::new(keys)))
        };
        draw(Packing::Batch)?;
        let (key, evaluator) = draw(Packing::Single)?;
        for _ in 0..TRIAL_QUERIES {
            let mut ends = vec![0; self.description.features];
            rng.fill_bytes(&mut ends);
            let input: Vec<_> = ends.iter().map(|end| model.range[usize::from(end % 2)]).collect();
            let query = key.encrypt_one(0, 0..1, &|_, feature| input[feature], &mut rng)?;
            let answer =
                self.absorb(&evaluator, Packing::Single, &mut Partial::default(), &query)?;
            let scores = key.scores(1, &answer.unwrap_or_default())?.concat();
            let errors =
                scores.iter().zip(model.predict(&input).scores).map(|(a, b)| (a - b).abs());
            worst = errors.fold(worst, f64::max);
        }
        Ok(worst)
    }
}

fn products(model: &Classifier) -> usize {
    match model.second {
        None => 1,
        Some(([.., 0.0], _)) => 3,
        Some(_) => MAX_PRODUCTS,
    }
}

/// The secure parameters with the largest scale whose special primes exceed every other, since
/// key switching would otherwise add more noise than a larger scale removes.
fn finest(degree: usize, products: usize, value_bits: u32) -> Option<Parameters> {
    // After a lone product the scale can stay grown, which drowns the noise of the rotations.
    let scaling = if products == 1 { Scaling::Fixed } else { Scaling::Rounded };
    SCALE_BITS.rev().find_map(|scale_bits| {
        let spec = ParameterSpec {
            scale_bits,
            value_bits,
            scaling,
            ..ParameterSpec::new(degree, products)
        };
        let parameters = Parameters::new(&spec).ok()?;
        let special = parameters.modulus_bits() - parameters.ring().log_modulus();
        let largest = parameters.ring().moduli().map(|q| q.bits()).max()?;
        (f64::from(largest) < special).then_some(parameters)
    })
}
