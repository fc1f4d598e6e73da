//! Tensors in the safetensors format.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::io;

use safetensors::SafeTensors;
use safetensors::tensor::{Dtype, Metadata, TensorInfo};

use crate::{DType, Error, Layout, Tensor, Tensors};

/// The text that a safetensors file keeps beside its tensors.
pub type FileMetadata = BTreeMap<String, String>;

/// The library's own header keeps metadata in a hash map, whose order differs from run to run.
#[derive(serde::Serialize)]
struct Header<'a> {
    #[serde(rename = "__metadata__", skip_serializing_if = "FileMetadata::is_empty")]
    metadata: &'a FileMetadata,
    #[serde(flatten)]
    entries: Metadata,
}

const DTYPES: [(DType, Dtype); 13] = [
    (DType::F16, Dtype::F16),
    (DType::BF16, Dtype::BF16),
    (DType::F32, Dtype::F32),
    (DType::F64, Dtype::F64),
    (DType::Bool, Dtype::BOOL),
    (DType::U8, Dtype::U8),
    (DType::I8, Dtype::I8),
    (DType::I16, Dtype::I16),
    (DType::U16, Dtype::U16),
    (DType::I32, Dtype::I32),
    (DType::U32, Dtype::U32),
    (DType::I64, Dtype::I64),
    (DType::U64, Dtype::U64),
];

impl Tensors {
    /// Readers of safetensors files refuse a longer header.
    pub const MAX_HEADER_BYTES: u64 = 100_000_000;

    /// The metadata of a safetensors file, or none if the file is not valid.
    pub fn metadata_of(file: &[u8]) -> FileMetadata {
        let header = SafeTensors::read_metadata(file).ok();
        header.and_then(|(_, header)| header.metadata().clone()).into_iter().flatten().collect()
    }

    /// Reads a safetensors file, leaving out its metadata.
    pub fn from_safetensors(file: &[u8]) -> Result<Self, Error> {
        let parsed = SafeTensors::deserialize(file).map_err(|cause| {
            // The cause may quote the file.
            Error::NotSafetensors(cause.to_string().chars().take(200).collect())
        })?;
        let tensors = parsed.iter().map(|(name, view)| {
            let (dtype, _) = DTYPES
                .into_iter()
                .find(|&(_, stored)| stored == view.dtype())
                .ok_or_else(|| Error::UnsupportedType {
                    tensor: name.into(),
                    dtype: view.dtype().to_string(),
                })?;
            Ok((name.to_owned(), Tensor::new(dtype, view.shape().into(), view.data().into())?))
        });
        let tensors = tensors.collect::<Result<Self, Error>>()?;
        tensors.layout().check_limits()?;
        Ok(tensors)
    }

    /// Writes a safetensors file straight from the tensors' bytes. Equal tensors give equal files.
    pub fn write_safetensors(&self, writer: impl io::Write) -> io::Result<()> {
        self.write_with_metadata(&FileMetadata::new(), writer)
    }

    /// As [`write_safetensors`](Self::write_safetensors), with `metadata` in the header.
    pub fn write_with_metadata(
        &self,
        metadata: &FileMetadata,
        mut writer: impl io::Write,
    ) -> io::Result<()> {
        let invalid = |error| io::Error::new(io::ErrorKind::InvalidInput, error);
        self.layout().check_limits().map_err(invalid)?;

        // The widest types go first, so that every tensor is aligned in a mapped file.
        let mut tensors: Vec<_> = self.iter().collect();
        tensors.sort_by_key(|(_, tensor)| Reverse(tensor.dtype().size()));
        let mut end = 0;
        let entries = tensors.iter().map(|&(name, tensor)| {
            let start = end;
            end += tensor.bytes().len();
            let (_, dtype) = DTYPES[tensor.dtype() as usize];
            let shape = tensor.shape().into();
            (name.to_owned(), TensorInfo { dtype, shape, data_offsets: (start, end) })
        });
        let entries = Metadata::new(None, entries.collect()).map_err(io::Error::other)?;
        let mut header = serde_json::to_vec(&Header { metadata, entries })?;
        header.resize(header.len().next_multiple_of(8), b' ');
        let length = header.len() as u64;
        Error::limit("bytes in a safetensors header", length, Self::MAX_HEADER_BYTES)
            .map_err(invalid)?;

        writer.write_all(&length.to_le_bytes())?;
        writer.write_all(&header)?;
        tensors.iter().try_for_each(|(_, tensor)| writer.write_all(tensor.bytes()))
    }
}

impl Layout {
    /// An upper bound on what [`Tensors::write_safetensors`] writes for tensors of this layout.
    pub fn safetensors_bytes_limit(&self) -> u64 {
        const PREFIX_BRACES_AND_PADDING: u64 = 8 + 2 + 7;
        const KEYS: usize = r#""":{"dtype":"BF16","shape":[],"data_offsets":[]},"#.len();
        const NUMBER: usize = "18446744073709551615,".len();
        const ESCAPED_BYTE: usize = r"\u0000".len();
        let tensors = self.entries().iter().map(|entry| {
            let header = KEYS + ESCAPED_BYTE * entry.name.len() + NUMBER * (entry.shape.len() + 2);
            header as u64 + entry.values() as u64 * entry.dtype.size() as u64
        });
        PREFIX_BRACES_AND_PADDING + tensors.sum::<u64>()
    }
}
