//! The second half of a round: key holders endorse the set and answer, and their answers open it.

use std::collections::BTreeMap;
use std::sync::Arc;

use bytes::Bytes;
use ringfed_aggregation::{KeyShare, OpeningKey};
use ringfed_payload::Payload;
use ringfed_protocol::config::Reveal;
use ringfed_protocol::extensions::Purpose;
use ringfed_protocol::flower::NO_GROUP;
use ringfed_protocol::live::{Announcement, Contents, Sum};
use ringfed_protocol::round::{self, Answer, Claim, Endorsement};
use ringfed_protocol::{Digest, GroupSecret, Identity, MemberId, PublicKeys, Roster, Signed};

use super::uploads::{list, report};
use super::{Abandoned, AwaitingUploads, BadStatement, CannotAnnounce, CannotOpen};

/// A contributor's claim, and what its upload has for each key holder.
type SharedKey = (Signed<Claim>, Vec<Bytes>);

/// A round whose set is fixed. A scheme without key holders has enough answers at once.
pub(crate) struct AwaitingAnswers {
    roster: Arc<Roster>,
    sum: Sum,
    uploads: Vec<SharedKey>,
    payload: Arc<Payload>,
    sum_digest: Digest,
    set_digest: Digest,
    /// The holders who were away when the round began, and so have no shares.
    keyless: Vec<MemberId>,
    endorsements: BTreeMap<MemberId, Signed<Endorsement>>,
    answers: BTreeMap<MemberId, Signed<Answer>>,
    refusals: BTreeMap<MemberId, String>,
    /// By holder, the contributors whose shares it says do not open.
    accusations: BTreeMap<MemberId, Vec<MemberId>>,
}

impl AwaitingAnswers {
    /// Starts from a set that has just been fixed, or was stored before a restart.
    pub(crate) fn new(
        roster: Arc<Roster>,
        sum: Sum,
        uploads: Vec<SharedKey>,
        payload: Arc<Payload>,
    ) -> Self {
        let keys = sum.announcement.holder_keys().map_or(Vec::new(), |keys| keys.0);
        let keyless = roster.privacy.holders.iter().zip(keys).filter(|(_, key)| key.is_none());
        Self {
            keyless: keyless.map(|(&holder, _)| holder).collect(),
            sum_digest: sum.digest(),
            set_digest: Claim::set_digest(uploads.iter().map(|(claim, _)| claim)),
            roster,
            sum,
            uploads,
            payload,
            endorsements: BTreeMap::new(),
            answers: BTreeMap::new(),
            refusals: BTreeMap::new(),
            accusations: BTreeMap::new(),
        }
    }

    /// The sum, without answers.
    pub(crate) fn sum(&self) -> &Sum {
        &self.sum
    }

    pub(crate) fn purpose(&self) -> Purpose {
        self.sum.announcement.purpose()
    }

    pub(crate) fn sum_digest(&self) -> Digest {
        self.sum_digest
    }

    pub(crate) fn uploads(&self) -> &[SharedKey] {
        &self.uploads
    }

    pub(crate) fn payload(&self) -> &Arc<Payload> {
        &self.payload
    }

    /// Warns if one contributor outweighs the rest by far, and returns whether it did.
    pub(crate) fn warn_of_dominance(&self) -> bool {
        let dominant = self.sum.announcement.dominant(&self.sum.contributors);
        let Some(member) = dominant.filter(|_| self.purpose() == Purpose::Update) else {
            return false;
        };
        let name = self.roster.name(member);
        tracing::warn!("{name} has nearly all the weight, so the sum hardly hides its update");
        true
    }

    /// Each upload's claim and what it has for `holder`, if that has yet to answer.
    pub(crate) fn shares_for(&self, holder: MemberId) -> Option<Vec<(Signed<Claim>, Bytes)>> {
        let index = self.awaited(holder).ok()?;
        let share = |(claim, shares): &SharedKey| Some((claim.clone(), shares.get(index)?.clone()));
        Some(self.uploads.iter().filter_map(share).collect())
    }

    pub(crate) fn add_endorsement(
        &mut self,
        holder: MemberId,
        signed: Signed<Endorsement>,
    ) -> Result<(), BadStatement> {
        self.awaited(holder)?;
        if self.roster.signed_by(holder, &signed) != Some(&self.subject(holder)) {
            return Err(BadStatement::OtherSubject);
        }
        self.endorsements.insert(holder, signed);
        Ok(())
    }

    /// The endorsements, once they prove to a holder that no other set can be answered.
    pub(crate) fn endorsements(&self) -> Result<Vec<Signed<Endorsement>>, Abandoned> {
        let (endorsed, threshold) = (self.endorsements.len(), self.threshold());
        if endorsed < threshold {
            return Err(Abandoned::TooFewEndorsements { endorsed, threshold });
        }
        Ok(self.endorsements.values().cloned().collect())
    }

    /// A malformed answer about this set counts as a refusal.
    pub(crate) fn add_answer(
        &mut self,
        holder: MemberId,
        signed: Signed<Answer>,
    ) -> Result<(), BadStatement> {
        self.awaited(holder)?;
        if signed.unverified().subject != self.subject(holder) {
            return Err(BadStatement::OtherSubject);
        }
        if !self.roster.signed_by(holder, &signed).is_some_and(|answer| self.has_sizes(answer)) {
            self.refusals.insert(holder, BadStatement::MalformedAnswer.to_string());
            return Err(BadStatement::MalformedAnswer);
        }
        self.answers.insert(holder, signed);
        Ok(())
    }

