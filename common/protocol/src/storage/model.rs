//! Models as safetensors files.

use std::path::Path;

use ringfed_aggregation::{FileMetadata, Tensors};

use super::{StorageError, Unreadable, read, replace};

/// The name of the model in an output folder.
pub const MODEL_FILE: &str = "model.safetensors";

/// Writes [`MODEL_FILE`] into `folder`.
pub fn save_model(
    folder: &Path,
    model: &Tensors,
    metadata: &FileMetadata,
) -> Result<(), StorageError> {
    replace(&folder.join(MODEL_FILE), |file| model.write_with_metadata(metadata, file))
}

/// Reads a safetensors file, of at most 8 bytes for each of `max_parameters` and a header.
pub fn load_model(
    path: &Path,
    max_parameters: u64,
) -> Result<(Tensors, FileMetadata), StorageError> {
    let bytes = read(path, 8 * max_parameters + Tensors::MAX_HEADER_BYTES)?;
    let model =
        Tensors::from_safetensors(&bytes).map_err(|cause| Unreadable::Model(cause).at(path))?;
    Ok((model, Tensors::metadata_of(&bytes)))
}
