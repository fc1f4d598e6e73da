//! All that passes between the script and the members.

use ringfed_participant::machine::Action;
use ringfed_protocol::live::{ToCoordinator, ToParticipant};
use ringfed_transport::Payload;

/// Each message, with the payload that went with it.
#[derive(Default)]
pub(super) struct Tape {
    /// With the recipient.
    pub(super) sent: Vec<(u32, ToParticipant, Option<Payload>)>,
    pub(super) received: Vec<(ToCoordinator, Option<Payload>)>,
}

impl Tape {
    pub(super) fn receive(&mut self, actions: &[Action]) {
        let mut offered = None;
        for action in actions {
            match action {
                Action::Offer(payload) => offered = payload.as_deref().cloned(),
                Action::Send(message) => self.received.push((message.clone(), offered.take())),
                _ => {}
            }
        }
    }
}
