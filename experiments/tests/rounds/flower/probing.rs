//! A server learns nothing of a pinned client's update from which requests it refuses.

use bytes::Bytes;
use ringfed_aggregation::Tensor;
use ringfed_aggregation::exact::Ties;
use ringfed_protocol::Statement;
use ringfed_protocol::flower::{Message, ScalesSum, SetRequest, UploadRequest};
use ringfed_protocol::live::{Announcement, Sum};
use ringfed_protocol::message::Upload;

use super::*;

const VICTIM: NodeId = 3;
const TINY: f64 = 1e-9;

fn moved_by(change: f64) -> Tensors {
    let slots: Vec<_> = values(&first_model(), "slots").iter().map(|x| x + change).collect();
    crate::cast::model(&slots, 100.0)
}

/// The victim's reply to the request that `attack` ends in, which must be the same whether its
/// change is as small as the others' or far larger.
#[track_caller]
fn reaction(attack: impl Fn(&mut Grid, Tensors) -> UploadRequest) -> Result<(), String> {
    let [small, large] = [TINY, 1e9].map(|change| {
        let mut grid = Grid::pinned(4, &[], by_examples());
        grid.sites.values_mut().for_each(|site| site.update = moved_by(TINY));
        let request = attack(&mut grid, moved_by(change)).to_bytes();
        let reply = grid.site(VICTIM).reply(VICTIM, Step::Upload, &request);
        reply.map(drop).map_err(|refusal| refusal.to_string())
    });
    assert_eq!(small, large);
    small
}

/// A round that stops before the step `stop`, and in which the server ignores the scales of `lost`.
/// Returns that step's requests, and each upload of scales.
fn until(
    grid: &mut Grid,
    stop: Step,
    lost: Option<NodeId>,
) -> (BTreeMap<NodeId, Bytes>, BTreeMap<NodeId, (Upload, Bytes)>) {
    let mut round = grid.server.begin(grid.selection()).unwrap();
    let mut bodies: BTreeMap<_, _> = (0..4).map(|node| (node, Bytes::new())).collect();
    let (mut step, mut uploads) = (Step::Train, BTreeMap::new());
    while step != stop {
        for (node, body) in bodies {
            let reply = grid.site(node).reply(node, step, &body).unwrap();
            if let Some(frames) = reply.frames.clone() {
                uploads.insert(node, (Upload::from_bytes(&reply.body).unwrap(), frames));
            }
            if (step, Some(node)) != (Step::Measure, lost) {
                round.receive(&mut grid.server, node, reply);
            }
        }
        let Next::Ask(next, now, asked) = round.advance(&mut grid.server) else { panic!() };
        (round, step, bodies) = (*next, now, asked);
    }
    (bodies, uploads)
}

fn request_for(grid: &mut Grid, step: Step) -> UploadRequest {
    UploadRequest::from_bytes(&until(grid, step, None).0[&0]).unwrap()
}

/// Asks all of its contributors for their updates at `scales`.
fn following(grid: &Grid, scales: ScalesSum, like: &Announcement) -> UploadRequest {
    let mut announcement = like.clone();
    announcement.terms.base = scales.sum.digest();
    let weight = |&id: &MemberId| (id, grid.sites[&id.0.into()].weight);
    announcement.terms.weights = scales.sum.contributors.iter().map(weight).collect();
    UploadRequest { roster: None, announcement: announcement.into(), scales: Some(scales) }
}

#[test]
fn the_true_sum_fits_any_update() {
    let found = reaction(|grid, secret| {
        grid.site(VICTIM).update = secret;
        let UploadRequest { announcement, scales, .. } = request_for(grid, Step::Upload);
        following(grid, scales.unwrap(), &announcement)
    });
    found.unwrap();
}

#[test]
fn the_small_scales_of_an_earlier_round() {
    let found = reaction(|grid, secret| {
        let earlier = request_for(grid, Step::Upload);
        grid.site(VICTIM).update = secret;
        request_for(grid, Step::Upload);
        earlier
    });
    assert_eq!(found, Err(StepError::OtherScales.to_string()));
}

#[test]
fn the_scales_of_an_earlier_update_under_the_same_announcement() {
    for names_the_new_claim in [false, true] {
        let found = reaction(|grid, secret| {
            let mut request = request_for(grid, Step::Upload);
            let scales = request.scales.as_mut().unwrap();
            let announcement = scales.sum.announcement.clone();
            let again = UploadRequest { roster: None, announcement, scales: None }.to_bytes();
            grid.site(VICTIM).update = secret;
            let upload = grid.site(VICTIM).train(VICTIM, &again).unwrap().body;
            if names_the_new_claim {
                scales.claims[3] = Upload::from_bytes(&upload).unwrap().claim.name();
            }
            request
        });
        let words = if names_the_new_claim { "does not open" } else { "does not follow" };
        assert!(found.unwrap_err().contains(words));
    }
}

