//! The package's exceptions, which are defined in Python, and the errors that raise each.

use pyo3::{PyErr, import_exception};
use ringfed_participant::Error;
use ringfed_protocol::storage;

import_exception!(ringfed, ConfigError);
import_exception!(ringfed, FederationError);
import_exception!(ringfed, ModelError);
import_exception!(ringfed, StorageError);

pub(crate) fn config_error(cause: impl ToString) -> PyErr {
    ConfigError::new_err(cause.to_string())
}

pub(crate) fn federation_error(cause: impl ToString) -> PyErr {
    FederationError::new_err(cause.to_string())
}

pub(crate) fn model_error(cause: impl ToString) -> PyErr {
    ModelError::new_err(cause.to_string())
}

pub(crate) fn storage_error(cause: impl ToString) -> PyErr {
    StorageError::new_err(cause.to_string())
}

pub(crate) fn participant_error(error: Error) -> PyErr {
    match error {
        Error::Update(_) => model_error(error),
        Error::Storage(storage::StorageError::Locked(_)) => config_error(error),
        Error::Storage(_) => storage_error(error),
        _ if error.is_bad_input() => config_error(error),
        _ => federation_error(error),
    }
}
