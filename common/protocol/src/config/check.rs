//! What each setting may be, and the defaults that depend on other settings.

use std::fmt::Display;
use std::ops::RangeInclusive;
use std::time::Duration;

use ringfed_aggregation::exact::check_width;
use ringfed_aggregation::{Layout, OutOfRange, Scheme, Settings, Sharing};

use super::{
    Activation, Config, ConfigError, Crypto, DEFAULT_RANGE, Federation, Layer, Limits, ModelName,
    Relay, Reveal, Service, Weights,
};
use crate::extensions::{AutoRange, Extensions, Weighting};
use crate::{MAX_MEMBERS, MemberId, Privacy, Protocol, Roster};

const DEFAULT_KEY_HOLDERS: usize = 7;
const WEEK: Duration = Duration::from_secs(7 * 24 * 3600);

impl Config {
    /// Refuses any setting that is out of bounds or contradicts another.
    pub fn check(&self) -> Result<(), ConfigError> {
        let Self { federation, data, train, relay, network, limits, .. } = self;
        within("federation.participants", federation.participants, 1..=MAX_MEMBERS)?;
        within("federation.rounds", federation.rounds, 1..=1_000_000_000)?;
        within("federation.seed", federation.seed, 0..=i64::MAX as u64)?;
        positive("federation.fraction", federation.fraction, 1.0)?;
        positive("federation.max_share", federation.max_share.unwrap_or(1.0), 1.0)?;
        within("federation.max_abandoned", federation.max_abandoned.unwrap_or(1), 1..=1_000_000)?;
        lasting(
            "federation.round_timeout",
            federation.round_timeout,
            Duration::from_millis(1)..=WEEK,
        )?;
        positive("data.alpha", data.alpha, 1e9)?;
        within("train.epochs", train.epochs, 1..=100_000)?;
        within("train.batch", train.batch, 1..=1_000_000)?;
        positive("train.learning_rate", train.learning_rate, 1e6)?;
        within("train.proximal_mu", train.proximal_mu, 0.0..=1e6)?;
        if train.model == ModelName::Cnn && train.activation != Activation::Relu {
            return invalid("train.activation must be \"relu\" unless train.model is \"mlp\"");
        }
        relay.check()?;
        self.service.check()?;
        within("network.initial_window_kb", network.initial_window_kb, 5..=10_000)?;
        within("network.window_kb", network.window_kb, 64..=1_000_000)?;
        within("limits.max_parameters", limits.max_parameters, 1..=1 << 32)?;
        within("limits.uploads_in_flight", limits.uploads_in_flight, 1..=MAX_MEMBERS)?;
        within("limits.upload_memory_mb", limits.upload_memory_mb, 1..=1 << 30)?;
        if let Some(address) = &network.connect
            && address.rsplit_once(':').is_none_or(|(_, port)| port.parse::<u16>().is_err())
        {
            return invalid(format!("network.connect is {address:?}, but must be HOST:PORT"));
        }
        let members: Vec<_> = (0..federation.participants as u32).map(MemberId).collect();
        self.privacy(&members).map(drop)
    }

    /// The settings for a roster of `members`, the first of whom hold the keys.
    pub(crate) fn privacy(&self, members: &[MemberId]) -> Result<Privacy, ConfigError> {
        let crypto = &self.crypto;
        let settings = crypto.settings();
        settings.check().or_else(invalid)?;
        if (crypto.scheme, crypto.reveal) == (Scheme::PublicKey, Reveal::Coordinator) {
            return invalid(
                "crypto.reveal cannot be \"coordinator\" under \"public-key\", whose secret key \
                 would open every update; use \"one-time-key\"",
            );
        }

        let (holders, threshold) = crypto.holders_and_threshold(members.len());
        if holders > members.len() {
            return invalid(format!(
                "crypto.key_holders is {holders}, but must be at most the {} participants",
                members.len()
            ));
        }
        Sharing::new(holders, threshold).or_else(invalid)?;
        let (holders, threshold) = match crypto.scheme {
            Scheme::OneTimeKey => (members[..holders].to_vec(), threshold),
            Scheme::PublicKey | Scheme::Plaintext => (Vec::new(), 0),
        };

        let selected = self.federation.selected(members.len());
        let min_participants = self.federation.fewest_uploads(selected, members.len());
        within("federation.min_participants", min_participants, 1..=members.len())?;
        Ok(Privacy { settings, reveal: crypto.reveal, holders, threshold, min_participants })
    }

