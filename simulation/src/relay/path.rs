//! One direction of the packet layer, with no socket and no clock: packets in, packets out later.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use ringfed_protocol::config::Relay;

use super::Channel;

/// The share of a bad run that `relay.loss` loses, unless the mean asked for needs more.
const BURST_LOSS: f64 = 0.5;

/// An MTU, a bottleneck with a drop-tail queue, a Gilbert-Elliott channel and a delay, in turn.
pub(super) struct Path<P> {
    settings: Relay,
    channel: Channel,
    random: ChaCha8Rng,
    /// When the bottleneck will have sent all that it holds.
    busy_until: Instant,
    /// By when they are due, and then by the order in which they came.
    in_flight: BTreeMap<(Instant, u64), P>,
    count: u64,
}

impl<P: AsMut<[u8]>> Path<P> {
    pub(super) fn new(settings: &Relay, seed: u64, stream: u64, now: Instant) -> Self {
        let settings = with_mean_loss(settings);
        // The complement keeps these choices apart from the channel's.
        let mut random = ChaCha8Rng::seed_from_u64(!seed);
        random.set_stream(stream);
        let channel = Channel::new(&settings, seed, stream);
        Self { settings, channel, random, busy_until: now, in_flight: BTreeMap::new(), count: 0 }
    }

    pub(super) fn push(&mut self, now: Instant, mut packet: P) {
        let Relay { mtu, rate_mbit, queue, corrupt, reorder, reorder_delay, delay, .. } =
            self.settings;
        let bytes = packet.as_mut();
        if !(1..=mtu).contains(&bytes.len()) || self.busy_until > now + queue {
            return;
        }
        let seconds = rate_mbit.map_or(0.0, |rate| bytes.len() as f64 * 8e-6 / rate);
        self.busy_until = self.busy_until.max(now) + Duration::from_secs_f64(seconds);

        let mut due = self.busy_until + delay;
        let is_bad = self.channel.is_bad();
        if !self.channel.faults(1).is_empty() {
            if !self.random.random_bool(corrupt) {
                return;
            }
            let bit = self.random.random_range(0..8 * bytes.len());
            bytes[bit / 8] ^= 1 << (bit % 8);
        } else if is_bad && self.random.random_bool(reorder) {
            due += reorder_delay;
        }
        self.in_flight.insert((due, self.count), packet);
        self.count += 1;
    }

    pub(super) fn next_due(&self) -> Option<Instant> {
        self.in_flight.first_key_value().map(|(&(due, _), _)| due)
    }

    pub(super) fn pop(&mut self, now: Instant) -> Option<P> {
        self.in_flight.first_entry().filter(|entry| entry.key().0 <= now).map(|due| due.remove())
    }
}

/// Spells `relay.loss` out as a channel: loss = p_bad · bad_run / (good_run + bad_run).
fn with_mean_loss(settings: &Relay) -> Relay {
    let mut settings = settings.clone();
    if let Some(loss) = settings.loss {
        (settings.p_good, settings.p_bad) = (0.0, BURST_LOSS.max(2.0 * loss));
        settings.bad_run = settings.burst;
        settings.good_run = settings.burst * (settings.p_bad / loss - 1.0);
    }
    settings
}

#[cfg(test)]
mod tests {
    use super::*;

    const MILLISECOND: Duration = Duration::from_millis(1);

    fn settings(change: impl FnOnce(&mut Relay)) -> Relay {
        let mut settings = Relay::default();
        change(&mut settings);
        settings
    }

    /// Sends numbered packets, one each millisecond. Returns the intact ones and a count of the rest.
    fn send(settings: &Relay, stream: u64, count: u32) -> (Vec<u32>, usize) {
        let start = Instant::now();
        let mut path = Path::new(settings, 1, stream, start);
        for number in 0..count {
            path.push(start + number * MILLISECOND, number.to_le_bytes().repeat(2));
        }
        let arrived = std::iter::from_fn(|| path.pop(start + 2 * count * MILLISECOND));
        let (intact, corrupt): (Vec<_>, Vec<_>) =
            arrived.partition(|bytes| bytes[..4] == bytes[4..]);
        let number = |bytes: &Vec<u8>| u32::from_le_bytes(bytes[..4].try_into().unwrap());
        (intact.iter().map(number).collect(), corrupt.len())
    }

    #[test]
    fn the_mean_loss_is_the_one_asked_for_and_comes_in_bursts() {
        let count = 200_000;
        for loss in [0.02, 0.1, 0.2] {
            let (mut intact, corrupt) = send(&settings(|relay| relay.loss = Some(loss)), 0, count);
            let lost = f64::from(count) - intact.len() as f64;
            assert!((lost / f64::from(count) / loss - 1.0).abs() < 0.1, "{lost} at {loss}");
            assert!((corrupt as f64 / lost - 0.1).abs() < 0.02, "{corrupt} of {lost}");
            assert!(!intact.is_sorted());
            // After a loss the state is bad, so the next packet is lost with chance 1/2 · 7/8.
            intact.sort_unstable();
            let runs = intact.windows(2).filter(|pair| pair[1] > pair[0] + 1).count();
            assert!((1.0 - runs as f64 / lost - 0.4375).abs() < 0.03, "{runs} runs at {loss}");
        }
    }

    #[test]
    fn no_loss_means_every_packet_in_order_and_a_stream_fixes_the_rest() {
        let clean = settings(|relay| relay.loss = Some(0.0));
        assert_eq!(send(&clean, 0, 10_000), ((0..10_000).collect(), 0));
        let lossy = settings(|relay| relay.loss = Some(0.1));
        assert_eq!(send(&lossy, 0, 1000), send(&lossy, 0, 1000));
        assert_ne!(send(&lossy, 0, 1000), send(&lossy, 1, 1000));
    }

    #[test]
    fn the_bottleneck_spaces_packets_and_drops_what_its_queue_and_mtu_cannot_take() {
        let link = settings(|relay| {
            (relay.loss, relay.rate_mbit, relay.mtu) = (Some(0.0), Some(10.0), 1250);
            (relay.delay, relay.queue) = (25 * MILLISECOND, 9 * MILLISECOND + MILLISECOND / 2);
        });
        let start = Instant::now();
        let mut path = Path::new(&link, 1, 0, start);
        path.push(start, vec![0; 1251]);
        (0..100).for_each(|_| path.push(start, vec![0; 1250]));
        assert_eq!(path.pop(start + 25 * MILLISECOND), None);
        let times = std::iter::from_fn(|| path.next_due().inspect(|&due| drop(path.pop(due))));
        let milliseconds = times.map(|due| ((due - start).as_secs_f64() * 1e3).round() as u32);
        assert_eq!(milliseconds.collect::<Vec<_>>(), (26..=35).collect::<Vec<_>>());
    }
}