#[test]
fn the_scales_of_the_others_alone() {
    for lists_the_victim in [false, true] {
        let found = reaction(|grid, secret| {
            grid.site(VICTIM).update = secret;
            let (bodies, uploads) = until(grid, Step::Upload, Some(VICTIM));
            let UploadRequest { announcement, scales, .. } =
                Message::from_bytes(&bodies[&0]).unwrap();
            let mut scales = scales.unwrap();
            if lists_the_victim {
                scales.sum.contributors.push(MemberId(3));
                scales.claims.push(uploads[&VICTIM].0.claim.name());
            }
            following(grid, scales, &announcement)
        });
        let words = if lists_the_victim { "does not open" } else { "does not follow" };
        assert!(found.unwrap_err().contains(words));
    }
}

#[test]
fn other_words_that_the_holders_sign_for() {
    let found = reaction(|grid, secret| {
        let like = request_for(grid, Step::Upload).announcement;
        grid.site(VICTIM).update = secret;
        let (bodies, uploads) = until(grid, Step::Endorse, None);
        let (Upload { manifest, .. }, frames) = uploads[&0].clone();
        let mut sets: Vec<_> = (bodies.values())
            .map(|body| SetRequest {
                payload: manifest.digest(),
                ..Message::from_bytes(body).unwrap()
            })
            .collect();
        let holders = || grid.sites.values().map(|site| &site.client);
        let endorsements: Vec<_> = (holders().zip(&sets))
            .map(|(holder, set)| holder.endorse(&set.to_bytes()).unwrap())
            .map(|reply| Message::from_bytes(&reply).unwrap())
            .collect();
        sets.iter_mut().for_each(|set| set.endorsements.clone_from(&endorsements));
        let answers = (holders().zip(&sets))
            .map(|(holder, set)| holder.answer(&set.to_bytes()).unwrap())
            .map(|reply| Message::from_bytes(&reply).unwrap())
            .collect();
        let (announcement, contributors) =
            (sets[0].announcement.clone(), (0..4).map(MemberId).collect());
        let claims = uploads.values().map(|(upload, _)| upload.claim.name()).collect();
        let sum = Sum { announcement, contributors, manifest, answers, tag: None };
        let mut like = Announcement::clone(&like);
        like.terms.round = sum.announcement.round;
        following(grid, ScalesSum { sum, claims, frames }, &like)
    });
    assert!(found.unwrap_err().contains("does not open"));
}

#[test]
fn a_round_of_protocol_1_with_its_ranges() {
    let found = reaction(|grid, secret| {
        grid.site(VICTIM).update = secret;
        let request = request_for(grid, Step::Measure);
        let announcement = Arc::new(request.announcement.terms.clone().into());
        UploadRequest { announcement, ..request }
    });
    assert!(found.unwrap_err().contains("another protocol"));
}

#[test]
fn an_update_enters_one_sum_of_scales_and_one_of_updates() {
    let mut grid = Grid::pinned(4, &[], by_examples());
    let second = request_for(&mut grid, Step::Upload);
    let announcement = second.scales.as_ref().unwrap().sum.announcement.clone();
    let first = UploadRequest { roster: None, announcement, scales: None };
    let tickets = [0, 1].map(|node| grid.site(node).ticket.unwrap());
    let mut upload = |node: usize, request: &UploadRequest, ticket| {
        let source = Source::Waiting(ticket, None);
        grid.site(node as NodeId).upload(&request.to_bytes(), source).map(drop)
    };
    let found = [
        upload(0, &first, Ticket { measured: None, ..tickets[0] }),
        upload(0, &first, tickets[0]),
        upload(0, &second, tickets[0]),
        upload(1, &second, tickets[1]),
        upload(1, &second, tickets[1]),
    ];
    use StepError::{AlreadyUploaded as Gone, OtherScales};
    assert_is!(found, [Err(Gone), Err(OtherScales), Err(Gone), Ok(()), Err(Gone)]);
}

#[test]
fn only_an_unpinned_client_tells_which_tensors_are_equal() {
    let tensor = Tensor::from_f32(vec![2000], &[0.5; 2000]).unwrap();
    let twins: Tensors = ["a", "b"].map(|name| (name.into(), tensor.clone())).into_iter().collect();
    let makers = [Grid::unpinned, Grid::pinned];
    let has_ties = makers.map(|make| {
        let mut grid = make(4, &[], by_examples());
        grid.sites.values_mut().for_each(|site| {
            (site.update, site.sent) = (twins.clone(), twins.clone().into());
        });
        let (_, uploads) = until(&mut grid, Step::Endorse, None);
        !uploads[&VICTIM].0.claim.extensions().unwrap().require::<Ties>().unwrap().is_empty()
    });
    assert_eq!(has_ties, [true, false]);
}
