// @generated from release 1 by compat/record. Never edit it.
mod ringfed;
mod ringfed_aggregation;
mod ringfed_bch;
mod ringfed_ckks;
mod ringfed_coordinator;
mod ringfed_experiments;
mod ringfed_learning;
mod ringfed_participant;
mod ringfed_protocol;
mod ringfed_ring;
mod ringfed_services;
mod ringfed_simd;
mod ringfed_table;
mod ringfed_transport;
