//! Whole rounds in memory, compared with plain arithmetic.

mod exact;
mod floats;
mod format;
mod integers;
mod keys;
mod limits;
mod whole_numbers;

use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};
use ringfed_aggregation::*;

const SCHEMES: [Scheme; 3] = [Scheme::OneTimeKey, Scheme::PublicKey, Scheme::Plaintext];
const ENCRYPTED: [Scheme; 2] = [Scheme::OneTimeKey, Scheme::PublicKey];

fn defaults(scheme: Scheme) -> Settings {
    let wire_bits = scheme.default_wire_bits();
    Settings { scheme, ring_degree: 2048, wire_bits, range: 64.0, insecure_small_ring: false }
}

fn named<const N: usize>(tensors: [(&str, Tensor); N]) -> Tensors {
    tensors.into_iter().map(|(name, tensor)| (name.to_owned(), tensor)).collect()
}

/// A model of one float32 tensor, `w`.
fn single(values: &[f32]) -> Tensors {
    named([("w", Tensor::from_f32(vec![values.len()], values).unwrap())])
}

fn doubles(values: &[f64]) -> Tensor {
    let bytes = values.iter().flat_map(|value| value.to_le_bytes()).collect();
    Tensor::new(DType::F64, vec![values.len()], bytes).unwrap()
}

fn uniform(seed: u64, count: usize, limit: f32) -> Vec<f32> {
    let mut rng = StdRng::seed_from_u64(seed);
    (0..count).map(|_| rng.random_range(-limit..=limit)).collect()
}

fn plain_mean(updates: &[(Tensors, u64)], name: &str) -> Vec<f64> {
    let total: f64 = updates.iter().map(|&(_, weight)| weight as f64).sum();
    let mut mean = Vec::new();
    for (update, weight) in updates {
        let values = update.get(name).unwrap().to_f64();
        mean.resize(values.len(), 0.0);
        mean.iter_mut().zip(values).for_each(|(sum, x)| *sum += x * (*weight as f64 / total));
    }
    mean
}

/// Opens the mean of all `updates`, and compares it with the plain one.
fn average(settings: Settings, updates: &[(Tensors, u64)]) -> Tensors {
    Round::of(settings, updates).assert_mean(updates)
}

/// The participants, five of seven key holders and the coordinator, in one.
struct Round {
    settings: Settings,
    plan: Plan,
    group: Option<GroupKey>,
    sharing: Sharing,
    sum: Vec<u64>,
    answers: Vec<(usize, KeyShare)>,
    arrived: Arrived,
}

impl Round {
    fn new(
        settings: Settings,
        model: &Tensors,
        ranges: &Ranges,
        selected: usize,
        weight: u64,
    ) -> Self {
        let plan = Plan::new(settings, &model.layout(), ranges, selected, weight, [7; 32]).unwrap();
        let group = (settings.scheme == Scheme::PublicKey)
            .then(|| GroupKey::derive(settings, &[9; 32]).unwrap());
        let (sum, sharing) = (vec![0; plan.words()], Sharing::new(7, 5).unwrap());
        let arrived = Arrived { uploads: 0, weight: 0 };
        Self { settings, plan, group, sharing, sum, answers: Vec::new(), arrived }
    }

    /// A round to which all of `updates` have arrived.
    fn of(settings: Settings, updates: &[(Tensors, u64)]) -> Self {
        let weight = updates.iter().map(|(_, weight)| weight).sum();
        Self::new(settings, &updates[0].0, &Ranges::default(), updates.len(), weight).with(updates)
    }

    fn with(mut self, updates: &[(Tensors, u64)]) -> Self {
        for (update, weight) in updates {
            self.upload(update, *weight, OutOfRange::Refuse).unwrap();
        }
        self
    }

    fn upload(
        &mut self,
        update: &Tensors,
        weight: u64,
        out_of_range: OutOfRange,
    ) -> Result<Encrypted<Vec<u64>>, Error> {
        let mut shares = Vec::new();
        let key = if self.settings.scheme == Scheme::OneTimeKey {
            let key = OneTimeKey::generate(self.settings)?;
            shares = key.split(self.sharing)?;
            EncryptionKey::OneTime(key)
        } else {
            self.group.as_ref().map_or(EncryptionKey::None, EncryptionKey::Group)
        };
        let upload = self.plan.encrypt(key, update, weight, out_of_range, <[u64]>::to_vec)?;

        let mask = u64::MAX >> (64 - self.settings.wire_bits);
        assert_eq!(upload.segments.len(), self.sum.len().div_ceil(SEGMENT_WORDS));
        for (sums, words) in self.sum.chunks_mut(SEGMENT_WORDS).zip(&upload.segments) {
            assert!(sums.len() == words.len() && words.iter().all(|&word| word <= mask));
            sums.iter_mut()
                .zip(words)
                .for_each(|(sum, &word)| *sum = sum.wrapping_add(word) & mask);
        }
        for (holder, share) in shares.iter().enumerate() {
            let share = KeyShare::from_bytes(&share.to_bytes(), self.settings.ring_degree)?;
            match self.answers.get_mut(holder) {
                Some((_, sum)) => sum.add(&share)?,
                None => self.answers.push((holder, share)),
            }
        }
        self.arrived.uploads += 1;
        self.arrived.weight += weight;
        Ok(upload)
    }

    fn open(&self) -> Result<Tensors, Error> {
        let key = if self.settings.scheme == Scheme::OneTimeKey {
            OpeningKey::ShareSums { sharing: self.sharing, answers: &self.answers }
        } else {
            self.group.as_ref().map_or(OpeningKey::None, OpeningKey::Group)
        };
        self.plan.open(key, self.arrived, &self.sum)
    }

    /// Opens the sum, and holds every value to the error bound plus its type's own rounding.
    fn assert_mean(&self, updates: &[(Tensors, u64)]) -> Tensors {
        let opened = self.open().unwrap();
        assert_eq!(opened.layout(), updates[0].0.layout());
        for (name, tensor) in opened.iter() {
            let bound = self.plan.error_bound(name, self.arrived).unwrap();
            let (relative, absolute) = match tensor.dtype() {
                DType::F16 => (4.9e-4, 3e-8),
                DType::BF16 => (4e-3, 0.0),
                DType::F32 => (6e-8, 0.0),
                DType::F64 => (1e-15, 0.0),
                _ => (1e-14, 0.5),
            };
            for (found, mean) in tensor.to_f64().into_iter().zip(plain_mean(updates, name)) {
                let allowed = bound + (mean.abs() + bound) * relative + absolute;
                assert!(
                    (found - mean).abs() <= allowed,
                    "{name}: {found} for {mean}, {:?}",
                    self.settings
                );
            }
        }
        opened
    }
}
