use std::net::{Ipv4Addr, SocketAddr};
use std::path::PathBuf;
use std::time::Duration;

use ringfed_coordinator::Status;
use ringfed_protocol::{Config, Node, printable};

use crate::failure::Failure;
use crate::output::Output;

const TIMEOUT: Duration = Duration::from_secs(40);

#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// The coordinator's folder, whose settings say where it serves its status
    folder: Option<PathBuf>,
    /// The coordinator's network.monitor [default: as the folder says, or 127.0.0.1:9464]
    #[arg(long, value_name = "ADDRESS:PORT")]
    monitor: Option<SocketAddr>,
}

pub(super) fn run(
    Arguments { folder, monitor }: Arguments,
    output: &Output,
) -> Result<(), Failure> {
    let config = match folder {
        Some(folder) => Node::open(&folder)?.config(None, &[])?,
        None => Config::default(),
    };
    let mut address = monitor.unwrap_or(config.network.monitor);
    if address.ip().is_unspecified() {
        address.set_ip(Ipv4Addr::LOCALHOST.into());
    }
    let status = ask(address).map_err(|error| {
        Failure::other(format!(
            "no coordinator answers at {address} ({error}); run this on its machine, and pass \
             --monitor if network.monitor was changed"
        ))
    })?;
    output.document(&status, describe(&status))
}

fn ask(address: SocketAddr) -> Result<Status, Box<dyn std::error::Error>> {
    let agent =
        ureq::Agent::config_builder().proxy(None).max_redirects(0).timeout_global(Some(TIMEOUT));
    let mut response = agent.build().new_agent().get(format!("http://{address}/status")).call()?;
    Ok(serde_json::from_slice(&response.body_mut().read_to_vec()?)?)
}

fn describe(status: &Status) -> String {
    let names =
        |names: &[String]| if names.is_empty() { "nobody".into() } else { names.join(", ") };
    let Status { round, rounds_completed, rounds, roster, fingerprint, .. } = status;
    let mut rows = vec![
        ("round", format!("{round} ({rounds_completed} of {rounds} committed)")),
        ("now", status.activity.clone()),
        ("roster", format!("{roster} ({fingerprint})")),
        ("connected", names(&status.connected)),
        ("absent", names(&status.absent)),
    ];
    if let Some(last) = &status.last_round {
        let committed = format!("committed with {} participants", last.participants.len());
        let outcome =
            last.abandoned.as_ref().map_or(committed, |reason| format!("abandoned: {reason}"));
        rows.push(("last round", format!("{} was {outcome}", last.round)));
        rows.extend(
            last.left_out.iter().map(|out| ("left out", format!("{}: {}", out.name, out.reason))),
        );
    }
    let spoilers = status.spoilers.iter();
    rows.extend(spoilers.map(|own| ("spoiler", format!("{}: {}", own.name, own.reason))));
    rows.extend(status.refused.iter().map(|reason| ("refused", reason.clone())));
    let lines: Vec<_> =
        rows.iter().map(|(label, text)| format!("{label:<11} {}", printable(text))).collect();
    lines.join("\n")
}
