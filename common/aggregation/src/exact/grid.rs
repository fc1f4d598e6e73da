//! How many levels a sum can hold, once they are spaced beyond the noise.

use crate::plan::MAX_SELECTED;
use crate::precision::{capacity, noise};
use crate::settings::WIRE_BITS;
use crate::{Error, Scheme, Settings};

/// Weights share the levels, and a participant with fewer would send little but its signs.
const LEVELS_FOR_EACH: f64 = 64.0;

#[derive(Clone, Copy, Debug)]
pub(super) struct Grid {
    /// The level that stands for a tensor's whole scale at the whole weight.
    pub(super) levels: f64,
    /// The distance between two levels, in the scheme's own units.
    pub(super) spacing: f64,
}

/// Refuses words that are too narrow for `selected` participants, naming the width that would do.
pub fn check_width(settings: Settings, selected: usize) -> Result<(), Error> {
    Grid::new(settings, selected).map(drop)
}

impl Grid {
    pub(super) fn new(settings: Settings, selected: usize) -> Result<Self, Error> {
        Error::limit("participants in a round", selected as u64, MAX_SELECTED)?;
        let Settings { scheme, wire_bits, .. } = settings;
        let at = |wire_bits| {
            let grid = Self::at(Settings { wire_bits, ..settings }, selected);
            Some(grid).filter(|grid| grid.levels >= LEVELS_FOR_EACH * selected as f64)
        };
        at(wire_bits).ok_or_else(|| {
            let needed = WIRE_BITS.into_iter().find(|&bits| at(bits).is_some());
            let needed = needed.unwrap_or(*WIRE_BITS.end());
            Error::NoPrecision { wire_bits, scheme, selected, purpose: "values", needed }
        })
    }

    /// The other schemes take the levels of `one-time-key`, and so give the same sums.
    fn at(settings: Settings, selected: usize) -> Self {
        let one_time = |wire_bits| {
            let settings = Settings { scheme: Scheme::OneTimeKey, wire_bits, ..settings };
            Self::finest(settings, selected)
        };
        match settings.scheme {
            Scheme::OneTimeKey => one_time(settings.wire_bits),
            Scheme::Plaintext => Self { spacing: 1.0, ..one_time(settings.wire_bits) },
            Scheme::PublicKey if settings.wire_bits > Scheme::PublicKey.default_wire_bits() => {
                Self::finest(settings, selected)
            }
            Scheme::PublicKey => {
                let own = Self::finest(settings, selected);
                let usual = one_time(Scheme::OneTimeKey.default_wire_bits());
                Self { levels: own.levels.min(usual.levels), ..own }
            }
        }
    }

    /// Each participant may round up by a level, so that many are kept free.
    fn finest(settings: Settings, selected: usize) -> Self {
        let noise = noise(settings, selected);
        let spacing = (2.0 * noise).ceil() + 1.0;
        Self { levels: ((capacity(settings) - noise) / spacing).floor() - selected as f64, spacing }
    }
}
