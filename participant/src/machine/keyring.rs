//! A participant's own keys, its roster, and the group's secret once that has been granted.

use std::sync::Arc;

use ringfed_aggregation::{GroupKey, Scheme};
use ringfed_protocol::live::ModelKey;
use ringfed_protocol::round::Grant;
use ringfed_protocol::{Digest, GroupSecret, Identity, MemberId, Protocol, Roster, Signed};

use crate::Error;

pub(super) struct Keyring {
    pub(super) id: MemberId,
    pub(super) identity: Arc<Identity>,
    pub(super) roster: Arc<Roster>,
    group: Option<Arc<Group>>,
}

/// A secret that the publisher of `roster` has granted to this participant.
pub(super) struct Group {
    pub(super) id: Digest,
    pub(super) roster: Digest,
    pub(super) protocol: Protocol,
    pub(super) secret: GroupSecret,
    /// Present under the `public-key` scheme.
    pub(super) lattice_key: Option<GroupKey>,
}

#[derive(Debug, thiserror::Error)]
pub(super) enum BadGrant {
    #[error("the group's secret does not come from the roster's publisher")]
    NotThePublishers,
    #[error(transparent)]
    Key(#[from] ringfed_aggregation::Error),
}

impl Group {
    pub(super) fn model_key(&self) -> ModelKey {
        ModelKey::new(&self.secret, self.roster)
    }
}

impl Keyring {
    pub(super) fn new(identity: Arc<Identity>, roster: Arc<Roster>) -> Result<Self, Error> {
        let id = roster.member_with(&identity.public().signing).ok_or(Error::NotAMember)?.id;
        Ok(Self { id, identity, roster, group: None })
    }

    /// The secret named `id` of the participants of `roster`.
    pub(super) fn group(
        &mut self,
        roster: &Roster,
        id: Digest,
        grant: &Signed<Grant>,
    ) -> Result<Arc<Group>, BadGrant> {
        if let Some(known) = &self.group
            && (known.id, known.roster) == (id, roster.digest())
        {
            return Ok(known.clone());
        }
        let secret = Grant::open(grant, roster, &self.identity)
            .filter(|secret| secret.id() == id)
            .ok_or(BadGrant::NotThePublishers)?;
        let settings = roster.privacy.settings;
        let lattice_key =
            (settings.scheme == Scheme::PublicKey).then(|| secret.lattice_key(settings));
        let lattice_key = lattice_key.transpose()?;
        let group =
            Group { id, roster: roster.digest(), protocol: roster.protocol(), secret, lattice_key };
        Ok(self.group.insert(Arc::new(group)).clone())
    }
}
