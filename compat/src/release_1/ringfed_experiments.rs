// @generated from release 1 by compat/record. Never edit it.
fn f0(x: ringfed_experiments::Average) { match x { ringfed_experiments::Average { inputs, weights, output, .. } => { let _: (Vec<std::path::PathBuf>, Vec<f64>, std::path::PathBuf) = (inputs, weights, output); } } }
const _: fn(Vec<std::path::PathBuf>, Vec<f64>, std::path::PathBuf) -> ringfed_experiments::Average = <ringfed_experiments::Average>::new;
use ringfed_experiments::Error::{BadInput as _, Failed as _, Interrupted as _, Storage as _, Provision as _};
fn f3(x: ringfed_experiments::Error) { match x { ringfed_experiments::Error::BadInput(a0) => { let _: (String,) = (a0,); } ringfed_experiments::Error::Failed(a0) => { let _: (String,) = (a0,); } ringfed_experiments::Error::Interrupted => {} ringfed_experiments::Error::Storage(a0) => { let _: (ringfed_protocol::storage::StorageError,) = (a0,); } ringfed_experiments::Error::Provision(a0) => { let _: (ringfed_protocol::provision::ProvisionError,) = (a0,); } _ => {} } }
fn f4(x: ringfed_experiments::Host) { match x { ringfed_experiments::Host { program, arguments, interrupted, .. } => { let _: (std::path::PathBuf, Vec<std::ffi::OsString>, std::sync::Arc<std::sync::atomic::AtomicBool>) = (program, arguments, interrupted); } } }
const _: fn(std::path::PathBuf, Vec<std::ffi::OsString>, std::sync::Arc<std::sync::atomic::AtomicBool>) -> ringfed_experiments::Host = <ringfed_experiments::Host>::new;
const _: fn(&ringfed_experiments::Host) -> Result<(), ringfed_experiments::Error> = <ringfed_experiments::Host>::check;
fn f7(x: ringfed_experiments::Listening) { match x { ringfed_experiments::Listening { address } => { let _: (std::net::SocketAddr,) = (address,); } } }
fn f8(x: ringfed_experiments::LocalService) { match x { ringfed_experiments::LocalService { client, config, .. } => { let _: (ringfed_protocol::Node, ringfed_protocol::Config) = (client, config); } } }
const _: fn(&ringfed_protocol::Config, Option<std::sync::Arc<ringfed_services::Circuit>>) -> Result<ringfed_experiments::LocalService, ringfed_experiments::Error> = <ringfed_experiments::LocalService>::start;
const _: fn(&std::path::Path, &ringfed_protocol::Config) -> Result<ringfed_experiments::LocalService, ringfed_experiments::Error> = <ringfed_experiments::LocalService>::provision;
const _: fn(&mut ringfed_experiments::LocalService, Option<std::sync::Arc<ringfed_services::Circuit>>) -> Result<ringfed_coordinator::services::Server, ringfed_experiments::Error> = <ringfed_experiments::LocalService>::bind;
const _: fn(&ringfed_experiments::LocalService) -> Result<(), ringfed_experiments::Error> = <ringfed_experiments::LocalService>::save_address;
const _: &str = ringfed_experiments::REPORT_FILE;
fn f14(x: ringfed_experiments::Round) { match x { ringfed_experiments::Round { record, accuracy, loss, metrics, train_ms, protect_ms, round_ms, clipped, transferred, .. } => { let _: (ringfed_protocol::RoundRecord, Option<f64>, Option<f64>, std::collections::BTreeMap<String, f64>, Option<f64>, Option<f64>, f64, u64, ringfed_protocol::TransferCounts) = (record, accuracy, loss, metrics, train_ms, protect_ms, round_ms, clipped, transferred); } } }
fn f15<'a>(x: ringfed_experiments::Script<'a>) { match x { ringfed_experiments::Script { name, program, arguments, on_output, .. } => { let _: (String, std::ffi::OsString, Vec<std::ffi::OsString>, &'a (dyn Fn(&str, &str))) = (name, program, arguments, on_output); } } }
fn f16<'a>(a0: String, a1: std::ffi::OsString, a2: Vec<std::ffi::OsString>, a3: &'a (dyn Fn(&str, &str))) -> ringfed_experiments::Script<'a> { <ringfed_experiments::Script<'a>>::new(a0, a1, a2, a3) }
fn f17(x: ringfed_experiments::Simulation) { match x { ringfed_experiments::Simulation { config, script, class_counts, rounds, summary, .. } => { let _: (ringfed_protocol::Config, Option<String>, Vec<Vec<usize>>, Vec<ringfed_experiments::Round>, ringfed_experiments::Summary) = (config, script, class_counts, rounds, summary); } } }
fn f18(x: ringfed_experiments::Summary) { match x { ringfed_experiments::Summary { version, scheme, participants, parameters, rounds_completed, rounds_abandoned, accuracy, upload_bytes_per_parameter, transferred, clipped, seconds, .. } => { let _: (u32, String, usize, u64, u64, usize, Option<f64>, f64, ringfed_protocol::TransferCounts, u64, f64) = (version, scheme, participants, parameters, rounds_completed, rounds_abandoned, accuracy, upload_bytes_per_parameter, transferred, clipped, seconds); } } }
const _: fn(&ringfed_experiments::Host, &ringfed_experiments::Average, &ringfed_protocol::Config) -> Result<ringfed_experiments::Summary, ringfed_experiments::Error> = ringfed_experiments::average;
const _: fn() -> ringfed_protocol::Config = ringfed_experiments::average_defaults;
use ringfed_experiments::experiment as _;
const _: fn(&[std::ffi::OsString]) = ringfed_experiments::note_arguments;
use ringfed_experiments::relay as _;
const _: fn(&std::path::Path) -> Result<Option<ringfed_protocol::Config>, ringfed_experiments::Error> = ringfed_experiments::resumed_config;
fn f25(a0: &ringfed_experiments::Host, a1: &ringfed_protocol::Config, a2: &ringfed_experiments::Script<'_>, a3: Option<&std::path::Path>, a4: bool, a5: impl FnMut(&ringfed_experiments::Round)) -> Result<ringfed_experiments::Simulation, ringfed_experiments::Error> { ringfed_experiments::run_script(a0, a1, a2, a3, a4, a5) }
fn f26(a0: &ringfed_experiments::Host, a1: &ringfed_protocol::Config, a2: Option<&std::path::Path>, a3: bool, a4: impl FnMut(&ringfed_experiments::Round)) -> Result<ringfed_experiments::Simulation, ringfed_experiments::Error> { ringfed_experiments::simulate(a0, a1, a2, a3, a4) }
use ringfed_experiments::experiment::Choice::{Accuracy as _, Aggregation as _, Kernels as _, Activation as _, Refresh as _, Faults as _, Loss as _, Inference as _, Stream as _, All as _};
fn f28(x: ringfed_experiments::experiment::Choice) { match x { ringfed_experiments::experiment::Choice::Accuracy(a0) => { let _: (_,) = (a0,); } ringfed_experiments::experiment::Choice::Aggregation(a0) => { let _: (_,) = (a0,); } ringfed_experiments::experiment::Choice::Kernels(a0) => { let _: (_,) = (a0,); } ringfed_experiments::experiment::Choice::Activation(a0) => { let _: (_,) = (a0,); } ringfed_experiments::experiment::Choice::Refresh(a0) => { let _: (_,) = (a0,); } ringfed_experiments::experiment::Choice::Faults(a0) => { let _: (_,) = (a0,); } ringfed_experiments::experiment::Choice::Loss(a0) => { let _: (_,) = (a0,); } ringfed_experiments::experiment::Choice::Inference(a0) => { let _: (_,) = (a0,); } ringfed_experiments::experiment::Choice::Stream(a0) => { let _: (_,) = (a0,); } ringfed_experiments::experiment::Choice::All => {} _ => {} } }
const _: fn(&ringfed_experiments::experiment::Choice) -> &'static str = <ringfed_experiments::experiment::Choice>::name;
const _: fn(ringfed_experiments::experiment::Choice, &ringfed_experiments::experiment::Context<'_>, &std::path::Path) -> Result<ringfed_experiments::experiment::Results, ringfed_experiments::Error> = <ringfed_experiments::experiment::Choice>::run;
fn f31<'a>(x: ringfed_experiments::experiment::Context<'a>) { match x { ringfed_experiments::experiment::Context { host, quick, config_file, overrides, on_progress } => { let _: (&'a ringfed_experiments::Host, bool, Option<&'a std::path::Path>, &'a [String], &'a (dyn Fn(&str) + Sync)) = (host, quick, config_file, overrides, on_progress); } } }
fn f32(x: ringfed_experiments::experiment::Results) { match x { ringfed_experiments::experiment::Results { .. } => {} } }
fn f33(x: ringfed_experiments::relay::Relay) { match x { ringfed_experiments::relay::Relay { .. } => {} } }
const _: fn(ringfed_protocol::Node, &ringfed_protocol::Config) -> Result<ringfed_experiments::relay::Relay, ringfed_transport::Error> = <ringfed_experiments::relay::Relay>::bind;
const _: fn(&ringfed_experiments::relay::Relay) -> std::net::SocketAddr = <ringfed_experiments::relay::Relay>::address;
async fn f36(a0: ringfed_experiments::relay::Relay, a1: impl Future<Output = ()>) { <ringfed_experiments::relay::Relay>::run(a0, a1).await }
fn f37(a0: ringfed_experiments::relay::Relay, a1: impl Send + Sync + Future<Output = ()>) { let _: &dyn Send = &<ringfed_experiments::relay::Relay>::run(a0, a1); }
fn f38(a0: ringfed_experiments::relay::Relay, a1: impl Send + Sync + Future<Output = ()>) { let _: &dyn Sync = &<ringfed_experiments::relay::Relay>::run(a0, a1); }
fn f39(x: ringfed_experiments::Average) -> impl Clone + Send + Sync + Unpin + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f40(x: ringfed_experiments::Error) -> impl From<ringfed_ckks::Error> + From<ringfed_participant::services::Error> + From<ringfed_protocol::config::ConfigError> + From<ringfed_protocol::provision::ProvisionError> + From<ringfed_protocol::storage::StorageError> + Send + Sync + Unpin + std::error::Error + std::fmt::Debug + std::fmt::Display { x }
fn f41(x: ringfed_experiments::Host) -> impl Clone + Send + Sync + Unpin + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f42(x: ringfed_experiments::Listening) -> impl Clone + Copy + Send + Sync + Unpin + serde::Serialize + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f43<'de>(x: ringfed_experiments::Listening) -> impl serde::Deserialize<'de> { x }
fn f44(x: ringfed_experiments::LocalService) -> impl Send + Sync + Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f45(x: ringfed_experiments::Round) -> impl Clone + Send + Sync + Unpin + serde::Serialize + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f46<'de>(x: ringfed_experiments::Round) -> impl serde::Deserialize<'de> { x }
fn f47<'a>(x: ringfed_experiments::Script<'a>) -> impl Unpin { x }
fn f48(x: ringfed_experiments::Simulation) -> impl Clone + Send + Sync + Unpin + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f49(x: ringfed_experiments::Summary) -> impl Clone + Send + Sync + Unpin + serde::Serialize + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f50<'de>(x: ringfed_experiments::Summary) -> impl serde::Deserialize<'de> { x }
fn f51(x: ringfed_experiments::experiment::Choice) -> impl Send + Sync + Unpin + clap::FromArgMatches + clap::Subcommand + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f52<'a>(x: ringfed_experiments::experiment::Context<'a>) -> impl Send + Sync + Unpin { x }
fn f53(x: ringfed_experiments::experiment::Results) -> impl Send + Sync + Unpin + serde::Serialize + std::fmt::Debug + std::fmt::Display + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f54(x: ringfed_experiments::relay::Relay) -> impl Send + Sync + Unpin + std::fmt::Debug { x }
