//! What a coordinator makes of an upload and of a sum, whoever carries the messages.

use ringfed_aggregation::{KeyShare, OpeningKey, Tensors};
use ringfed_payload::Payload;
use ringfed_protocol::config::Reveal;
use ringfed_protocol::message::Upload;
use ringfed_protocol::round::Sum;
use ringfed_protocol::{Digest, FrameFormat, Identity, MemberId, PublicKeys, Roster, Statement};

pub(crate) const UNSOUND: &str = "its upload does not match its signed claim or the round";

/// Whether `member` signed all of `upload` for this `announcement`, and its parts have their sizes.
pub(crate) fn is_sound(
    Upload { claim, manifest, shares }: &Upload,
    member: MemberId,
    roster: &Roster,
    announcement: Digest,
    format: FrameFormat,
) -> bool {
    let ring_degree = roster.privacy.settings.ring_degree;
    let share_bytes = PublicKeys::sealed_bytes(KeyShare::byte_length(ring_degree));
    manifest.has_format(format)
        && shares.len() == roster.privacy.holders.len()
        && shares.iter().all(|share| share.len() == share_bytes)
        && roster.signed_by(member, claim).is_some_and(|claim| {
            (claim.announcement, claim.member, claim.payload)
                == (announcement, member, manifest.digest())
                && shares.iter().map(|share| Digest::of(share)).eq(claim.shares.iter().copied())
        })
}

/// Opens a sum with the answers sealed for the coordinator, if the roster allows that.
pub(crate) fn open_here(
    identity: &Identity,
    roster: &Roster,
    sum: &Sum,
    payload: &Payload,
) -> Result<Option<Tensors>, String> {
    if roster.privacy.reveal != Reveal::Coordinator {
        return Ok(None);
    }
    let (plan, arrived) = sum.plan(roster).map_err(|error| error.to_string())?;
    let answers = sum.key_sums(roster, |answer, binding| {
        identity.unseal(binding, answer.for_coordinator.as_ref()?).ok()
    });
    let key = match roster.privacy.sharing() {
        Some(sharing) => OpeningKey::ShareSums { sharing, answers: &answers },
        None => OpeningKey::None,
    };
    let opened = plan.open(key, arrived, payload);
    opened.map(Some).map_err(|error| error.to_string())
}
