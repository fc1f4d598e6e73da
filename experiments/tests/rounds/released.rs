//! The released `Member` and `Rounds`, which are conversions of the machines that the rest drives.

use std::collections::VecDeque;
use std::time::Instant;

use ringfed_coordinator::rounds::{self, Event, Rounds};
use ringfed_participant::member::{self, Member, Start};
use ringfed_protocol::config::Reveal;
use ringfed_protocol::message::ToCoordinator;
use ringfed_protocol::{MemberId, TransferCounts};
use ringfed_transport::Payload;

use crate::cast::{Cast, Terms, distance, first_model, mean, train, values};
use crate::memory::{MemoryLedger, MemoryStore};

fn cast() -> Cast {
    let mut cast = Cast::new(&[1, 2, 5], Terms::one_time(3, 2, Reveal::Coordinator));
    cast.config.federation.rounds = 1;
    cast
}

fn member(cast: &Cast, id: MemberId) -> Result<Member, ringfed_participant::Error> {
    let (identity, roster) = (cast.identity(id).clone(), cast.roster.clone());
    let (start, ledger) = (Start::Model(first_model().into()), MemoryLedger::default());
    Member::new(identity, roster, &cast.config, cast.weight(id), start, ledger)
}

fn coordinator(cast: &Cast) -> Result<Rounds<MemoryStore>, ringfed_coordinator::Error> {
    let (identity, roster) = (cast.coordinator.clone(), cast.roster.clone());
    Rounds::resume(identity, roster, &cast.config, MemoryStore::default(), Instant::now())
}

#[test]
fn they_run_a_round() {
    let (cast, now) = (cast(), Instant::now());
    let mut rounds = coordinator(&cast).unwrap();
    let mut members = [0, 1, 2].map(|id| member(&cast, MemberId(id)).unwrap());
    let updates = members.each_ref().map(|member| train(&first_model(), member.id(), 1));
    let mut events: VecDeque<_> = members.iter().map(|m| Event::Joined(m.id(), m.join())).collect();
    let (mut payloads, mut models, mut outcome) = (Vec::new(), Vec::new(), None);
    let fetch = |payloads: &[std::sync::Arc<Payload>], manifest| {
        Ok(Payload::clone(payloads.iter().find(|known| *known.manifest() == manifest).unwrap()))
    };

    while let Some(event) = events.pop_front() {
        for action in rounds.handle(now, event).unwrap() {
            match action {
                rounds::Action::Send(id, message) => {
                    let (member, update) = (&mut members[id.0 as usize], &updates[id.0 as usize]);
                    let payload = member.prepare(&message).map(|wanted| fetch(&payloads, wanted));
                    let mut actions = VecDeque::from(member.handle(message, payload).unwrap());
                    while let Some(action) = actions.pop_front() {
                        use member::Action::*;
                        match action {
                            Send(message) => events.push_back(Event::Message(id, message)),
                            Offer(payload) => payloads.extend(payload),
                            Train(work) => {
                                actions.extend(member.submit(work.protect(update).unwrap()));
                            }
                            Committed(commit, _) if commit.round == 0 => {}
                            Committed(_, model) => models.push((*model).clone()),
                            Finished => actions.push_back(Send(ToCoordinator::Done)),
                            Reconnect => panic!("no download has failed"),
                        }
                    }
                }
                rounds::Action::Fetch(id, manifest) => {
                    let payload = fetch(&payloads, manifest);
                    events.push_back(Event::Fetched(id, payload, TransferCounts::default()));
                }
                rounds::Action::Offer(offered) => payloads.extend(offered),
                rounds::Action::Model(model) => models.push(model),
                rounds::Action::Stop(result) => outcome = Some(result),
                _ => {}
            }
        }
    }
    assert_eq!(outcome, Some(Ok(())));
    assert_eq!(models, vec![models[0].clone(); 4]);
    let weighted: Vec<_> = [1, 2, 5].into_iter().zip(&updates).collect();
    assert!(distance(&values(&models[0], "slots"), &mean(&weighted, "slots")) < 1e-6);
}

#[test]
fn they_refuse_a_version_2_roster() {
    use ringfed_coordinator::Error::NewerProtocol as ByCoordinator;
    use ringfed_participant::Error::NewerProtocol as ByMember;

    let mut cast = cast();
    let (mut running, mut rounds) =
        (member(&cast, MemberId(0)).unwrap(), coordinator(&cast).unwrap());
    cast.upgrade();
    assert!(matches!(member(&cast, MemberId(0)), Err(ByMember)));
    assert!(matches!(running.adopt(cast.roster.clone()), Err(ByMember)));
    assert!(matches!(coordinator(&cast), Err(ByCoordinator)));
    let news = Event::Roster(cast.roster.clone());
    assert!(matches!(rounds.handle(Instant::now(), news), Err(ByCoordinator)));
}
