//! The stored form of specs, keys, ciphertexts and the messages of an assisted refresh.
//!
//! Each starts with `RFCK`, a version byte and a byte for its kind, and all but a spec go on with
//! the parameters' fingerprint. Numbers are little-endian. A polynomial is its evaluations, prime by
//! prime, each in as many bytes as the prime needs.

use ringfed_ring::{Modulus, Poly, Ring};

use crate::{Error, Parameters};

const MAGIC: [u8; 4] = *b"RFCK";
const VERSION: u8 = 1;

#[derive(Clone, Copy)]
pub(crate) enum Kind {
    Spec = 0,
    SecretKey = 1,
    PublicKey = 2,
    EvaluationKeys = 3,
    Ciphertext = 4,
    RefreshRequest = 5,
    RefreshReply = 6,
    Compact = 7,
}

/// What [`Writer::new`] writes.
pub(crate) const HEADER_BYTES: usize = MAGIC.len() + 2 + 16;

pub(crate) struct Writer(Vec<u8>);

/// Allocates only for bytes that it has been given.
pub(crate) struct Reader<'a>(&'a [u8]);

impl Writer {
    pub(crate) fn bare(kind: Kind) -> Self {
        Self([&MAGIC[..], &[VERSION, kind as u8]].concat())
    }

    pub(crate) fn new(kind: Kind, parameters: &Parameters) -> Self {
        let mut writer = Self::bare(kind);
        writer.bytes(&parameters.fingerprint());
        writer
    }

    pub(crate) fn bytes(&mut self, bytes: &[u8]) {
        self.0.extend_from_slice(bytes);
    }

    pub(crate) fn count(&mut self, count: usize) {
        self.bytes(&u32::try_from(count).unwrap_or(u32::MAX).to_le_bytes());
    }

    pub(crate) fn float(&mut self, float: f64) {
        self.bytes(&float.to_le_bytes());
    }

    pub(crate) fn poly(&mut self, poly: &Poly) {
        for (q, limb) in poly.limbs() {
            let (start, width) = (self.0.len(), width(q));
            // Whole words are written, each over the zeros that end the one before.
            self.0.resize(start + limb.len() * width + 8, 0);
            for (index, residue) in limb.iter().enumerate() {
                self.0[start + index * width..][..8].copy_from_slice(&residue.to_le_bytes());
            }
            self.0.truncate(start + limb.len() * width);
        }
    }

    pub(crate) fn finish(self) -> Vec<u8> {
        self.0
    }
}

impl<'a> Reader<'a> {
    pub(crate) fn bare(bytes: &'a [u8], kind: Kind) -> Result<Self, Error> {
        let mut reader = Self(bytes);
        if reader.array()? != MAGIC {
            return Err(Error::Malformed("it is not CKKS data"));
        }
        match reader.array()? {
            [VERSION, found] if found == kind as u8 => Ok(reader),
            [VERSION, _] => Err(Error::Malformed("it holds another kind of CKKS data")),
            [version, _] => Err(Error::Version(version)),
        }
    }

    pub(crate) fn new(bytes: &'a [u8], kind: Kind, parameters: &Parameters) -> Result<Self, Error> {
        let mut reader = Self::bare(bytes, kind)?;
        let is_ours = reader.array()? == parameters.fingerprint();
        if is_ours { Ok(reader) } else { Err(Error::MixedParameters) }
    }

    pub(crate) fn bytes(&mut self, len: usize) -> Result<&'a [u8], Error> {
        self.0.split_off(..len).ok_or(Error::Malformed("it ends early"))
    }

    pub(crate) fn array<const LEN: usize>(&mut self) -> Result<[u8; LEN], Error> {
        self.bytes(LEN).map(|bytes| std::array::from_fn(|index| bytes[index]))
    }

    pub(crate) fn count(&mut self) -> Result<usize, Error> {
        Ok(u32::from_le_bytes(self.array()?) as usize)
    }

    /// The choice at the position that a count gives.
    pub(crate) fn choice<T: Copy>(&mut self, choices: &[T]) -> Result<T, Error> {
        choices.get(self.count()?).copied().ok_or(Error::Malformed("a field is out of range"))
    }

    pub(crate) fn float(&mut self) -> Result<f64, Error> {
        let float = f64::from_le_bytes(self.array()?);
        if float.is_finite() { Ok(float) } else { Err(Error::Malformed("a number is not finite")) }
    }

    pub(crate) fn poly(&mut self, ring: &Ring) -> Result<Poly, Error> {
        let mut packed = Self(self.bytes(poly_bytes(ring))?);
        let mut poly = Poly::zero(ring);
        for (q, limb) in poly.limbs_mut() {
            let width = width(q);
            let bytes = packed.bytes(limb.len() * width)?;
            for (index, residue) in limb.iter_mut().enumerate() {
                let rest = &bytes[index * width..];
                let word = match rest.first_chunk() {
                    Some(&word) => u64::from_le_bytes(word),
                    None => rest.iter().rfold(0, |word, &byte| word << 8 | u64::from(byte)),
                };
                *residue = word & ((1 << (8 * width)) - 1);
            }
            if limb.iter().any(|&residue| residue >= q.value()) {
                return Err(Error::Malformed("a residue exceeds its prime"));
            }
        }
        Ok(poly)
    }

    pub(crate) fn pair(&mut self, ring: &Ring) -> Result<[Poly; 2], Error> {
        Ok([self.poly(ring)?, self.poly(ring)?])
    }

    /// Gives back what was read, unless bytes are left.
    pub(crate) fn finish<T>(self, value: T) -> Result<T, Error> {
        if self.0.is_empty() { Ok(value) } else { Err(Error::Malformed("bytes follow its end")) }
    }
}

pub(crate) fn poly_bytes(ring: &Ring) -> usize {
    ring.degree() * ring.moduli().map(width).sum::<usize>()
}

fn width(q: &Modulus) -> usize {
    q.bits().div_ceil(8) as usize
}
