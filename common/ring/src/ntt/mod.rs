//! The negacyclic number-theoretic transform.

mod passes;

use std::fmt;
use std::sync::Arc;

use ringfed_simd::Simd;

use crate::lanes::{Factor, Lanes, with_lanes};
use crate::{Buffer, Error, Modulus};

/// Evaluation of polynomials of Z_q\[X\]/(Xᴺ + 1) at the N roots of Xᴺ + 1, and its inverse.
///
/// With ψ the least primitive 2N-th root of unity, entry i of the transform of f is
/// f(ψ^(2·rev(i) + 1)), where rev reverses log₂N bits. Stored formats rely on this order.
/// Clones share their tables.
#[derive(Clone)]
pub struct Ntt {
    modulus: Modulus,
    /// The modulus, on the path that the tables were made for.
    path: Modulus,
    root: u64,
    forward: Arc<Twiddles>,
    inverse: Arc<Twiddles>,
}

/// Multipliers in the form that the butterflies of one path want.
///
/// An [`Ntt`]'s are a binary tree: node 1 splits the whole polynomial, and nodes 2n and 2n + 1 split
/// the halves that node n leaves.
pub(crate) struct Twiddles {
    pub(crate) values: Buffer,
    pub(crate) quotients: Buffer,
}

impl Ntt {
    /// Builds the tables for a degree from 16 to 65536. The prime must be 1 modulo 2·`degree`.
    pub fn new(modulus: Modulus, degree: usize) -> Result<Self, Error> {
        check_degree(degree)?;
        let root =
            least_root(&modulus, degree).ok_or(Error::NoRoot { prime: modulus.value(), degree })?;
        let path = match Simd::supported().next() {
            Some(portable) if degree < passes::MIN_VECTOR_DEGREE => modulus.with_simd(portable),
            _ => modulus,
        };
        let forward = Arc::new(Twiddles::new(&path, &reversed_powers(&modulus, root, degree)));
        // The last inverse layer also divides by N, through node 1 and the unused node 0.
        let mut powers = reversed_powers(&modulus, modulus.inverse(root), degree);
        modulus.mul_scalar_assign(&mut powers[..2], modulus.inverse(degree as u64));
        Ok(Self { modulus, path, root, forward, inverse: Arc::new(Twiddles::new(&path, &powers)) })
    }

    /// The prime.
    pub fn modulus(&self) -> &Modulus {
        &self.modulus
    }

    /// The degree N.
    pub fn degree(&self) -> usize {
        self.forward.values.len()
    }

    /// The root ψ.
    pub fn root(&self) -> u64 {
        self.root
    }

    /// From coefficients to evaluations, all in `0..q`. Panics unless there are N.
    pub fn forward(&self, residues: &mut [u64]) {
        assert_eq!(residues.len(), self.degree(), "the polynomial has the wrong degree");
        with_lanes!(&self.path, |lanes| passes::forward(lanes, &self.forward, residues));
    }

    /// From evaluations to coefficients, division by N included. Panics unless there are N.
    pub fn inverse(&self, residues: &mut [u64]) {
        assert_eq!(residues.len(), self.degree(), "the polynomial has the wrong degree");
        with_lanes!(&self.path, |lanes| passes::inverse(lanes, &self.inverse, residues));
    }
}

impl fmt::Debug for Ntt {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Ntt(degree {}, prime {})", self.degree(), self.modulus.value())
    }
}

impl Twiddles {
    pub(crate) fn new(modulus: &Modulus, multipliers: &[u64]) -> Self {
        let mut values = Buffer::zeroed(multipliers.len());
        let mut quotients = values.clone();
        with_lanes!(modulus, |lanes| for (node, &w) in multipliers.iter().enumerate() {
            Factor { value: values[node], quotient: quotients[node] } = lanes.twiddle(modulus, w);
        });
        Self { values, quotients }
    }
}

pub(crate) fn check_degree(degree: usize) -> Result<(), Error> {
    let supported = degree.is_power_of_two() && (16..=65536).contains(&degree);
    if supported { Ok(()) } else { Err(Error::Degree(degree)) }
}

fn least_root(modulus: &Modulus, degree: usize) -> Option<u64> {
    let (q, order) = (modulus.value(), 2 * degree as u64);
    if q % order != 1 {
        return None;
    }
    let root = (2..q)
        .map(|base| modulus.pow(base, (q - 1) / order))
        .find(|&root| modulus.pow(root, degree as u64) == q - 1)?;
    // The primitive roots are the odd powers of any one of them.
    let square = modulus.mul(root, root);
    std::iter::successors(Some(root), |&root| Some(modulus.mul(root, square))).take(degree).min()
}

/// Entry i is `root`^rev(i).
fn reversed_powers(modulus: &Modulus, root: u64, degree: usize) -> Vec<u64> {
    let mut powers = vec![1];
    while powers.len() < degree {
        let known = powers.len();
        powers.extend_from_within(..);
        let step = modulus.pow(root, (degree / (2 * known)) as u64);
        modulus.mul_scalar_assign(&mut powers[known..], step);
    }
    powers
}
