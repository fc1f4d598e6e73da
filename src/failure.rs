//! Errors, sorted into exit codes.

use std::fmt;

use ringfed_protocol::NodeError;
use ringfed_protocol::config::ConfigError;
use ringfed_protocol::provision::ProvisionError;
use ringfed_protocol::storage::StorageError;

pub(crate) struct Failure {
    message: String,
    /// A bad call, configuration or input file.
    is_bad_input: bool,
    is_unread: bool,
}

impl Failure {
    pub(crate) fn bad_input(cause: impl ToString) -> Self {
        Self::new(true, cause)
    }

    pub(crate) fn other(cause: impl ToString) -> Self {
        Self::new(false, cause)
    }

    /// Whoever read standard output has stopped.
    pub(crate) fn unread() -> Self {
        Self { is_unread: true, ..Self::other("nobody reads the results") }
    }

    /// A reader that has had enough, such as `head`, is no failure.
    pub(crate) fn unless_unread(self) -> Result<(), Self> {
        if self.is_unread { Ok(()) } else { Err(self) }
    }

    pub(crate) fn exit_code(&self) -> u8 {
        if self.is_bad_input { 2 } else { 1 }
    }

    fn new(is_bad_input: bool, cause: impl ToString) -> Self {
        Self { message: cause.to_string(), is_bad_input, is_unread: false }
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.message)
    }
}

/// What a flag takes instead of the value that it was given.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub(crate) struct BadValue(pub(crate) String);

/// Says for each kind of error whether the user's input is to blame.
macro_rules! blame {
    ($($kind:ty: $test:expr,)+) => {
        $(impl From<$kind> for Failure {
            fn from(error: $kind) -> Self {
                let is_bad_input: fn(&$kind) -> bool = $test;
                Self::new(is_bad_input(&error), error)
            }
        })+
    };
}

blame! {
    ConfigError: |_| true,
    NodeError: |_| true,
    ProvisionError: |error| !matches!(error, ProvisionError::Storage(StorageError::Write { .. })),
    ringfed_transport::Error: |error| matches!(error, ringfed_transport::Error::Credentials(_)),
    ringfed_coordinator::Error: ringfed_coordinator::Error::is_bad_input,
    ringfed_participant::Error: ringfed_participant::Error::is_bad_input,
    ringfed_participant::services::Error: ringfed_participant::services::Error::is_bad_input,
    ringfed_services::Error: |error| matches!(error, ringfed_services::Error::Model(_)),
    ringfed_simulation::Error: |error| matches!(
        error,
        ringfed_simulation::Error::BadInput(_)
            | ringfed_simulation::Error::Provision(ProvisionError::Config(_))
    ),
}
