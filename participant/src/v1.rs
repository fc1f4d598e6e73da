//! Release 1's names for what is now called otherwise.

pub use crate::member::Participant as Member;
pub use crate::member::stateless::StatelessParticipant as Passenger;
pub use crate::recorder::RoundRecorder as Logbook;
