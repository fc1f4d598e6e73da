//! The public keys that an evaluator works with.

use std::collections::BTreeMap;
use std::fmt;

use ringfed_ring::{Automorphism, Csprng, Poly, Ring};

use crate::format::{Kind, Reader, Writer};
use crate::refresh::public::{self, Encapsulation};
use crate::switching::SwitchKey;
use crate::{Error, Parameters, PublicKey, Refresh, SecretKey};

/// The keys wanted beside those for products and for the refresh, which are always made.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct KeySpec {
    /// The steps that [`Evaluator::rotate`](crate::Evaluator::rotate) will be given, and those of
    /// [`Matrix::rotations`](crate::Matrix::rotations). Each costs one key.
    pub rotations: Vec<i64>,
    /// Whether [`Evaluator::conjugate`](crate::Evaluator::conjugate) will be used.
    pub conjugation: bool,
}

/// All that an [`Evaluator`](crate::Evaluator) needs. Nothing in it is secret.
pub struct EvaluationKeys {
    pub(crate) public: PublicKey,
    /// From s² to s, if the parameters allow products.
    pub(crate) relinearisation: Option<SwitchKey>,
    pub(crate) encapsulation: Option<Encapsulation>,
    /// By the g of X → Xᵍ.
    motions: BTreeMap<usize, MotionKey>,
}

/// A way to move slots.
#[derive(Clone, Copy)]
pub(crate) enum Motion {
    /// To the left, among all N/2 slots.
    Rotation(usize),
    Conjugation,
}

/// Switches to the secret that the automorphism then takes back to s.
pub(crate) struct MotionKey {
    pub(crate) switch: SwitchKey,
    pub(crate) automorphism: Automorphism,
}

impl SecretKey {
    /// Draws the keys for an evaluator. The generator must be as secret as this key.
    pub fn evaluation_keys(
        &self,
        spec: &KeySpec,
        rng: &mut Csprng,
    ) -> Result<EvaluationKeys, Error> {
        let parameters = self.parameters();
        let rotations =
            spec.rotations.iter().map(|&steps| Motion::Rotation(parameters.wrap(steps)));
        let wanted = rotations.chain(spec.conjugation.then_some(Motion::Conjugation));
        let mut levels: BTreeMap<_, _> =
            wanted.map(|motion| (motion.exponent(parameters), parameters.top())).collect();
        levels.remove(&1);
        if !levels.is_empty() && !parameters.can_switch_keys() {
            return Err(Error::NoSwitching);
        }
        let bootstraps = parameters.spec().refresh == Refresh::Public;
        if bootstraps {
            let motions = public::motions(parameters).into_iter();
            levels
                .extend(motions.map(|motion| (motion.exponent(parameters), parameters.highest())));
        }

        let mut keys = EvaluationKeys {
            public: self.public_key(rng),
            relinearisation: None,
            encapsulation: bootstraps.then(|| Encapsulation::generate(self, rng)),
            motions: BTreeMap::new(),
        };
        let mut generate = |level, secrets: [&Poly; 2]| {
            SwitchKey::generate(parameters, parameters.key_rings(level), secrets, rng)
        };
        if parameters.spec().products > 0 {
            let mut square = self.s.clone();
            square *= &self.s;
            keys.relinearisation = Some(generate(parameters.highest(), [&square, &self.s]));
        }
        for (exponent, level) in levels {
            // The odd numbers modulo 2N form a group of N elements.
            let inverse = power(exponent, parameters.degree() - 1, parameters);
            let moved = Automorphism::new(parameters.ring(), inverse).apply(self.s.clone());
            keys.insert(exponent, generate(level, [&self.s, &moved]));
        }
        Ok(keys)
    }
}

impl EvaluationKeys {
    /// The parameters that the keys were made for.
    pub fn parameters(&self) -> &Parameters {
        self.public.parameters()
    }

    /// About how much memory the keys take.
    pub fn memory_bytes(&self) -> usize {
        let motions = self.motions.values().map(|key| &key.switch);
        let encapsulation =
            self.encapsulation.iter().flat_map(|keys| [&keys.to_sparse, &keys.from_sparse]);
        let switches = motions.chain(&self.relinearisation).chain(encapsulation);
        // The public key has two parts, and two more limbs for each to multiply by words.
        let public = 2 * (self.parameters().top() + 2);
        let limbs = public + switches.map(SwitchKey::limbs).sum::<usize>();
        (limbs * size_of::<u64>() + self.motions.len() * size_of::<u16>())
            * self.parameters().degree()
    }

