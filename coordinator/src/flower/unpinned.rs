//! The roster that is made for each round, where the user pins none.

use bytes::Bytes;
use ringfed_protocol::config::Reveal;
use ringfed_protocol::flower::Introduction;
use ringfed_protocol::{
    Config, Identity, Member, MemberId, Privacy, Protocol, Roster, RosterBody, Server,
};

use super::{RoundFailure, Selection};

/// The minimum and the threshold of a run. Their defaults follow the number of clients upwards,
/// but clients who leave or fail do not lower them: that would weaken the sums of those who stay.
#[derive(Default)]
pub(super) struct Rosters {
    most_connected: usize,
    min_participants: usize,
    threshold: usize,
}

impl Rosters {
    pub(super) fn begin_round(&mut self, config: &Config, selection: &Selection) {
        let selected = selection.selected.len();
        let connected = selection.connected.len().max(selected);
        let minimum = config.federation.fewest_uploads(selected, connected);
        if connected < self.most_connected {
            self.min_participants = self.min_participants.max(minimum);
        } else {
            // Nobody is missing, so a smaller sample is the strategy's own choice.
            let threshold = self.threshold.min(config.crypto.holders_and_threshold(selected).1);
            *self = Self { most_connected: connected, min_participants: minimum, threshold };
        }
    }

    /// How many clients must train in this round, and the setting that demands most.
    fn needed(&self, Config { crypto, .. }: &Config) -> (usize, &'static str) {
        let demands = [
            (crypto.threshold.unwrap_or(self.threshold), "threshold"),
            (crypto.key_holders.unwrap_or(0), "key_holders"),
            (self.min_participants, "min_participants"),
        ];
        demands.into_iter().max_by_key(|&(needed, _)| needed).unwrap_or_default()
    }

    /// A roster of the `nodes` that have trained, whose first hold the keys. The `server` signs it
    /// itself, so it protects nobody from the server.
    pub(super) fn make<'a>(
        &mut self,
        server: &Identity,
        config: &Config,
        protocol: Protocol,
        nodes: impl ExactSizeIterator<Item = &'a Introduction>,
    ) -> Result<Roster, RoundFailure> {
        let (trained, (needed, setting)) = (nodes.len(), self.needed(config));
        if trained < needed {
            return Err(RoundFailure::TooFewClients { trained, setting, needed });
        }
        // Fewer holders under the same threshold are as safe as holders who have dropped out.
        let (holders, threshold) = config.crypto.holders_and_threshold(trained);
        self.threshold = self.threshold.max(threshold);

        let member = |(id, Introduction { node, keys, .. }): (u32, &Introduction)| Member {
            id: MemberId(id),
            name: format!("node-{node}"),
            keys: keys.clone(),
            certificate: Bytes::new(),
        };
        let keys = server.public().clone();
        let body = RosterBody {
            operator: keys.signing,
            number: 1,
            authority: Bytes::new(),
            coordinator: Server { hosts: Vec::new(), port: 0, keys, certificate: Bytes::new() },
            relay: None,
            members: (0..).zip(nodes).map(member).collect(),
            revoked: Vec::new(),
            publisher: MemberId(0),
            privacy: Privacy {
                settings: config.crypto.settings(),
                reveal: Reveal::Coordinator,
                holders: (0..holders as u32).map(MemberId).collect(),
                threshold: self.threshold,
                min_participants: self.min_participants,
            },
        };
        Ok(Roster::new(server.sign_with(body, config.roster_extensions(protocol)))?)
    }
}
