//! The symbol layer: a proxy that ends QUIC, and damages the frames while it holds them.

use ringfed_protocol::config::{Direction, Layer};
use ringfed_protocol::{Config, Node};
use ringfed_transport::{Damage, Dialer, Hop, Listener, forward};
use tokio::task::JoinSet;

use super::{Channel, settings_towards};

/// Forwards up to `max_connections` to `upstream`, until `shutdown` is ready.
pub(super) async fn run(
    listener: &Listener,
    (node, config): (&Node, &Config),
    upstream: &str,
    max_connections: usize,
    shutdown: impl Future<Output = ()>,
) {
    let dialer = Dialer::default().tuned(&config.network);
    let accept = async {
        let mut connections = JoinSet::new();
        for number in 0.. {
            let Some(incoming) = listener.accept(max_connections).await else { return };
            let up = hop(config, Direction::Up, 2 * number);
            let down = hop(config, Direction::Down, 2 * number + 1);
            let (dialer, node, upstream) = (dialer.clone(), node.clone(), upstream.to_owned());
            connections.spawn(async move {
                let address = incoming.address();
                if let Err(error) = forward(incoming, &dialer, &node, &upstream, (up, down)).await {
                    tracing::warn!("did not forward {address}: {error}");
                }
            });
            while connections.try_join_next().is_some() {}
        }
    };
    tokio::select! {
        () = accept => {}
        () = shutdown => {}
    }
    let reason = "the relay has stopped";
    tokio::join!(listener.close(reason), dialer.close(reason));
}

fn hop(config: &Config, direction: Direction, stream: u64) -> Hop {
    let settings = settings_towards(&config.relay, direction);
    let mut channel = Channel::new(&settings, config.federation.seed, stream);
    let damage: Damage = match settings.layer {
        Layer::Symbol => Box::new(move |frame, bits| {
            channel.damage(frame, bits);
        }),
        Layer::None | Layer::Packet => Box::new(|_, _| {}),
    };
    let hop = Hop::new(damage, settings.delay);
    if settings.headers { hop.damaging_records() } else { hop }
}
