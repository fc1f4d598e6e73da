//! Words wide enough for the small values of a tensor in which others differ by much.

use ringfed_aggregation::exact::{DifferencePlan, Scales, Ties};
use ringfed_aggregation::{Arrived, Layout, Scheme, Settings, Tensors};
use ringfed_protocol::config::Crypto;

use crate::Error;

/// An error below this is harmless even beside the ε that normalisation adds to a variance.
const HARMLESS_ERROR: f64 = 1e-6;
/// A larger one is harmless up to this part of the tensor's smallest value.
const HARMLESS_SHARE: f64 = 0.01;

/// What the files so far hold.
#[derive(Default)]
pub(super) struct Magnitudes {
    /// Each tensor's least and greatest magnitude, zeros aside.
    spans: Vec<(String, Option<[f64; 2]>)>,
    /// Those of the files' differences.
    scales: Option<Scales>,
}

impl Magnitudes {
    /// Takes in a file with the same layout as the others.
    pub(super) fn include(&mut self, update: &Tensors, scales: &Scales) {
        if self.spans.is_empty() {
            self.spans = update.iter().map(|(name, _)| (name.into(), None)).collect();
        }
        for ((_, known), (_, tensor)) in self.spans.iter_mut().zip(update.iter()) {
            let both = known.iter().copied().chain(tensor.magnitudes());
            *known = both.reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])]);
        }
        self.scales = Some(self.scales.as_ref().unwrap_or(scales).union(scales));
    }

    /// Sets `crypto.wire_bits` unless it is given, and warns if that leaves a tensor coarse.
    pub(super) fn fit(
        &self,
        crypto: &mut Crypto,
        layout: &Layout,
        weights: &[u64],
    ) -> Result<(), Error> {
        let widest = crypto.wire_bits.unwrap_or(most_useful_bits(crypto.scheme));
        loop {
            let settings = crypto.settings();
            let coarse = self.coarse(settings, layout, weights)?;
            let Some(first) = coarse.first() else { return Ok(()) };
            if settings.wire_bits >= widest {
                let others = match coarse.len() - 1 {
                    0 => String::new(),
                    count => format!(", and so it is with {count} more"),
                };
                tracing::warn!("{first}{others}; test the mean before you use it");
                return Ok(());
            }
            crypto.wire_bits = Some(settings.wire_bits + 1);
        }
    }

    /// A phrase for each tensor whose error may do harm.
    fn coarse(
        &self,
        settings: Settings,
        layout: &Layout,
        weights: &[u64],
    ) -> Result<Vec<String>, Error> {
        let uploads = weights.iter().filter(|&&weight| weight > 0).count();
        let arrived = Arrived { uploads, weight: weights.iter().sum() };
        let plan = DifferencePlan::new(
            settings,
            layout,
            &Ties::default(),
            uploads,
            arrived.weight,
            [0; 32],
        );
        let plan = plan.map_err(Error::bad_input)?;
        let describe = |(name, span): &(String, Option<[f64; 2]>)| {
            let ([least, largest], error) =
                ((*span)?, plan.error_bound(name, self.scales.as_ref()?, arrived)?);
            (error > HARMLESS_ERROR.max(HARMLESS_SHARE * least)).then(|| {
                format!(
                    "tensor {name:?} holds {least:.1e} beside {largest:.1e}, but its values may be \
                     off by {error:.1e}"
                )
            })
        };
        Ok(self.spans.iter().filter_map(describe).collect())
    }
}

/// Wider words than these only carry more of the noise.
fn most_useful_bits(scheme: Scheme) -> u32 {
    match scheme {
        Scheme::OneTimeKey | Scheme::Plaintext => 44,
        Scheme::PublicKey => 50,
    }
}