    /// The stored form.
    pub fn to_bytes(&self) -> Vec<u8> {
        let mut writer = Writer::new(Kind::EvaluationKeys, self.parameters());
        self.public.write(&mut writer);
        self.relinearisation.iter().for_each(|key| key.write(&mut writer));
        self.encapsulation.iter().for_each(|keys| keys.write(&mut writer));
        writer.count(self.motions.len());
        for (&exponent, key) in &self.motions {
            writer.count(exponent);
            writer.count((key.switch.level() > self.parameters().top()).into());
            key.switch.write(&mut writer);
        }
        writer.finish()
    }

    /// Reads the stored form, allocating in proportion to its length.
    pub fn from_bytes(parameters: &Parameters, bytes: &[u8]) -> Result<Self, Error> {
        let mut reader = Reader::new(bytes, Kind::EvaluationKeys, parameters)?;
        let (spec, highest) = (parameters.spec(), parameters.key_rings(parameters.highest()));
        let mut keys = Self {
            public: PublicKey::read(parameters, &mut reader)?,
            relinearisation: (spec.products > 0)
                .then(|| SwitchKey::read(parameters, highest, &mut reader))
                .transpose()?,
            encapsulation: (spec.refresh == Refresh::Public)
                .then(|| Encapsulation::read(parameters, &mut reader))
                .transpose()?,
            motions: BTreeMap::new(),
        };
        for _ in 0..reader.count()? {
            let exponent = reader.count()?;
            let is_next = keys.motions.keys().next_back().map_or(1, |&last| last) < exponent;
            let exists = exponent % 2 == 1 && exponent < 2 * parameters.degree();
            if !(is_next && exists && parameters.can_switch_keys()) {
                return Err(Error::Malformed("a key is for no rotation, or out of order"));
            }
            let rings = reader.choice(&[parameters.key_rings(parameters.top()), highest])?;
            keys.insert(exponent, SwitchKey::read(parameters, rings, &mut reader)?);
        }
        reader.finish(keys)
    }

    /// The key for `motion` at `level`.
    pub(crate) fn motion(&self, motion: Motion, level: usize) -> Result<&MotionKey, Error> {
        let key = self.motions.get(&motion.exponent(self.parameters()));
        key.filter(|key| key.switch.level() >= level).ok_or(match motion {
            Motion::Rotation(steps) => Error::MissingRotation(steps),
            Motion::Conjugation => Error::MissingConjugation,
        })
    }

    /// `parts` with their slots moved.
    pub(crate) fn apply(&self, motion: Motion, parts: &[Poly; 2]) -> Result<[Poly; 2], Error> {
        let (parameters, level) = (self.parameters(), parts[0].ring().ntts().len());
        let key = self.motion(motion, level)?;
        let switched = key.switch.switch(parameters, parts, &parameters.level(level).extended);
        Ok(switched.map(|part| key.automorphism.apply(part)))
    }

    fn insert(&mut self, exponent: usize, switch: SwitchKey) {
        let automorphism = Automorphism::new(self.parameters().ring(), exponent);
        self.motions.insert(exponent, MotionKey { switch, automorphism });
    }
}

impl fmt::Debug for EvaluationKeys {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("EvaluationKeys").field(self.parameters()).finish_non_exhaustive()
    }
}

impl Parameters {
    /// The rotation to the left, by less than the slots, that equals one by `steps`.
    pub(crate) fn wrap(&self, steps: i64) -> usize {
        steps.rem_euclid(self.slots() as i64) as usize
    }

    /// `level`, with the ring of a key for it.
    pub(crate) fn key_rings(&self, level: usize) -> (usize, &Ring) {
        (level, &self.level(level).extended)
    }
}

impl Motion {
    fn exponent(self, parameters: &Parameters) -> usize {
        match self {
            Self::Rotation(steps) => power(5, steps, parameters),
            Self::Conjugation => 2 * parameters.degree() - 1,
        }
    }
}

/// `base` to the power `exponent`, modulo 2N.
fn power(base: usize, exponent: usize, parameters: &Parameters) -> usize {
    base.wrapping_pow(exponent as u32) % (2 * parameters.degree())
}
