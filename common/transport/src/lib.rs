//! QUIC with mutual TLS, carrying signed messages and coded payloads.
//!
//! A [`Link`] joins a participant to the coordinator. TLS protects each hop, but a relay ends
//! QUIC, so identities and messages are also signed from end to end. Messages travel in order on
//! one stream. A receiver fetches a [`Payload`] when it has room, on a further stream or as
//! datagrams. It repairs each frame, compares it with the signed manifest, and asks again for what
//! still differs.

mod baseline;
mod endpoint;
mod error;
mod exchange;
mod forward;
mod handshake;
mod link;
mod lobby;
mod record;
mod tls;
mod transfer;
mod tuning;
mod v1;

pub use baseline::time_bare_stream;
pub use endpoint::{Dialer, Incoming, Listener, bind_socket};
pub use error::{Error, TlsRefusal};
pub use exchange::{Attachment, Exchange, MAX_UNANSWERED};
pub use forward::{Damage, Hop, forward};
pub use handshake::{Admitted, admit, join};
#[doc(hidden)]
pub use handshake::{admit_live, join_live};
pub use link::{Link, Receiver, Sender};
#[doc(hidden)]
pub use record::transfer_bytes;
pub use ringfed_payload::{Frame, Payload};
pub use transfer::{MAX_RESENDS, Offers, Transfers};
pub use v1::{Framing, Parcel};

/// Runs heavy work on rayon's threads, so that tokio's stay free for the network.
///
/// The work starts at once, whether or not the result is awaited.
pub fn offload<T: Send + 'static>(
    work: impl FnOnce() -> T + Send + 'static,
) -> impl Future<Output = T> + Send {
    let (done, result) = tokio::sync::oneshot::channel();
    let span = tracing::Span::current();
    rayon::spawn(move || drop(done.send(span.in_scope(work))));
    async { result.await.expect("rayon aborts the process if a spawned job panics") }
}