    /// The list with which a roster of these settings ends under `protocol`.
    #[doc(hidden)]
    pub fn roster_extensions(&self, protocol: Protocol) -> Option<Extensions> {
        let list = Extensions::default();
        let list = if self.crypto.is_range_auto() { list.with(&AutoRange) } else { list };
        let weighting = self.federation.weighting();
        let list = if weighting == Weighting::default() { list } else { list.with(&weighting) };
        (protocol == Protocol::V2).then_some(list)
    }

    /// Refuses what a roster of `protocol` with this `minimum` of uploads could not honour.
    #[doc(hidden)]
    pub fn check_for(&self, protocol: Protocol, minimum: usize) -> Result<(), ConfigError> {
        let selected = self.federation.selected(self.federation.participants).max(minimum);
        if protocol == Protocol::V2 {
            check_width(self.crypto.settings(), selected).or_else(invalid)?;
        }
        let weighting = self.federation.weighting();
        if protocol == Protocol::V1 && weighting != Weighting::default() {
            return invalid(
                "federation.weights = \"equal\" and federation.max_share need protocol 2; provision \
                 without `--protocol 1`, or run `ringfed provision update --upgrade`",
            );
        }
        match weighting.max_share.filter(|&share| share < 1.0 / selected as f64) {
            Some(share) => invalid(format!(
                "federation.max_share is {share}, but the heaviest of {selected} participants has \
                 at least 1/{selected} of the weight; raise it, or select more participants"
            )),
            None => Ok(()),
        }
    }

    /// Takes over what `roster` fixes.
    pub(crate) fn follow(&mut self, roster: &Roster) {
        let Privacy { settings, reveal, holders, threshold, min_participants } = &roster.privacy;
        self.federation.participants = roster.members.len();
        self.federation.min_participants = Some(*min_participants);
        let Weighting { is_equal, max_share } = roster.weighting();
        self.federation.weights = if is_equal { Weights::Equal } else { Weights::Examples };
        self.federation.max_share = max_share;
        self.crypto = Crypto {
            scheme: settings.scheme,
            ring_degree: settings.ring_degree,
            wire_bits: Some(settings.wire_bits),
            range: settings.range,
            range_auto: roster.is_range_auto(),
            clip: self.crypto.clip,
            key_holders: (!holders.is_empty()).then_some(holders.len()),
            threshold: (!holders.is_empty()).then_some(*threshold),
            reveal: *reveal,
            insecure_small_ring: settings.insecure_small_ring,
        };
    }
}

impl Federation {
    pub(crate) fn weighting(&self) -> Weighting {
        let max_share = self.max_share.filter(|&share| share < 1.0);
        Weighting { is_equal: self.weights == Weights::Equal, max_share }
    }

    /// How many of `members` participants `fraction` selects, to the nearest and at least one.
    pub fn selected(&self, members: usize) -> usize {
        ((self.fraction * members as f64).round() as usize).clamp(1, members.max(1))
    }

    /// `min_participants`, or its default where `selected` of `members` take part in a round.
    pub fn fewest_uploads(&self, selected: usize, members: usize) -> usize {
        self.min_participants.unwrap_or(selected.div_ceil(2).max(3).min(members))
    }
}

impl Crypto {
    /// The scheme and its parameters, with defaults filled in.
    pub fn settings(&self) -> Settings {
        Settings {
            scheme: self.scheme,
            ring_degree: self.ring_degree,
            wire_bits: self.wire_bits.unwrap_or(self.scheme.default_wire_bits()),
            range: self.range,
            insecure_small_ring: self.insecure_small_ring,
        }
    }

    /// Whether floats may be of any size. A program that sets `range` need not know of `range_auto`.
    #[doc(hidden)]
    pub fn is_range_auto(&self) -> bool {
        self.range_auto && self.range == DEFAULT_RANGE
    }

    /// `key_holders` and `threshold`, or their defaults among so many `members`.
    pub fn holders_and_threshold(&self, members: usize) -> (usize, usize) {
        let holders = self.key_holders.unwrap_or(members.min(DEFAULT_KEY_HOLDERS));
        (holders, self.threshold.unwrap_or((2 * holders).div_ceil(3)))
    }

    /// What happens to a value outside the range.
    pub fn out_of_range(&self) -> OutOfRange {
        if self.clip { OutOfRange::Clip } else { OutOfRange::Refuse }
    }
}

