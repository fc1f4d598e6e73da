//! The framing of every stream: a coded header, then a body of the length that it states.
//!
//! A frame brings its own parity. Any other body is coded here, so that a fault in a manifest or a
//! message is repaired too, and does not cost the connection.

use std::io;
use std::sync::LazyLock;

use bytes::{BufMut, Bytes};
use quinn::{ReadError, ReadExactError, RecvStream, SendStream};
use ringfed_bch::{Code, Decoder, FrameCodec};
use ringfed_payload::{Framing, words_of};
use tokio::io::AsyncReadExt;

use crate::{Error, offload};

/// One block of the (63, 16, 11) code over bytes.
pub(crate) const HEADER_BYTES: usize = 63;
pub(crate) const HEADER_SYMBOL_BITS: u32 = 8;
pub(crate) const MESSAGE_SYMBOL_BITS: u32 = 32;
/// A message is coded in pieces of this size.
const PIECE_BYTES: usize = 128 << 10;
/// A piece up to this size has too few blocks to spread a burst over, so it gets a stronger code.
const SHORT_PIECE_BYTES: usize = 4 << 10;
/// A body grows by this much at a time, so memory follows what the peer really sends.
const GROWTH_BYTES: usize = 1 << 20;

static HEADERS: LazyLock<FrameCodec> =
    LazyLock::new(|| codec(63, 11, HEADER_SYMBOL_BITS).with_decoder(Decoder::Bounded));
static SHORT_PIECES: LazyLock<FrameCodec> = LazyLock::new(|| codec(127, 10, MESSAGE_SYMBOL_BITS));
static LONG_PIECES: LazyLock<FrameCodec> = LazyLock::new(|| codec(127, 3, MESSAGE_SYMBOL_BITS));

/// What a relay needs to know in order to pass a record on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Header {
    /// The width of a frame's symbols. Zero in a message.
    pub(crate) symbol_bits: u8,
    /// The length of a frame with its parity, or of a message without.
    pub(crate) length: u64,
}

impl Header {
    const FIELD_BYTES: usize = 9;

    pub(crate) fn to_bytes(self) -> Vec<u8> {
        let fields = [self.symbol_bits].into_iter().chain(self.length.to_le_bytes());
        HEADERS.encode(&fields.map(u64::from).collect::<Vec<_>>())
    }

    fn repair(mut bytes: [u8; HEADER_BYTES]) -> Option<Self> {
        HEADERS.repair(&mut bytes, Self::FIELD_BYTES, &[]).ok()?;
        let &[symbol_bits, ref length @ ..] = bytes.first_chunk::<{ Self::FIELD_BYTES }>()?;
        Some(Self { symbol_bits, length: u64::from_le_bytes(*length) })
    }

    /// Reads the next header, or nothing at the end of the stream.
    pub(crate) async fn read(stream: &mut RecvStream) -> Result<Option<Self>, Error> {
        let bytes = read_header_bytes(stream).await?;
        bytes.map(|bytes| Self::repair(bytes).ok_or_else(beyond_repair)).transpose()
    }

    /// What the body takes on the stream.
    pub(crate) fn body_bytes(self) -> u64 {
        if self.symbol_bits != 0 {
            return self.length;
        }
        let (whole, rest) = (self.length / PIECE_BYTES as u64, self.length % PIECE_BYTES as u64);
        let whole = whole.saturating_mul(coded_bytes(PIECE_BYTES) as u64);
        whole.saturating_add(coded_bytes(rest as usize) as u64)
    }
}

/// What a whole payload puts on the stream.
pub fn transfer_bytes(framing: &Framing) -> u64 {
    let headers = framing.format().frames().saturating_mul(HEADER_BYTES as u64);
    framing.payload_bytes().saturating_add(headers)
}

/// What a message of `length` bytes puts on the stream.
pub(crate) fn message_bytes(length: usize) -> u64 {
    HEADER_BYTES as u64 + Header { symbol_bits: 0, length: length as u64 }.body_bytes()
}

