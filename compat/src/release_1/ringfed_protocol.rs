// @generated from release 1 by compat/record. Never edit it.
fn f0(x: ringfed_protocol::BadSignature) { match x { ringfed_protocol::BadSignature => {} } }
fn f1(x: ringfed_protocol::Coding) { match x { ringfed_protocol::Coding { enabled, interleave } => { let _: (bool, bool) = (enabled, interleave); } } }
fn f2(x: ringfed_protocol::Config) { match x { ringfed_protocol::Config { version, federation, data, train, crypto, code, relay, network, limits, service, .. } => { let _: (u32, ringfed_protocol::config::Federation, ringfed_protocol::config::Data, ringfed_protocol::config::Train, ringfed_protocol::config::Crypto, ringfed_protocol::Coding, ringfed_protocol::config::Relay, ringfed_protocol::config::Network, ringfed_protocol::config::Limits, ringfed_protocol::config::Service) = (version, federation, data, train, crypto, code, relay, network, limits, service); } } }
const _: fn(&ringfed_protocol::Config) -> Result<(), ringfed_protocol::config::ConfigError> = <ringfed_protocol::Config>::check;
const _: fn(Option<&std::path::Path>, &[String]) -> Result<ringfed_protocol::Config, ringfed_protocol::config::ConfigError> = <ringfed_protocol::Config>::load;
const _: fn(&ringfed_protocol::Config, Option<&std::path::Path>, &[String]) -> Result<ringfed_protocol::Config, ringfed_protocol::config::ConfigError> = <ringfed_protocol::Config>::overlaid;
const _: fn(&ringfed_protocol::Config) -> Result<String, ringfed_protocol::config::ConfigError> = <ringfed_protocol::Config>::to_toml;
fn f7(x: ringfed_protocol::Digest) { match x { ringfed_protocol::Digest(a0) => { let _: ([u8; 32],) = (a0,); } } }
const _: fn(&[u8]) -> ringfed_protocol::Digest = <ringfed_protocol::Digest>::of;
fn f9(a0: &str, a1: &(impl serde::Serialize)) -> ringfed_protocol::Digest { <ringfed_protocol::Digest>::in_context(a0, a1) }
fn f10(x: ringfed_protocol::FrameFormat) { match x { ringfed_protocol::FrameFormat { coding, symbol_bits, words } => { let _: (ringfed_protocol::Coding, u32, u64) = (coding, symbol_bits, words); } } }
const _: fn(ringfed_protocol::Coding, u64) -> ringfed_protocol::FrameFormat = <ringfed_protocol::FrameFormat>::for_bytes;
const _: fn(&ringfed_protocol::FrameFormat) -> u64 = <ringfed_protocol::FrameFormat>::frames;
const _: fn(&ringfed_protocol::FrameFormat, usize) -> usize = <ringfed_protocol::FrameFormat>::words_in;
fn f14(x: ringfed_protocol::GroupSecret) { match x { ringfed_protocol::GroupSecret { .. } => {} } }
const _: usize = <ringfed_protocol::GroupSecret>::OVERHEAD;
const _: fn() -> ringfed_protocol::GroupSecret = <ringfed_protocol::GroupSecret>::generate;
const _: fn(&ringfed_protocol::GroupSecret) -> ringfed_protocol::Digest = <ringfed_protocol::GroupSecret>::id;
const _: fn(&ringfed_protocol::GroupSecret, ringfed_aggregation::Settings) -> Result<ringfed_aggregation::GroupKey, ringfed_aggregation::Error> = <ringfed_protocol::GroupSecret>::lattice_key;
const _: fn(&ringfed_protocol::GroupSecret, ringfed_protocol::Digest, zeroize::Zeroizing<Vec<u8>>) -> Vec<u8> = <ringfed_protocol::GroupSecret>::seal;
const _: fn(&ringfed_protocol::GroupSecret, ringfed_protocol::Digest, Vec<u8>) -> Result<zeroize::Zeroizing<Vec<u8>>, ringfed_protocol::SealError> = <ringfed_protocol::GroupSecret>::unseal;
fn f21(x: ringfed_protocol::Identity) { match x { ringfed_protocol::Identity { .. } => {} } }
const _: fn() -> ringfed_protocol::Identity = <ringfed_protocol::Identity>::generate;
const _: fn(zeroize::Zeroizing<[u8; 32]>) -> ringfed_protocol::Identity = <ringfed_protocol::Identity>::from_seed;
const _: for<'s> fn(&'s ringfed_protocol::Identity) -> &'s ringfed_protocol::PublicKeys = <ringfed_protocol::Identity>::public;
fn f25<T: ringfed_protocol::Statement>(a0: &ringfed_protocol::Identity, a1: T) -> ringfed_protocol::Signed<T> { <ringfed_protocol::Identity>::sign::<T>(a0, a1) }
const _: fn(&ringfed_protocol::Identity, ringfed_protocol::Digest, &[u8]) -> Result<zeroize::Zeroizing<Vec<u8>>, ringfed_protocol::SealError> = <ringfed_protocol::Identity>::unseal;
const _: fn(&ringfed_protocol::Identity) -> zeroize::Zeroizing<Vec<u8>> = <ringfed_protocol::Identity>::tls_key;
const _: fn(&ringfed_protocol::Identity) -> zeroize::Zeroizing<[u8; 32]> = <ringfed_protocol::Identity>::connection_reset_key;
fn f29(x: ringfed_protocol::LeftOut) { match x { ringfed_protocol::LeftOut { name, reason } => { let _: (String, String) = (name, reason); } } }
const _: usize = ringfed_protocol::MAX_MEMBERS;
fn f31(x: ringfed_protocol::Malformed) { match x { ringfed_protocol::Malformed { .. } => {} } }
fn f32(x: ringfed_protocol::Manifest) { match x { ringfed_protocol::Manifest { format, frames } => { let _: (ringfed_protocol::FrameFormat, Vec<ringfed_protocol::Digest>) = (format, frames); } } }
const _: fn(&ringfed_protocol::Manifest, ringfed_protocol::FrameFormat) -> bool = <ringfed_protocol::Manifest>::has_format;
fn f34(x: ringfed_protocol::Member) { match x { ringfed_protocol::Member { id, name, keys, certificate } => { let _: (ringfed_protocol::MemberId, String, ringfed_protocol::PublicKeys, bytes::Bytes) = (id, name, keys, certificate); } } }
fn f35(x: ringfed_protocol::MemberId) { match x { ringfed_protocol::MemberId(a0) => { let _: (u32,) = (a0,); } } }
fn f36(x: ringfed_protocol::Node) { match x { ringfed_protocol::Node { folder, identity, roster } => { let _: (std::path::PathBuf, std::sync::Arc<ringfed_protocol::Identity>, std::sync::Arc<ringfed_protocol::Roster>) = (folder, identity, roster); } } }
const _: fn(&std::path::Path) -> Result<ringfed_protocol::Node, ringfed_protocol::NodeError> = <ringfed_protocol::Node>::open;
const _: fn(&ringfed_protocol::Node, Option<&std::path::Path>, &[String]) -> Result<ringfed_protocol::Config, ringfed_protocol::config::ConfigError> = <ringfed_protocol::Node>::config;
const _: fn(&ringfed_protocol::Node) -> std::path::PathBuf = <ringfed_protocol::Node>::state_folder;
const _: fn(&ringfed_protocol::Node) -> Result<Option<ringfed_protocol::Roster>, ringfed_protocol::NodeError> = <ringfed_protocol::Node>::newer_roster;
const _: fn(&mut ringfed_protocol::Node, ringfed_protocol::Roster) -> Result<(), ringfed_protocol::storage::StorageError> = <ringfed_protocol::Node>::adopt;
const _: for<'s> fn(&'s ringfed_protocol::Node) -> Option<&'s [u8]> = <ringfed_protocol::Node>::certificate;
use ringfed_protocol::NodeError::{NoKey as _, NoRoster as _, Roster as _, Storage as _};
fn f44(x: ringfed_protocol::NodeError) { match x { ringfed_protocol::NodeError::NoKey(a0) => { let _: (std::path::PathBuf,) = (a0,); } ringfed_protocol::NodeError::NoRoster(a0) => { let _: (std::path::PathBuf,) = (a0,); } ringfed_protocol::NodeError::Roster(a0, a1) => { let _: (std::path::PathBuf, ringfed_protocol::RosterError) = (a0, a1); } ringfed_protocol::NodeError::Storage(a0) => { let _: (ringfed_protocol::storage::StorageError,) = (a0,); } _ => {} } }
fn f45(x: ringfed_protocol::Privacy) { match x { ringfed_protocol::Privacy { settings, reveal, holders, threshold, min_participants } => { let _: (ringfed_aggregation::Settings, ringfed_protocol::config::Reveal, Vec<ringfed_protocol::MemberId>, usize, usize) = (settings, reveal, holders, threshold, min_participants); } } }
const _: fn(&ringfed_protocol::Privacy) -> Option<ringfed_aggregation::Sharing> = <ringfed_protocol::Privacy>::sharing;
const _: fn(&ringfed_protocol::Privacy, ringfed_protocol::MemberId) -> Option<usize> = <ringfed_protocol::Privacy>::holder_index;
const _: fn(&ringfed_protocol::Privacy, &ringfed_protocol::Privacy) -> Vec<String> = <ringfed_protocol::Privacy>::scheme_differences;
const _: fn(&ringfed_protocol::Privacy, &ringfed_protocol::Privacy) -> Vec<String> = <ringfed_protocol::Privacy>::differences;
const _: fn(&ringfed_protocol::Privacy) -> Option<&'static str> = <ringfed_protocol::Privacy>::warning;
fn f51(x: ringfed_protocol::PublicKeys) { match x { ringfed_protocol::PublicKeys { signing, .. } => { let _: (ringfed_protocol::SigningPublicKey,) = (signing,); } } }
const _: fn(&ringfed_protocol::PublicKeys) -> ringfed_protocol::Digest = <ringfed_protocol::PublicKeys>::fingerprint;
const _: fn(&ringfed_protocol::PublicKeys, ringfed_protocol::Digest, &[u8]) -> Result<bytes::Bytes, ringfed_protocol::SealError> = <ringfed_protocol::PublicKeys>::seal;
const _: fn(usize) -> usize = <ringfed_protocol::PublicKeys>::sealed_bytes;
fn f55(x: ringfed_protocol::Roster) { match x { ringfed_protocol::Roster { .. } => {} } }
const _: fn(ringfed_protocol::SignedRoster) -> Result<ringfed_protocol::Roster, ringfed_protocol::RosterError> = <ringfed_protocol::Roster>::new;
const _: fn(&ringfed_protocol::Roster, ringfed_protocol::SignedRoster) -> Result<ringfed_protocol::Roster, ringfed_protocol::RosterError> = <ringfed_protocol::Roster>::related;
const _: fn(&ringfed_protocol::Roster) -> ringfed_protocol::Digest = <ringfed_protocol::Roster>::digest;
const _: for<'s> fn(&'s ringfed_protocol::Roster) -> &'s ringfed_protocol::SignedRoster = <ringfed_protocol::Roster>::signed;
const _: for<'s> fn(&'s ringfed_protocol::Roster, ringfed_protocol::MemberId) -> Option<&'s ringfed_protocol::Member> = <ringfed_protocol::Roster>::member;
const _: for<'s> fn(&'s ringfed_protocol::Roster, &ringfed_protocol::SigningPublicKey) -> Option<&'s ringfed_protocol::Member> = <ringfed_protocol::Roster>::member_with;
const _: fn(&ringfed_protocol::Roster, &ringfed_protocol::SigningPublicKey) -> bool = <ringfed_protocol::Roster>::is_revoked;
const _: for<'s> fn(&'s ringfed_protocol::Roster, ringfed_protocol::MemberId) -> &'s str = <ringfed_protocol::Roster>::name;
fn f64<'a, T: ringfed_protocol::Statement>(a0: &ringfed_protocol::Roster, a1: ringfed_protocol::MemberId, a2: &'a ringfed_protocol::Signed<T>) -> Option<&'a T> { <ringfed_protocol::Roster>::signed_by::<T>(a0, a1, a2) }
fn f65(x: ringfed_protocol::RosterBody) { match x { ringfed_protocol::RosterBody { operator, number, authority, coordinator, relay, members, revoked, publisher, privacy } => { let _: (ringfed_protocol::SigningPublicKey, u64, bytes::Bytes, ringfed_protocol::Server, Option<ringfed_protocol::Server>, Vec<ringfed_protocol::Member>, Vec<(ringfed_protocol::MemberId, ringfed_protocol::SigningPublicKey)>, ringfed_protocol::MemberId, ringfed_protocol::Privacy) = (operator, number, authority, coordinator, relay, members, revoked, publisher, privacy); } } }
fn f66(x: ringfed_protocol::RosterError) { match x { ringfed_protocol::RosterError { .. } => {} } }
fn f67(x: ringfed_protocol::RoundRecord) { match x { ringfed_protocol::RoundRecord { round, rounds_completed, abandoned, participants, left_out, parameters, upload_bytes, received, sum_symbols_corrected, timings } => { let _: (u64, u64, Option<String>, Vec<String>, Vec<ringfed_protocol::LeftOut>, u64, u64, ringfed_protocol::TransferCounts, u64, ringfed_protocol::Timings) = (round, rounds_completed, abandoned, participants, left_out, parameters, upload_bytes, received, sum_symbols_corrected, timings); } } }
use ringfed_protocol::SealError::{InvalidKey as _, DoesNotOpen as _};
const _: () = assert!(ringfed_protocol::SealError::InvalidKey as i128 == 0 && ringfed_protocol::SealError::DoesNotOpen as i128 == 1);
fn f70(x: ringfed_protocol::SealError) { match x { ringfed_protocol::SealError::InvalidKey => {} ringfed_protocol::SealError::DoesNotOpen => {} } }
fn f71(x: ringfed_protocol::Server) { match x { ringfed_protocol::Server { hosts, port, keys, certificate } => { let _: (Vec<String>, u16, ringfed_protocol::PublicKeys, bytes::Bytes) = (hosts, port, keys, certificate); } } }
const _: fn(&ringfed_protocol::Server) -> String = <ringfed_protocol::Server>::address;
fn f73<T>(x: ringfed_protocol::Signed<T>) { match x { ringfed_protocol::Signed { .. } => {} } }
fn f74<'s, T: ringfed_protocol::Statement>(a0: &'s ringfed_protocol::Signed<T>, a1: &ringfed_protocol::SigningPublicKey) -> Result<&'s T, ringfed_protocol::BadSignature> { <ringfed_protocol::Signed<T>>::verify(a0, a1) }
fn f75<'s, T: ringfed_protocol::Statement>(a0: &'s ringfed_protocol::Signed<T>) -> &'s T { <ringfed_protocol::Signed<T>>::unverified(a0) }
fn f76(x: Option<ringfed_protocol::SignedRoster>) -> Option<ringfed_protocol::Signed<ringfed_protocol::RosterBody>> { x }
fn f77(x: Option<ringfed_protocol::SigningPublicKey>) -> Option<ed25519_dalek::VerifyingKey> { x }
const _: () = { struct Own<X>(X); impl<X> ringfed_protocol::Statement for Own<X> where Self: serde::Serialize + Sized { const CONTEXT: &'static str = panic!(); } };
const _: () = { struct Own<X>(X); impl<X> ringfed_protocol::Statement for Own<X> where Self: serde::Serialize + Sized { const CONTEXT: &'static str = panic!(); fn digest(self: &Self) -> ringfed_protocol::Digest { panic!() } } };
fn f80<X: ringfed_protocol::Statement>(x: X) -> impl Sized + serde::Serialize + Sized { x }
fn f81(x: ringfed_protocol::Timings) { match x { ringfed_protocol::Timings { waiting_ms, uploading_ms, storing_ms, key_holders_ms, opening_ms } => { let _: (f64, f64, f64, f64, f64) = (waiting_ms, uploading_ms, storing_ms, key_holders_ms, opening_ms); } } }
const _: fn(&ringfed_protocol::Timings) -> f64 = <ringfed_protocol::Timings>::latency_ms;
const _: fn(&ringfed_protocol::Timings) -> f64 = <ringfed_protocol::Timings>::round_ms;
const _: fn(&ringfed_protocol::Timings) -> [(&'static str, f64); 5] = <ringfed_protocol::Timings>::phases;
fn f85(x: ringfed_protocol::TransferCounts) { match x { ringfed_protocol::TransferCounts { bytes, symbols_corrected, frames_resent } => { let _: (u64, u64, u64) = (bytes, symbols_corrected, frames_resent); } } }
use ringfed_protocol::config as _;
fn f87<T: serde::de::DeserializeOwned>(a0: &[u8]) -> Result<T, ringfed_protocol::Malformed> { ringfed_protocol::decode::<T>(a0) }
fn f88<T: serde::Serialize>(a0: &T) -> Vec<u8> { ringfed_protocol::encode::<T>(a0) }
use ringfed_protocol::message as _;
const _: fn(&str) -> String = ringfed_protocol::printable;
use ringfed_protocol::provision as _;
fn f92<const N: usize>() -> [u8; N] { ringfed_protocol::random_bytes::<N>() }
use ringfed_protocol::round as _;
use ringfed_protocol::storage as _;
use ringfed_protocol::config::Activation::{Relu as _, Square as _, Cubic as _};
const _: () = assert!(ringfed_protocol::config::Activation::Relu as i128 == 0 && ringfed_protocol::config::Activation::Square as i128 == 1 && ringfed_protocol::config::Activation::Cubic as i128 == 2);
fn f97(x: ringfed_protocol::config::Activation) { match x { ringfed_protocol::config::Activation::Relu => {} ringfed_protocol::config::Activation::Square => {} ringfed_protocol::config::Activation::Cubic => {} } }
fn f98(x: Option<ringfed_protocol::config::Config>) -> Option<ringfed_protocol::Config> { x }
use ringfed_protocol::config::ConfigError::{File as _, Invalid as _};
fn f100(x: ringfed_protocol::config::ConfigError) { match x { ringfed_protocol::config::ConfigError::File(a0) => { let _: (ringfed_protocol::storage::StorageError,) = (a0,); } ringfed_protocol::config::ConfigError::Invalid(a0) => { let _: (String,) = (a0,); } _ => {} } }
use ringfed_protocol::config::Congestion::{Cubic as _, NewReno as _, Bbr as _};
const _: () = assert!(ringfed_protocol::config::Congestion::Cubic as i128 == 0 && ringfed_protocol::config::Congestion::NewReno as i128 == 1 && ringfed_protocol::config::Congestion::Bbr as i128 == 2);
fn f103(x: ringfed_protocol::config::Congestion) { match x { ringfed_protocol::config::Congestion::Cubic => {} ringfed_protocol::config::Congestion::NewReno => {} ringfed_protocol::config::Congestion::Bbr => {} } }
fn f104(x: ringfed_protocol::config::Crypto) { match x { ringfed_protocol::config::Crypto { scheme, ring_degree, wire_bits, range, clip, key_holders, threshold, reveal, insecure_small_ring, .. } => { let _: (ringfed_aggregation::Scheme, usize, Option<u32>, f64, bool, Option<usize>, Option<usize>, ringfed_protocol::config::Reveal, bool) = (scheme, ring_degree, wire_bits, range, clip, key_holders, threshold, reveal, insecure_small_ring); } } }
const _: fn(&ringfed_protocol::config::Crypto) -> ringfed_aggregation::Settings = <ringfed_protocol::config::Crypto>::settings;
const _: fn(&ringfed_protocol::config::Crypto, usize) -> (usize, usize) = <ringfed_protocol::config::Crypto>::holders_and_threshold;
const _: fn(&ringfed_protocol::config::Crypto) -> ringfed_aggregation::OutOfRange = <ringfed_protocol::config::Crypto>::out_of_range;
fn f108(x: ringfed_protocol::config::Data) { match x { ringfed_protocol::config::Data { name, dir, alpha, .. } => { let _: (ringfed_protocol::config::DataName, Option<std::path::PathBuf>, f64) = (name, dir, alpha); } } }
use ringfed_protocol::config::DataName::{MnistSample as _, Mnist as _, FashionMnist as _, Cifar10 as _};
const _: () = assert!(ringfed_protocol::config::DataName::MnistSample as i128 == 0 && ringfed_protocol::config::DataName::Mnist as i128 == 1 && ringfed_protocol::config::DataName::FashionMnist as i128 == 2 && ringfed_protocol::config::DataName::Cifar10 as i128 == 3);
fn f111(x: ringfed_protocol::config::DataName) { match x { ringfed_protocol::config::DataName::MnistSample => {} ringfed_protocol::config::DataName::Mnist => {} ringfed_protocol::config::DataName::FashionMnist => {} ringfed_protocol::config::DataName::Cifar10 => {} } }
use ringfed_protocol::config::Direction::{Both as _, Up as _, Down as _};
const _: () = assert!(ringfed_protocol::config::Direction::Both as i128 == 0 && ringfed_protocol::config::Direction::Up as i128 == 1 && ringfed_protocol::config::Direction::Down as i128 == 2);
fn f114(x: ringfed_protocol::config::Direction) { match x { ringfed_protocol::config::Direction::Both => {} ringfed_protocol::config::Direction::Up => {} ringfed_protocol::config::Direction::Down => {} } }
use ringfed_protocol::config::Fault::{Bit as _, Symbol as _};
const _: () = assert!(ringfed_protocol::config::Fault::Bit as i128 == 0 && ringfed_protocol::config::Fault::Symbol as i128 == 1);
fn f117(x: ringfed_protocol::config::Fault) { match x { ringfed_protocol::config::Fault::Bit => {} ringfed_protocol::config::Fault::Symbol => {} } }
fn f118(x: ringfed_protocol::config::Federation) { match x { ringfed_protocol::config::Federation { participants, rounds, fraction, min_participants, round_timeout, max_abandoned, seed, .. } => { let _: (usize, u64, f64, Option<usize>, std::time::Duration, Option<u64>, u64) = (participants, rounds, fraction, min_participants, round_timeout, max_abandoned, seed); } } }
const _: fn(&ringfed_protocol::config::Federation, usize) -> usize = <ringfed_protocol::config::Federation>::selected;
const _: fn(&ringfed_protocol::config::Federation, usize, usize) -> usize = <ringfed_protocol::config::Federation>::fewest_uploads;
use ringfed_protocol::config::Layer::{None as _, Symbol as _, Packet as _};
const _: () = assert!(ringfed_protocol::config::Layer::None as i128 == 0 && ringfed_protocol::config::Layer::Symbol as i128 == 1 && ringfed_protocol::config::Layer::Packet as i128 == 2);
fn f123(x: ringfed_protocol::config::Layer) { match x { ringfed_protocol::config::Layer::None => {} ringfed_protocol::config::Layer::Symbol => {} ringfed_protocol::config::Layer::Packet => {} } }
fn f124(x: ringfed_protocol::config::Limits) { match x { ringfed_protocol::config::Limits { max_parameters, uploads_in_flight, upload_memory_mb, .. } => { let _: (u64, usize, u64) = (max_parameters, uploads_in_flight, upload_memory_mb); } } }
const _: fn(&ringfed_protocol::config::Limits, &ringfed_aggregation::Layout) -> Result<(), String> = <ringfed_protocol::config::Limits>::admit;
use ringfed_protocol::config::ModelName::{Logreg as _, Mlp as _, Cnn as _};
const _: () = assert!(ringfed_protocol::config::ModelName::Logreg as i128 == 0 && ringfed_protocol::config::ModelName::Mlp as i128 == 1 && ringfed_protocol::config::ModelName::Cnn as i128 == 2);
fn f128(x: ringfed_protocol::config::ModelName) { match x { ringfed_protocol::config::ModelName::Logreg => {} ringfed_protocol::config::ModelName::Mlp => {} ringfed_protocol::config::ModelName::Cnn => {} } }
fn f129(x: ringfed_protocol::config::Network) { match x { ringfed_protocol::config::Network { listen, connect, monitor, transport, congestion, initial_window_kb, window_kb, .. } => { let _: (Option<std::net::SocketAddr>, Option<String>, std::net::SocketAddr, ringfed_protocol::config::Transport, ringfed_protocol::config::Congestion, u32, u32) = (listen, connect, monitor, transport, congestion, initial_window_kb, window_kb); } } }
fn f130(x: ringfed_protocol::config::Relay) { match x { ringfed_protocol::config::Relay { layer, fault, p_good, p_bad, good_run, bad_run, delay, direction, headers, loss, burst, corrupt, reorder, reorder_delay, mtu, rate_mbit, queue, .. } => { let _: (ringfed_protocol::config::Layer, ringfed_protocol::config::Fault, f64, f64, f64, f64, std::time::Duration, ringfed_protocol::config::Direction, bool, Option<f64>, f64, f64, f64, std::time::Duration, usize, Option<f64>, std::time::Duration) = (layer, fault, p_good, p_bad, good_run, bad_run, delay, direction, headers, loss, burst, corrupt, reorder, reorder_delay, mtu, rate_mbit, queue); } } }
use ringfed_protocol::config::Reveal::{Participants as _, Coordinator as _};
const _: () = assert!(ringfed_protocol::config::Reveal::Participants as i128 == 0 && ringfed_protocol::config::Reveal::Coordinator as i128 == 1);
fn f133(x: ringfed_protocol::config::Reveal) { match x { ringfed_protocol::config::Reveal::Participants => {} ringfed_protocol::config::Reveal::Coordinator => {} } }
fn f134(x: ringfed_protocol::config::Service) { match x { ringfed_protocol::config::Service { ring_degree, max_clients, max_clients_per_member, connections_per_minute, key_cache_mb, batches_in_flight, max_window, window_memory_mb, .. } => { let _: (Option<usize>, usize, usize, u32, u64, usize, usize, u64) = (ring_degree, max_clients, max_clients_per_member, connections_per_minute, key_cache_mb, batches_in_flight, max_window, window_memory_mb); } } }
const _: [usize; 4] = <ringfed_protocol::config::Service>::RING_DEGREES;
const _: usize = <ringfed_protocol::config::Service>::MAX_WINDOW;
fn f137(x: ringfed_protocol::config::Train) { match x { ringfed_protocol::config::Train { model, activation, epochs, batch, learning_rate, proximal_mu, .. } => { let _: (ringfed_protocol::config::ModelName, ringfed_protocol::config::Activation, usize, usize, f64, f64) = (model, activation, epochs, batch, learning_rate, proximal_mu); } } }
use ringfed_protocol::config::Transport::{Auto as _, Streams as _, Datagrams as _};
const _: () = assert!(ringfed_protocol::config::Transport::Auto as i128 == 0 && ringfed_protocol::config::Transport::Streams as i128 == 1 && ringfed_protocol::config::Transport::Datagrams as i128 == 2);
fn f140(x: ringfed_protocol::config::Transport) { match x { ringfed_protocol::config::Transport::Auto => {} ringfed_protocol::config::Transport::Streams => {} ringfed_protocol::config::Transport::Datagrams => {} } }
fn f141(x: Option<ringfed_protocol::message::Admission>) -> Option<Result<Option<Box<ringfed_protocol::SignedRoster>>, ringfed_protocol::message::Refusal>> { x }
fn f142(x: ringfed_protocol::message::Commit) { match x { ringfed_protocol::message::Commit { checkpoint, round, rounds_completed, timings } => { let _: (ringfed_protocol::Digest, u64, u64, ringfed_protocol::Timings) = (checkpoint, round, rounds_completed, timings); } } }
use ringfed_protocol::message::Decline::{NoModel as _, BadAnnouncement as _, UnusableUpdate as _};
const _: () = assert!(ringfed_protocol::message::Decline::NoModel as i128 == 0 && ringfed_protocol::message::Decline::BadAnnouncement as i128 == 1 && ringfed_protocol::message::Decline::UnusableUpdate as i128 == 2);
fn f145(x: ringfed_protocol::message::Decline) { match x { ringfed_protocol::message::Decline::NoModel => {} ringfed_protocol::message::Decline::BadAnnouncement => {} ringfed_protocol::message::Decline::UnusableUpdate => {} _ => {} } }
fn f146(x: ringfed_protocol::message::Delivery) { match x { ringfed_protocol::message::Delivery { checkpoint, grant, earlier_roster } => { let _: (std::sync::Arc<ringfed_protocol::round::Checkpoint>, ringfed_protocol::Signed<ringfed_protocol::round::Grant>, Option<ringfed_protocol::SignedRoster>) = (checkpoint, grant, earlier_roster); } } }
fn f147(x: ringfed_protocol::message::Join) { match x { ringfed_protocol::message::Join { weight, roster_number, roster, last_endorsed } => { let _: (u64, u64, ringfed_protocol::Digest, u64) = (weight, roster_number, roster, last_endorsed); } } }
const _: u64 = ringfed_protocol::message::MAX_WEIGHT;
use ringfed_protocol::message::Refusal::{Revoked as _, Stranger as _, CoordinatorBehind as _, RosterDiffers as _, TooHeavy as _};
fn f150(x: ringfed_protocol::message::Refusal) { match x { ringfed_protocol::message::Refusal::Revoked => {} ringfed_protocol::message::Refusal::Stranger => {} ringfed_protocol::message::Refusal::CoordinatorBehind(a0) => { let _: (u64,) = (a0,); } ringfed_protocol::message::Refusal::RosterDiffers => {} ringfed_protocol::message::Refusal::TooHeavy => {} _ => {} } }
fn f151(x: ringfed_protocol::message::SetRequest) { match x { ringfed_protocol::message::SetRequest { announcement, grant, payload, uploads } => { let _: (std::sync::Arc<ringfed_protocol::round::Announcement>, ringfed_protocol::Signed<ringfed_protocol::round::Grant>, ringfed_protocol::Digest, Vec<(ringfed_protocol::Signed<ringfed_protocol::round::Claim>, bytes::Bytes)>) = (announcement, grant, payload, uploads); } } }
use ringfed_protocol::message::ToCoordinator::{Publish as _, Upload as _, Decline as _, Endorse as _, RefuseSet as _, Answer as _, Opened as _, NotOpened as _, Done as _};
fn f153(x: ringfed_protocol::message::ToCoordinator) { match x { ringfed_protocol::message::ToCoordinator::Publish { publication, grants } => { let _: (Box<ringfed_protocol::Signed<ringfed_protocol::round::Publication>>, Vec<ringfed_protocol::Signed<ringfed_protocol::round::Grant>>) = (publication, grants); } ringfed_protocol::message::ToCoordinator::Upload(a0) => { let _: (Box<ringfed_protocol::message::Upload>,) = (a0,); } ringfed_protocol::message::ToCoordinator::Decline { round, reason } => { let _: (u64, ringfed_protocol::message::Decline) = (round, reason); } ringfed_protocol::message::ToCoordinator::Endorse(a0) => { let _: (ringfed_protocol::Signed<ringfed_protocol::round::Endorsement>,) = (a0,); } ringfed_protocol::message::ToCoordinator::RefuseSet { round, reason } => { let _: (u64, String) = (round, reason); } ringfed_protocol::message::ToCoordinator::Answer(a0) => { let _: (ringfed_protocol::Signed<ringfed_protocol::round::Answer>,) = (a0,); } ringfed_protocol::message::ToCoordinator::Opened { checkpoint, ranges } => { let _: (ringfed_protocol::Digest, ringfed_aggregation::Ranges) = (checkpoint, ranges); } ringfed_protocol::message::ToCoordinator::NotOpened { checkpoint, answers, reason } => { let _: (ringfed_protocol::Digest, usize, String) = (checkpoint, answers, reason); } ringfed_protocol::message::ToCoordinator::Done => {} } }
use ringfed_protocol::message::ToParticipant::{Publish as _, Checkpoint as _, Committed as _, Announce as _, EndorseSet as _, AnswerSet as _, Finished as _, Stopped as _};
fn f155(x: ringfed_protocol::message::ToParticipant) { match x { ringfed_protocol::message::ToParticipant::Publish { base, coding } => { let _: (Option<ringfed_protocol::Digest>, ringfed_protocol::Coding) = (base, coding); } ringfed_protocol::message::ToParticipant::Checkpoint(a0) => { let _: (Box<ringfed_protocol::message::Delivery>,) = (a0,); } ringfed_protocol::message::ToParticipant::Committed(a0) => { let _: (ringfed_protocol::message::Commit,) = (a0,); } ringfed_protocol::message::ToParticipant::Announce(a0) => { let _: (std::sync::Arc<ringfed_protocol::round::Announcement>,) = (a0,); } ringfed_protocol::message::ToParticipant::EndorseSet(a0) => { let _: (Box<ringfed_protocol::message::SetRequest>,) = (a0,); } ringfed_protocol::message::ToParticipant::AnswerSet { round, endorsements } => { let _: (u64, Vec<ringfed_protocol::Signed<ringfed_protocol::round::Endorsement>>) = (round, endorsements); } ringfed_protocol::message::ToParticipant::Finished => {} ringfed_protocol::message::ToParticipant::Stopped(a0) => { let _: (String,) = (a0,); } } }
fn f156(x: ringfed_protocol::message::Upload) { match x { ringfed_protocol::message::Upload { claim, manifest, shares } => { let _: (ringfed_protocol::Signed<ringfed_protocol::round::Claim>, ringfed_protocol::Manifest, Vec<bytes::Bytes>) = (claim, manifest, shares); } } }
const _: u16 = ringfed_protocol::provision::DEFAULT_PORT;
const _: u16 = ringfed_protocol::provision::DEFAULT_VALID_DAYS;
fn f159(x: ringfed_protocol::provision::Founding) { match x { ringfed_protocol::provision::Founding { participants, coordinator, relay, valid_days } => { let _: (ringfed_protocol::provision::Newcomers, ringfed_protocol::provision::Location, Option<ringfed_protocol::provision::Location>, u16) = (participants, coordinator, relay, valid_days); } } }
fn f160(x: ringfed_protocol::provision::Location) { match x { ringfed_protocol::provision::Location { hosts, port } => { let _: (Vec<String>, u16) = (hosts, port); } } }
fn f161(x: ringfed_protocol::provision::Newcomers) { match x { ringfed_protocol::provision::Newcomers { names, requests } => { let _: (Vec<String>, Vec<std::path::PathBuf>) = (names, requests); } } }
use ringfed_protocol::provision::ProvisionError::{Invalid as _, Config as _, Node as _, Storage as _, Certificate as _};
fn f163(x: ringfed_protocol::provision::ProvisionError) { match x { ringfed_protocol::provision::ProvisionError::Invalid(a0) => { let _: (String,) = (a0,); } ringfed_protocol::provision::ProvisionError::Config(a0) => { let _: (ringfed_protocol::config::ConfigError,) = (a0,); } ringfed_protocol::provision::ProvisionError::Node(a0) => { let _: (ringfed_protocol::NodeError,) = (a0,); } ringfed_protocol::provision::ProvisionError::Storage(a0) => { let _: (ringfed_protocol::storage::StorageError,) = (a0,); } ringfed_protocol::provision::ProvisionError::Certificate(a0) => { let _: (String,) = (a0,); } _ => {} } }
fn f164(x: ringfed_protocol::provision::Provisioned) { match x { ringfed_protocol::provision::Provisioned { roster, roster_file, folders, replies, .. } => { let _: (ringfed_protocol::Roster, std::path::PathBuf, Vec<std::path::PathBuf>, Vec<std::path::PathBuf>) = (roster, roster_file, folders, replies); } } }
fn f165(x: ringfed_protocol::provision::Update) { match x { ringfed_protocol::provision::Update { add, revoke, publisher, renew, valid_days, overrides } => { let _: (ringfed_protocol::provision::Newcomers, Vec<String>, Option<String>, bool, u16, Vec<String>) = (add, revoke, publisher, renew, valid_days, overrides); } } }
const _: fn(&std::path::Path, &ringfed_protocol::provision::Founding, &ringfed_protocol::Config) -> Result<ringfed_protocol::provision::Provisioned, ringfed_protocol::provision::ProvisionError> = ringfed_protocol::provision::found;
const _: fn(&std::path::Path, &ringfed_protocol::provision::Founding, &ringfed_protocol::Config) -> Result<(ringfed_protocol::provision::Provisioned, Vec<ringfed_protocol::Identity>), ringfed_protocol::provision::ProvisionError> = ringfed_protocol::provision::found_in_memory;
const _: fn(&std::path::Path, &str) -> Result<(std::path::PathBuf, ringfed_protocol::Digest), ringfed_protocol::provision::ProvisionError> = ringfed_protocol::provision::request;
const _: fn(&std::path::Path, &ringfed_protocol::provision::Update) -> Result<ringfed_protocol::provision::Provisioned, ringfed_protocol::provision::ProvisionError> = ringfed_protocol::provision::update;
fn f170(x: ringfed_protocol::round::Announcement) { match x { ringfed_protocol::round::Announcement { round, roster, privacy, group, base, layout, ranges, coding, weights } => { let _: (u64, ringfed_protocol::Digest, ringfed_protocol::Privacy, ringfed_protocol::Digest, ringfed_protocol::Digest, ringfed_aggregation::Layout, ringfed_aggregation::Ranges, ringfed_protocol::Coding, Vec<(ringfed_protocol::MemberId, u64)>) = (round, roster, privacy, group, base, layout, ranges, coding, weights); } } }
const _: fn(&ringfed_protocol::round::Announcement, &ringfed_protocol::Roster) -> Result<ringfed_aggregation::Plan, ringfed_protocol::round::BadAnnouncement> = <ringfed_protocol::round::Announcement>::plan;
const _: fn(&ringfed_protocol::round::Announcement, ringfed_protocol::MemberId) -> Option<u64> = <ringfed_protocol::round::Announcement>::weight;
const _: fn(&ringfed_protocol::round::Announcement) -> Option<u64> = <ringfed_protocol::round::Announcement>::total_weight;
const _: fn(&ringfed_protocol::round::Announcement, &[ringfed_protocol::MemberId]) -> Option<ringfed_aggregation::Arrived> = <ringfed_protocol::round::Announcement>::arrived;
const _: fn(&ringfed_protocol::round::Announcement, &[ringfed_protocol::MemberId]) -> bool = <ringfed_protocol::round::Announcement>::is_underweight;
const _: fn(&ringfed_protocol::round::Announcement, &[ringfed_protocol::MemberId]) -> Option<ringfed_protocol::MemberId> = <ringfed_protocol::round::Announcement>::dominant;
const _: fn(&ringfed_protocol::round::Announcement, &ringfed_aggregation::Plan) -> ringfed_protocol::FrameFormat = <ringfed_protocol::round::Announcement>::frame_format;
fn f178(x: ringfed_protocol::round::Answer) { match x { ringfed_protocol::round::Answer { subject, for_participants, for_coordinator } => { let _: (ringfed_protocol::round::Endorsement, bytes::Bytes, Option<bytes::Bytes>) = (subject, for_participants, for_coordinator); } } }
fn f179(x: ringfed_protocol::round::BadAnnouncement) { match x { ringfed_protocol::round::BadAnnouncement { .. } => {} } }
use ringfed_protocol::round::Checkpoint::{Published as _, Sum as _};
fn f181(x: ringfed_protocol::round::Checkpoint) { match x { ringfed_protocol::round::Checkpoint::Published(a0) => { let _: (Box<ringfed_protocol::Signed<ringfed_protocol::round::Publication>>,) = (a0,); } ringfed_protocol::round::Checkpoint::Sum(a0) => { let _: (ringfed_protocol::round::Sum,) = (a0,); } } }
const _: fn(&ringfed_protocol::round::Checkpoint) -> ringfed_protocol::Digest = <ringfed_protocol::round::Checkpoint>::digest;
const _: fn(&ringfed_protocol::round::Checkpoint) -> ringfed_protocol::Digest = <ringfed_protocol::round::Checkpoint>::roster;
const _: fn(&ringfed_protocol::round::Checkpoint) -> ringfed_protocol::Digest = <ringfed_protocol::round::Checkpoint>::group;
const _: for<'s> fn(&'s ringfed_protocol::round::Checkpoint) -> &'s ringfed_aggregation::Layout = <ringfed_protocol::round::Checkpoint>::layout;
const _: fn(&ringfed_protocol::round::Checkpoint) -> usize = <ringfed_protocol::round::Checkpoint>::answers;
const _: for<'s> fn(&'s ringfed_protocol::round::Checkpoint) -> Option<&'s ringfed_protocol::Manifest> = <ringfed_protocol::round::Checkpoint>::manifest;
fn f188(x: ringfed_protocol::round::Claim) { match x { ringfed_protocol::round::Claim { announcement, member, payload, shares } => { let _: (ringfed_protocol::Digest, ringfed_protocol::MemberId, ringfed_protocol::Digest, Vec<ringfed_protocol::Digest>) = (announcement, member, payload, shares); } } }
const _: fn(ringfed_protocol::Digest, ringfed_protocol::MemberId, ringfed_protocol::MemberId) -> ringfed_protocol::Digest = <ringfed_protocol::round::Claim>::share_binding;
fn f190<'a>(a0: impl Iterator<Item = &'a ringfed_protocol::Signed<ringfed_protocol::round::Claim>>) -> ringfed_protocol::Digest { <ringfed_protocol::round::Claim>::set_digest(a0) }
fn f191(x: ringfed_protocol::round::Endorsement) { match x { ringfed_protocol::round::Endorsement { sum, set, holder } => { let _: (ringfed_protocol::Digest, ringfed_protocol::Digest, ringfed_protocol::MemberId) = (sum, set, holder); } } }
fn f192(x: ringfed_protocol::round::Grant) { match x { ringfed_protocol::round::Grant { roster, group, member, .. } => { let _: (ringfed_protocol::Digest, ringfed_protocol::Digest, ringfed_protocol::MemberId) = (roster, group, member); } } }
const _: fn(&ringfed_protocol::GroupSecret, ringfed_protocol::Digest, &ringfed_protocol::Member) -> Result<ringfed_protocol::round::Grant, ringfed_protocol::SealError> = <ringfed_protocol::round::Grant>::new;
const _: fn(&ringfed_protocol::Signed<ringfed_protocol::round::Grant>, &ringfed_protocol::Roster, &ringfed_protocol::Identity) -> Option<ringfed_protocol::GroupSecret> = <ringfed_protocol::round::Grant>::open;
fn f195(x: ringfed_protocol::round::Publication) { match x { ringfed_protocol::round::Publication { roster, group, layout, ranges, model } => { let _: (ringfed_protocol::Digest, ringfed_protocol::Digest, ringfed_aggregation::Layout, ringfed_aggregation::Ranges, Option<ringfed_protocol::round::SealedModel>) = (roster, group, layout, ranges, model); } } }
const _: fn(ringfed_protocol::Digest) -> ringfed_protocol::Digest = <ringfed_protocol::round::Publication>::binding;
fn f197<'a>(a0: &'a ringfed_protocol::Signed<ringfed_protocol::round::Publication>, a1: &ringfed_protocol::Roster) -> Result<&'a ringfed_protocol::round::Publication, &'static str> { <ringfed_protocol::round::Publication>::verify(a0, a1) }
fn f198(x: ringfed_protocol::round::SealedModel) { match x { ringfed_protocol::round::SealedModel { bytes, manifest } => { let _: (u64, ringfed_protocol::Manifest) = (bytes, manifest); } } }
fn f199(x: ringfed_protocol::round::Sum) { match x { ringfed_protocol::round::Sum { announcement, contributors, manifest, answers } => { let _: (std::sync::Arc<ringfed_protocol::round::Announcement>, Vec<ringfed_protocol::MemberId>, ringfed_protocol::Manifest, Vec<ringfed_protocol::Signed<ringfed_protocol::round::Answer>>) = (announcement, contributors, manifest, answers); } } }
const _: fn(ringfed_protocol::Digest, &[ringfed_protocol::MemberId], ringfed_protocol::Digest) -> ringfed_protocol::Digest = <ringfed_protocol::round::Sum>::name;
const _: fn(&ringfed_protocol::round::Sum) -> ringfed_protocol::Digest = <ringfed_protocol::round::Sum>::digest;
const _: fn(&ringfed_protocol::round::Sum, &ringfed_protocol::Roster) -> Result<(ringfed_aggregation::Plan, ringfed_aggregation::Arrived), ringfed_protocol::round::BadAnnouncement> = <ringfed_protocol::round::Sum>::plan;
fn f203(a0: &ringfed_protocol::round::Sum, a1: &ringfed_protocol::Roster, a2: impl Fn(&ringfed_protocol::round::Answer, ringfed_protocol::Digest) -> Option<zeroize::Zeroizing<Vec<u8>>>) -> Vec<(usize, ringfed_aggregation::KeyShare)> { <ringfed_protocol::round::Sum>::key_sums(a0, a1, a2) }
fn f204(x: ringfed_protocol::storage::FolderLock) { match x { ringfed_protocol::storage::FolderLock { .. } => {} } }
const _: fn(&std::path::Path) -> Result<ringfed_protocol::storage::FolderLock, ringfed_protocol::storage::StorageError> = <ringfed_protocol::storage::FolderLock>::acquire;
fn f206(x: ringfed_protocol::storage::Journal) { match x { ringfed_protocol::storage::Journal { .. } => {} } }
const _: &str = <ringfed_protocol::storage::Journal>::FILE;
const _: fn(&std::path::Path) -> Result<ringfed_protocol::storage::Journal, ringfed_protocol::storage::StorageError> = <ringfed_protocol::storage::Journal>::open_in;
const _: fn(&std::path::Path, &ringfed_protocol::Roster) -> Result<ringfed_protocol::storage::Journal, ringfed_protocol::storage::StorageError> = <ringfed_protocol::storage::Journal>::open_for;
fn f210(a0: &mut ringfed_protocol::storage::Journal, a1: u64, a2: &(impl serde::Serialize)) -> Result<(), ringfed_protocol::storage::StorageError> { <ringfed_protocol::storage::Journal>::append(a0, a1, a2) }
fn f211<T: serde::de::DeserializeOwned>(a0: &std::path::Path, a1: &mut u64, a2: impl FnMut(T)) -> Result<(), ringfed_protocol::storage::StorageError> { <ringfed_protocol::storage::Journal>::read::<T>(a0, a1, a2) }
const _: &str = ringfed_protocol::storage::MODEL_FILE;
use ringfed_protocol::storage::StorageError::{Read as _, Write as _, Unreadable as _, Exists as _, Locked as _};
fn f214(x: ringfed_protocol::storage::StorageError) { match x { ringfed_protocol::storage::StorageError::Read { path, cause } => { let _: (std::path::PathBuf, std::io::Error) = (path, cause); } ringfed_protocol::storage::StorageError::Write { path, cause } => { let _: (std::path::PathBuf, std::io::Error) = (path, cause); } ringfed_protocol::storage::StorageError::Unreadable { path, cause } => { let _: (std::path::PathBuf, Box<ringfed_protocol::storage::Unreadable>) = (path, cause); } ringfed_protocol::storage::StorageError::Exists(a0) => { let _: (std::path::PathBuf,) = (a0,); } ringfed_protocol::storage::StorageError::Locked(a0) => { let _: (std::path::PathBuf,) = (a0,); } _ => {} } }
fn f215(a0: &std::path::Path) -> impl Fn(std::io::Error) -> ringfed_protocol::storage::StorageError { <ringfed_protocol::storage::StorageError>::reading(a0) }
fn f216(a0: &std::path::Path) { let _: &dyn Send = &<ringfed_protocol::storage::StorageError>::reading(a0); }
fn f217(a0: &std::path::Path) { let _: &dyn Sync = &<ringfed_protocol::storage::StorageError>::reading(a0); }
fn f218(a0: &std::path::Path) { let _: &dyn Unpin = &<ringfed_protocol::storage::StorageError>::reading(a0); }
fn f219(a0: &std::path::Path) -> impl Fn(std::io::Error) -> ringfed_protocol::storage::StorageError { <ringfed_protocol::storage::StorageError>::writing(a0) }
fn f220(a0: &std::path::Path) { let _: &dyn Send = &<ringfed_protocol::storage::StorageError>::writing(a0); }
fn f221(a0: &std::path::Path) { let _: &dyn Sync = &<ringfed_protocol::storage::StorageError>::writing(a0); }
fn f222(a0: &std::path::Path) { let _: &dyn Unpin = &<ringfed_protocol::storage::StorageError>::writing(a0); }
const _: fn(&ringfed_protocol::storage::StorageError) -> bool = <ringfed_protocol::storage::StorageError>::is_missing;
const _: () = { struct Own<X>(X); impl<X> ringfed_protocol::storage::Stored for Own<X> where Self: serde::Serialize + serde::de::DeserializeOwned { const KIND: &'static str = panic!(); const MAX_BYTES: u64 = panic!(); } };
const _: () = { struct Own<X>(X); impl<X> ringfed_protocol::storage::Stored for Own<X> where Self: serde::Serialize + serde::de::DeserializeOwned { const KIND: &'static str = panic!(); const VERSION: u32 = panic!(); const MAX_BYTES: u64 = panic!(); fn to_stored(self: &Self) -> Vec<u8> { panic!() } fn from_stored(_: &[u8]) -> Result<Self, ringfed_protocol::storage::Unreadable> { panic!() } fn load(_: &std::path::Path) -> Result<Self, ringfed_protocol::storage::StorageError> { panic!() } } };
fn f226<X: ringfed_protocol::storage::Stored>(x: X) -> impl Sized + serde::Serialize + serde::de::DeserializeOwned { x }
use ringfed_protocol::storage::Unreadable::{OtherKind as _, UnknownVersion as _, Damaged as _, OtherRun as _, TooLarge as _, Model as _};
fn f228(x: ringfed_protocol::storage::Unreadable) { match x { ringfed_protocol::storage::Unreadable::OtherKind(a0) => { let _: (&'static str,) = (a0,); } ringfed_protocol::storage::Unreadable::UnknownVersion(a0) => { let _: (u32,) = (a0,); } ringfed_protocol::storage::Unreadable::Damaged => {} ringfed_protocol::storage::Unreadable::OtherRun => {} ringfed_protocol::storage::Unreadable::TooLarge(a0) => { let _: (u64,) = (a0,); } ringfed_protocol::storage::Unreadable::Model(a0) => { let _: (ringfed_aggregation::Error,) = (a0,); } _ => {} } }
const _: fn(ringfed_protocol::storage::Unreadable, &std::path::Path) -> ringfed_protocol::storage::StorageError = <ringfed_protocol::storage::Unreadable>::at;
const _: fn(&std::path::Path, &[u8]) -> Result<(), ringfed_protocol::storage::StorageError> = ringfed_protocol::storage::create;
const _: fn(&std::path::Path) -> Result<(), ringfed_protocol::storage::StorageError> = ringfed_protocol::storage::create_folder;
const _: fn(&std::path::Path) -> Result<Vec<String>, ringfed_protocol::storage::StorageError> = ringfed_protocol::storage::file_names;
const _: fn(&str, u32) -> Vec<u8> = ringfed_protocol::storage::header;
const _: fn(&std::path::Path, u64) -> Result<(ringfed_aggregation::Tensors, ringfed_aggregation::FileMetadata), ringfed_protocol::storage::StorageError> = ringfed_protocol::storage::load_model;
const _: fn(&std::path::Path, u64) -> Result<Vec<u8>, ringfed_protocol::storage::StorageError> = ringfed_protocol::storage::read;
fn f236(a0: &std::path::Path, a1: impl FnOnce(&mut (dyn std::io::Write)) -> std::io::Result<()>) -> Result<(), ringfed_protocol::storage::StorageError> { ringfed_protocol::storage::replace(a0, a1) }
const _: fn(&std::path::Path, &ringfed_aggregation::Tensors, &ringfed_aggregation::FileMetadata) -> Result<(), ringfed_protocol::storage::StorageError> = ringfed_protocol::storage::save_model;
fn f238<'a>(a0: &'static str, a1: u32, a2: &'a [u8]) -> Result<&'a [u8], ringfed_protocol::storage::Unreadable> { ringfed_protocol::storage::strip_header(a0, a1, a2) }
fn f239(x: ringfed_protocol::BadSignature) -> impl Send + Sync + Unpin + std::error::Error + std::fmt::Debug + std::fmt::Display + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f240(x: ringfed_protocol::Coding) -> impl Clone + Copy + Default + Eq + PartialEq + Send + Sync + Unpin + serde::Serialize + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f241<'de>(x: ringfed_protocol::Coding) -> impl serde::Deserialize<'de> where ringfed_protocol::Coding: Default { x }
fn f242(x: ringfed_protocol::Config) -> impl Clone + Default + PartialEq + Send + Sync + Unpin + serde::Serialize + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f243<'de>(x: ringfed_protocol::Config) -> impl serde::Deserialize<'de> where ringfed_protocol::Config: Default { x }
fn f244(x: ringfed_protocol::Digest) -> impl Clone + Copy + Eq + Ord + PartialEq + PartialOrd + Send + Sync + Unpin + serde::Serialize + std::fmt::Debug + std::fmt::Display + std::hash::Hash + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f245<'de>(x: ringfed_protocol::Digest) -> impl serde::Deserialize<'de> { x }
fn f246(x: ringfed_protocol::FrameFormat) -> impl Clone + Copy + Eq + PartialEq + Send + Sync + Unpin + serde::Serialize + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f247<'de>(x: ringfed_protocol::FrameFormat) -> impl serde::Deserialize<'de> { x }
fn f248(x: ringfed_protocol::GroupSecret) -> impl Send + Sync + Unpin + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f249(x: ringfed_protocol::Identity) -> impl Send + Sync + Unpin + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f250(x: ringfed_protocol::LeftOut) -> impl Clone + Eq + PartialEq + Send + Sync + Unpin + serde::Serialize + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f251<'de>(x: ringfed_protocol::LeftOut) -> impl serde::Deserialize<'de> { x }
fn f252(x: ringfed_protocol::Malformed) -> impl Send + Sync + Unpin + std::error::Error + std::fmt::Debug + std::fmt::Display + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f253(x: ringfed_protocol::Manifest) -> impl Clone + Eq + PartialEq + Send + Sync + Unpin + ringfed_protocol::Statement + serde::Serialize + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f254<'de>(x: ringfed_protocol::Manifest) -> impl serde::Deserialize<'de> { x }
fn f255(x: ringfed_protocol::Member) -> impl Clone + PartialEq + Send + Sync + Unpin + serde::Serialize + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f256<'de>(x: ringfed_protocol::Member) -> impl serde::Deserialize<'de> { x }
fn f257(x: ringfed_protocol::MemberId) -> impl Clone + Copy + Eq + Ord + PartialEq + PartialOrd + Send + Sync + Unpin + serde::Serialize + std::fmt::Debug + std::hash::Hash + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f258<'de>(x: ringfed_protocol::MemberId) -> impl serde::Deserialize<'de> { x }
fn f259(x: ringfed_protocol::Node) -> impl Clone + Send + Sync + Unpin + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f260(x: ringfed_protocol::NodeError) -> impl From<ringfed_protocol::storage::StorageError> + Send + Sync + Unpin + std::error::Error + std::fmt::Debug + std::fmt::Display { x }
fn f261(x: ringfed_protocol::Privacy) -> impl Clone + PartialEq + Send + Sync + Unpin + serde::Serialize + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f262<'de>(x: ringfed_protocol::Privacy) -> impl serde::Deserialize<'de> { x }
fn f263(x: ringfed_protocol::PublicKeys) -> impl Clone + Eq + PartialEq + Send + Sync + Unpin + serde::Serialize + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f264<'de>(x: ringfed_protocol::PublicKeys) -> impl serde::Deserialize<'de> { x }
fn f265(x: ringfed_protocol::Roster) -> impl Send + Sync + Unpin + std::fmt::Debug + std::ops::Deref<Target = ringfed_protocol::RosterBody> + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f266(x: ringfed_protocol::RosterBody) -> impl Clone + PartialEq + Send + Sync + Unpin + ringfed_protocol::Statement + serde::Serialize + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f267<'de>(x: ringfed_protocol::RosterBody) -> impl serde::Deserialize<'de> { x }
fn f268(x: ringfed_protocol::RosterError) -> impl Send + Sync + Unpin + std::error::Error + std::fmt::Debug + std::fmt::Display + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f269(x: ringfed_protocol::RoundRecord) -> impl Clone + Default + PartialEq + Send + Sync + Unpin + serde::Serialize + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f270<'de>(x: ringfed_protocol::RoundRecord) -> impl serde::Deserialize<'de> { x }
fn f271(x: ringfed_protocol::SealError) -> impl Send + Sync + Unpin + std::error::Error + std::fmt::Debug + std::fmt::Display + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f272(x: ringfed_protocol::Server) -> impl Clone + PartialEq + Send + Sync + Unpin + serde::Serialize + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f273<'de>(x: ringfed_protocol::Server) -> impl serde::Deserialize<'de> { x }
fn f274<'de, T>(x: ringfed_protocol::Signed<T>) -> impl serde::Deserialize<'de> where T: serde::Deserialize<'de> { x }
fn f275<T>(x: ringfed_protocol::Signed<T>) -> impl std::panic::RefUnwindSafe where T: std::panic::RefUnwindSafe { x }
fn f276<T>(x: ringfed_protocol::Signed<T>) -> impl Send where T: Send { x }
fn f277<T>(x: ringfed_protocol::Signed<T>) -> impl Sync where T: Sync { x }
fn f278<T>(x: ringfed_protocol::Signed<T>) -> impl Unpin where T: Unpin { x }
fn f279<T>(x: ringfed_protocol::Signed<T>) -> impl std::panic::UnwindSafe where T: std::panic::UnwindSafe { x }
fn f280<T>(x: ringfed_protocol::Signed<T>) -> impl serde::Serialize where T: serde::Serialize { x }
fn f281<T: Clone>(x: ringfed_protocol::Signed<T>) -> impl Clone { x }
fn f282<T: PartialEq>(x: ringfed_protocol::Signed<T>) -> impl PartialEq { x }
fn f283<T: std::fmt::Debug>(x: ringfed_protocol::Signed<T>) -> impl std::fmt::Debug { x }
fn f284(x: ringfed_protocol::SignedRoster) -> impl ringfed_protocol::storage::Stored { x }
fn f285(x: ringfed_protocol::Timings) -> impl Clone + Copy + Default + PartialEq + Send + Sync + Unpin + serde::Serialize + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f286<'de>(x: ringfed_protocol::Timings) -> impl serde::Deserialize<'de> { x }
fn f287(x: ringfed_protocol::TransferCounts) -> impl Clone + Copy + Default + Eq + PartialEq + Send + Sync + Unpin + serde::Serialize + std::fmt::Debug + std::ops::AddAssign + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f288<'de>(x: ringfed_protocol::TransferCounts) -> impl serde::Deserialize<'de> { x }
fn f289(x: ringfed_protocol::config::Activation) -> impl Clone + Copy + Eq + PartialEq + Send + Sync + Unpin + serde::Serialize + std::fmt::Debug + std::fmt::Display + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f290<'de>(x: ringfed_protocol::config::Activation) -> impl serde::Deserialize<'de> { x }
fn f291(x: ringfed_protocol::config::ConfigError) -> impl From<ringfed_protocol::storage::StorageError> + Send + Sync + Unpin + std::error::Error + std::fmt::Debug + std::fmt::Display { x }
fn f292(x: ringfed_protocol::config::Congestion) -> impl Clone + Copy + Eq + PartialEq + Send + Sync + Unpin + serde::Serialize + std::fmt::Debug + std::fmt::Display + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f293<'de>(x: ringfed_protocol::config::Congestion) -> impl serde::Deserialize<'de> { x }
fn f294(x: ringfed_protocol::config::Crypto) -> impl Clone + Default + PartialEq + Send + Sync + Unpin + serde::Serialize + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f295<'de>(x: ringfed_protocol::config::Crypto) -> impl serde::Deserialize<'de> where ringfed_protocol::config::Crypto: Default { x }
fn f296(x: ringfed_protocol::config::Data) -> impl Clone + Default + PartialEq + Send + Sync + Unpin + serde::Serialize + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f297<'de>(x: ringfed_protocol::config::Data) -> impl serde::Deserialize<'de> where ringfed_protocol::config::Data: Default { x }
fn f298(x: ringfed_protocol::config::DataName) -> impl Clone + Copy + Eq + PartialEq + Send + Sync + Unpin + serde::Serialize + std::fmt::Debug + std::fmt::Display + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f299<'de>(x: ringfed_protocol::config::DataName) -> impl serde::Deserialize<'de> { x }
fn f300(x: ringfed_protocol::config::Direction) -> impl Clone + Copy + Eq + PartialEq + Send + Sync + Unpin + serde::Serialize + std::fmt::Debug + std::fmt::Display + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f301<'de>(x: ringfed_protocol::config::Direction) -> impl serde::Deserialize<'de> { x }
fn f302(x: ringfed_protocol::config::Fault) -> impl Clone + Copy + Eq + PartialEq + Send + Sync + Unpin + serde::Serialize + std::fmt::Debug + std::fmt::Display + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f303<'de>(x: ringfed_protocol::config::Fault) -> impl serde::Deserialize<'de> { x }
fn f304(x: ringfed_protocol::config::Federation) -> impl Clone + Default + PartialEq + Send + Sync + Unpin + serde::Serialize + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f305<'de>(x: ringfed_protocol::config::Federation) -> impl serde::Deserialize<'de> where ringfed_protocol::config::Federation: Default { x }
fn f306(x: ringfed_protocol::config::Layer) -> impl Clone + Copy + Eq + PartialEq + Send + Sync + Unpin + serde::Serialize + std::fmt::Debug + std::fmt::Display + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f307<'de>(x: ringfed_protocol::config::Layer) -> impl serde::Deserialize<'de> { x }
fn f308(x: ringfed_protocol::config::Limits) -> impl Clone + Default + PartialEq + Send + Sync + Unpin + serde::Serialize + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f309<'de>(x: ringfed_protocol::config::Limits) -> impl serde::Deserialize<'de> where ringfed_protocol::config::Limits: Default { x }
fn f310(x: ringfed_protocol::config::ModelName) -> impl Clone + Copy + Eq + PartialEq + Send + Sync + Unpin + serde::Serialize + std::fmt::Debug + std::fmt::Display + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f311<'de>(x: ringfed_protocol::config::ModelName) -> impl serde::Deserialize<'de> { x }
fn f312(x: ringfed_protocol::config::Network) -> impl Clone + Default + PartialEq + Send + Sync + Unpin + serde::Serialize + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f313<'de>(x: ringfed_protocol::config::Network) -> impl serde::Deserialize<'de> where ringfed_protocol::config::Network: Default { x }
fn f314(x: ringfed_protocol::config::Relay) -> impl Clone + Default + PartialEq + Send + Sync + Unpin + serde::Serialize + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f315<'de>(x: ringfed_protocol::config::Relay) -> impl serde::Deserialize<'de> where ringfed_protocol::config::Relay: Default { x }
fn f316(x: ringfed_protocol::config::Reveal) -> impl Clone + Copy + Eq + PartialEq + Send + Sync + Unpin + serde::Serialize + std::fmt::Debug + std::fmt::Display + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f317<'de>(x: ringfed_protocol::config::Reveal) -> impl serde::Deserialize<'de> { x }
fn f318(x: ringfed_protocol::config::Service) -> impl Clone + Default + PartialEq + Send + Sync + Unpin + serde::Serialize + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f319<'de>(x: ringfed_protocol::config::Service) -> impl serde::Deserialize<'de> where ringfed_protocol::config::Service: Default { x }
fn f320(x: ringfed_protocol::config::Train) -> impl Clone + Default + PartialEq + Send + Sync + Unpin + serde::Serialize + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f321<'de>(x: ringfed_protocol::config::Train) -> impl serde::Deserialize<'de> where ringfed_protocol::config::Train: Default { x }
fn f322(x: ringfed_protocol::config::Transport) -> impl Clone + Copy + Eq + PartialEq + Send + Sync + Unpin + serde::Serialize + std::fmt::Debug + std::fmt::Display + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f323<'de>(x: ringfed_protocol::config::Transport) -> impl serde::Deserialize<'de> { x }
fn f324(x: ringfed_protocol::message::Commit) -> impl Clone + Copy + PartialEq + Send + Sync + Unpin + serde::Serialize + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f325<'de>(x: ringfed_protocol::message::Commit) -> impl serde::Deserialize<'de> { x }
fn f326(x: ringfed_protocol::message::Decline) -> impl Clone + Copy + Eq + PartialEq + Send + Sync + Unpin + serde::Serialize + std::error::Error + std::fmt::Debug + std::fmt::Display + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f327<'de>(x: ringfed_protocol::message::Decline) -> impl serde::Deserialize<'de> { x }
fn f328(x: ringfed_protocol::message::Delivery) -> impl Clone + Send + Sync + Unpin + serde::Serialize + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f329<'de>(x: ringfed_protocol::message::Delivery) -> impl serde::Deserialize<'de> { x }
fn f330(x: ringfed_protocol::message::Join) -> impl Clone + Copy + Send + Sync + Unpin + serde::Serialize + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f331<'de>(x: ringfed_protocol::message::Join) -> impl serde::Deserialize<'de> { x }
fn f332(x: ringfed_protocol::message::Refusal) -> impl Clone + Eq + PartialEq + Send + Sync + Unpin + serde::Serialize + std::error::Error + std::fmt::Debug + std::fmt::Display + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f333<'de>(x: ringfed_protocol::message::Refusal) -> impl serde::Deserialize<'de> { x }
fn f334(x: ringfed_protocol::message::SetRequest) -> impl Clone + Send + Sync + Unpin + serde::Serialize + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f335<'de>(x: ringfed_protocol::message::SetRequest) -> impl serde::Deserialize<'de> { x }
fn f336(x: ringfed_protocol::message::ToCoordinator) -> impl Clone + Send + Sync + Unpin + serde::Serialize + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f337<'de>(x: ringfed_protocol::message::ToCoordinator) -> impl serde::Deserialize<'de> { x }
fn f338(x: ringfed_protocol::message::ToParticipant) -> impl Clone + Send + Sync + Unpin + serde::Serialize + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f339<'de>(x: ringfed_protocol::message::ToParticipant) -> impl serde::Deserialize<'de> { x }
fn f340(x: ringfed_protocol::message::Upload) -> impl Clone + Send + Sync + Unpin + serde::Serialize + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f341<'de>(x: ringfed_protocol::message::Upload) -> impl serde::Deserialize<'de> { x }
fn f342(x: ringfed_protocol::provision::Founding) -> impl Clone + Send + Sync + Unpin + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f343(x: ringfed_protocol::provision::Location) -> impl Clone + Send + Sync + Unpin + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f344(x: ringfed_protocol::provision::Newcomers) -> impl Clone + Default + Send + Sync + Unpin + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f345(x: ringfed_protocol::provision::ProvisionError) -> impl From<ringfed_protocol::NodeError> + From<ringfed_protocol::config::ConfigError> + From<ringfed_protocol::storage::StorageError> + Send + Sync + Unpin + std::error::Error + std::fmt::Debug + std::fmt::Display { x }
fn f346(x: ringfed_protocol::provision::Provisioned) -> impl Send + Sync + Unpin + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f347(x: ringfed_protocol::provision::Update) -> impl Clone + Send + Sync + Unpin + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f348(x: ringfed_protocol::round::Announcement) -> impl Clone + PartialEq + Send + Sync + Unpin + ringfed_protocol::Statement + serde::Serialize + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f349<'de>(x: ringfed_protocol::round::Announcement) -> impl serde::Deserialize<'de> { x }
fn f350(x: ringfed_protocol::round::Answer) -> impl Clone + PartialEq + Send + Sync + Unpin + ringfed_protocol::Statement + serde::Serialize + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f351<'de>(x: ringfed_protocol::round::Answer) -> impl serde::Deserialize<'de> { x }
fn f352(x: ringfed_protocol::round::BadAnnouncement) -> impl Send + Sync + Unpin + std::error::Error + std::fmt::Debug + std::fmt::Display + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f353(x: ringfed_protocol::round::Checkpoint) -> impl Clone + PartialEq + Send + Sync + Unpin + serde::Serialize + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f354<'de>(x: ringfed_protocol::round::Checkpoint) -> impl serde::Deserialize<'de> { x }
fn f355(x: ringfed_protocol::round::Claim) -> impl Clone + PartialEq + Send + Sync + Unpin + ringfed_protocol::Statement + serde::Serialize + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f356<'de>(x: ringfed_protocol::round::Claim) -> impl serde::Deserialize<'de> { x }
fn f357(x: ringfed_protocol::round::Endorsement) -> impl Clone + Copy + Eq + PartialEq + Send + Sync + Unpin + ringfed_protocol::Statement + serde::Serialize + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f358<'de>(x: ringfed_protocol::round::Endorsement) -> impl serde::Deserialize<'de> { x }
fn f359(x: ringfed_protocol::round::Grant) -> impl Clone + PartialEq + Send + Sync + Unpin + ringfed_protocol::Statement + serde::Serialize + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f360<'de>(x: ringfed_protocol::round::Grant) -> impl serde::Deserialize<'de> { x }
fn f361(x: ringfed_protocol::round::Publication) -> impl Clone + PartialEq + Send + Sync + Unpin + ringfed_protocol::Statement + serde::Serialize + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f362<'de>(x: ringfed_protocol::round::Publication) -> impl serde::Deserialize<'de> { x }
fn f363(x: ringfed_protocol::round::SealedModel) -> impl Clone + PartialEq + Send + Sync + Unpin + serde::Serialize + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f364<'de>(x: ringfed_protocol::round::SealedModel) -> impl serde::Deserialize<'de> { x }
fn f365(x: ringfed_protocol::round::Sum) -> impl Clone + PartialEq + Send + Sync + Unpin + serde::Serialize + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f366<'de>(x: ringfed_protocol::round::Sum) -> impl serde::Deserialize<'de> { x }
fn f367(x: ringfed_protocol::storage::FolderLock) -> impl Send + Sync + Unpin + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f368(x: ringfed_protocol::storage::Journal) -> impl Send + Sync + Unpin + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f369(x: ringfed_protocol::storage::StorageError) -> impl Send + Sync + Unpin + std::error::Error + std::fmt::Debug + std::fmt::Display { x }
fn f370(x: ringfed_protocol::storage::Unreadable) -> impl Send + Sync + Unpin + std::error::Error + std::fmt::Debug + std::fmt::Display + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
