//! Provisioned federations of real processes, under crashes, bad peers and bad bytes.
#![cfg(target_os = "linux")]

mod decoders;
mod durability;
mod federation;
mod formats;
mod kills;
mod membership;
mod mixed;
mod mutations;
mod operations;
mod release_1;
mod site;
mod snapshots;
mod upgrade;
mod wire;
