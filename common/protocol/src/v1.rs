//! Release 1's names for what is now called otherwise.

pub use crate::provision::{
    NewFederation as Founding, RosterChange as Update, create as found,
    create_in_memory as found_in_memory,
};
