//! Downloads one file, within limits of size and time.

use std::fs::File;
use std::io::{Seek, Write};
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use ureq::Agent;
use ureq::http::Uri;
use ureq::tls::TlsConfig;

use super::catalogue::Archive;
use super::{Failure, Progress, stream, too_large};
use crate::Error;

/// Ends a download that trickles. The largest archive needs 16 kB/s to finish in this time.
const DEADLINE: Duration = Duration::from_secs(3 * 60 * 60);

pub(super) fn check_base(url: &str) -> Result<(), Error> {
    match url.parse::<Uri>() {
        Ok(uri) if matches!(uri.scheme_str(), Some("http" | "https")) && uri.query().is_none() => {
            Ok(())
        }
        _ => Err(Error::setting("the mirror", format!("{url:?}"), "the http(s) URL of a folder")),
    }
}

/// Trusts Mozilla's root certificates and obeys the usual proxy variables.
pub(super) struct Client(Agent);

impl Client {
    pub(super) fn new(patience: Duration) -> Self {
        #[allow(deprecated, reason = "ring lacks post-quantum key exchange; this data is public")]
        let provider = Arc::new(rustls::crypto::ring::default_provider());
        let config = Agent::config_builder()
            .tls_config(TlsConfig::builder().unversioned_rustls_crypto_provider(provider).build())
            .user_agent(concat!("ringfed/", env!("CARGO_PKG_VERSION")))
            .timeout_resolve(Some(patience))
            .timeout_connect(Some(patience))
            .timeout_per_read(Some(patience))
            .timeout_per_write(Some(patience))
            .timeout_global(Some(DEADLINE));
        Self(config.build().new_agent())
    }

    /// Downloads to a nameless file in `folder`, so that even a killed process leaves nothing.
    pub(super) fn download(
        &self,
        url: &str,
        archive: &Archive,
        folder: &Path,
        progress: &mut dyn FnMut(Progress),
    ) -> Result<File, Failure> {
        let unwritable = |cause| Failure::writing(folder, cause);
        let mut file = tempfile::tempfile_in(folder).map_err(unwritable)?;
        let body = self.0.get(url).call().map_err(Failure::mirror)?.into_body();
        let (total, limit) = (body.content_length().unwrap_or(archive.size), 2 * archive.size);
        if total > limit {
            return Err(too_large(limit));
        }
        let mut state = Progress { file: archive.name, received: 0, total };
        progress(state);
        stream(body.into_reader(), limit, |bytes| {
            state.received += bytes.len() as u64;
            state.total = state.total.max(state.received);
            progress(state);
            file.write_all(bytes).map_err(unwritable)
        })?;
        file.rewind().map_err(unwritable)?;
        Ok(file)
    }
}
