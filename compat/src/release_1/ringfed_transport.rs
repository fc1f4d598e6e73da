// @generated from release 1 by compat/record. Never edit it.
fn f0<Out, In>(x: ringfed_transport::Admitted<Out, In>) { match x { ringfed_transport::Admitted { member, join, link } => { let _: (ringfed_protocol::MemberId, ringfed_protocol::message::Join, ringfed_transport::Link<Out, In>) = (member, join, link); } } }
fn f1(x: Option<ringfed_transport::Admitted>) -> Option<ringfed_transport::Admitted<ringfed_protocol::message::ToParticipant, ringfed_protocol::message::ToCoordinator>> { x }
fn f2(x: Option<ringfed_transport::Damage>) -> Option<Box<dyn FnMut(&mut [u8], u32) + Send>> { x }
fn f3(x: ringfed_transport::Dialer) { match x { ringfed_transport::Dialer { .. } => {} } }
const _: fn(&ringfed_transport::Dialer, &ringfed_protocol::config::Network) -> ringfed_transport::Dialer = <ringfed_transport::Dialer>::tuned;
async fn f5(a0: &ringfed_transport::Dialer, a1: &str) { <ringfed_transport::Dialer>::close(a0, a1).await }
fn f6(a0: &ringfed_transport::Dialer, a1: &str) { let _: &dyn Send = &<ringfed_transport::Dialer>::close(a0, a1); }
fn f7(a0: &ringfed_transport::Dialer, a1: &str) { let _: &dyn Sync = &<ringfed_transport::Dialer>::close(a0, a1); }
use ringfed_transport::Error::{Credentials as _, Bind as _, Unreachable as _, Tls as _, Refused as _, Lost as _, Garbled as _, Withdrawn as _, Damaged as _};
fn f9(x: ringfed_transport::Error) { match x { ringfed_transport::Error::Credentials(a0) => { let _: (String,) = (a0,); } ringfed_transport::Error::Bind(a0, a1) => { let _: (std::net::SocketAddr, std::io::Error) = (a0, a1); } ringfed_transport::Error::Unreachable(a0, a1) => { let _: (String, String) = (a0, a1); } ringfed_transport::Error::Tls(a0) => { let _: (ringfed_transport::TlsRefusal,) = (a0,); } ringfed_transport::Error::Refused(a0) => { let _: (ringfed_protocol::message::Refusal,) = (a0,); } ringfed_transport::Error::Lost(a0) => { let _: (String,) = (a0,); } ringfed_transport::Error::Garbled(a0) => { let _: (String,) = (a0,); } ringfed_transport::Error::Withdrawn => {} ringfed_transport::Error::Damaged { frame, coded } => { let _: (usize, bool) = (frame, coded); } } }
fn f10<Out: serde::Serialize, In>(x: ringfed_transport::Exchange<Out, In>) { match &x { ringfed_transport::Exchange { .. } => {} } }
async fn f11<Out: serde::Serialize, In: serde::de::DeserializeOwned + Send + 'static>(a0: &ringfed_transport::Dialer, a1: &ringfed_protocol::Node, a2: &str) -> Result<ringfed_transport::Exchange<Out, In>, ringfed_transport::Error> { <ringfed_transport::Exchange<Out, In>>::dial(a0, a1, a2).await }
fn f12<Out: serde::Serialize, In: serde::de::DeserializeOwned + Send + 'static>(a0: &ringfed_transport::Dialer, a1: &ringfed_protocol::Node, a2: &str) where Out: Send + Sync, In: Send + Sync { let _: &dyn Send = &<ringfed_transport::Exchange<Out, In>>::dial(a0, a1, a2); }
fn f13<Out: serde::Serialize, In: serde::de::DeserializeOwned + Send + 'static>(a0: &ringfed_transport::Dialer, a1: &ringfed_protocol::Node, a2: &str) where Out: Send + Sync, In: Send + Sync { let _: &dyn Sync = &<ringfed_transport::Exchange<Out, In>>::dial(a0, a1, a2); }
async fn f14<Out: serde::Serialize, In: serde::de::DeserializeOwned + Send + 'static>(a0: ringfed_transport::Incoming, a1: &ringfed_protocol::Node) -> Result<(ringfed_protocol::MemberId, ringfed_transport::Exchange<Out, In>), ringfed_transport::Error> { <ringfed_transport::Exchange<Out, In>>::accept(a0, a1).await }
fn f15<Out: serde::Serialize, In: serde::de::DeserializeOwned + Send + 'static>(a0: ringfed_transport::Incoming, a1: &ringfed_protocol::Node) where Out: Send + Sync, In: Send + Sync { let _: &dyn Send = &<ringfed_transport::Exchange<Out, In>>::accept(a0, a1); }
fn f16<Out: serde::Serialize, In: serde::de::DeserializeOwned + Send + 'static>(a0: ringfed_transport::Incoming, a1: &ringfed_protocol::Node) where Out: Send + Sync, In: Send + Sync { let _: &dyn Sync = &<ringfed_transport::Exchange<Out, In>>::accept(a0, a1); }
async fn f17<Out: serde::Serialize, In: serde::de::DeserializeOwned + Send + 'static>(a0: &mut ringfed_transport::Exchange<Out, In>, a1: Out, a2: Option<(Vec<u8>, ringfed_protocol::Coding)>) -> Result<(), ringfed_transport::Error> { <ringfed_transport::Exchange<Out, In>>::send(a0, a1, a2).await }
fn f18<Out: serde::Serialize, In: serde::de::DeserializeOwned + Send + 'static>(a0: &mut ringfed_transport::Exchange<Out, In>, a1: Out, a2: Option<(Vec<u8>, ringfed_protocol::Coding)>) where Out: Send + Sync, In: Send + Sync { let _: &dyn Send = &<ringfed_transport::Exchange<Out, In>>::send(a0, a1, a2); }
fn f19<Out: serde::Serialize, In: serde::de::DeserializeOwned + Send + 'static>(a0: &mut ringfed_transport::Exchange<Out, In>, a1: Out, a2: Option<(Vec<u8>, ringfed_protocol::Coding)>) where Out: Send + Sync, In: Send + Sync { let _: &dyn Sync = &<ringfed_transport::Exchange<Out, In>>::send(a0, a1, a2); }
async fn f20<Out: serde::Serialize, In: serde::de::DeserializeOwned + Send + 'static>(a0: &mut ringfed_transport::Exchange<Out, In>) -> Result<(In, Option<ringfed_transport::Parcel>), ringfed_transport::Error> { <ringfed_transport::Exchange<Out, In>>::receive(a0).await }
fn f21<Out: serde::Serialize, In: serde::de::DeserializeOwned + Send + 'static>(a0: &mut ringfed_transport::Exchange<Out, In>) where Out: Send + Sync, In: Send + Sync { let _: &dyn Send = &<ringfed_transport::Exchange<Out, In>>::receive(a0); }
fn f22<Out: serde::Serialize, In: serde::de::DeserializeOwned + Send + 'static>(a0: &mut ringfed_transport::Exchange<Out, In>) where Out: Send + Sync, In: Send + Sync { let _: &dyn Sync = &<ringfed_transport::Exchange<Out, In>>::receive(a0); }
async fn f23<Out: serde::Serialize, In: serde::de::DeserializeOwned + Send + 'static>(a0: &mut ringfed_transport::Exchange<Out, In>, a1: &ringfed_transport::Parcel) -> Result<Vec<u8>, ringfed_transport::Error> { <ringfed_transport::Exchange<Out, In>>::fetch(a0, a1).await }
fn f24<Out: serde::Serialize, In: serde::de::DeserializeOwned + Send + 'static>(a0: &mut ringfed_transport::Exchange<Out, In>, a1: &ringfed_transport::Parcel) where Out: Send + Sync, In: Send + Sync { let _: &dyn Send = &<ringfed_transport::Exchange<Out, In>>::fetch(a0, a1); }
fn f25<Out: serde::Serialize, In: serde::de::DeserializeOwned + Send + 'static>(a0: &mut ringfed_transport::Exchange<Out, In>, a1: &ringfed_transport::Parcel) where Out: Send + Sync, In: Send + Sync { let _: &dyn Sync = &<ringfed_transport::Exchange<Out, In>>::fetch(a0, a1); }
fn f26<Out: serde::Serialize, In: serde::de::DeserializeOwned + Send + 'static>(a0: &ringfed_transport::Exchange<Out, In>) -> [ringfed_protocol::TransferCounts; 2] { <ringfed_transport::Exchange<Out, In>>::transferred(a0) }
async fn f27<Out: serde::Serialize, In: serde::de::DeserializeOwned + Send + 'static>(a0: &ringfed_transport::Exchange<Out, In>, a1: std::time::Duration) { <ringfed_transport::Exchange<Out, In>>::linger(a0, a1).await }
fn f28<Out: serde::Serialize, In: serde::de::DeserializeOwned + Send + 'static>(a0: &ringfed_transport::Exchange<Out, In>, a1: std::time::Duration) where Out: Send + Sync, In: Send + Sync { let _: &dyn Send = &<ringfed_transport::Exchange<Out, In>>::linger(a0, a1); }
fn f29<Out: serde::Serialize, In: serde::de::DeserializeOwned + Send + 'static>(a0: &ringfed_transport::Exchange<Out, In>, a1: std::time::Duration) where Out: Send + Sync, In: Send + Sync { let _: &dyn Sync = &<ringfed_transport::Exchange<Out, In>>::linger(a0, a1); }
fn f30(x: ringfed_transport::Frame) { match x { ringfed_transport::Frame { .. } => {} } }
fn f31(x: ringfed_transport::Framing) { match x { ringfed_transport::Framing { .. } => {} } }
const _: fn(ringfed_protocol::FrameFormat) -> Result<ringfed_transport::Framing, ringfed_transport::Error> = <ringfed_transport::Framing>::new;
const _: fn(&ringfed_transport::Framing) -> ringfed_protocol::FrameFormat = <ringfed_transport::Framing>::format;
const _: for<'s> fn(&'s ringfed_transport::Framing) -> &'s ringfed_bch::FrameCodec = <ringfed_transport::Framing>::codec;
const _: fn(&ringfed_transport::Framing, usize) -> usize = <ringfed_transport::Framing>::frame_bytes;
const _: fn(&ringfed_transport::Framing) -> u64 = <ringfed_transport::Framing>::transfer_bytes;
const _: fn(&ringfed_transport::Framing, &[u64]) -> ringfed_transport::Frame = <ringfed_transport::Framing>::encode;
const _: fn(&ringfed_transport::Framing, usize, Vec<u8>) -> ringfed_transport::Frame = <ringfed_transport::Framing>::frame;
const _: fn(&ringfed_transport::Framing, usize, &mut [u8], ringfed_protocol::Digest) -> Option<usize> = <ringfed_transport::Framing>::restore;
const _: fn(ringfed_transport::Framing, Vec<ringfed_transport::Frame>) -> ringfed_transport::Payload = <ringfed_transport::Framing>::assemble;
fn f41(x: ringfed_transport::Hop) { match x { ringfed_transport::Hop { .. } => {} } }
const _: fn(ringfed_transport::Damage, std::time::Duration) -> ringfed_transport::Hop = <ringfed_transport::Hop>::new;
const _: fn(ringfed_transport::Hop) -> ringfed_transport::Hop = <ringfed_transport::Hop>::damaging_records;
fn f44(x: ringfed_transport::Incoming) { match x { ringfed_transport::Incoming { .. } => {} } }
const _: fn(&ringfed_transport::Incoming) -> std::net::SocketAddr = <ringfed_transport::Incoming>::address;
fn f46<Out, In>(x: ringfed_transport::Link<Out, In>) { match x { ringfed_transport::Link { sender, receiver, transfers } => { let _: (ringfed_transport::Sender<Out>, ringfed_transport::Receiver<In>, ringfed_transport::Transfers) = (sender, receiver, transfers); } } }
fn f47(x: ringfed_transport::Listener) { match x { ringfed_transport::Listener { .. } => {} } }
const _: fn(&ringfed_protocol::Node, &ringfed_protocol::config::Network, u16) -> Result<ringfed_transport::Listener, ringfed_transport::Error> = <ringfed_transport::Listener>::open;
const _: fn(&ringfed_transport::Listener) -> std::net::SocketAddr = <ringfed_transport::Listener>::address;
const _: fn(&ringfed_transport::Listener, &ringfed_protocol::Node) -> Result<(), ringfed_transport::Error> = <ringfed_transport::Listener>::renew;
async fn f51(a0: &ringfed_transport::Listener, a1: usize) -> Option<ringfed_transport::Incoming> { <ringfed_transport::Listener>::accept(a0, a1).await }
fn f52(a0: &ringfed_transport::Listener, a1: usize) { let _: &dyn Send = &<ringfed_transport::Listener>::accept(a0, a1); }
fn f53(a0: &ringfed_transport::Listener, a1: usize) { let _: &dyn Sync = &<ringfed_transport::Listener>::accept(a0, a1); }
async fn f54(a0: &ringfed_transport::Listener, a1: &str) { <ringfed_transport::Listener>::close(a0, a1).await }
fn f55(a0: &ringfed_transport::Listener, a1: &str) { let _: &dyn Send = &<ringfed_transport::Listener>::close(a0, a1); }
fn f56(a0: &ringfed_transport::Listener, a1: &str) { let _: &dyn Sync = &<ringfed_transport::Listener>::close(a0, a1); }
const _: u32 = ringfed_transport::MAX_RESENDS;
const _: usize = ringfed_transport::MAX_UNANSWERED;
fn f59(x: ringfed_transport::Offers) { match x { ringfed_transport::Offers { .. } => {} } }
fn f60(a0: &ringfed_transport::Offers, a1: impl IntoIterator<Item = std::sync::Arc<ringfed_transport::Payload>>) { <ringfed_transport::Offers>::set(a0, a1) }
fn f61(x: ringfed_transport::Parcel) { match x { ringfed_transport::Parcel { .. } => {} } }
const _: fn(&ringfed_transport::Parcel) -> u64 = <ringfed_transport::Parcel>::length;
const _: fn(&ringfed_transport::Parcel) -> ringfed_protocol::Coding = <ringfed_transport::Parcel>::coding;
fn f64(x: ringfed_transport::Payload) { match x { ringfed_transport::Payload { .. } => {} } }
const _: fn(ringfed_protocol::Coding, &[u8]) -> ringfed_transport::Payload = <ringfed_transport::Payload>::from_bytes;
const _: fn(ringfed_transport::Payload, u64) -> Vec<u8> = <ringfed_transport::Payload>::into_bytes;
const _: fn(&ringfed_protocol::Manifest, bytes::Bytes) -> Option<ringfed_transport::Payload> = <ringfed_transport::Payload>::from_concatenated;
const _: for<'s> fn(&'s ringfed_transport::Payload) -> &'s ringfed_protocol::Manifest = <ringfed_transport::Payload>::manifest;
const _: fn(&ringfed_transport::Payload) -> ringfed_protocol::Digest = <ringfed_transport::Payload>::digest;
const _: for<'s> fn(&'s ringfed_transport::Payload) -> &'s [bytes::Bytes] = <ringfed_transport::Payload>::frames;
const _: fn(ringfed_transport::Payload) -> Vec<bytes::Bytes> = <ringfed_transport::Payload>::into_frames;
fn f72<M>(x: ringfed_transport::Receiver<M>) { match x { ringfed_transport::Receiver { .. } => {} } }
async fn f73<M: serde::de::DeserializeOwned + Send + 'static>(a0: &mut ringfed_transport::Receiver<M>) -> Result<M, ringfed_transport::Error> { <ringfed_transport::Receiver<M>>::receive(a0).await }
fn f74<M: serde::de::DeserializeOwned + Send + 'static>(a0: &mut ringfed_transport::Receiver<M>) where M: Send + Sync { let _: &dyn Send = &<ringfed_transport::Receiver<M>>::receive(a0); }
fn f75<M: serde::de::DeserializeOwned + Send + 'static>(a0: &mut ringfed_transport::Receiver<M>) where M: Send + Sync { let _: &dyn Sync = &<ringfed_transport::Receiver<M>>::receive(a0); }
fn f76<M>(x: ringfed_transport::Sender<M>) { match x { ringfed_transport::Sender { .. } => {} } }
async fn f77<M: serde::Serialize>(a0: &mut ringfed_transport::Sender<M>, a1: &M) -> Result<(), ringfed_transport::Error> { <ringfed_transport::Sender<M>>::send(a0, a1).await }
fn f78<M: serde::Serialize>(a0: &mut ringfed_transport::Sender<M>, a1: &M) where M: Send + Sync { let _: &dyn Send = &<ringfed_transport::Sender<M>>::send(a0, a1); }
fn f79<M: serde::Serialize>(a0: &mut ringfed_transport::Sender<M>, a1: &M) where M: Send + Sync { let _: &dyn Sync = &<ringfed_transport::Sender<M>>::send(a0, a1); }
fn f80<M: serde::Serialize>(a0: &M) -> u64 { <ringfed_transport::Sender<M>>::bytes_of(a0) }
fn f81<M: serde::Serialize>(a0: &ringfed_transport::Sender<M>, a1: &str) { <ringfed_transport::Sender<M>>::close(a0, a1) }
async fn f82<M: serde::Serialize>(a0: &ringfed_transport::Sender<M>, a1: std::time::Duration) { <ringfed_transport::Sender<M>>::linger(a0, a1).await }
fn f83<M: serde::Serialize>(a0: &ringfed_transport::Sender<M>, a1: std::time::Duration) where M: Send + Sync { let _: &dyn Send = &<ringfed_transport::Sender<M>>::linger(a0, a1); }
fn f84<M: serde::Serialize>(a0: &ringfed_transport::Sender<M>, a1: std::time::Duration) where M: Send + Sync { let _: &dyn Sync = &<ringfed_transport::Sender<M>>::linger(a0, a1); }
use ringfed_transport::TlsRefusal::{OtherFederation as _, OursExpired as _, TheirsExpired as _, WrongHost as _, Version as _, BehindRelay as _, Other as _};
fn f86(x: ringfed_transport::TlsRefusal) { match x { ringfed_transport::TlsRefusal::OtherFederation => {} ringfed_transport::TlsRefusal::OursExpired => {} ringfed_transport::TlsRefusal::TheirsExpired => {} ringfed_transport::TlsRefusal::WrongHost(a0) => { let _: (String,) = (a0,); } ringfed_transport::TlsRefusal::Version => {} ringfed_transport::TlsRefusal::BehindRelay(a0) => { let _: (String,) = (a0,); } ringfed_transport::TlsRefusal::Other(a0) => { let _: (String,) = (a0,); } } }
fn f87(x: ringfed_transport::Transfers) { match x { ringfed_transport::Transfers { .. } => {} } }
async fn f88(a0: &ringfed_transport::Transfers, a1: &ringfed_protocol::Manifest, a2: &mut ringfed_protocol::TransferCounts) -> Result<ringfed_transport::Payload, ringfed_transport::Error> { <ringfed_transport::Transfers>::fetch(a0, a1, a2).await }
fn f89(a0: &ringfed_transport::Transfers, a1: &ringfed_protocol::Manifest, a2: &mut ringfed_protocol::TransferCounts) { let _: &dyn Send = &<ringfed_transport::Transfers>::fetch(a0, a1, a2); }
fn f90(a0: &ringfed_transport::Transfers, a1: &ringfed_protocol::Manifest, a2: &mut ringfed_protocol::TransferCounts) { let _: &dyn Sync = &<ringfed_transport::Transfers>::fetch(a0, a1, a2); }
async fn f91(a0: &ringfed_transport::Transfers, a1: &ringfed_transport::Offers) -> ringfed_transport::Error { <ringfed_transport::Transfers>::serve(a0, a1).await }
fn f92(a0: &ringfed_transport::Transfers, a1: &ringfed_transport::Offers) { let _: &dyn Send = &<ringfed_transport::Transfers>::serve(a0, a1); }
fn f93(a0: &ringfed_transport::Transfers, a1: &ringfed_transport::Offers) { let _: &dyn Sync = &<ringfed_transport::Transfers>::serve(a0, a1); }
const _: fn(&ringfed_transport::Transfers) -> bool = <ringfed_transport::Transfers>::is_nearby;
async fn f95(a0: ringfed_transport::Incoming, a1: &ringfed_protocol::Node) -> Result<ringfed_transport::Admitted, ringfed_transport::Error> { ringfed_transport::admit(a0, a1).await }
fn f96(a0: ringfed_transport::Incoming, a1: &ringfed_protocol::Node) { let _: &dyn Send = &ringfed_transport::admit(a0, a1); }
fn f97(a0: ringfed_transport::Incoming, a1: &ringfed_protocol::Node) { let _: &dyn Sync = &ringfed_transport::admit(a0, a1); }
const _: fn(Option<std::net::SocketAddr>, u16) -> Result<std::net::UdpSocket, ringfed_transport::Error> = ringfed_transport::bind_socket;
async fn f99(a0: ringfed_transport::Incoming, a1: &ringfed_transport::Dialer, a2: &ringfed_protocol::Node, a3: &str, a4: (ringfed_transport::Hop, ringfed_transport::Hop)) -> Result<(), ringfed_transport::Error> { ringfed_transport::forward(a0, a1, a2, a3, a4).await }
fn f100(a0: ringfed_transport::Incoming, a1: &ringfed_transport::Dialer, a2: &ringfed_protocol::Node, a3: &str, a4: (ringfed_transport::Hop, ringfed_transport::Hop)) { let _: &dyn Send = &ringfed_transport::forward(a0, a1, a2, a3, a4); }
fn f101(a0: ringfed_transport::Incoming, a1: &ringfed_transport::Dialer, a2: &ringfed_protocol::Node, a3: &str, a4: (ringfed_transport::Hop, ringfed_transport::Hop)) { let _: &dyn Sync = &ringfed_transport::forward(a0, a1, a2, a3, a4); }
async fn f102(a0: &ringfed_transport::Dialer, a1: &ringfed_protocol::Node, a2: &str, a3: ringfed_protocol::message::Join) -> Result<(ringfed_transport::Link<ringfed_protocol::message::ToCoordinator, ringfed_protocol::message::ToParticipant>, Option<ringfed_protocol::Roster>), ringfed_transport::Error> { ringfed_transport::join(a0, a1, a2, a3).await }
fn f103(a0: &ringfed_transport::Dialer, a1: &ringfed_protocol::Node, a2: &str, a3: ringfed_protocol::message::Join) { let _: &dyn Send = &ringfed_transport::join(a0, a1, a2, a3); }
fn f104(a0: &ringfed_transport::Dialer, a1: &ringfed_protocol::Node, a2: &str, a3: ringfed_protocol::message::Join) { let _: &dyn Sync = &ringfed_transport::join(a0, a1, a2, a3); }
fn f105<T: Send + 'static>(a0: impl FnOnce() -> T + Send + 'static) -> impl Future<Output = T> + Send { ringfed_transport::offload::<T>(a0) }
fn f106<T: Send + 'static>(a0: impl Send + Sync + FnOnce() -> T + Send + 'static) where T: Send + Sync { let _: &dyn Send = &ringfed_transport::offload::<T>(a0); }
fn f107<T: Send + 'static>(a0: impl Send + Sync + FnOnce() -> T + Send + 'static) where T: Send + Sync { let _: &dyn Sync = &ringfed_transport::offload::<T>(a0); }
async fn f108(a0: &ringfed_protocol::Node, a1: &ringfed_protocol::Node, a2: usize, a3: usize) -> Result<Vec<std::time::Duration>, ringfed_transport::Error> { ringfed_transport::time_bare_stream(a0, a1, a2, a3).await }
fn f109(a0: &ringfed_protocol::Node, a1: &ringfed_protocol::Node, a2: usize, a3: usize) { let _: &dyn Send = &ringfed_transport::time_bare_stream(a0, a1, a2, a3); }
fn f110(a0: &ringfed_protocol::Node, a1: &ringfed_protocol::Node, a2: usize, a3: usize) { let _: &dyn Sync = &ringfed_transport::time_bare_stream(a0, a1, a2, a3); }
fn f111<Out, In>(x: ringfed_transport::Admitted<Out, In>) -> impl Send + Sync + Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f112<Out: std::fmt::Debug, In: std::fmt::Debug>(x: ringfed_transport::Admitted<Out, In>) -> impl std::fmt::Debug { x }
fn f113(x: ringfed_transport::Dialer) -> impl Clone + Default + Send + Sync + Unpin + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f114(x: ringfed_transport::Error) -> impl From<quinn::ConnectionError> + From<quinn::ReadExactError> + From<quinn::WriteError> + From<ringfed_protocol::Malformed> + From<ringfed_transport::TlsRefusal> + Send + Sync + Unpin + std::error::Error + std::fmt::Debug + std::fmt::Display { x }
fn f115<Out: std::fmt::Debug + serde::Serialize, In: std::fmt::Debug>(x: ringfed_transport::Exchange<Out, In>) -> impl std::fmt::Debug { x }
fn f116<Out: serde::Serialize, In>(x: ringfed_transport::Exchange<Out, In>) -> impl Send + Sync + Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f117(x: ringfed_transport::Frame) -> impl Send + Sync + Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f118(x: ringfed_transport::Framing) -> impl Clone + Send + Sync + Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f119(x: ringfed_transport::Hop) -> impl Clone + Send + Sync + Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f120(x: ringfed_transport::Incoming) -> impl Send + Sync + Unpin + std::fmt::Debug { x }
fn f121<Out, In>(x: ringfed_transport::Link<Out, In>) -> impl Send + Sync + Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f122<Out: std::fmt::Debug, In: std::fmt::Debug>(x: ringfed_transport::Link<Out, In>) -> impl std::fmt::Debug { x }
fn f123(x: ringfed_transport::Listener) -> impl Clone + Send + Sync + Unpin + std::fmt::Debug { x }
fn f124(x: ringfed_transport::Offers) -> impl Clone + Default + Send + Sync + Unpin + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f125(x: ringfed_transport::Parcel) -> impl Send + Sync + Unpin + serde::Serialize + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f126<'de>(x: ringfed_transport::Parcel) -> impl serde::Deserialize<'de> { x }
fn f127(x: ringfed_transport::Payload) -> impl Clone + Send + Sync + Unpin + ringfed_aggregation::Segments + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f128<M>(x: ringfed_transport::Receiver<M>) -> impl Send + Sync + Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f129<M: std::fmt::Debug>(x: ringfed_transport::Receiver<M>) -> impl std::fmt::Debug { x }
fn f130<M>(x: ringfed_transport::Sender<M>) -> impl Send + Sync + Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f131<M: std::fmt::Debug>(x: ringfed_transport::Sender<M>) -> impl std::fmt::Debug { x }
fn f132(x: ringfed_transport::TlsRefusal) -> impl Send + Sync + Unpin + std::error::Error + std::fmt::Debug + std::fmt::Display + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f133(x: ringfed_transport::Transfers) -> impl Clone + Send + Sync + Unpin + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
