//! Synthetic updates, and the mean that their sum must open to.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use ringfed_aggregation::{Tensor, Tensors};
use ringfed_protocol::MemberId;
use ringfed_simulation::Error;

/// Participants share so many distinct updates, to save memory.
const DISTINCT: usize = 8;
const TENSOR: &str = "weights";

/// A member's update and weight follow from its number, so that several machines agree on them.
pub(super) struct Updates(Vec<Tensors>);

impl Updates {
    pub(super) fn new(parameters: usize, members: usize) -> Result<Self, Error> {
        let update = |seed| {
            let mut random = ChaCha8Rng::seed_from_u64(seed as u64);
            let values: Vec<f32> =
                (0..parameters).map(|_| random.random_range(-1.0..1.0)).collect();
            let tensor = Tensor::from_f32(vec![parameters], &values).map_err(Error::bad_input)?;
            Ok(Tensors::from_iter([(TENSOR.to_owned(), tensor)]))
        };
        (0..members.min(DISTINCT)).map(update).collect::<Result<_, _>>().map(Self)
    }

    pub(super) fn of(&self, member: MemberId) -> &Tensors {
        &self.0[self.index(member)]
    }

    /// Weights differ, so that members who share an update do not share its rounding errors.
    pub(super) fn weight(member: MemberId) -> u64 {
        500 + u64::from(member.0) * 389 % 1009
    }

    /// ‖model − mean‖ / ‖mean‖, with the weighted mean over `selected` taken in `f64`.
    pub(super) fn relative_error(&self, model: &Tensors, selected: &[(MemberId, u64)]) -> f64 {
        let values = |model: &Tensors| model.get(TENSOR).map(Tensor::to_f64).unwrap_or_default();
        let total: u64 = selected.iter().map(|(_, weight)| weight).sum();
        let opened = values(model);
        let mut mean = vec![0.0; opened.len()];
        for (index, update) in self.0.iter().enumerate() {
            let users = selected.iter().filter(|&&(member, _)| self.index(member) == index);
            let share = users.map(|(_, weight)| weight).sum::<u64>() as f64 / total as f64;
            mean.iter_mut().zip(values(update)).for_each(|(sum, value)| *sum += share * value);
        }
        let error: f64 = opened.iter().zip(&mean).map(|(got, mean)| (got - mean).powi(2)).sum();
        (error / mean.iter().map(|mean| mean * mean).sum::<f64>()).sqrt()
    }

    fn index(&self, member: MemberId) -> usize {
        member.0 as usize % self.0.len()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_missing_update_shows_in_the_error() {
        let updates = Updates::new(1000, 2).unwrap();
        let (first, second) = ((MemberId(0), 5), (MemberId(1), 5));
        let alone = updates.of(first.0);
        assert_eq!(updates.relative_error(alone, &[first]), 0.0);
        // For independent a and b, a − b and a + b are equally long.
        assert!((updates.relative_error(alone, &[first, second]) - 1.0).abs() < 0.1);
    }
}
