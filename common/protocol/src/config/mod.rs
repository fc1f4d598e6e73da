//! The settings of a federation, as people write them in TOML.

use std::fmt;
use std::net::SocketAddr;
use std::path::PathBuf;
use std::time::Duration;

use ringfed_aggregation::Scheme;
use serde::{Deserialize, Serialize};

use crate::Coding;
use crate::storage::StorageError;

mod check;
mod duration;
mod load;

const VERSION: u32 = 1;
const DEFAULT_RANGE: f64 = 64.0;

/// A setting that cannot be used.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ConfigError {
    /// The file could not be read.
    #[error(transparent)]
    File(#[from] StorageError),
    /// The message names the key and what is allowed.
    #[error("{0}")]
    Invalid(String),
}

/// Declares a section, with each key's default beside it.
macro_rules! section {
    ($(#[$doc:meta])* $name:ident { $($(#[$meta:meta])* $key:ident: $kind:ty = $default:expr,)+ }) => {
        $(#[$doc])*
        #[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
        #[serde(default, deny_unknown_fields)]
        #[non_exhaustive]
        pub struct $name { $($(#[$meta])* pub $key: $kind,)+ }

        impl Default for $name {
            fn default() -> Self {
                Self { $($key: $default,)+ }
            }
        }
    };
}

/// Declares a setting that is one of a few words.
macro_rules! choice {
    ($(#[$doc:meta])* $name:ident { $($(#[$meta:meta])* $variant:ident = $word:literal,)+ }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
        pub enum $name { $($(#[$meta])* #[serde(rename = $word)] $variant,)+ }

        impl fmt::Display for $name {
            fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
                formatter.write_str(match self { $(Self::$variant => $word,)+ })
            }
        }
    };
}

section! {
    /// Every setting. `docs/configuration.md` says how to choose them.
    Config {
        /// The version of the file's format.
        version: u32 = VERSION,
        /// Who takes part, and for how long.
        federation: Federation = Federation::default(),
        /// What the built-in models train on.
        data: Data = Data::default(),
        /// How the built-in models train.
        train: Train = Train::default(),
        /// How updates are encrypted.
        crypto: Crypto = Crypto::default(),
        /// How payloads are protected against faults.
        code: Coding = Coding::default(),
        /// Which faults the relay injects.
        relay: Relay = Relay::default(),
        /// Where nodes listen and dial.
        network: Network = Network::default(),
        /// What the coordinator takes on at once.
        limits: Limits = Limits::default(),
        /// What a server of encrypted inference and streams takes on.
        service: Service = Service::default(),
    }
}

section! {
    /// The `[federation]` section.
    Federation {
        /// How many participants there are.
        participants: usize = 10,
        /// How many rounds to commit.
        rounds: u64 = 20,
        /// The part of the participants that each round selects.
        fraction: f64 = 1.0,
        /// The fewest uploads in a sum. By default half of those selected, and at least 3.
        min_participants: Option<usize> = None,
        /// What an update weighs. `equal` needs protocol 2.
        weights: Weights = Weights::Examples,
        /// The most of a sum's weight that one member may have. It needs protocol 2.
        max_share: Option<f64> = None,
        /// The longest wait in each phase of a round. It must cover local training.
        #[serde(with = "duration")]
        round_timeout: Duration = Duration::from_secs(30),
        /// The coordinator stops after this many abandoned rounds in a row. By default it never
        /// does.
        max_abandoned: Option<u64> = None,
        /// Fixes partitions, selection, training and the relay's faults. It never touches a key.
        seed: u64 = 0,
    }
}

section! {
    /// The `[data]` section.
    Data {
        /// The data set.
        name: DataName = DataName::MnistSample,
        /// The folder with its files. By default, the user's cache.
        dir: Option<PathBuf> = None,
        /// The Dirichlet concentration. The smaller, the fewer classes a participant has.
        alpha: f64 = 0.3,
    }
}

section! {
    /// The `[train]` section.
    Train {
        /// Which of the built-in models to train.
        model: ModelName = ModelName::Mlp,
        /// What follows the hidden layer of `mlp`. Encrypted inference needs a polynomial.
        activation: Activation = Activation::Relu,
        /// Passes over the local data in each round.
        epochs: usize = 2,
        /// Examples in each step.
        batch: usize = 32,
        /// The step size of SGD.
        learning_rate: f64 = 0.1,
        /// FedProx's pull towards the shared model. Zero gives FedAvg.
        proximal_mu: f64 = 0.0,
    }
}

section! {
    /// The `[crypto]` section. The roster fixes all of it but `clip`.
    Crypto {
        /// How updates are hidden. `docs/security.md` says from whom.
        scheme: Scheme = Scheme::OneTimeKey,
        /// The degree of the polynomial ring.
        ring_degree: usize = 2048,
        /// Bits in each word on the wire. By default 32, or 48 under `public-key`.
        wire_bits: Option<u32> = None,
        /// Unless it is `auto`, floats must lie within plus and minus this.
        range: f64 = DEFAULT_RANGE,
        /// Whether floats may be of any size, which `range = "auto"` sets and a number clears.
        /// It holds only under protocol 2, and while `range` is left at 64.
        range_auto: bool = true,
        /// Clips values to a range that is a number, where the default is to refuse the update.
        clip: bool = false,
        /// How many participants hold key shares. By default all, up to 7.
        key_holders: Option<usize> = None,
        /// How many of them open a sum. By default two thirds, rounded up.
        threshold: Option<usize> = None,
        /// Who may open a sum.
        reveal: Reveal = Reveal::Participants,
        /// Allows a ring below 128-bit security, for measurements.
        insecure_small_ring: bool = false,
    }
}

section! {
    /// The `[relay]` section: a Gilbert-Elliott channel, with the paper's values by default.
    Relay {
        /// What the channel acts on.
        layer: Layer = Layer::None,
        /// What a fault does to a symbol.
        fault: Fault = Fault::Bit,
        /// The chance of a fault in the good state.
        p_good: f64 = 1.6e-6,
        /// The chance of a fault in the bad state.
        p_bad: f64 = 0.02,
        /// The mean length of a good run.
        good_run: f64 = 800.0,
        /// The mean length of a bad run.
        bad_run: f64 = 64.0,
        /// The delay in each direction.
        #[serde(with = "duration")]
        delay: Duration = Duration::ZERO,
        /// Which way faults strike. The delay, the rate and the MTU hold both ways.
        direction: Direction = Direction::Both,
        /// Symbol layer: also damages headers and messages, and so manifests.
        headers: bool = false,
        /// Packet layer: the mean share of packets lost, in bursts. It takes the place of
        /// `p_good`, `p_bad`, `good_run` and `bad_run`.
        loss: Option<f64> = None,
        /// Packet layer: with `loss`, the mean length of a bad run, in which half are lost.
        burst: f64 = 8.0,
        /// Packet layer: the share of faults that corrupt their packet. The others drop it.
        corrupt: f64 = 0.1,
        /// Packet layer: the share of the packets that survive a bad run which arrive late.
        reorder: f64 = 0.1,
        /// Packet layer: how late.
        #[serde(with = "duration")]
        reorder_delay: Duration = Duration::from_millis(2),
        /// Packet layer: the largest UDP payload that passes.
        mtu: usize = 1472,
        /// Packet layer: the megabits a second of each flow. By default there is no limit.
        rate_mbit: Option<f64> = None,
        /// Packet layer: a packet that would wait longer than this for its turn is dropped.
        #[serde(with = "duration")]
        queue: Duration = Duration::from_millis(50),
    }
}

section! {
    /// The `[network]` section.
    Network {
        /// Where a coordinator or relay listens. By default every address, on the roster's port.
        listen: Option<SocketAddr> = None,
        /// The `HOST:PORT` that a participant or relay dials. By default the next hop in the roster.
        connect: Option<String> = None,
        /// Where the coordinator serves `/metrics`, `/healthz` and `/status`, without
        /// authentication.
        monitor: SocketAddr = SocketAddr::from(([127, 0, 0, 1], 9464)),
        /// How this node fetches payloads. Datagrams need the consent of both sides.
        transport: Transport = Transport::Auto,
        /// How this node paces what it sends.
        congestion: Congestion = Congestion::Cubic,
        /// What it sends in the first round trip of a connection. The default is RFC 9002's.
        initial_window_kb: u32 = 12,
        /// What a stream may have in flight. The default fills 1 Gbit/s at a round trip of 64 ms.
        window_kb: u32 = 8000,
    }
}

section! {
    /// The `[limits]` section.
    Limits {
        /// The largest model that a node accepts.
        max_parameters: u64 = 1_000_000_000,
        /// How many uploads the coordinator fetches at once.
        uploads_in_flight: usize = 32,
        /// The megabytes that those uploads may fill. One is always let in.
        upload_memory_mb: u64 = 256,
    }
}

section! {
    /// The `[service]` section.
    Service {
        /// The ring for inference. By default the smallest that is precise enough for the model.
        ring_degree: Option<usize> = None,
        /// How many clients may be connected at once.
        max_clients: usize = 256,
        /// How many of those may be one member's.
        max_clients_per_member: usize = 16,
        /// How many connections one member may open in a minute.
        connections_per_minute: u32 = 3000,
        /// The megabytes that evaluation keys may fill.
        key_cache_mb: u64 = 1024,
        /// How many batches are classified at once. The others wait.
        batches_in_flight: usize = 4,
        /// The longest window of a stream, in rows. Each takes 128 bytes.
        max_window: usize = 1_000_000,
        /// The megabytes that all windows may fill.
        window_memory_mb: u64 = 4096,
    }
}

choice! {
    /// An activation function.
    Activation {
        /// max(x, 0).
        Relu = "relu",
        /// x².
        Square = "square",
        /// The paper's 0.125x³ + 0.25x² + 0.5x + 0.125.
        Cubic = "cubic",
    }
}

choice! {
    /// A data set.
    DataName {
        /// 5,000 MNIST digits, built in.
        MnistSample = "mnist-sample",
        /// MNIST.
        Mnist = "mnist",
        /// Fashion-MNIST.
        FashionMnist = "fashion-mnist",
        /// CIFAR-10.
        Cifar10 = "cifar10",
    }
}

choice! {
    /// A built-in model.
    ModelName {
        /// Logistic regression.
        Logreg = "logreg",
        /// One hidden layer of 128 units.
        Mlp = "mlp",
        /// A small convolutional network.
        Cnn = "cnn",
    }
}

choice! {
    /// What an update weighs.
    #[non_exhaustive]
    Weights {
        /// Its number of examples.
        Examples = "examples",
        /// As much as any other. The number of examples stays at the site.
        Equal = "equal",
    }
}

choice! {
    /// Who may open a sum.
    Reveal {
        /// The participants alone.
        Participants = "participants",
        /// The coordinator too.
        Coordinator = "coordinator",
    }
}

choice! {
    /// What the relay's channel acts on.
    Layer {
        /// Nothing: `simulate` starts no relay, and a relay forwards faithfully.
        None = "none",
        /// The coded symbols inside QUIC.
        Symbol = "symbol",
        /// The UDP packets that carry QUIC.
        Packet = "packet",
    }
}

choice! {
    /// Which way the relay's faults strike.
    Direction {
        /// Each way, independently.
        Both = "both",
        /// Towards the coordinator.
        Up = "up",
        /// Towards the participants.
        Down = "down",
    }
}

choice! {
    /// How payloads travel.
    Transport {
        /// As `datagrams` once a path with a round trip of 20 ms or more has lost a packet.
        Auto = "auto",
        /// On QUIC streams, which retransmit what is lost.
        Streams = "streams",
        /// Up to 32 interleaved frames as QUIC datagrams, whose losses parity makes good.
        Datagrams = "datagrams",
    }
}

choice! {
    /// A congestion controller.
    Congestion {
        /// CUBIC (RFC 9438).
        Cubic = "cubic",
        /// NewReno (RFC 9002).
        NewReno = "new-reno",
        /// BBR, which does not take every loss for congestion.
        Bbr = "bbr",
    }
}

choice! {
    /// What a fault does to a symbol.
    Fault {
        /// It flips one bit.
        Bit = "bit",
        /// It replaces the whole symbol.
        Symbol = "symbol",
    }
}
