//! A hop on loopback that records a QUIC conversation, or alters one place in it.

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::{Arc, LazyLock};

use quinn::crypto::rustls::{QuicClientConfig, QuicServerConfig};
use quinn::rustls::pki_types::PrivateKeyDer;
use quinn::{Connection, RecvStream, SendStream, rustls};
use ringfed_bch::{Code, FrameCodec};
use ringfed_protocol::Node;
use tokio::task::spawn_local;

const HEADER_BYTES: usize = 63;
/// The most that a record codes as one short piece.
const SHORT_BYTES: usize = 4096;

static HEADERS: LazyLock<FrameCodec> = LazyLock::new(|| codec(63, 11, 8));
static BODIES: LazyLock<FrameCodec> = LazyLock::new(|| codec(127, 10, 32));

/// One direction of one stream.
#[derive(Default)]
pub(super) struct Lane {
    pub(super) seen: RefCell<Vec<u8>>,
    pub(super) edit: Option<Edit>,
}

/// Passes on the first `same` bytes, and sends `rest` in place of the others.
#[derive(Clone)]
pub(super) struct Edit {
    /// The message to alter beneath its code. With none, the stream itself is altered and ended.
    pub(super) message: Option<usize>,
    pub(super) same: usize,
    pub(super) rest: Vec<u8>,
}

/// The streams that `from` opens take two lanes each. Later ones pass unchanged.
pub(super) async fn mirror(
    from: Connection,
    to: Connection,
    lanes: Vec<Rc<Lane>>,
    mut datagram: Option<Vec<u8>>,
) -> Option<()> {
    let mut lanes = lanes.into_iter();
    loop {
        let (reply, request) = from.accept_bi().await.ok()?;
        drop(datagram.take().map(|bytes| from.send_datagram(bytes.into())));
        let (onward, response) = to.open_bi().await.ok()?;
        spawn_local(pump(request, onward, lanes.next().unwrap_or_default()));
        spawn_local(pump(response, reply, lanes.next().unwrap_or_default()));
    }
}

/// The short messages at the start of a recorded lane, without their code.
pub(super) fn messages(mut lane: &[u8]) -> Vec<Vec<u8>> {
    let mut messages = Vec::new();
    while let Some((header, rest)) = lane.split_first_chunk()
        && let Some((length, coded)) = lengths(header)
    {
        messages.push(rest[..length].to_vec());
        lane = &rest[coded..];
    }
    messages
}

async fn pump(mut source: RecvStream, mut sink: SendStream, lane: Rc<Lane>) -> Option<()> {
    let (mut faithful, mut rest) = (usize::MAX, Vec::new());
    match lane.edit.clone() {
        None => {}
        Some(edit @ Edit { message: None, .. }) => (faithful, rest) = (edit.same, edit.rest),
        Some(Edit { message: Some(wanted), same, rest }) => {
            for index in 0..=wanted {
                let mut message = read_message(&mut source).await?;
                if index == wanted {
                    message.truncate(same);
                    message.extend(&rest);
                    message.truncate(SHORT_BYTES);
                }
                sink.write_all(&record(&message)).await.ok()?;
            }
        }
    }
    while faithful > 0 {
        let bytes = source.read_chunk(faithful, true).await.ok()??.bytes;
        faithful -= bytes.len();
        lane.seen.borrow_mut().extend(&bytes);
        sink.write_all(&bytes).await.ok()?;
    }
    sink.write_all(&rest).await.ok()?;
    drop(sink);
    source.read_to_end(usize::MAX).await.ok().map(drop)
}

async fn read_message(source: &mut RecvStream) -> Option<Vec<u8>> {
    let mut header = [0; HEADER_BYTES];
    source.read_exact(&mut header).await.ok()?;
    let (length, coded) = lengths(&header)?;
    let mut message = vec![0; coded];
    source.read_exact(&mut message).await.ok()?;
    message.truncate(length);
    Some(message)
}

/// The length of a short message, without and with its code.
fn lengths(header: &[u8; HEADER_BYTES]) -> Option<(usize, usize)> {
    let length = u64::from_le_bytes(header[1..9].try_into().unwrap()) as usize;
    (header[0] == 0 && length <= SHORT_BYTES)
        .then(|| (length, BODIES.frame_bytes(length.div_ceil(4))))
}

fn record(message: &[u8]) -> Vec<u8> {
    let fields = [0].into_iter().chain((message.len() as u64).to_le_bytes()).map(u64::from);
    let word = |bytes: &[u8]| bytes.iter().rfold(0, |word, &byte| word << 8 | u64::from(byte));
    let words: Vec<_> = message.chunks(4).map(word).collect();
    [HEADERS.encode(&fields.collect::<Vec<_>>()), BODIES.encode(&words)].concat()
}

fn codec(length: usize, errors: usize, symbol_bits: u32) -> FrameCodec {
    FrameCodec::new(Code::new(length, errors).unwrap(), symbol_bits, true).unwrap()
}

#[allow(deprecated, reason = "the transport uses the same provider")]
pub(super) fn configure(relay: &Node) -> (quinn::ServerConfig, quinn::ClientConfig) {
    let chain = || vec![relay.certificate().unwrap().to_vec().into()];
    let key = || PrivateKeyDer::Pkcs8(relay.identity.tls_key().to_vec().into());
    let mut roots = rustls::RootCertStore::empty();
    roots.add(relay.roster.authority.to_vec().into()).unwrap();
    let server = rustls::ServerConfig::builder().with_no_client_auth();
    let mut server = server.with_single_cert(chain(), key()).unwrap();
    let client = rustls::ClientConfig::builder().with_root_certificates(roots);
    let mut client = client.with_client_auth_cert(chain(), key()).unwrap();
    server.alpn_protocols = vec![b"ringfed/1".into()];
    client.alpn_protocols.clone_from(&server.alpn_protocols);
    (
        quinn::ServerConfig::with_crypto(Arc::new(QuicServerConfig::try_from(server).unwrap())),
        quinn::ClientConfig::new(Arc::new(QuicClientConfig::try_from(client).unwrap())),
    )
}
