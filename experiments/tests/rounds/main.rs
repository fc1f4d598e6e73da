//! The round protocol in memory: members against a hostile coordinator, and whole federations on
//! a faulty network.

mod cast;
mod hostile;
mod memory;
mod network;
