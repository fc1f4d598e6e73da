//! Giving a ciphertext its headroom back, and hiding its history.

pub(crate) mod assisted;
mod fourier;
pub(crate) mod public;

use ringfed_ring::{Buffer, Coefficients, Csprng, Poly, Ring};

use crate::bounds::Bounds;
use crate::matrix::add;
use crate::sum::combine;
use crate::{Ciphertext, Error, PublicKey};

/// x at the floor, at a scale that makes its bounds all but fill the capacity there.
///
/// Values are taken to reach at least 1, as precision is, unless the scale is too large for that.
fn lower(x: &Ciphertext) -> ([Poly; 2], Bounds) {
    let (parameters, bounds) = (x.parameters(), x.bounds());
    let floor = parameters.level(parameters.floor());
    let divisor = |level| -> f64 {
        (parameters.floor() + 1..=level).map(|level| parameters.level(level).prime).product()
    };
    let room = |level| floor.capacity * divisor(level) / (bounds.scale * bounds.peak().max(1.0));
    // Taking the whole part of a multiplier of at least 8 wastes little.
    let level = (parameters.floor()..x.level()).find(|&level| room(level) >= 8.0);
    let level = level.unwrap_or(x.level());
    let multiplier = room(level).floor().max(1.0);
    let parts =
        combine(&parameters.level(level).ring, &[(x.parts(), multiplier.into())], 0.0.into());
    let bounds = Bounds { scale: bounds.scale * multiplier, ..bounds };
    let is_divided = level > parameters.floor();
    let bounds = if is_divided { bounds.divided(divisor(level), parameters) } else { bounds };
    (parts.map(|part| part.divide(&floor.ring)), bounds)
}

/// x plus a fresh encryption of noise, 2^`bits` times as wide as its own can be.
pub(crate) fn flood(key: &PublicKey, x: &Ciphertext, bits: u32) -> Result<Ciphertext, Error> {
    let parameters = key.parameters();
    let width = (x.error_bound() * x.scale()).log2().ceil().max(0.0) + f64::from(bits);
    let noise = width.exp2() * parameters.slot_bound(1.0 / 3.0) + parameters.fresh_bound();
    let bounds = x.bounds().with_noise(noise).checked(parameters, x.level())?;
    let mut rng = Csprng::from_os()?;
    let noise = uniform(x.parts()[0].ring(), width as u32, &mut rng)?;
    let mut parts = key.encrypt_poly(noise, &mut rng);
    add(&mut parts, x.parts());
    Ok(Ciphertext::new(parameters, parts, bounds))
}

/// Coefficients uniform from −2^`bits` up to 2^`bits`, which is left out.
fn uniform(ring: &Ring, bits: u32, rng: &mut Csprng) -> Result<Poly<Coefficients>, Error> {
    let mut words = Buffer::<i32>::zeroed(ring.degree());
    let (mut digits, mut sum) = (Buffer::zeroed(ring.degree()), Poly::zero(ring));
    for place in (0..=bits).step_by(32) {
        rng.fill_bytes(bytemuck::cast_slice_mut(&mut words));
        for (digit, &word) in digits.iter_mut().zip(words.iter()) {
            *digit = match bits - place {
                rest @ ..32 => f64::from(word >> (31 - rest)),
                _ => f64::from(word as u32),
            };
        }
        sum += &Poly::from_scaled(ring, &digits, f64::from(place).exp2())?;
    }
    Ok(sum)
}
