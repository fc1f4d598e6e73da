// @generated from release 1 by compat/record. Never edit it.
use ringfed_services::Activation::{Relu as _, Polynomial as _};
fn f1(x: ringfed_services::Activation) { match x { ringfed_services::Activation::Relu => {} ringfed_services::Activation::Polynomial(a0) => { let _: ([f64; 4],) = (a0,); } } }
fn f2(x: ringfed_services::Card) { match x { ringfed_services::Card { activation, input_range, input_moments, dataset } => { let _: (Option<ringfed_services::Activation>, Option<[f64; 2]>, Option<[f64; 2]>, Option<String>) = (activation, input_range, input_moments, dataset); } } }
const _: fn(&ringfed_services::Card) -> ringfed_aggregation::FileMetadata = <ringfed_services::Card>::metadata;
const _: fn(&str) -> Result<[f64; 2], String> = <ringfed_services::Card>::pair;
fn f5(x: ringfed_services::Circuit) { match x { ringfed_services::Circuit { .. } => {} } }
const _: for<'s> fn(&'s ringfed_services::Circuit) -> &'s ringfed_services::Description = <ringfed_services::Circuit>::description;
const _: for<'s> fn(&'s ringfed_services::Circuit) -> &'s ringfed_ckks::Parameters = <ringfed_services::Circuit>::parameters;
const _: fn(&ringfed_services::Circuit, ringfed_services::Packing) -> usize = <ringfed_services::Circuit>::key_bytes;
const _: fn(&ringfed_services::Circuit, ringfed_services::Packing) -> usize = <ringfed_services::Circuit>::key_memory;
const _: fn(&ringfed_services::Circuit, &[u8]) -> Result<ringfed_ckks::Evaluator, ringfed_services::Error> = <ringfed_services::Circuit>::evaluator;
const _: fn(&ringfed_services::Circuit, ringfed_services::Packing, &ringfed_services::Partial) -> usize = <ringfed_services::Circuit>::part_bytes;
const _: fn(&ringfed_services::Circuit, &ringfed_ckks::Evaluator, ringfed_services::Packing, &mut ringfed_services::Partial, &[u8]) -> Result<Option<Vec<u8>>, ringfed_services::Error> = <ringfed_services::Circuit>::absorb;
const _: fn(&ringfed_services::Classifier, Option<usize>) -> Result<ringfed_services::Circuit, ringfed_services::Error> = <ringfed_services::Circuit>::new;
fn f14(x: ringfed_services::Classifier) { match x { ringfed_services::Classifier { .. } => {} } }
const _: fn(&std::path::Path, &ringfed_services::Card) -> Result<ringfed_services::Classifier, ringfed_services::Error> = <ringfed_services::Classifier>::load;
const _: fn(&[u8], &ringfed_services::Card) -> Result<ringfed_services::Classifier, ringfed_services::Error> = <ringfed_services::Classifier>::from_safetensors;
const _: fn(&ringfed_services::Classifier, &[f64]) -> ringfed_services::Prediction = <ringfed_services::Classifier>::predict;
fn f18(x: ringfed_services::Description) { match x { ringfed_services::Description { features, classes, range, dataset, decimals, .. } => { let _: (usize, usize, [f64; 2], Option<String>, u8) = (features, classes, range, dataset, decimals); } } }
const _: fn(&ringfed_services::Description) -> Result<(), ringfed_services::Error> = <ringfed_services::Description>::check;
use ringfed_services::Error::{Model as _, Malformed as _, Reading as _, Ckks as _};
fn f21(x: ringfed_services::Error) { match x { ringfed_services::Error::Model(a0) => { let _: (String,) = (a0,); } ringfed_services::Error::Malformed(a0) => { let _: (&'static str,) = (a0,); } ringfed_services::Error::Reading(a0) => { let _: (f64,) = (a0,); } ringfed_services::Error::Ckks(a0) => { let _: (ringfed_ckks::Error,) = (a0,); } _ => {} } }
fn f22(x: Option<ringfed_services::Evaluator>) -> Option<ringfed_ckks::Evaluator> { x }
const _: usize = ringfed_services::MAX_REQUEST_ROWS;
use ringfed_services::Packing::{Single as _, Batch as _};
const _: () = assert!(ringfed_services::Packing::Single as i128 == 0 && ringfed_services::Packing::Batch as i128 == 1);
fn f26(x: ringfed_services::Packing) { match x { ringfed_services::Packing::Single => {} ringfed_services::Packing::Batch => {} } }
fn f27(x: ringfed_services::Partial) { match x { ringfed_services::Partial { .. } => {} } }
fn f28(x: ringfed_services::Prediction) { match x { ringfed_services::Prediction { label, scores, .. } => { let _: (usize, Vec<f64>) = (label, scores); } } }
fn f29(x: ringfed_services::QueryKey) { match x { ringfed_services::QueryKey { .. } => {} } }
const _: fn(&ringfed_services::Description, ringfed_services::Packing, &[u8; 32]) -> Result<ringfed_services::QueryKey, ringfed_services::Error> = <ringfed_services::QueryKey>::new;
const _: fn(&ringfed_services::QueryKey) -> ringfed_protocol::Digest = <ringfed_services::QueryKey>::name;
const _: for<'s> fn(&'s ringfed_services::QueryKey) -> &'s ringfed_ckks::Parameters = <ringfed_services::QueryKey>::parameters;
const _: fn(&ringfed_services::QueryKey) -> Result<Vec<u8>, ringfed_services::Error> = <ringfed_services::QueryKey>::evaluation_keys;
const _: fn(&ringfed_services::QueryKey) -> usize = <ringfed_services::QueryKey>::capacity;
fn f35<'a>(a0: &'a ringfed_services::QueryKey, a1: std::ops::Range<usize>, a2: &'a (dyn Fn(usize, usize) -> f64 + Sync)) -> impl ExactSizeIterator<Item = Result<Vec<u8>, ringfed_services::Error>> + 'a { <ringfed_services::QueryKey>::encrypt(a0, a1, a2) }
fn f36<'a>(a0: &'a ringfed_services::QueryKey, a1: std::ops::Range<usize>, a2: &'a (dyn Fn(usize, usize) -> f64 + Sync)) { let _: &dyn Send = &<ringfed_services::QueryKey>::encrypt(a0, a1, a2); }
fn f37<'a>(a0: &'a ringfed_services::QueryKey, a1: std::ops::Range<usize>, a2: &'a (dyn Fn(usize, usize) -> f64 + Sync)) { let _: &dyn Sync = &<ringfed_services::QueryKey>::encrypt(a0, a1, a2); }
fn f38<'a>(a0: &'a ringfed_services::QueryKey, a1: std::ops::Range<usize>, a2: &'a (dyn Fn(usize, usize) -> f64 + Sync)) { let _: &dyn Unpin = &<ringfed_services::QueryKey>::encrypt(a0, a1, a2); }
const _: fn(&ringfed_services::QueryKey) -> usize = <ringfed_services::QueryKey>::answer_limit;
const _: fn(&ringfed_services::QueryKey, usize, &[u8]) -> Result<Vec<ringfed_services::Prediction>, ringfed_services::Error> = <ringfed_services::QueryKey>::decrypt;
fn f41(x: ringfed_services::StreamKey) { match x { ringfed_services::StreamKey { .. } => {} } }
const _: f64 = <ringfed_services::StreamKey>::RESOLUTION;
const _: fn(usize) -> Result<ringfed_services::StreamKey, ringfed_services::Error> = <ringfed_services::StreamKey>::generate;
const _: fn(&ringfed_services::StreamKey) -> f64 = <ringfed_services::StreamKey>::limit;
const _: fn(&ringfed_services::StreamKey, u64, &[Option<f64>]) -> Result<Vec<u8>, ringfed_services::Error> = <ringfed_services::StreamKey>::encrypt;
const _: fn(&ringfed_services::StreamKey, u64, usize) -> usize = <ringfed_services::StreamKey>::answer_bytes;
const _: fn(&ringfed_services::StreamKey, u64, usize, &[u8]) -> Result<Vec<Option<f64>>, ringfed_services::Error> = <ringfed_services::StreamKey>::decrypt;
fn f48(x: ringfed_services::Window) { match x { ringfed_services::Window { .. } => {} } }
const _: fn(usize) -> ringfed_services::Window = <ringfed_services::Window>::new;
const _: fn(usize) -> usize = <ringfed_services::Window>::memory_bytes;
const _: fn(&ringfed_services::Window, usize) -> usize = <ringfed_services::Window>::request_bytes;
const _: fn(&mut ringfed_services::Window, usize, &[u8]) -> Result<Vec<u8>, ringfed_services::Error> = <ringfed_services::Window>::advance;
use ringfed_services::message as _;
use ringfed_services::message::Reply::{Model as _, Done as _, UnknownKeys as _, Refused as _};
fn f55(x: ringfed_services::message::Reply) { match x { ringfed_services::message::Reply::Model(a0) => { let _: (ringfed_services::Description,) = (a0,); } ringfed_services::message::Reply::Done => {} ringfed_services::message::Reply::UnknownKeys => {} ringfed_services::message::Reply::Refused { reason, is_passing } => { let _: (String, bool) = (reason, is_passing); } } }
use ringfed_services::message::Request::{Describe as _, UseKeys as _, Query as _, OpenWindow as _, Readings as _, Leave as _};
fn f57(x: ringfed_services::message::Request) { match x { ringfed_services::message::Request::Describe => {} ringfed_services::message::Request::UseKeys { packing, name } => { let _: (ringfed_services::Packing, ringfed_protocol::Digest) = (packing, name); } ringfed_services::message::Request::Query => {} ringfed_services::message::Request::OpenWindow(a0) => { let _: (u64,) = (a0,); } ringfed_services::message::Request::Readings(a0) => { let _: (u32,) = (a0,); } ringfed_services::message::Request::Leave => {} } }
fn f58(x: ringfed_services::Activation) -> impl Clone + PartialEq + Send + Sync + Unpin + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe + std::str::FromStr<Err = String> { x }
fn f59(x: ringfed_services::Card) -> impl Clone + Default + PartialEq + Send + Sync + Unpin + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f60(x: ringfed_services::Circuit) -> impl Send + Sync + Unpin { x }
fn f61(x: ringfed_services::Classifier) -> impl Clone + Send + Sync + Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f62(x: ringfed_services::Description) -> impl Clone + PartialEq + Send + Sync + Unpin + serde::Serialize + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f63<'de>(x: ringfed_services::Description) -> impl serde::Deserialize<'de> { x }
fn f64(x: ringfed_services::Error) -> impl From<ringfed_ckks::Error> + From<ringfed_ring::Error> + Send + Sync + Unpin + std::error::Error + std::fmt::Debug + std::fmt::Display + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f65(x: ringfed_services::Packing) -> impl Clone + Copy + Eq + PartialEq + Send + Sync + Unpin + serde::Serialize + std::fmt::Debug + std::fmt::Display + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f66<'de>(x: ringfed_services::Packing) -> impl serde::Deserialize<'de> { x }
fn f67(x: ringfed_services::Partial) -> impl Default + Send + Sync + Unpin { x }
fn f68(x: ringfed_services::Prediction) -> impl Clone + PartialEq + Send + Sync + Unpin + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f69(x: ringfed_services::QueryKey) -> impl Send + Sync + Unpin + std::fmt::Debug { x }
fn f70(x: ringfed_services::StreamKey) -> impl Send + Sync + Unpin + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f71(x: ringfed_services::Window) -> impl Send + Sync + Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f72(x: ringfed_services::message::Reply) -> impl Clone + Send + Sync + Unpin + serde::Serialize + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f73<'de>(x: ringfed_services::message::Reply) -> impl serde::Deserialize<'de> { x }
fn f74(x: ringfed_services::message::Request) -> impl Clone + Copy + Send + Sync + Unpin + serde::Serialize + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f75<'de>(x: ringfed_services::message::Request) -> impl serde::Deserialize<'de> { x }