    pub(crate) fn add_refusal(
        &mut self,
        holder: MemberId,
        reason: String,
    ) -> Result<(), BadStatement> {
        self.awaited(holder)?;
        self.refusals.insert(holder, reason);
        Ok(())
    }

    /// A refusal for which `holder` blames the shares of `members`.
    pub(crate) fn add_accusation(
        &mut self,
        holder: MemberId,
        mut members: Vec<MemberId>,
    ) -> Result<(), BadStatement> {
        members.retain(|member| self.sum.contributors.binary_search(member).is_ok());
        members.sort();
        members.dedup();
        let reason = match members.first() {
            Some(&first) => format!("the share of {} does not open", self.roster.name(first)),
            None => "it lacks its secret with a member".into(),
        };
        self.add_refusal(holder, reason)?;
        self.accusations.insert(holder, members);
        Ok(())
    }

    pub(crate) fn accusations(&self) -> &BTreeMap<MemberId, Vec<MemberId>> {
        &self.accusations
    }

    pub(crate) fn threshold(&self) -> usize {
        self.roster.privacy.threshold
    }

    pub(crate) fn answers(&self) -> usize {
        self.answers.len()
    }

    /// How many answers there can be in the end.
    pub(crate) fn possible_answers(&self) -> usize {
        self.roster.privacy.holders.len() - self.keyless.len() - self.refusals.len()
    }

    /// Whether the answers so far can open the sum.
    pub(crate) fn check_answers(&self) -> Result<(), Abandoned> {
        let (answered, threshold) = (self.answers(), self.threshold());
        if answered >= threshold {
            return Ok(());
        }
        let refusal = self.refusals.first_key_value();
        let refusal = refusal.map(|(&by, why)| (self.roster.name(by).into(), why.clone()));
        Err(Abandoned::TooFewAnswers { answered, threshold, refusal })
    }

    /// The sum with the answers so far.
    pub(crate) fn answered_sum(&self) -> Sum {
        Sum { answers: self.answers.values().cloned().collect(), ..self.sum.clone() }
    }

    /// Opens the sum by the answers so far. `base` is what its announcement's base opened to.
    pub(crate) fn open(
        &self,
        coordinator: &Identity,
        base: Option<&Contents>,
    ) -> Result<Contents, CannotOpen> {
        open(coordinator, &self.roster, &self.answered_sum(), base, &self.payload)
    }

    /// Follows a sum of scales with the sum of its contributors' updates, at the weights that they
    /// gave and with the ties that all of them have.
    pub(crate) fn announce_update(&self) -> Result<AwaitingUploads, CannotAnnounce> {
        let reports = self.uploads.iter().filter_map(|(claim, _)| {
            let (weight, ties) = report(claim)?;
            Some(((claim.unverified().member, weight), ties))
        });
        let (weights, ties): (_, Vec<_>) = reports.unzip();
        let ties = ties.into_iter().reduce(|all, own| all.intersect(&own)).unwrap_or_default();
        let terms = round::Announcement {
            base: self.sum_digest,
            weights,
            ..self.sum.announcement.terms.clone()
        };
        let extensions =
            Some(list(Purpose::Update, self.sum.announcement.holder_keys()).with(&ties));
        AwaitingUploads::new(self.roster.clone(), Announcement { terms, extensions }.into())
    }

    /// The index of a holder who has neither answered nor refused.
    fn awaited(&self, member: MemberId) -> Result<usize, BadStatement> {
        let is_settled = self.answers.contains_key(&member) || self.refusals.contains_key(&member);
        let index = self.roster.privacy.holder_index(member);
        index
            .filter(|_| !is_settled && !self.keyless.contains(&member))
            .ok_or(BadStatement::NotAwaited)
    }

    fn subject(&self, holder: MemberId) -> Endorsement {
        Endorsement { sum: self.sum_digest, set: self.set_digest, holder }
    }

    /// The sizes are checked because every participant may be sent the answer.
    fn has_sizes(&self, Answer { for_participants, for_coordinator, .. }: &Answer) -> bool {
        let bytes = KeyShare::byte_length(self.roster.privacy.settings.ring_degree);
        let expected = match (self.sum.announcement.group, self.purpose()) {
            (NO_GROUP, Purpose::Update) => 0,
            (NO_GROUP, Purpose::Scales) => bytes,
            _ => bytes + GroupSecret::OVERHEAD,
        };
        for_participants.len() == expected
            && (for_coordinator.as_ref())
                .is_none_or(|sealed| sealed.len() == PublicKeys::sealed_bytes(bytes))
    }
}

/// Opens a sum with those of its answers that are a holder's own and sealed for the coordinator.
pub(crate) fn open(
    coordinator: &Identity,
    roster: &Roster,
    sum: &Sum,
    base: Option<&Contents>,
    payload: &Payload,
) -> Result<Contents, CannotOpen> {
    if roster.privacy.reveal != Reveal::Coordinator {
        return Err(CannotOpen::NotRevealed);
    }
    let answers = sum.key_sums(roster, |answer, binding| {
        coordinator.unseal(binding, answer.for_coordinator.as_ref()?).ok()
    });
    let key = match roster.privacy.sharing() {
        Some(sharing) => OpeningKey::ShareSums { sharing, answers: &answers },
        None => OpeningKey::None,
    };
    Ok(sum.open(roster, key, base, payload)?)
}
