//! Parameters as a person writes them.

use std::fmt;

use crate::Error;
use crate::format::{Kind, Reader, Writer};

/// What a computation needs. [`Parameters`](crate::Parameters) derives the primes from it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ParameterSpec {
    /// N, a power of two from 1024 to 65536. Doubling it doubles the slots and the modulus allowed.
    pub ring_degree: usize,
    /// The complex numbers in a ciphertext: a power of two from 2 to N/2. Rotations wrap around
    /// here. Fewer slots make matrices and the public refresh cheaper.
    pub slots: usize,
    /// log₂ Δ, from 20 to 50. An operation's noise takes about log₂ N + 3 of these bits.
    pub scale_bits: u32,
    /// Values up to 2^`value_bits` fit even when all products are spent. At most 40.
    pub value_bits: u32,
    /// How many multiplications in a row fit between refreshes. With a refresh, this trades the cost
    /// of each operation against how often one is needed. Without one, it is the limit.
    pub products: usize,
    /// What happens to a product's scale.
    pub scaling: Scaling,
    /// What the evaluator does when headroom runs out.
    pub refresh: Refresh,
}

/// How the evaluator treats the scale, which every product squares.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Scaling {
    /// A grown scale is divided back to Δ before the next product, so headroom is spent linearly in
    /// depth. This is rescaling, done for you.
    Rounded,
    /// The modulus never changes, and only a refresh resets the scale. Headroom is spent linearly in
    /// the degree of what is computed, so three squarings cost seven products.
    Fixed,
}

/// How a ciphertext regains its headroom.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Refresh {
    /// It does not: running out is an error.
    None,
    /// The key's owner re-encrypts a masked copy; see [`SecretKey::assist`](crate::SecretKey::assist).
    /// It reserves 40 bits of the modulus.
    Assisted,
    /// A bootstrap from the evaluation keys alone. It reserves about 700 bits of the modulus.
    Public,
}

impl fmt::Display for Scaling {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Rounded => "rounded",
            Self::Fixed => "fixed",
        })
    }
}

impl fmt::Display for Refresh {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::None => "none",
            Self::Assisted => "assisted",
            Self::Public => "public",
        })
    }
}

impl ParameterSpec {
    /// All N/2 slots, Δ = 2⁴⁰, values up to 256, rounded scaling and no refresh.
    pub fn new(ring_degree: usize, products: usize) -> Self {
        Self {
            ring_degree,
            slots: ring_degree / 2,
            scale_bits: 40,
            value_bits: 8,
            products,
            scaling: Scaling::Rounded,
            refresh: Refresh::None,
        }
    }

    /// The smallest 128-bit set with an assisted refresh at Δ = 2⁴⁰: N = 8192, two products between
    /// refreshes, and values up to 4.
    pub fn assisted_refresh() -> Self {
        Self { value_bits: 2, refresh: Refresh::Assisted, ..Self::new(8192, 2) }
    }

    /// The 128-bit set with a public refresh: N = 65536, ten products between refreshes, values up
    /// to 16, and a modulus of 1550 bits in all.
    pub fn public_refresh() -> Self {
        Self { value_bits: 4, refresh: Refresh::Public, ..Self::new(65536, 10) }
    }

    /// The stored form.
    pub fn to_bytes(&self) -> Vec<u8> {
        let mut writer = Writer::bare(Kind::Spec);
        let Self { ring_degree, slots, scale_bits, value_bits, products, .. } = *self;
        let choices = [self.scaling as usize, self.refresh as usize];
        let sizes = [ring_degree, slots, scale_bits as usize, value_bits as usize, products];
        sizes.into_iter().chain(choices).for_each(|field| writer.count(field));
        writer.finish()
    }

    /// Reads the stored form. It builds no tables, so a server can apply limits of its own first.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, Error> {
        let mut reader = Reader::bare(bytes, Kind::Spec)?;
        let spec = Self {
            ring_degree: reader.count()?,
            slots: reader.count()?,
            scale_bits: reader.count()? as u32,
            value_bits: reader.count()? as u32,
            products: reader.count()?,
            scaling: reader.choice(&[Scaling::Rounded, Scaling::Fixed])?,
            refresh: reader.choice(&[Refresh::None, Refresh::Assisted, Refresh::Public])?,
        };
        spec.check()?;
        reader.finish(spec)
    }

    pub(crate) fn check(&self) -> Result<(), Error> {
        let require = |holds: bool, name, value, allowed| {
            if holds { Ok(()) } else { Err(Error::Setting { name, value, allowed }) }
        };
        let Self { ring_degree, slots, products, .. } = *self;
        let (scale_bits, value_bits) = (self.scale_bits as usize, self.value_bits as usize);
        let degree_fits = ring_degree.is_power_of_two() && (64..=65536).contains(&ring_degree);
        require(degree_fits, "ring_degree", ring_degree, "a power of two from 64 to 65536")?;
        let slots_fit = slots.is_power_of_two() && (2..=ring_degree / 2).contains(&slots);
        require(slots_fit, "slots", slots, "a power of two from 2 to half the ring degree")?;
        require((20..=50).contains(&scale_bits), "scale_bits", scale_bits, "from 20 to 50")?;
        require(value_bits <= 40, "value_bits", value_bits, "at most 40")?;
        require(products <= 64, "products", products, "at most 64")?;
        let has_use = products > 0 || self.refresh == Refresh::None;
        require(has_use, "products", products, "at least 1, or no refresh")
    }
}
