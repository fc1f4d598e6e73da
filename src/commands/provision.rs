use std::path::{Path, PathBuf};
use std::sync::Arc;

use ringfed_protocol::provision::{
    self, DEFAULT_PORT, DEFAULT_VALID_DAYS, Location, NewFederation, Newcomers, Provisioned,
    RosterChange,
};
use ringfed_protocol::{Config, Member, Node, NodeError, Protocol, Roster, Server};
use serde_json::json;

use crate::failure::Failure;
use crate::options::Settings;
use crate::output::Output;

#[derive(clap::Args)]
#[command(args_conflicts_with_subcommands = true, subcommand_negates_reqs = true)]
pub(crate) struct Arguments {
    #[command(subcommand)]
    step: Option<Step>,
    /// The folder to hold the operator's folder and each node's
    #[arg(long, value_name = "DIR", required = true)]
    out: Option<PathBuf>,
    /// Participants whose keys are made here; the first publishes the model
    #[arg(long, value_name = "NAMES", value_delimiter = ',', required_unless_present = "requests")]
    participants: Vec<String>,
    /// The request of a participant who made its own keys (repeatable)
    #[arg(long = "request", value_name = "FILE", num_args = 1..)]
    requests: Vec<PathBuf>,
    /// The coordinator's DNS names or addresses; participants dial the first
    #[arg(long = "host", value_name = "HOSTS", value_delimiter = ',', required = true)]
    hosts: Vec<String>,
    /// The coordinator's UDP port
    #[arg(long, default_value_t = DEFAULT_PORT)]
    port: u16,
    /// Also make a relay with these DNS names or addresses, and have participants dial it
    #[arg(long = "relay-host", value_name = "HOSTS", value_delimiter = ',')]
    relay_hosts: Vec<String>,
    /// The relay's UDP port
    #[arg(long, default_value_t = DEFAULT_PORT + 1, requires = "relay_hosts")]
    relay_port: u16,
    /// How long the certificates last
    #[arg(long, value_name = "DAYS", default_value_t = DEFAULT_VALID_DAYS)]
    valid_days: u16,
    /// 1 lets sites with the first release of ringfed take part, and bounds values by crypto.range
    #[arg(long, default_value_t = 2, value_parser = clap::value_parser!(u8).range(1..=2))]
    protocol: u8,
    #[command(flatten)]
    settings: Settings,
}

#[derive(clap::Subcommand)]
enum Step {
    /// At a site: make its own keys, and a request to send to the operator
    Request {
        /// The participant's name
        name: String,
        /// The folder to become the participant's
        #[arg(long, value_name = "DIR")]
        out: PathBuf,
    },
    /// At the operator: sign the next roster
    Update(Changes),
    /// Print a folder's roster and its fingerprint
    Show {
        /// The folder of any node, or the one that `ringfed provision --out` made
        folder: PathBuf,
    },
}

#[derive(clap::Args)]
struct Changes {
    /// The folder that `ringfed provision --out` made
    folder: PathBuf,
    /// New participants whose keys are made here
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    add: Vec<String>,
    /// The request of a new participant who made its own keys (repeatable)
    #[arg(long = "request", value_name = "FILE", num_args = 1..)]
    requests: Vec<PathBuf>,
    /// Participants who lose their rights
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    revoke: Vec<String>,
    /// The participant who carries the model over to the new roster
    #[arg(long, value_name = "NAME")]
    publisher: Option<String>,
    /// Give every node a new certificate
    #[arg(long)]
    renew: bool,
    /// Move to protocol 2, once every node has a ringfed that speaks it; the model is carried over
    #[arg(long)]
    upgrade: bool,
    /// How long new certificates last
    #[arg(long, value_name = "DAYS", default_value_t = DEFAULT_VALID_DAYS)]
    valid_days: u16,
    /// Change one setting; strings need no quotes (repeatable)
    #[arg(long = "set", value_name = "SECTION.KEY=VALUE")]
    overrides: Vec<String>,
}

