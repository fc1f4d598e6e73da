//! A member solves each value of one opened sum for the terms of all members.

use std::collections::HashMap;

use rand_distr::StandardNormal;

use super::*;

const VALUES: usize = 4000;

/// Of bfloat16, from 1/32 to 1/16.
const SPACING: f64 = 1.0 / 4096.0;
const DEVIATION: f64 = 5e-4;

/// How many spacings each member moved a value.
type Steps = [i8; 5];

/// Knows the weights and how steps are distributed, and picks the likeliest that explain a sum.
struct Solver {
    weights: Vec<f64>,
    /// Steps with their relative chance and Σ weight · step, the likeliest first.
    candidates: Vec<(Steps, f64, f64)>,
    by_sum: HashMap<i64, Steps>,
}

impl Solver {
    fn new(weights: &[u64]) -> Self {
        // Rounding adds 1/12 to the variance.
        let variance = (DEVIATION / SPACING).powi(2) + 1.0 / 12.0;
        let mut candidates = vec![([0; 5], 1.0, 0.0)];
        for (member, &weight) in weights.iter().enumerate() {
            let extend = |(mut steps, chance, sum): (Steps, f64, f64)| {
                (-8..=8).map(move |step: i8| {
                    steps[member] = step;
                    let own = (-f64::from(step * step) / 2.0 / variance).exp();
                    (steps, chance * own, sum + weight as f64 * f64::from(step))
                })
            };
            candidates = candidates.into_iter().flat_map(extend).filter(|c| c.1 > 1e-5).collect();
        }
        candidates.sort_by(|a, b| b.1.total_cmp(&a.1));
        let by_sum = candidates.iter().rev().map(|&(steps, _, sum)| (sum as i64, steps)).collect();
        Self { weights: weights.iter().map(|&weight| weight as f64).collect(), candidates, by_sum }
    }

    fn solve(&self, sum: f64) -> Option<Steps> {
        self.by_sum.get(&(sum.round() as i64)).copied()
    }

    /// As [`Self::solve`], knowing that each step but zero has an offset uniform within ±1/2.
    fn solve_dithered(&self, sum: f64) -> Option<Steps> {
        if sum == 0.0 {
            return Some([0; 5]);
        }
        let least = self.weights.iter().copied().fold(f64::MAX, f64::min);
        let (mut best, mut found) = (0.0, None);
        for &(steps, chance, centre) in &self.candidates[1..] {
            // No density exceeds that of the narrowest offset.
            if chance / least <= best {
                break;
            }
            let widths = self.weights.iter().zip(steps).filter(|&(_, step)| step != 0);
            let widths = widths.map(|(&weight, _)| weight);
            if 2.0 * (sum - centre).abs() < widths.clone().sum() {
                let likelihood = chance * density(&widths.collect::<Vec<_>>(), sum - centre);
                if likelihood > best {
                    (best, found) = (likelihood, Some(steps));
                }
            }
        }
        found
    }
}

/// Of a sum of n centred uniform variables: (∏ δ_w / w) applied to max(x, 0)ⁿ⁻¹/(n − 1)!, where δ_w
/// is the central difference over w.
fn density(widths: &[f64], x: f64) -> f64 {
    fn differences(widths: &[f64], x: f64, power: i32) -> f64 {
        let Some((width, rest)) = widths.split_first() else {
            return if x > 0.0 { x.powi(power) } else { 0.0 };
        };
        let at = |x| differences(rest, x, power);
        (at(x + width / 2.0) - at(x - width / 2.0)) / width
    }
    let power = widths.len() as i32 - 1;
    differences(widths, x, power) / f64::from((1..=power).product::<i32>())
}

/// Each value's true steps, with Σ weight · step as the next state shows it.
fn opened(weights: &[u64], is_dithered: bool) -> Vec<(Steps, f64)> {
    let rng = &mut StdRng::seed_from_u64(1);
    let first: Vec<_> = (0..VALUES).map(|_| rng.random_range(0.045..0.055)).collect();
    let state = state_of(model(DType::BF16, &first));
    let given = state.model().get("w").unwrap().to_f64();
    let mut steps = vec![[0; 5]; VALUES];
    let update = |(member, &weight): (usize, &u64)| {
        let moved = given.iter().map(|g| g + DEVIATION * rng.sample::<f64, _>(StandardNormal));
        let update = model(DType::BF16, &moved.collect::<Vec<_>>());
        for (at, x) in update.get("w").unwrap().to_f64().into_iter().enumerate() {
            steps[at][member] = ((x - given[at]) / SPACING) as i8;
        }
        (update, weight)
    };
    let updates: Vec<_> = weights.iter().enumerate().map(update).collect();
    let next = round_of(defaults(Scheme::OneTimeKey), &state, &updates, updates.len(), is_dithered);
    let after = next.state.wide_tensors().next().unwrap().to_f64();
    let sum = |(after, g): (&f64, &f64)| (after - g) / SPACING * next.arrived.weight as f64;
    steps.into_iter().zip(after.iter().zip(&given).map(sum)).collect()
}

fn share(opened: &[(Steps, f64)], solve: impl Fn(f64) -> Option<Steps>) -> f64 {
    opened.iter().filter(|&&(steps, sum)| solve(sum) == Some(steps)).count() as f64 / VALUES as f64
}

#[test]
fn a_dithered_sum_gives_away_little_more_than_one_of_equal_weights() {
    let all = [[59, 67, 40, 21, 48], [5923, 6742, 3958, 2131, 4847]];
    for weights in all.iter().flat_map(|all| (3..=5).map(|members| &all[..members])) {
        let equal = &[1; 5][..weights.len()];
        let (solver, of_equals) = (Solver::new(weights), Solver::new(equal));
        let (plain, dithered) = (opened(weights, false), opened(weights, true));
        let without = share(&plain, |sum| solver.solve(sum));
        let same_attack = share(&dithered, |sum| solver.solve(sum));
        let adapted = share(&dithered, |sum| solver.solve_dithered(sum));
        let any_mean = share(&opened(equal, false), |sum| of_equals.solve(sum));
        let blind = share(&plain, |_| Some([0; 5]));
        println!(
            "{weights:?}: {without:.4} without dither; with it {same_attack:.4}, or \
             {adapted:.4} adapted; {any_mean:.4} at equal weights; {blind:.4} blind"
        );
        assert!(without > 5.0 * any_mean && same_attack.max(adapted) < 1.5 * any_mean + 0.005);
    }
}
