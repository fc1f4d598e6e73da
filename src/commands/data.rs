use std::path::PathBuf;

use ringfed_learning::{Download, Error, fetch};
use serde_json::json;

use crate::failure::Failure;
use crate::output::{Output, Progress};

#[derive(clap::Subcommand)]
pub(crate) enum Arguments {
    /// Download a data set and check it
    Fetch {
        /// mnist, fashion-mnist, cifar10 or household-power
        name: Download,
        /// The folder to hold the data set's own [default: the user's cache, or RINGFED_CACHE]
        #[arg(long, value_name = "DIR")]
        out: Option<PathBuf>,
        /// A URL that has the publisher's files directly below it, to use and no other
        #[arg(long, value_name = "URL")]
        mirror: Option<String>,
    },
}

pub(super) fn run(
    Arguments::Fetch { name, out, mirror }: Arguments,
    output: &Output,
) -> Result<(), Failure> {
    let bar = Progress::new(0, "{bytes}/{total_bytes}");
    let fetched = fetch(name, out.as_deref(), mirror.as_deref(), |progress| {
        bar.set_message(progress.file.to_owned());
        bar.set_length(progress.total);
        bar.set_position(progress.received);
    });
    drop(bar);
    let folder = fetched.map_err(|error| match error {
        Error::Setting { .. } | Error::NoCacheFolder => Failure::bad_input(error),
        _ => Failure::other(error),
    })?;
    let result = json!({ "name": name.to_string(), "folder": folder.to_string_lossy() });
    output.result(&result, format_args!("{name} is in {}.", folder.display()))
}
