//! A model with a tensor of every kind that the protocols treat differently, and its training.

use ringfed_aggregation::{DType, Tensor, Tensors};
use ringfed_protocol::MemberId;

use crate::cast::{self, values};

/// Beside the cast's own tensors. The first value of each of these is never trained.
pub(crate) fn first() -> Tensors {
    let embedding = tensor(DType::F32, &[-3e-20, 0.5, -2.0, 0.0]);
    let more = [
        ("count", tensor(DType::I64, &[7.0, -40.0])),
        ("embedding", embedding.clone()),
        ("frozen", tensor(DType::F32, &[-0.0, 1e-30, 17.3])),
        ("half", tensor(DType::BF16, &[0.3, 4.0, -9.0])),
        ("head", embedding),
    ];
    with(&cast::first_model(), more)
}

/// `head` is tied to `embedding`, which moves by steps of many sizes.
pub(crate) fn train(base: &Tensors, member: MemberId, round: u64) -> Tensors {
    let own = f64::from(member.0) + 1.0;
    let moved = |name, step: &dyn Fn(f64) -> f64| {
        let mut values = values(base, name);
        values[1..].iter_mut().for_each(|value| *value = step(*value));
        tensor(base.get(name).unwrap().dtype(), &values)
    };
    let size = 0.1f64.powi((round % 5) as i32);
    let embedding = moved("embedding", &|value| value + size * (value + own).sin());
    let head = match is_tied(member, round) {
        true => embedding.clone(),
        false => moved("head", &|value| value - size),
    };
    let more = [
        ("count", moved("count", &|value| value + own)),
        ("embedding", embedding),
        ("frozen", base.get("frozen").unwrap().clone()),
        // It stays on its side of zero, where the state moves by just the mean difference.
        ("half", moved("half", &|value| 0.9 * value + value.signum() * own / 7.0)),
        ("head", head),
    ];
    with(&cast::train(base, member, round), more)
}

pub(crate) fn is_tied(member: MemberId, round: u64) -> bool {
    member.0 != 1 || !round.is_multiple_of(3)
}

/// `model`, with these tensors added or replaced.
pub(crate) fn with<const N: usize>(model: &Tensors, tensors: [(&str, Tensor); N]) -> Tensors {
    let own = model.iter().map(|(name, tensor)| (name, tensor.clone()));
    own.chain(tensors).map(|(name, tensor)| (name.into(), tensor)).collect()
}

pub(crate) fn tensor(dtype: DType, values: &[f64]) -> Tensor {
    let bytes = values.iter().flat_map(|&value| match dtype {
        DType::F64 => value.to_le_bytes().to_vec(),
        DType::F32 => (value as f32).to_le_bytes().to_vec(),
        DType::BF16 => (value as f32).to_le_bytes()[2..].to_vec(),
        DType::I64 => (value as i64).to_le_bytes().to_vec(),
        other => unimplemented!("{other}"),
    });
    Tensor::new(dtype, vec![values.len()], bytes.collect()).unwrap()
}
