//! The round protocol in memory: members against a hostile coordinator, and whole federations on
//! a faulty network or in Flower's steps.

mod cast;
mod extension;
mod flower;
mod hostile;
mod memory;
mod model;
mod network;
mod released;
