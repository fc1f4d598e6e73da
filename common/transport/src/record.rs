//! The framing of every stream: a header, then a body of the length that it states.

use bytes::Bytes;
use quinn::{ReadExactError, RecvStream, SendStream};

use crate::Error;

pub(crate) const HEADER_BYTES: usize = 9;
/// A body grows by this much at a time, so memory follows what the peer really sends.
const GROWTH_BYTES: usize = 1 << 20;

/// What a relay needs to know in order to pass a record on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Header {
    /// The width of a frame's symbols. Zero in any other record.
    pub(crate) symbol_bits: u8,
    pub(crate) length: u64,
}

impl Header {
    pub(crate) fn to_bytes(self) -> Bytes {
        [&[self.symbol_bits][..], &self.length.to_le_bytes()].concat().into()
    }

    /// Reads the next header, or nothing at the end of the stream.
    pub(crate) async fn read(stream: &mut RecvStream) -> Result<Option<Self>, Error> {
        let mut bytes = [0; HEADER_BYTES];
        match stream.read_exact(&mut bytes).await {
            Err(ReadExactError::FinishedEarly(0)) => return Ok(None),
            read => read?,
        }
        let [symbol_bits, length @ ..] = bytes;
        Ok(Some(Self { symbol_bits, length: u64::from_le_bytes(length) }))
    }

    pub(crate) async fn read_body(
        self,
        stream: &mut RecvStream,
        limit: usize,
    ) -> Result<Vec<u8>, Error> {
        if self.length > limit as u64 {
            let length = self.length;
            return Err(Error::Garbled(format!("{length} bytes where at most {limit} may come")));
        }
        let mut body = Vec::with_capacity((self.length as usize).min(GROWTH_BYTES));
        while let missing @ 1.. = self.length as usize - body.len() {
            let chunk = stream.read_chunk(missing, true).await.map_err(ReadExactError::from)?;
            body.extend_from_slice(&chunk.ok_or(ReadExactError::FinishedEarly(body.len()))?.bytes);
        }
        Ok(body)
    }
}

pub(crate) async fn write(
    stream: &mut SendStream,
    symbol_bits: u8,
    body: Bytes,
) -> Result<(), Error> {
    let header = Header { symbol_bits, length: body.len() as u64 };
    Ok(stream.write_all_chunks(&mut [header.to_bytes(), body]).await?)
}

/// Reads a record that is not a frame.
pub(crate) async fn read(stream: &mut RecvStream, limit: usize) -> Result<Vec<u8>, Error> {
    let header = Header::read(stream).await?;
    header.ok_or_else(|| Error::Lost("the peer hung up".into()))?.read_body(stream, limit).await
}