pub(crate) async fn write_message(stream: &mut SendStream, message: &[u8]) -> Result<(), Error> {
    let mut pieces =
        message.chunks(PIECE_BYTES).map(|piece| codec_for(piece.len()).encode(&words_of(piece)));
    let header = Header { symbol_bits: 0, length: message.len() as u64 }.to_bytes();
    stream
        .write_all_chunks(&mut [header, pieces.next().unwrap_or_default()].map(Bytes::from))
        .await?;
    for piece in pieces {
        stream.write_chunk(piece.into()).await?;
    }
    Ok(())
}

/// Reads and repairs a message of at most `limit` bytes.
pub(crate) async fn read_message(stream: &mut RecvStream, limit: usize) -> Result<Vec<u8>, Error> {
    let header = Header::read(stream).await?;
    let length = header.ok_or_else(|| Error::Lost("the peer hung up".into()))?.length;
    if length > limit as u64 {
        return Err(Error::Garbled(format!("{length} bytes where at most {limit} may come")));
    }
    let mut message = Vec::with_capacity((length as usize).min(GROWTH_BYTES));
    while let size @ 1.. = (length as usize - message.len()).min(PIECE_BYTES) {
        let (codec, words) = (codec_for(size), size.div_ceil(4));
        let mut piece = read_bytes(stream, coded_bytes(size)).await?;
        if !codec.is_clean(&piece, words) {
            let repaired = offload(move || codec.repair(&mut piece, words, &[]).map(|_| piece));
            piece = repaired.await.map_err(|_| beyond_repair())?;
        }
        // Interleaving leaves the words in order, ahead of all the parity.
        message.extend_from_slice(&piece[..size]);
    }
    Ok(message)
}

pub(crate) async fn write_frame(
    stream: &mut SendStream,
    symbol_bits: u32,
    frame: Bytes,
) -> Result<(), Error> {
    let header = Header { symbol_bits: symbol_bits as u8, length: frame.len() as u64 };
    Ok(stream.write_all_chunks(&mut [header.to_bytes().into(), frame]).await?)
}

/// Reads a frame as it is. The manifest gives its length, so no damage to its header matters.
pub(crate) async fn read_frame(stream: &mut RecvStream, length: usize) -> Result<Vec<u8>, Error> {
    read_header_bytes(stream).await?.ok_or(Error::Withdrawn)?;
    read_bytes(stream, length).await
}

pub(crate) async fn read_bytes(stream: &mut RecvStream, length: usize) -> Result<Vec<u8>, Error> {
    let mut bytes = Vec::with_capacity(length);
    while let missing @ 1.. = length - bytes.len() {
        // Unlike `read_chunk`, this takes all the packets that are waiting under one lock.
        let read = stream.read_buf(&mut (&mut bytes).limit(missing)).await;
        let cause = |error: io::Error| error.downcast().unwrap_or(ReadError::ClosedStream);
        if read.map_err(cause).map_err(ReadExactError::from)? == 0 {
            return Err(ReadExactError::FinishedEarly(bytes.len()).into());
        }
    }
    Ok(bytes)
}

async fn read_header_bytes(stream: &mut RecvStream) -> Result<Option<[u8; HEADER_BYTES]>, Error> {
    let mut bytes = [0; HEADER_BYTES];
    match stream.read_exact(&mut bytes).await {
        Err(ReadExactError::FinishedEarly(0)) => Ok(None),
        read => Ok(read.map(|()| Some(bytes))?),
    }
}

fn codec(length: usize, errors: usize, symbol_bits: u32) -> FrameCodec {
    let codec = Code::new(length, errors).and_then(|code| FrameCodec::new(code, symbol_bits, true));
    codec.expect("these codes have at most 64 parity symbols")
}

fn codec_for(piece_bytes: usize) -> &'static FrameCodec {
    if piece_bytes <= SHORT_PIECE_BYTES { &SHORT_PIECES } else { &LONG_PIECES }
}

fn coded_bytes(piece_bytes: usize) -> usize {
    codec_for(piece_bytes).frame_bytes(piece_bytes.div_ceil(4))
}

fn beyond_repair() -> Error {
    Error::Lost("a message was damaged beyond repair".into())
}
