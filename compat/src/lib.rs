//! Programs written against each release, which use every public item of its crates.
//!
//! Nothing here runs. If it stops compiling, so does some user's program: mend the change, and
//! never these files. `CONTRIBUTING.md` says how a release is recorded.

#![allow(deprecated, reason = "a released name may be deprecated, as long as it works")]
#![allow(unused, clippy::all, reason = "generated, and only compiled")]

#[rustfmt::skip]
mod release_1;
