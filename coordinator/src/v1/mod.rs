//! Release 1's types, where others have taken their place.

mod carried;
mod rounds;

pub use carried::{CarriedRound, CarriedSum};
pub use rounds::{Action, Event, Rounds};
