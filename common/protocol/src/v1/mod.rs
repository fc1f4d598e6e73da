//! Release 1's types and names, where others have taken their place.

mod checkpoint;
mod message;

pub use checkpoint::{Checkpoint, Sum};
pub use message::{Delivery, SetRequest, ToCoordinator, ToParticipant};

pub use crate::provision::{
    NewFederation as Founding, RosterChange as Update, create as found,
    create_in_memory as found_in_memory,
};
