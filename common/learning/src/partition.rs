//! Deals examples to participants with unequal class mixes.

use std::collections::BinaryHeap;

use rand::Rng;
use rand::distr::{Distribution, OpenClosed01};
use rand::seq::SliceRandom;
use rand_distr::Gamma;

use crate::{Error, Purpose, generator};

/// Splits the rows `0..labels.len()` into `parts` ascending lists, none of them empty.
///
/// Each class is divided in proportions drawn from Dirichlet(α, …, α). A small `alpha` gives
/// most of a class to one part; a large one gives every part the same mix. A part that the draw
/// leaves empty takes one example from the largest.
pub fn dirichlet_partition(
    labels: &[u8],
    parts: usize,
    alpha: f64,
    seed: u64,
) -> Result<Vec<Vec<usize>>, Error> {
    if !(alpha.is_finite() && alpha > 0.0) {
        return Err(Error::setting("data.alpha", alpha, "a finite number above 0"));
    }
    if parts == 0 {
        return Err(Error::setting("federation.participants", parts, "at least 1"));
    }
    if parts > labels.len() {
        return Err(Error::TooFewExamples { examples: labels.len(), parts });
    }

    let mut classes = vec![Vec::new(); 256];
    for (row, &label) in labels.iter().enumerate() {
        classes[usize::from(label)].push(row);
    }
    let mut rng = generator(seed, Purpose::Partition);
    let mut partition = vec![Vec::new(); parts];
    for rows in classes.iter_mut().filter(|rows| !rows.is_empty()) {
        rows.shuffle(&mut rng);
        let mut start = 0;
        for (part, share) in partition.iter_mut().zip(cumulative_shares(parts, alpha, &mut rng)) {
            let end = (share * rows.len() as f64).round() as usize;
            part.extend_from_slice(&rows[start..end]);
            start = end;
        }
    }
    fill_empty_parts(&mut partition);
    partition.iter_mut().for_each(|part| part.sort_unstable());
    Ok(partition)
}

/// The running sums of one Dirichlet draw. The last is exactly 1.
///
/// Gamma(α) = Gamma(α + 1) · U^(1/α), taken in logarithms because it underflows for a small α.
fn cumulative_shares(parts: usize, alpha: f64, rng: &mut impl Rng) -> Vec<f64> {
    // Beyond these bounds the draw no longer changes, and the logarithms could overflow.
    let alpha = alpha.clamp(1e-100, 1e100);
    let gamma = Gamma::new(alpha + 1.0, 1.0).expect("the shape is finite and positive");
    let mut shares: Vec<f64> = (0..parts)
        .map(|_| {
            let uniform: f64 = OpenClosed01.sample(rng);
            gamma.sample(rng).ln() + uniform.ln() / alpha
        })
        .collect();
    let largest = shares.iter().copied().fold(f64::MIN, f64::max);
    let mut total = 0.0;
    for share in &mut shares {
        total += (*share - largest).exp();
        *share = total;
    }
    shares.iter().map(|share| share / total).collect()
}

fn fill_empty_parts(partition: &mut [Vec<usize>]) {
    let mut sizes: BinaryHeap<_> = partition.iter().map(Vec::len).zip(0..).collect();
    for index in 0..partition.len() {
        if partition[index].is_empty() {
            let mut largest = sizes.peek_mut().expect("there is at least one part");
            let row = partition[largest.1].pop();
            partition[index].extend(row);
            largest.0 -= 1;
        }
    }
}