pub(super) fn run(arguments: Arguments, output: &Output) -> Result<(), Failure> {
    match arguments.step {
        None => create(arguments, output),
        Some(Step::Request { name, out }) => {
            let (request, fingerprint) = provision::request(&out, &name)?;
            let text = format!(
                "Send {} to the operator. It holds no secret.\nThe fingerprint of these keys is {fingerprint}.",
                request.display()
            );
            output.result(&json!({ "request_file": request.to_string_lossy(), "fingerprint": fingerprint.to_string() }), text)
        }
        Some(Step::Update(changes)) => {
            let Changes {
                folder,
                add,
                requests,
                revoke,
                publisher,
                renew,
                upgrade,
                valid_days,
                overrides,
            } = changes;
            let add = Newcomers { names: add, requests };
            let mut advice = String::from(" Copy it into the coordinator's folder.");
            if !overrides.is_empty() {
                advice += "\nA setting that the roster does not fix reaches only new nodes; change it in the others' ringfed.toml.";
            }
            let update = RosterChange { add, revoke, publisher, renew, valid_days, overrides };
            let old = newest_roster(&folder);
            let made = provision::update_with(&folder, &update, upgrade)?;
            if let Some(old) = old.ok().filter(|old| old.protocol() != made.roster.protocol()) {
                advice += &describe_upgrade(&old, &made.roster);
            }
            report(&made, &advice, output)
        }
        Some(Step::Show { folder }) => {
            let roster = newest_roster(&folder)?;
            output.result(&as_json(&roster), describe(&roster))
        }
    }
}

fn newest_roster(folder: &Path) -> Result<Arc<Roster>, NodeError> {
    let home = folder.join("operator");
    Ok(Node::open(if home.is_dir() { &home } else { folder })?.roster)
}

fn describe_upgrade(old: &Roster, new: &Roster) -> String {
    let [before, after] = [old, new].map(|roster| roster.privacy.settings.range);
    let range = if new.is_range_auto() {
        format!(
            "crypto.range was {before} and is now auto: values may be of any size, and none is \
             refused or clipped for it. `update --set crypto.range={before}` brings the bound back."
        )
    } else {
        format!("crypto.range is {after}. `update --set crypto.range=auto` lifts that bound.")
    };
    format!(
        "\nEvery node needs a ringfed that speaks protocol 2 before it gets this roster.\n{range}"
    )
}

fn create(arguments: Arguments, output: &Output) -> Result<(), Failure> {
    let Arguments { participants: names, requests, hosts, port, relay_hosts, relay_port, .. } =
        arguments;
    let protocol = if arguments.protocol == 1 { Protocol::V1 } else { Protocol::V2 };
    let mut defaults = Config::default();
    defaults.crypto.range_auto = protocol == Protocol::V2;
    let config = arguments.settings.for_participants(&defaults, names.len() + requests.len())?;
    if protocol == Protocol::V1 && config.crypto.is_range_auto() {
        return Err(Failure::bad_input(
            "crypto.range = \"auto\" needs protocol 2; give a number, or leave out --protocol 1",
        ));
    }
    let plan = NewFederation {
        participants: Newcomers { names, requests },
        coordinator: Location { hosts, port },
        relay: (!relay_hosts.is_empty())
            .then_some(Location { hosts: relay_hosts, port: relay_port }),
        valid_days: arguments.valid_days,
    };
    let (made, _) =
        provision::create_for(protocol, &arguments.out.unwrap_or_default(), &plan, &config, 0)?;
    report(&made, "", output)
}

