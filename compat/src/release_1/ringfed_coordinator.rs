// @generated from release 1 by compat/record. Never edit it.
fn f0(x: ringfed_coordinator::CarriedRound) { match x { ringfed_coordinator::CarriedRound { .. } => {} } }
const _: fn(std::sync::Arc<ringfed_protocol::Roster>, std::sync::Arc<ringfed_protocol::round::Announcement>) -> Result<ringfed_coordinator::CarriedRound, String> = <ringfed_coordinator::CarriedRound>::new;
const _: fn(&mut ringfed_coordinator::CarriedRound, ringfed_protocol::MemberId, ringfed_protocol::message::Upload, bytes::Bytes) -> Result<(), String> = <ringfed_coordinator::CarriedRound>::add;
const _: fn(ringfed_coordinator::CarriedRound) -> Result<ringfed_coordinator::CarriedSum, String> = <ringfed_coordinator::CarriedRound>::close;
fn f4(x: ringfed_coordinator::CarriedSum) { match x { ringfed_coordinator::CarriedSum { .. } => {} } }
const _: fn(&ringfed_coordinator::CarriedSum) -> ringfed_protocol::Digest = <ringfed_coordinator::CarriedSum>::payload;
const _: fn(&ringfed_coordinator::CarriedSum, ringfed_protocol::MemberId) -> Option<Vec<(ringfed_protocol::Signed<ringfed_protocol::round::Claim>, bytes::Bytes)>> = <ringfed_coordinator::CarriedSum>::shares_of;
const _: fn(&ringfed_coordinator::CarriedSum, &ringfed_protocol::Identity, Vec<ringfed_protocol::Signed<ringfed_protocol::round::Answer>>) -> Result<ringfed_aggregation::Tensors, String> = <ringfed_coordinator::CarriedSum>::open;
fn f8(x: ringfed_coordinator::Coordinator) { match x { ringfed_coordinator::Coordinator { .. } => {} } }
async fn f9(a0: ringfed_protocol::Node, a1: &ringfed_protocol::Config, a2: Option<&std::path::Path>) -> Result<ringfed_coordinator::Coordinator, ringfed_coordinator::Error> { <ringfed_coordinator::Coordinator>::bind(a0, a1, a2).await }
fn f10(a0: ringfed_protocol::Node, a1: &ringfed_protocol::Config, a2: Option<&std::path::Path>) { let _: &dyn Send = &<ringfed_coordinator::Coordinator>::bind(a0, a1, a2); }
fn f11(a0: ringfed_protocol::Node, a1: &ringfed_protocol::Config, a2: Option<&std::path::Path>) { let _: &dyn Sync = &<ringfed_coordinator::Coordinator>::bind(a0, a1, a2); }
const _: fn(&ringfed_coordinator::Coordinator) -> std::net::SocketAddr = <ringfed_coordinator::Coordinator>::address;
const _: fn(&ringfed_coordinator::Coordinator) -> std::net::SocketAddr = <ringfed_coordinator::Coordinator>::monitor_address;
async fn f14(a0: ringfed_coordinator::Coordinator, a1: impl Future<Output = ()>) -> Result<ringfed_coordinator::Summary, ringfed_coordinator::Error> { <ringfed_coordinator::Coordinator>::run(a0, a1).await }
fn f15(a0: ringfed_coordinator::Coordinator, a1: impl Send + Sync + Future<Output = ()>) { let _: &dyn Send = &<ringfed_coordinator::Coordinator>::run(a0, a1); }
fn f16(a0: ringfed_coordinator::Coordinator, a1: impl Send + Sync + Future<Output = ()>) { let _: &dyn Sync = &<ringfed_coordinator::Coordinator>::run(a0, a1); }
fn f17(x: ringfed_coordinator::CorruptSum) { match x { ringfed_coordinator::CorruptSum { .. } => {} } }
fn f18(x: ringfed_coordinator::DiskStore) { match x { ringfed_coordinator::DiskStore { .. } => {} } }
const _: fn(&std::path::Path) -> Result<ringfed_coordinator::DiskStore, ringfed_protocol::storage::StorageError> = <ringfed_coordinator::DiskStore>::open;
use ringfed_coordinator::Error::{NotTheCoordinator as _, ForeignState as _, Incomplete as _, Storage as _, Transport as _, Monitor as _, GaveUp as _};
fn f21(x: ringfed_coordinator::Error) { match x { ringfed_coordinator::Error::NotTheCoordinator => {} ringfed_coordinator::Error::ForeignState(a0) => { let _: (String,) = (a0,); } ringfed_coordinator::Error::Incomplete(a0) => { let _: (std::path::PathBuf,) = (a0,); } ringfed_coordinator::Error::Storage(a0) => { let _: (ringfed_protocol::storage::StorageError,) = (a0,); } ringfed_coordinator::Error::Transport(a0) => { let _: (ringfed_transport::Error,) = (a0,); } ringfed_coordinator::Error::Monitor(a0, a1) => { let _: (std::net::SocketAddr, std::io::Error) = (a0, a1); } ringfed_coordinator::Error::GaveUp(a0) => { let _: (String,) = (a0,); } _ => {} } }
const _: fn(&ringfed_coordinator::Error) -> bool = <ringfed_coordinator::Error>::is_bad_input;
fn f23(x: ringfed_coordinator::RunningSum) { match x { ringfed_coordinator::RunningSum { .. } => {} } }
const _: fn(ringfed_transport::Framing) -> ringfed_coordinator::RunningSum = <ringfed_coordinator::RunningSum>::new;
const _: fn(&mut ringfed_coordinator::RunningSum, ringfed_transport::Payload) = <ringfed_coordinator::RunningSum>::add;
const _: fn(ringfed_coordinator::RunningSum) -> Result<(ringfed_transport::Payload, u64), ringfed_coordinator::CorruptSum> = <ringfed_coordinator::RunningSum>::finish;
fn f27(x: ringfed_coordinator::Status) { match x { ringfed_coordinator::Status { version, roster, fingerprint, round, rounds_completed, rounds, activity, connected, absent, last_round, refused, .. } => { let _: (u32, u64, String, u64, u64, u64, String, Vec<String>, Vec<String>, Option<ringfed_protocol::RoundRecord>, Vec<String>) = (version, roster, fingerprint, round, rounds_completed, rounds, activity, connected, absent, last_round, refused); } } }
const _: () = { struct Own<X>(X); impl<X> ringfed_coordinator::Store for Own<X> { fn put(self: &mut Self, _: &str, _: &[bytes::Bytes]) -> Result<(), ringfed_protocol::storage::StorageError> { panic!() } fn get(self: &Self, _: &str, _: u64) -> Result<bytes::Bytes, ringfed_protocol::storage::StorageError> { panic!() } fn list(self: &Self) -> Result<Vec<String>, ringfed_protocol::storage::StorageError> { panic!() } fn remove(self: &mut Self, _: &str) -> Result<(), ringfed_protocol::storage::StorageError> { panic!() } fn path(self: &Self, _: &str) -> std::path::PathBuf { panic!() } } };
fn f29(_: &dyn ringfed_coordinator::Store) {}
fn f30(x: ringfed_coordinator::Summary) { match x { ringfed_coordinator::Summary { rounds_completed, finished, .. } => { let _: (u64, bool) = (rounds_completed, finished); } } }
use ringfed_coordinator::rounds as _;
use ringfed_coordinator::services as _;
use ringfed_coordinator::rounds::Action::{Send as _, Fetch as _, CancelFetch as _, Offer as _, Disconnect as _, Adopt as _, Record as _, Model as _, Stop as _};
fn f34(x: ringfed_coordinator::rounds::Action) { match x { ringfed_coordinator::rounds::Action::Send(a0, a1) => { let _: (ringfed_protocol::MemberId, ringfed_protocol::message::ToParticipant) = (a0, a1); } ringfed_coordinator::rounds::Action::Fetch(a0, a1) => { let _: (ringfed_protocol::MemberId, ringfed_protocol::Manifest) = (a0, a1); } ringfed_coordinator::rounds::Action::CancelFetch(a0) => { let _: (ringfed_protocol::MemberId,) = (a0,); } ringfed_coordinator::rounds::Action::Offer(a0) => { let _: (Vec<std::sync::Arc<ringfed_transport::Payload>>,) = (a0,); } ringfed_coordinator::rounds::Action::Disconnect(a0, a1) => { let _: (ringfed_protocol::MemberId, String) = (a0, a1); } ringfed_coordinator::rounds::Action::Adopt(a0) => { let _: (std::sync::Arc<ringfed_protocol::Roster>,) = (a0,); } ringfed_coordinator::rounds::Action::Record(a0) => { let _: (ringfed_protocol::RoundRecord,) = (a0,); } ringfed_coordinator::rounds::Action::Model(a0) => { let _: (ringfed_aggregation::Tensors,) = (a0,); } ringfed_coordinator::rounds::Action::Stop(a0) => { let _: (Result<(), String>,) = (a0,); } } }
use ringfed_coordinator::rounds::Event::{Joined as _, Left as _, Message as _, Fetched as _, Roster as _, Tick as _};
fn f36(x: ringfed_coordinator::rounds::Event) { match x { ringfed_coordinator::rounds::Event::Joined(a0, a1) => { let _: (ringfed_protocol::MemberId, ringfed_protocol::message::Join) = (a0, a1); } ringfed_coordinator::rounds::Event::Left(a0) => { let _: (ringfed_protocol::MemberId,) = (a0,); } ringfed_coordinator::rounds::Event::Message(a0, a1) => { let _: (ringfed_protocol::MemberId, ringfed_protocol::message::ToCoordinator) = (a0, a1); } ringfed_coordinator::rounds::Event::Fetched(a0, a1, a2) => { let _: (ringfed_protocol::MemberId, Result<ringfed_transport::Payload, String>, ringfed_protocol::TransferCounts) = (a0, a1, a2); } ringfed_coordinator::rounds::Event::Roster(a0) => { let _: (std::sync::Arc<ringfed_protocol::Roster>,) = (a0,); } ringfed_coordinator::rounds::Event::Tick => {} _ => {} } }
fn f37<S>(x: ringfed_coordinator::rounds::Rounds<S>) { match x { ringfed_coordinator::rounds::Rounds { .. } => {} } }
fn f38<S: ringfed_coordinator::Store>(a0: std::sync::Arc<ringfed_protocol::Identity>, a1: std::sync::Arc<ringfed_protocol::Roster>, a2: &ringfed_protocol::Config, a3: S, a4: std::time::Instant) -> Result<ringfed_coordinator::rounds::Rounds<S>, ringfed_coordinator::Error> { <ringfed_coordinator::rounds::Rounds<S>>::resume(a0, a1, a2, a3, a4) }
fn f39<S: ringfed_coordinator::Store>(a0: &mut ringfed_coordinator::rounds::Rounds<S>, a1: std::time::Instant, a2: ringfed_coordinator::rounds::Event) -> Result<Vec<ringfed_coordinator::rounds::Action>, ringfed_coordinator::Error> { <ringfed_coordinator::rounds::Rounds<S>>::handle(a0, a1, a2) }
fn f40<S: ringfed_coordinator::Store>(a0: &ringfed_coordinator::rounds::Rounds<S>) -> Option<std::time::Instant> { <ringfed_coordinator::rounds::Rounds<S>>::deadline(a0) }
fn f41<S: ringfed_coordinator::Store>(a0: &ringfed_coordinator::rounds::Rounds<S>) -> ringfed_coordinator::Status { <ringfed_coordinator::rounds::Rounds<S>>::status(a0) }
fn f42(x: ringfed_coordinator::services::Served) { match x { ringfed_coordinator::services::Served { key_uploads, queries, rows, refusals, .. } => { let _: (u64, u64, u64, u64) = (key_uploads, queries, rows, refusals); } } }
fn f43(x: ringfed_coordinator::services::Server) { match x { ringfed_coordinator::services::Server { .. } => {} } }
const _: fn(ringfed_protocol::Node, &ringfed_protocol::Config, Option<std::sync::Arc<ringfed_services::Circuit>>) -> Result<ringfed_coordinator::services::Server, ringfed_coordinator::Error> = <ringfed_coordinator::services::Server>::bind;
const _: fn(&ringfed_coordinator::services::Server) -> std::net::SocketAddr = <ringfed_coordinator::services::Server>::address;
async fn f46(a0: ringfed_coordinator::services::Server, a1: impl Future<Output = ()>, a2: impl Fn(&ringfed_coordinator::services::Visit)) -> ringfed_coordinator::services::Served { <ringfed_coordinator::services::Server>::run(a0, a1, a2).await }
fn f47(a0: ringfed_coordinator::services::Server, a1: impl Send + Sync + Future<Output = ()>, a2: impl Send + Sync + Fn(&ringfed_coordinator::services::Visit)) { let _: &dyn Send = &<ringfed_coordinator::services::Server>::run(a0, a1, a2); }
fn f48(a0: ringfed_coordinator::services::Server, a1: impl Send + Sync + Future<Output = ()>, a2: impl Send + Sync + Fn(&ringfed_coordinator::services::Visit)) { let _: &dyn Sync = &<ringfed_coordinator::services::Server>::run(a0, a1, a2); }
fn f49(x: ringfed_coordinator::services::Visit) { match x { ringfed_coordinator::services::Visit { client, served, ending, .. } => { let _: (String, ringfed_coordinator::services::Served, String) = (client, served, ending); } } }
fn f50(x: ringfed_coordinator::CarriedRound) -> impl Send + Sync + Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f51(x: ringfed_coordinator::CarriedSum) -> impl Send + Sync + Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f52(x: ringfed_coordinator::Coordinator) -> impl Send + Sync + Unpin { x }
fn f53(x: ringfed_coordinator::CorruptSum) -> impl Send + Sync + Unpin + std::error::Error + std::fmt::Debug + std::fmt::Display + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f54(x: ringfed_coordinator::DiskStore) -> impl Send + Sync + Unpin + ringfed_coordinator::Store + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f55(x: ringfed_coordinator::Error) -> impl From<ringfed_protocol::storage::StorageError> + From<ringfed_transport::Error> + Send + Sync + Unpin + std::error::Error + std::fmt::Debug + std::fmt::Display { x }
fn f56(x: ringfed_coordinator::RunningSum) -> impl Send + Sync + Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f57(x: ringfed_coordinator::Status) -> impl Clone + Send + Sync + Unpin + serde::Serialize + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f58<'de>(x: ringfed_coordinator::Status) -> impl serde::Deserialize<'de> { x }
fn f59(x: ringfed_coordinator::Summary) -> impl Clone + Copy + Send + Sync + Unpin + serde::Serialize + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f60(x: ringfed_coordinator::rounds::Action) -> impl Send + Sync + Unpin + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f61(x: ringfed_coordinator::rounds::Event) -> impl Send + Sync + Unpin + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f62<S>(x: ringfed_coordinator::rounds::Rounds<S>) -> impl std::panic::RefUnwindSafe where S: std::panic::RefUnwindSafe { x }
fn f63<S>(x: ringfed_coordinator::rounds::Rounds<S>) -> impl Send where S: Send { x }
fn f64<S>(x: ringfed_coordinator::rounds::Rounds<S>) -> impl Sync where S: Sync { x }
fn f65<S>(x: ringfed_coordinator::rounds::Rounds<S>) -> impl Unpin where S: Unpin { x }
fn f66<S>(x: ringfed_coordinator::rounds::Rounds<S>) -> impl std::panic::UnwindSafe where S: std::panic::UnwindSafe { x }
fn f67(x: ringfed_coordinator::services::Served) -> impl Clone + Copy + Default + Send + Sync + Unpin + serde::Serialize + std::fmt::Debug + std::ops::AddAssign + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f68(x: ringfed_coordinator::services::Server) -> impl Send + Sync + Unpin { x }
fn f69(x: ringfed_coordinator::services::Visit) -> impl Send + Sync + Unpin + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
