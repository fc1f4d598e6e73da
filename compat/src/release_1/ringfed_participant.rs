// @generated from release 1 by compat/record. Never edit it.
fn f0(x: ringfed_participant::BuiltIn) { match x { ringfed_participant::BuiltIn { .. } => {} } }
const _: fn(&ringfed_protocol::Node, &ringfed_protocol::Config, bool) -> Result<ringfed_participant::BuiltIn, ringfed_participant::Error> = <ringfed_participant::BuiltIn>::load;
const _: fn(&mut ringfed_participant::BuiltIn, &ringfed_protocol::Config) -> Result<(), ringfed_participant::Error> = <ringfed_participant::BuiltIn>::evaluate;
const _: fn(&mut ringfed_participant::BuiltIn, &ringfed_aggregation::Tensors) -> Result<(), ringfed_participant::Error> = <ringfed_participant::BuiltIn>::set_model;
fn f4(x: ringfed_participant::DiskLedger) { match x { ringfed_participant::DiskLedger { .. } => {} } }
const _: fn(&std::path::Path) -> Result<ringfed_participant::DiskLedger, ringfed_protocol::storage::StorageError> = <ringfed_participant::DiskLedger>::open;
fn f6(x: ringfed_participant::Endorsed) { match x { ringfed_participant::Endorsed { round, endorsement } => { let _: (u64, ringfed_protocol::round::Endorsement) = (round, endorsement); } } }
use ringfed_participant::Error::{NotAMember as _, SchemeChanged as _, Stopped as _, Transport as _, Storage as _, Learning as _, Update as _, Seal as _, OtherModel as _, Refused as _, AlreadyUploaded as _};
fn f8(x: ringfed_participant::Error) { match x { ringfed_participant::Error::NotAMember => {} ringfed_participant::Error::SchemeChanged { number, differences } => { let _: (u64, String) = (number, differences); } ringfed_participant::Error::Stopped(a0) => { let _: (String,) = (a0,); } ringfed_participant::Error::Transport(a0) => { let _: (ringfed_transport::Error,) = (a0,); } ringfed_participant::Error::Storage(a0) => { let _: (ringfed_protocol::storage::StorageError,) = (a0,); } ringfed_participant::Error::Learning(a0) => { let _: (ringfed_learning::Error,) = (a0,); } ringfed_participant::Error::Update(a0) => { let _: (ringfed_aggregation::Error,) = (a0,); } ringfed_participant::Error::Seal(a0) => { let _: (ringfed_protocol::SealError,) = (a0,); } ringfed_participant::Error::OtherModel(a0) => { let _: (ringfed_aggregation::Error,) = (a0,); } ringfed_participant::Error::Refused(a0) => { let _: (String,) = (a0,); } ringfed_participant::Error::AlreadyUploaded => {} _ => {} } }
const _: fn(&ringfed_participant::Error) -> bool = <ringfed_participant::Error>::is_bad_input;
use ringfed_participant::Event::{Train as _, Committed as _, Finished as _};
fn f11(x: ringfed_participant::Event) { match x { ringfed_participant::Event::Train(a0) => { let _: (Box<ringfed_participant::member::Assignment>,) = (a0,); } ringfed_participant::Event::Committed(a0, a1) => { let _: (ringfed_protocol::message::Commit, std::sync::Arc<ringfed_aggregation::Tensors>) = (a0, a1); } ringfed_participant::Event::Finished => {} } }
fn f12(x: ringfed_participant::FixedUpdate) { match x { ringfed_participant::FixedUpdate { .. } => {} } }
const _: fn(ringfed_aggregation::Tensors, ringfed_aggregation::FileMetadata, u64) -> ringfed_participant::FixedUpdate = <ringfed_participant::FixedUpdate>::new;
const _: () = { struct Own<X>(X); impl<X> ringfed_participant::Ledger for Own<X> where Self: Send + 'static { fn last(self: &Self) -> Option<ringfed_participant::Endorsed> { panic!() } fn record(self: &mut Self, _: ringfed_participant::Endorsed) -> Result<(), ringfed_protocol::storage::StorageError> { panic!() } } };
fn f15<X: ringfed_participant::Ledger>(x: X) -> impl Sized + Send + 'static { x }
fn f16(_: &dyn ringfed_participant::Ledger) {}
fn f17(x: ringfed_participant::Logbook) { match x { ringfed_participant::Logbook { .. } => {} } }
const _: fn(Option<&std::path::Path>, bool, &ringfed_protocol::Roster) -> Result<ringfed_participant::Logbook, ringfed_participant::Error> = <ringfed_participant::Logbook>::open;
const _: for<'s> fn(&'s mut ringfed_participant::Logbook, u64) -> &'s mut ringfed_participant::ParticipantRecord = <ringfed_participant::Logbook>::record;
const _: fn(&mut ringfed_participant::Logbook, &ringfed_participant::member::Assignment, &ringfed_aggregation::Tensors, std::time::Instant) -> Result<ringfed_participant::member::Submission, ringfed_participant::Error> = <ringfed_participant::Logbook>::protect;
const _: fn(&mut ringfed_participant::Logbook, &ringfed_aggregation::Tensors, &ringfed_aggregation::FileMetadata) -> Result<(), ringfed_participant::Error> = <ringfed_participant::Logbook>::commit;
fn f22(x: ringfed_participant::ParticipantRecord) { match x { ringfed_participant::ParticipantRecord { round, train_ms, protect_ms, loss, clipped, accuracy, metrics, received, .. } => { let _: (u64, Option<f64>, Option<f64>, Option<f64>, u64, Option<f64>, std::collections::BTreeMap<String, f64>, ringfed_protocol::TransferCounts) = (round, train_ms, protect_ms, loss, clipped, accuracy, metrics, received); } } }
fn f23(x: ringfed_participant::Session) { match &x { ringfed_participant::Session { .. } => {} } }
const _: fn(ringfed_protocol::Node, &ringfed_protocol::Config, u64, ringfed_participant::member::Start, ringfed_transport::Dialer) -> Result<ringfed_participant::Session, ringfed_participant::Error> = <ringfed_participant::Session>::start;
async fn f25(a0: &mut ringfed_participant::Session) -> Result<ringfed_participant::Event, ringfed_participant::Error> { <ringfed_participant::Session>::next(a0).await }
fn f26(a0: &mut ringfed_participant::Session) { let _: &dyn Send = &<ringfed_participant::Session>::next(a0); }
fn f27(a0: &mut ringfed_participant::Session) { let _: &dyn Sync = &<ringfed_participant::Session>::next(a0); }
const _: fn(&ringfed_participant::Session, ringfed_participant::member::Submission) = <ringfed_participant::Session>::submit;
const _: fn(&ringfed_participant::Session) -> ringfed_protocol::TransferCounts = <ringfed_participant::Session>::take_received;
async fn f30(a0: ringfed_participant::Session) { <ringfed_participant::Session>::finish(a0).await }
fn f31(a0: ringfed_participant::Session) { let _: &dyn Send = &<ringfed_participant::Session>::finish(a0); }
fn f32(a0: ringfed_participant::Session) { let _: &dyn Sync = &<ringfed_participant::Session>::finish(a0); }
fn f33(x: ringfed_participant::Summary) { match x { ringfed_participant::Summary { rounds_completed, accuracy, .. } => { let _: (Option<u64>, Option<f64>) = (rounds_completed, accuracy); } } }
fn f34(x: ringfed_participant::Trained) { match x { ringfed_participant::Trained { update, loss, .. } => { let _: (ringfed_aggregation::Tensors, Option<f64>) = (update, loss); } } }
const _: fn(ringfed_aggregation::Tensors, Option<f64>) -> ringfed_participant::Trained = <ringfed_participant::Trained>::new;
const _: () = { struct Own<X>(X); impl<X> ringfed_participant::Trainer for Own<X> where Self: Send { fn weight(self: &Self) -> u64 { panic!() } fn start(self: &Self) -> ringfed_participant::member::Start { panic!() } fn train(self: &mut Self, _: u64, _: Option<&ringfed_aggregation::Tensors>) -> Result<ringfed_participant::Trained, ringfed_participant::Error> { panic!() } } };
const _: () = { struct Own<X>(X); impl<X> ringfed_participant::Trainer for Own<X> where Self: Send { fn weight(self: &Self) -> u64 { panic!() } fn start(self: &Self) -> ringfed_participant::member::Start { panic!() } fn metadata(self: &Self) -> ringfed_aggregation::FileMetadata { panic!() } fn is_spent(self: &Self) -> bool { panic!() } fn train(self: &mut Self, _: u64, _: Option<&ringfed_aggregation::Tensors>) -> Result<ringfed_participant::Trained, ringfed_participant::Error> { panic!() } fn score(self: &mut Self, _: &ringfed_aggregation::Tensors) -> Result<Option<f64>, ringfed_participant::Error> { panic!() } } };
fn f38<X: ringfed_participant::Trainer>(x: X) -> impl Sized + Send { x }
fn f39(_: &dyn ringfed_participant::Trainer) {}
const _: fn(ringfed_learning::Architecture) -> ringfed_services::Activation = ringfed_participant::activation_of;
const _: fn(ringfed_learning::Architecture, ringfed_learning::Dataset) -> ringfed_services::Card = ringfed_participant::card_of;
const _: fn(&ringfed_protocol::Config) -> Result<ringfed_learning::Source, ringfed_participant::Error> = ringfed_participant::data_source;
use ringfed_participant::member as _;
const _: fn(&ringfed_protocol::Config, &[u8]) -> Result<Vec<Vec<usize>>, ringfed_participant::Error> = ringfed_participant::partition;
use ringfed_participant::services as _;
async fn f46(a0: ringfed_protocol::Node, a1: &ringfed_protocol::Config, a2: &mut (dyn ringfed_participant::Trainer), a3: Option<&std::path::Path>, a4: bool, a5: ringfed_transport::Dialer) -> Result<ringfed_participant::Summary, ringfed_participant::Error> { ringfed_participant::take_part(a0, a1, a2, a3, a4, a5).await }
fn f47(a0: ringfed_protocol::Node, a1: &ringfed_protocol::Config, a2: &mut (dyn ringfed_participant::Trainer), a3: Option<&std::path::Path>, a4: bool, a5: ringfed_transport::Dialer) { let _: &dyn Send = &ringfed_participant::take_part(a0, a1, a2, a3, a4, a5); }
use ringfed_participant::member::Action::{Send as _, Offer as _, Train as _, Committed as _, Finished as _, Reconnect as _};
fn f49(x: ringfed_participant::member::Action) { match x { ringfed_participant::member::Action::Send(a0) => { let _: (ringfed_protocol::message::ToCoordinator,) = (a0,); } ringfed_participant::member::Action::Offer(a0) => { let _: (Option<std::sync::Arc<ringfed_transport::Payload>>,) = (a0,); } ringfed_participant::member::Action::Train(a0) => { let _: (Box<ringfed_participant::member::Assignment>,) = (a0,); } ringfed_participant::member::Action::Committed(a0, a1) => { let _: (ringfed_protocol::message::Commit, std::sync::Arc<ringfed_aggregation::Tensors>) = (a0, a1); } ringfed_participant::member::Action::Finished => {} ringfed_participant::member::Action::Reconnect => {} } }
fn f50(x: ringfed_participant::member::Assignment) { match x { ringfed_participant::member::Assignment { .. } => {} } }
const _: fn(&ringfed_participant::member::Assignment) -> u64 = <ringfed_participant::member::Assignment>::round;
const _: for<'s> fn(&'s ringfed_participant::member::Assignment) -> &'s [(ringfed_protocol::MemberId, u64)] = <ringfed_participant::member::Assignment>::selected;
const _: for<'s> fn(&'s ringfed_participant::member::Assignment) -> Option<&'s std::sync::Arc<ringfed_aggregation::Tensors>> = <ringfed_participant::member::Assignment>::model;
const _: fn(&ringfed_participant::member::Assignment, &ringfed_aggregation::Tensors) -> Result<ringfed_participant::member::Submission, ringfed_participant::Error> = <ringfed_participant::member::Assignment>::protect;
const _: fn(&ringfed_participant::member::Assignment) -> ringfed_participant::member::Submission = <ringfed_participant::member::Assignment>::decline;
fn f56(x: ringfed_participant::member::Member) { match x { ringfed_participant::member::Member { .. } => {} } }
fn f57(a0: std::sync::Arc<ringfed_protocol::Identity>, a1: std::sync::Arc<ringfed_protocol::Roster>, a2: &ringfed_protocol::Config, a3: u64, a4: ringfed_participant::member::Start, a5: impl ringfed_participant::Ledger) -> Result<ringfed_participant::member::Member, ringfed_participant::Error> { <ringfed_participant::member::Member>::new(a0, a1, a2, a3, a4, a5) }
const _: fn(&ringfed_participant::member::Member) -> ringfed_protocol::MemberId = <ringfed_participant::member::Member>::id;
const _: fn(&ringfed_participant::member::Member) -> ringfed_protocol::message::Join = <ringfed_participant::member::Member>::join;
const _: fn(&mut ringfed_participant::member::Member, std::sync::Arc<ringfed_protocol::Roster>) -> Result<(), ringfed_participant::Error> = <ringfed_participant::member::Member>::adopt;
const _: fn(&mut ringfed_participant::member::Member, &ringfed_protocol::message::ToParticipant) -> Option<ringfed_protocol::Manifest> = <ringfed_participant::member::Member>::prepare;
const _: fn(&mut ringfed_participant::member::Member, ringfed_protocol::message::ToParticipant, Option<Result<ringfed_transport::Payload, String>>) -> Result<Vec<ringfed_participant::member::Action>, ringfed_participant::Error> = <ringfed_participant::member::Member>::handle;
const _: fn(&mut ringfed_participant::member::Member, ringfed_participant::member::Submission) -> Vec<ringfed_participant::member::Action> = <ringfed_participant::member::Member>::submit;
fn f64(x: ringfed_participant::member::Passenger) { match x { ringfed_participant::member::Passenger { .. } => {} } }
const _: fn(std::sync::Arc<ringfed_protocol::Identity>, std::sync::Arc<ringfed_protocol::Roster>) -> Result<ringfed_participant::member::Passenger, ringfed_participant::Error> = <ringfed_participant::member::Passenger>::new;
const _: fn(&ringfed_protocol::Roster) -> Result<(), ringfed_participant::Error> = <ringfed_participant::member::Passenger>::check;
const _: fn(&ringfed_participant::member::Passenger, std::sync::Arc<ringfed_protocol::round::Announcement>, &ringfed_aggregation::Tensors, u64, ringfed_aggregation::OutOfRange) -> Result<(ringfed_protocol::message::Upload, std::sync::Arc<ringfed_transport::Payload>), ringfed_participant::Error> = <ringfed_participant::member::Passenger>::upload;
fn f68(a0: &mut ringfed_participant::member::Passenger, a1: impl ringfed_participant::Ledger, a2: ringfed_participant::member::Set<'_>) -> Result<ringfed_protocol::Signed<ringfed_protocol::round::Endorsement>, ringfed_participant::Error> { <ringfed_participant::member::Passenger>::endorse(a0, a1, a2) }
fn f69(a0: &mut ringfed_participant::member::Passenger, a1: impl ringfed_participant::Ledger, a2: ringfed_participant::member::Set<'_>, a3: &[ringfed_protocol::Signed<ringfed_protocol::round::Endorsement>]) -> Result<ringfed_protocol::Signed<ringfed_protocol::round::Answer>, ringfed_participant::Error> { <ringfed_participant::member::Passenger>::answer(a0, a1, a2, a3) }
fn f70<'a>(x: ringfed_participant::member::Set<'a>) { match x { ringfed_participant::member::Set { announcement, payload, uploads } => { let _: (&'a ringfed_protocol::round::Announcement, ringfed_protocol::Digest, &'a [(ringfed_protocol::Signed<ringfed_protocol::round::Claim>, bytes::Bytes)]) = (announcement, payload, uploads); } } }
use ringfed_participant::member::Start::{Model as _, Layout as _};
fn f72(x: ringfed_participant::member::Start) { match x { ringfed_participant::member::Start::Model(a0) => { let _: (std::sync::Arc<ringfed_aggregation::Tensors>,) = (a0,); } ringfed_participant::member::Start::Layout(a0) => { let _: (ringfed_aggregation::Layout,) = (a0,); } _ => {} } }
fn f73(x: ringfed_participant::member::Submission) { match x { ringfed_participant::member::Submission { .. } => {} } }
const _: fn(&ringfed_participant::member::Submission) -> u64 = <ringfed_participant::member::Submission>::clipped;
use ringfed_participant::services::Error::{Input as _, Refused as _, Reply as _, Transport as _, Service as _, Node as _};
fn f76(x: ringfed_participant::services::Error) { match x { ringfed_participant::services::Error::Input(a0) => { let _: (String,) = (a0,); } ringfed_participant::services::Error::Refused { reason, is_passing } => { let _: (String, bool) = (reason, is_passing); } ringfed_participant::services::Error::Reply(a0) => { let _: (String,) = (a0,); } ringfed_participant::services::Error::Transport(a0) => { let _: (ringfed_transport::Error,) = (a0,); } ringfed_participant::services::Error::Service(a0) => { let _: (ringfed_services::Error,) = (a0,); } ringfed_participant::services::Error::Node(a0) => { let _: (ringfed_participant::Error,) = (a0,); } _ => {} } }
const _: fn(&ringfed_participant::services::Error) -> bool = <ringfed_participant::services::Error>::is_bad_input;
fn f78(x: ringfed_participant::services::Inference) { match x { ringfed_participant::services::Inference { .. } => {} } }
const _: fn(&ringfed_protocol::Node, &ringfed_protocol::Config, ringfed_participant::services::Seed) -> Result<ringfed_participant::services::Inference, ringfed_participant::services::Error> = <ringfed_participant::services::Inference>::connect;
const _: for<'s> fn(&'s ringfed_participant::services::Inference) -> &'s ringfed_services::Description = <ringfed_participant::services::Inference>::description;
const _: fn(&ringfed_participant::services::Inference, usize) -> ringfed_services::Packing = <ringfed_participant::services::Inference>::quicker_packing;
const _: fn(&mut ringfed_participant::services::Inference, ringfed_services::Packing) -> Result<bool, ringfed_participant::services::Error> = <ringfed_participant::services::Inference>::use_keys;
const _: for<'s> fn(&'s ringfed_participant::services::Inference) -> Option<&'s ringfed_services::QueryKey> = <ringfed_participant::services::Inference>::key;
fn f84(a0: &mut ringfed_participant::services::Inference, a1: &ringfed_participant::services::Inputs, a2: std::ops::Range<usize>, a3: impl FnMut(usize)) -> Result<Vec<ringfed_services::Prediction>, ringfed_participant::services::Error> { <ringfed_participant::services::Inference>::classify(a0, a1, a2, a3) }
const _: fn(&ringfed_participant::services::Inference) -> ringfed_participant::services::Traffic = <ringfed_participant::services::Inference>::traffic;
fn f86(x: ringfed_participant::services::InputFile) { match x { ringfed_participant::services::InputFile { path, labels, label_column, scale, options } => { let _: (std::path::PathBuf, Option<std::path::PathBuf>, Option<String>, Option<f64>, ringfed_table::Options) = (path, labels, label_column, scale, options); } } }
fn f87(x: ringfed_participant::services::Inputs) { match x { ringfed_participant::services::Inputs { .. } => {} } }
const _: fn(&ringfed_protocol::Config, &ringfed_services::Description, usize) -> Result<ringfed_participant::services::Inputs, ringfed_participant::services::Error> = <ringfed_participant::services::Inputs>::test_split;
const _: fn(&ringfed_participant::services::InputFile, &ringfed_services::Description, usize) -> Result<ringfed_participant::services::Inputs, ringfed_participant::services::Error> = <ringfed_participant::services::Inputs>::read;
const _: fn(&ringfed_participant::services::Inputs) -> usize = <ringfed_participant::services::Inputs>::len;
const _: fn(&ringfed_participant::services::Inputs) -> bool = <ringfed_participant::services::Inputs>::is_empty;
const _: for<'s> fn(&'s ringfed_participant::services::Inputs) -> Option<&'s [usize]> = <ringfed_participant::services::Inputs>::labels;
const _: fn(&ringfed_participant::services::Inputs, usize) -> Vec<f64> = <ringfed_participant::services::Inputs>::row;
fn f94(x: ringfed_participant::services::Seed) { match x { ringfed_participant::services::Seed { .. } => {} } }
const _: fn() -> ringfed_participant::services::Seed = <ringfed_participant::services::Seed>::fresh;
const _: fn(&ringfed_protocol::Node) -> ringfed_participant::services::Seed = <ringfed_participant::services::Seed>::of;
fn f97(x: ringfed_participant::services::Stream) { match x { ringfed_participant::services::Stream { .. } => {} } }
const _: fn(&ringfed_protocol::Node, &ringfed_protocol::Config, usize) -> Result<ringfed_participant::services::Stream, ringfed_participant::services::Error> = <ringfed_participant::services::Stream>::open;
const _: fn(&ringfed_participant::services::Stream) -> f64 = <ringfed_participant::services::Stream>::limit;
fn f100<T: Send + 'static, E: From<ringfed_participant::services::Error> + Send + 'static>(a0: ringfed_participant::services::Stream, a1: impl Iterator<Item = Result<T, E>> + Send + 'static, a2: impl Fn(&T) -> Option<f64>, a3: impl FnMut(&[T], &[Option<f64>]) -> Result<(), E>) -> Result<ringfed_participant::services::Traffic, E> { <ringfed_participant::services::Stream>::run::<T, E>(a0, a1, a2, a3) }
fn f101(x: ringfed_participant::services::Traffic) { match x { ringfed_participant::services::Traffic { bytes_sent, bytes_received, symbols_corrected, frames_resent, .. } => { let _: (u64, u64, u64, u64) = (bytes_sent, bytes_received, symbols_corrected, frames_resent); } } }
fn f102(x: ringfed_participant::BuiltIn) -> impl Send + Sync + Unpin + ringfed_participant::Trainer { x }
fn f103(x: ringfed_participant::DiskLedger) -> impl Send + Sync + Unpin + ringfed_participant::Ledger + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f104(x: ringfed_participant::Endorsed) -> impl Clone + Copy + Eq + PartialEq + Send + Sync + Unpin + ringfed_protocol::storage::Stored + serde::Serialize + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f105<'de>(x: ringfed_participant::Endorsed) -> impl serde::Deserialize<'de> { x }
fn f106(x: ringfed_participant::Error) -> impl From<ringfed_aggregation::Error> + From<ringfed_learning::Error> + From<ringfed_protocol::SealError> + From<ringfed_protocol::storage::StorageError> + From<ringfed_transport::Error> + Send + Sync + Unpin + std::error::Error + std::fmt::Debug + std::fmt::Display { x }
fn f107(x: ringfed_participant::Event) -> impl Send + Sync + Unpin + std::fmt::Debug { x }
fn f108(x: ringfed_participant::FixedUpdate) -> impl Send + Sync + Unpin + ringfed_participant::Trainer + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f109(x: ringfed_participant::Logbook) -> impl Send + Sync + Unpin + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f110(x: ringfed_participant::ParticipantRecord) -> impl Clone + Default + Send + Sync + Unpin + serde::Serialize + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f111<'de>(x: ringfed_participant::ParticipantRecord) -> impl serde::Deserialize<'de> { x }
fn f112(x: ringfed_participant::Session) -> impl Send + Sync + Unpin + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f113(x: ringfed_participant::Summary) -> impl Clone + Copy + Default + Send + Sync + Unpin + serde::Serialize + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f114(x: ringfed_participant::Trained) -> impl Send + Sync + Unpin + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f115(x: ringfed_participant::member::Action) -> impl Send + Sync + Unpin + std::fmt::Debug { x }
fn f116(x: ringfed_participant::member::Assignment) -> impl Send + Sync + Unpin + std::fmt::Debug { x }
fn f117(x: ringfed_participant::member::Member) -> impl Send + Unpin { x }
fn f118(x: ringfed_participant::member::Passenger) -> impl Send + Sync + Unpin { x }
fn f119<'a>(x: ringfed_participant::member::Set<'a>) -> impl Clone + Copy + Send + Sync + Unpin + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f120(x: ringfed_participant::member::Start) -> impl Clone + Send + Sync + Unpin + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f121(x: ringfed_participant::member::Submission) -> impl Send + Sync + Unpin + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f122(x: ringfed_participant::services::Error) -> impl From<ringfed_participant::Error> + From<ringfed_services::Error> + From<ringfed_transport::Error> + Send + Sync + Unpin + std::error::Error + std::fmt::Debug + std::fmt::Display { x }
fn f123(x: ringfed_participant::services::Inference) -> impl Send + Sync + Unpin { x }
fn f124(x: ringfed_participant::services::InputFile) -> impl Clone + Default + Send + Sync + Unpin + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f125(x: ringfed_participant::services::Inputs) -> impl Send + Sync + Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f126(x: ringfed_participant::services::Seed) -> impl Clone + Send + Sync + Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f127(x: ringfed_participant::services::Stream) -> impl Send + Sync + Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f128(x: ringfed_participant::services::Traffic) -> impl Clone + Copy + Default + Send + Sync + Unpin + serde::Serialize + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