fn report(made: &Provisioned, advice: &str, output: &Output) -> Result<(), Failure> {
    if let Some(warning) = made.roster.privacy.warning() {
        tracing::warn!("{warning}");
    }
    let mut text = format!(
        "{}\n\nThe roster is {}.{advice}",
        describe(&made.roster),
        made.roster_file.display()
    );
    if !made.needs_consent.is_empty() {
        text +=
            "\nEach participant stops until its owner copies the roster into its folder too, as:";
        text.extend(made.needs_consent.iter().map(|change| format!("\n  {change}")));
    }
    if !made.folders.is_empty() {
        text +=
            "\nMove each of these folders to its machine, privately, since it holds a secret key:";
        text.extend(made.folders.iter().map(|folder| format!("\n  {}", folder.display())));
    }
    if !made.replies.is_empty() {
        text += "\nHave each site that sent a request copy its reply's files into its own folder:";
        text.extend(made.replies.iter().map(|folder| format!("\n  {}", folder.display())));
    }
    let mut result = as_json(&made.roster);
    result["roster_file"] = made.roster_file.to_string_lossy().into();
    result["needs_consent"] = json!(made.needs_consent);
    result["folders"] = made.folders.iter().map(|folder| folder.to_string_lossy()).collect();
    result["replies"] = made.replies.iter().map(|folder| folder.to_string_lossy()).collect();
    output.result(&result, text)
}

fn roles(roster: &Roster, member: &Member) -> Vec<&'static str> {
    let holder = roster.privacy.holder_index(member.id).map(|_| "key-holder");
    (member.id == roster.publisher).then_some("publisher").into_iter().chain(holder).collect()
}

fn as_json(roster: &Roster) -> serde_json::Value {
    let member = |member: &Member| json!({ "name": member.name, "fingerprint": member.keys.fingerprint().to_string(), "roles": roles(roster, member) });
    let mut crypto = json!(roster.privacy.settings);
    crypto["range_auto"] = roster.is_range_auto().into();
    crypto["reveal"] = json!(roster.privacy.reveal);
    crypto["key_holders"] = roster.privacy.holders.len().into();
    crypto["threshold"] = roster.privacy.threshold.into();
    json!({
        "roster": roster.number,
        "protocol": roster.protocol() as u8,
        "fingerprint": roster.digest().to_string(),
        "coordinator": roster.coordinator.address(),
        "relay": roster.relay.as_ref().map(Server::address),
        "crypto": crypto,
        "min_participants": roster.privacy.min_participants,
        "weights": if roster.weighting().is_equal { "equal" } else { "examples" },
        "max_share": roster.weighting().max_share,
        "participants": roster.members.iter().map(member).collect::<Vec<_>>(),
    })
}

fn describe(roster: &Roster) -> String {
    let (privacy, settings) = (&roster.privacy, roster.privacy.settings);
    let mut lines = vec![
        format!("roster       {}", roster.number),
        format!("fingerprint  {}", roster.digest()),
        format!("protocol     {}", roster.protocol() as u8),
        format!("coordinator  {}", roster.coordinator.address()),
    ];
    lines.extend(roster.relay.iter().map(|relay| format!("relay        {}", relay.address())));
    let range = if roster.is_range_auto() { "auto".into() } else { settings.range.to_string() };
    lines.push(format!(
        "scheme       {}, ring degree {}, {} bits, range {range}",
        settings.scheme, settings.ring_degree, settings.wire_bits
    ));
    lines.push(format!(
        "sums         of at least {} updates, revealed to the {}",
        privacy.min_participants, privacy.reveal
    ));
    let weighting = roster.weighting();
    lines.push(format!(
        "weights      {}{}",
        if weighting.is_equal { "equal" } else { "by examples" },
        weighting
            .max_share
            .map_or(String::new(), |share| format!(", at most {share} of a sum each"))
    ));
    lines.extend(privacy.sharing().map(|key| {
        format!("keys         {} of {} holders open a sum", key.threshold(), key.holders())
    }));
    for member in &roster.members {
        let line = format!(
            "participant  {}  {}  {}",
            member.keys.fingerprint(),
            member.name,
            roles(roster, member).join(", ")
        );
        lines.push(line.trim_end().into());
    }
    lines.join("\n")
}