impl Relay {
    fn check(&self) -> Result<(), ConfigError> {
        within("relay.p_good", self.p_good, 0.0..=1.0)?;
        within("relay.p_bad", self.p_bad, 0.0..=1.0)?;
        within("relay.good_run", self.good_run, 1.0..=1e12)?;
        within("relay.bad_run", self.bad_run, 1.0..=1e12)?;
        lasting("relay.delay", self.delay, Duration::ZERO..=Duration::from_secs(2))?;
        within("relay.loss", self.loss.unwrap_or(0.0), 0.0..=0.5)?;
        within("relay.burst", self.burst, 1.0..=1e6)?;
        within("relay.corrupt", self.corrupt, 0.0..=1.0)?;
        within("relay.reorder", self.reorder, 0.0..=1.0)?;
        lasting(
            "relay.reorder_delay",
            self.reorder_delay,
            Duration::ZERO..=Duration::from_secs(2),
        )?;
        within("relay.mtu", self.mtu, 1200..=65_507)?;
        within("relay.rate_mbit", self.rate_mbit.unwrap_or(1.0), 0.1..=1e6)?;
        lasting("relay.queue", self.queue, Duration::from_millis(1)..=Duration::from_secs(2))?;
        let needs = [
            ("relay.headers", self.headers, Layer::Symbol),
            ("relay.loss", self.loss.is_some(), Layer::Packet),
            ("relay.rate_mbit", self.rate_mbit.is_some(), Layer::Packet),
        ];
        match needs.into_iter().find(|&(_, is_set, layer)| is_set && layer != self.layer) {
            Some((key, _, layer)) => invalid(format!("{key} needs relay.layer = \"{layer}\"")),
            None => Ok(()),
        }
    }
}

impl Service {
    /// The rings in which inference runs.
    pub const RING_DEGREES: [usize; 4] = [4096, 8192, 16384, 32768];
    /// The most that `max_window` may be.
    pub const MAX_WINDOW: usize = 10_000_000;

    fn check(&self) -> Result<(), ConfigError> {
        if let Some(degree) = self.ring_degree.filter(|n| !Self::RING_DEGREES.contains(n)) {
            return invalid(format!(
                "service.ring_degree is {degree}, but must be one of {:?}",
                Self::RING_DEGREES
            ));
        }
        within("service.max_clients", self.max_clients, 1..=100_000)?;
        within("service.max_clients_per_member", self.max_clients_per_member, 1..=100_000)?;
        within("service.connections_per_minute", self.connections_per_minute, 1..=1_000_000)?;
        within("service.key_cache_mb", self.key_cache_mb, 1..=1 << 30)?;
        within("service.batches_in_flight", self.batches_in_flight, 1..=1024)?;
        within("service.max_window", self.max_window, 1..=Self::MAX_WINDOW)?;
        within("service.window_memory_mb", self.window_memory_mb, 1..=1 << 30)
    }
}

impl Limits {
    /// Refuses a model above `max_parameters`, before anything is allocated for it.
    pub fn admit(&self, layout: &Layout) -> Result<(), String> {
        match (layout.parameters(), self.max_parameters) {
            (found, limit) if found <= limit => Ok(()),
            (found, limit) => Err(format!(
                "the model has {found} parameters, and limits.max_parameters is {limit}"
            )),
        }
    }
}

fn invalid<T>(message: impl Display) -> Result<T, ConfigError> {
    Err(ConfigError::Invalid(message.to_string()))
}

fn within<T: PartialOrd + Display>(
    key: &str,
    value: T,
    allowed: RangeInclusive<T>,
) -> Result<(), ConfigError> {
    if allowed.contains(&value) {
        return Ok(());
    }
    invalid(format!("{key} is {value}, but must be from {} to {}", allowed.start(), allowed.end()))
}

fn positive(key: &str, value: f64, most: f64) -> Result<(), ConfigError> {
    if value > 0.0 && value <= most {
        return Ok(());
    }
    invalid(format!("{key} is {value}, but must be above 0 and at most {most}"))
}

fn lasting(
    key: &str,
    value: Duration,
    allowed: RangeInclusive<Duration>,
) -> Result<(), ConfigError> {
    if allowed.contains(&value) {
        return Ok(());
    }
    let [value, least, most] =
        [value, *allowed.start(), *allowed.end()].map(humantime::format_duration);
    invalid(format!("{key} is {value}, but must be from {least} to {most}"))
}
