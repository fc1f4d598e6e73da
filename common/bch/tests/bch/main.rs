//! The codec through its public interface, against schoolbook arithmetic.
#![allow(clippy::single_range_in_vec_init, reason = "a list of one erased range is meant")]

mod encoding;
mod format;
mod joint;
mod paper;
mod repair;
mod support;
