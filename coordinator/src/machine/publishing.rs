//! Once for each roster: the publisher makes the group's secret and seals the model under it.

use std::fmt::Display;
use std::sync::Arc;

use ringfed_aggregation::Plan;
use ringfed_payload::Payload;
use ringfed_protocol::live::{Checkpoint, ToCoordinator, ToParticipant};
use ringfed_protocol::message::Commit;
use ringfed_protocol::round::{Grant, Publication};
use ringfed_protocol::{Signed, Timings, printable};

use super::chain::Link;
use super::{Action, Context, Event, Next, Phase, Waiting};
use crate::Store;
use crate::secure_sum::CannotOpen;
use crate::state::{Committed, Group, save_payload};

pub(super) struct Publishing {
    fetching: Option<Offered>,
}

/// A publication whose payload is being fetched, and its grants.
type Offered = (Box<Signed<Publication>>, Vec<Signed<Grant>>);

/// Why a publication is refused.
#[derive(Debug, thiserror::Error)]
enum BadPublication {
    /// With the words of [`Publication::verify`].
    #[error("{0}")]
    Unverified(&'static str),
    #[error("the group's secret was not sealed for exactly the roster's members")]
    Grants,
    /// With the words of `Limits::admit`.
    #[error("{0}")]
    TooLarge(String),
    #[error("the group's secret was not replaced")]
    SameSecret,
    #[error(transparent)]
    Model(#[from] ringfed_aggregation::Error),
}

impl Publishing {
    pub(super) fn start<S: Store>(context: &mut Context<S>) -> Self {
        ask(context);
        Self { fetching: None }
    }

    pub(super) fn activity<S: Store>(context: &Context<S>) -> String {
        let publisher = context.roster.name(context.roster.publisher);
        if context.has_key(context.roster.publisher) {
            return format!("waiting for {publisher} to publish the model");
        }
        format!(
            "{publisher} has no key to the current model, so cannot publish it; name an earlier \
             member with `ringfed provision update --publisher`"
        )
    }

    pub(super) fn handle<S: Store>(&mut self, context: &mut Context<S>, event: Event) -> Next {
        let publisher = context.roster.publisher;
        match event {
            Event::Joined(member, _) if member == publisher => ask(context),
            Event::Left(member) if member == publisher => self.fetching = None,
            Event::Message(member, ToCoordinator::Publish { publication, grants })
                if member == publisher && self.fetching.is_none() =>
            {
                if let Err(reason) = check(context, &publication, &grants) {
                    return fail(context, reason);
                }
                let model = publication.unverified().model.clone();
                self.fetching = Some((publication, grants));
                match model {
                    Some(model) => context.actions.push(Action::Fetch(member, model.manifest)),
                    None => return self.commit(context, None),
                }
            }
            Event::Message(member, ToCoordinator::NotOpened { reason, .. })
                if member == publisher && self.fetching.is_none() =>
            {
                return fail(context, printable(&reason));
            }
            Event::Fetched(member, fetched, _) if member == publisher => match fetched {
                Ok(payload) => return self.commit(context, Some(payload)),
                Err(reason) => return fail(context, reason),
            },
            _ => {}
        }
        Ok(None)
    }

    fn commit<S: Store>(&mut self, context: &mut Context<S>, payload: Option<Payload>) -> Next {
        let fetched = payload.as_ref().map(Payload::manifest);
        let Some((signed, grants)) = self.fetching.take_if(|(signed, _)| {
            signed.unverified().model.as_ref().map(|model| &model.manifest) == fetched
        }) else {
            return Ok(None);
        };
        let model_key = signed.extensions().and_then(|list| list.get().ok()?);
        let group = Group { roster: context.roster.signed().clone(), grants, model_key };
        let ranges = signed.unverified().ranges.clone();
        let link = Link::new(Arc::new(Checkpoint::Published(signed)), payload.map(Arc::new));
        let contents = match link.open(&context.identity, (&context.roster, &group), None) {
            Ok(contents) => Some(contents),
            Err(CannotOpen::NotRevealed) => None,
            Err(reason) => return fail(context, reason),
        };
        group.save(&mut context.store, link.checkpoint.group())?;
        if let Some(payload) = &link.payload {
            save_payload(&mut context.store, payload)?;
        }
        let checkpoint = link.digest;
        let commit = match &context.state.committed {
            Some(earlier) => Commit { checkpoint, ..earlier.commit },
            None => {
                Commit { checkpoint, round: 0, rounds_completed: 0, timings: Timings::default() }
            }
        };
        let (earlier, checkpoint) = (Vec::new(), link.checkpoint.clone());
        context.state.committed = Some(Committed { earlier, checkpoint, ranges, commit });
        context.state.save(&mut context.store)?;
        context.state.sweep(&mut context.store)?;
        context.group = Some(group);
        context.chain.extend([link], contents);
        context.offer([]);
        Ok(Some(Phase::Waiting(Waiting::default())))
    }
}

fn ask<S: Store>(context: &mut Context<S>) {
    let publisher = context.roster.publisher;
    if context.peers.contains_key(&publisher) && context.has_key(publisher) {
        context.catch_up(publisher);
        let base = context.state.committed.as_ref().map(|committed| committed.commit.checkpoint);
        context.send(publisher, ToParticipant::Publish { base, coding: context.config.code });
    }
}

fn fail<S: Store>(context: &mut Context<S>, reason: impl Display) -> Next {
    let publisher = context.roster.name(context.roster.publisher);
    let reason = format!("{publisher} could not publish the model: {reason}");
    tracing::warn!("{reason}");
    Ok(Some(context.after_failure(reason)))
}

fn check<S>(
    context: &Context<S>,
    signed: &Signed<Publication>,
    grants: &[Signed<Grant>],
) -> Result<(), BadPublication> {
    let roster = &context.roster;
    let publication = Publication::verify(signed, roster).map_err(BadPublication::Unverified)?;
    let granted = grants.iter().map(Signed::unverified).map(|to| (to.roster, to.group, to.member));
    let due = roster.members.iter().map(|member| (roster.digest(), publication.group, member.id));
    if !granted.eq(due) {
        return Err(BadPublication::Grants);
    }
    let Publication { layout, ranges, .. } = publication;
    context.config.limits.admit(layout).map_err(BadPublication::TooLarge)?;
    if let Some(earlier) = &context.state.committed {
        if earlier.checkpoint.group() == publication.group {
            return Err(BadPublication::SameSecret);
        }
        earlier.checkpoint.layout().check(layout)?;
    }
    let fewest = roster.privacy.min_participants;
    Plan::new(roster.privacy.settings, layout, ranges, fewest, fewest as u64, [0; 32])?;
    Ok(())
}
