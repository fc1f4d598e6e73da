//! Creating a federation and changing its roster.

use std::fs;
use std::path::Path;

use ringfed_protocol::extensions::{Extension, Extensions};
use ringfed_protocol::provision::{self, Location, NewFederation, Newcomers, RosterChange};
use ringfed_protocol::{Config, MemberId, Node, Protocol, Roster, RosterBody, decode, encode};

fn strings(words: &[&str]) -> Vec<String> {
    words.iter().map(|word| word.to_string()).collect()
}

fn plan(names: &[&str]) -> NewFederation {
    NewFederation {
        participants: Newcomers { names: strings(names), requests: Vec::new() },
        coordinator: Location { hosts: strings(&["::1", "localhost"]), port: 7443 },
        relay: None,
        valid_days: 1,
    }
}

fn create(out: &Path, plan: &NewFederation) -> Result<provision::Provisioned, String> {
    provision::create(out, plan, &Config::default()).map_err(|error| error.to_string())
}

fn change(add: &[&str], revoke: &[&str]) -> RosterChange {
    RosterChange {
        add: Newcomers { names: strings(add), requests: Vec::new() },
        revoke: strings(revoke),
        publisher: None,
        renew: false,
        valid_days: 1,
        overrides: Vec::new(),
    }
}

#[test]
fn defaults_follow_the_number_of_participants() {
    for (count, holders, threshold, minimum) in
        [(1, 1, 1, 1), (2, 2, 2, 2), (4, 4, 3, 3), (10, 7, 5, 5)]
    {
        let out = tempfile::tempdir().unwrap();
        let names = &["a", "b", "c", "d", "e", "f", "g", "h", "i", "j"][..count];
        let privacy = create(out.path(), &plan(names)).unwrap().roster.privacy.clone();
        assert_eq!(
            (privacy.holders.len(), privacy.threshold, privacy.min_participants),
            (holders, threshold, minimum)
        );
        assert_eq!(privacy.warning().is_some(), count <= 2);
    }
}

#[test]
fn a_small_fraction_does_not_make_sums_of_fewer_than_three() {
    let out = tempfile::tempdir().unwrap();
    let config = Config::load(None, &["federation.fraction=0.1".into()]).unwrap();
    let made = provision::create(out.path(), &plan(&["a", "b", "c", "d"]), &config).unwrap();
    assert_eq!(made.roster.privacy.min_participants, 3);
}

#[test]
fn a_folder_stands_alone_and_its_key_is_private() {
    let (out, elsewhere) = (tempfile::tempdir().unwrap(), tempfile::tempdir().unwrap());
    let made = create(out.path(), &plan(&["a", "hôpital", "c"])).unwrap();
    let moved = elsewhere.path().join("site");
    fs::rename(out.path().join("hôpital"), &moved).unwrap();
    drop(out);
    let node = Node::open(&moved).unwrap();
    assert_eq!(node.roster.digest(), made.roster.digest());
    assert_eq!(node.roster.coordinator.address(), "[::1]:7443");
    assert_eq!(node.config(None, &[]).unwrap().federation.participants, 3);
    #[cfg(unix)]
    {
        use std::os::unix::fs::PermissionsExt;
        assert_eq!(
            moved.join("identity.key").metadata().unwrap().permissions().mode() & 0o777,
            0o600
        );
    }
    let message =
        node.config(None, &strings(&["crypto.scheme=plaintext"])).unwrap_err().to_string();
    assert!(message.contains("crypto.scheme is plaintext, not one-time-key"), "{message}");
}

#[test]
fn bad_names_and_hosts_write_nothing() {
    let out = tempfile::tempdir().unwrap();
    for names in [&["a", "../b"][..], &["a", "A"], &["Relay"], &[""], &["a\nb"], &[]] {
        create(out.path(), &plan(names)).unwrap_err();
    }
    for host in ["fl.example.org:7443", "https://example.org", "0.0.0.0", "10.0.0.256", ""] {
        let mut plan = plan(&["a"]);
        plan.coordinator.hosts = strings(&[host]);
        assert!(create(out.path(), &plan).unwrap_err().contains("DNS name"), "{host}");
    }
    assert_eq!(fs::read_dir(&out).unwrap().count(), 0);
}

#[test]
fn nothing_is_overwritten() {
    let out = tempfile::tempdir().unwrap();
    create(out.path(), &plan(&["a", "b", "c"])).unwrap();
    let key = fs::read(out.path().join("a/identity.key")).unwrap();
    assert!(create(out.path(), &plan(&["z", "a"])).unwrap_err().contains("never overwritten"));
    assert!(provision::request(&out.path().join("a"), "a").is_err());
    assert!(provision::update(out.path(), &change(&["a"], &["a"])).is_err());
    assert_eq!(fs::read(out.path().join("a/identity.key")).unwrap(), key);
    assert!(!out.path().join("z").exists());
    assert_eq!(Node::open(&out.path().join("operator")).unwrap().roster.number, 1);
}

#[test]
fn a_site_keeps_its_own_keys() {
    let (out, site) = (tempfile::tempdir().unwrap(), tempfile::tempdir().unwrap());
    let (request, fingerprint) = provision::request(site.path(), "north").unwrap();
    let mut plan = plan(&["a", "b"]);
    plan.participants.requests.push(request);
    let made = create(out.path(), &plan).unwrap();
    assert!(!out.path().join("north").exists());
    assert_eq!(made.roster.members[2].keys.fingerprint(), fingerprint);

    assert!(Node::open(site.path()).unwrap_err().to_string().contains("no roster"));
    fs::copy(&made.roster_file, site.path().join("0001.roster")).unwrap();
    assert!(Node::open(site.path()).unwrap().certificate().is_some());
}

#[test]
fn revoking_moves_the_duties_and_never_reuses_a_number() {
    let out = tempfile::tempdir().unwrap();
    let first = create(out.path(), &plan(&["a", "b", "c"])).unwrap().roster;
    let second = provision::update(out.path(), &change(&["d"], &["a"])).unwrap().roster;
    assert_eq!((second.number, second.publisher), (2, MemberId(1)));
    assert_eq!(second.privacy.holders, [1, 2, 3].map(MemberId));
    assert!(second.is_revoked(&first.members[0].keys.signing));
    let third = provision::update(out.path(), &change(&["e"], &["d"])).unwrap().roster;
    assert_eq!(third.members.last().unwrap().id, MemberId(4));
    assert!(provision::update(out.path(), &change(&["f"], &["b", "c", "e"])).is_err());
}

#[test]
fn a_node_takes_neither_a_foreign_roster_nor_an_old_one_under_a_new_name() {
    let (ours, theirs) = (tempfile::tempdir().unwrap(), tempfile::tempdir().unwrap());
    let first = create(ours.path(), &plan(&["a"])).unwrap();
    create(theirs.path(), &plan(&["a"])).unwrap();
    let foreign = provision::update(theirs.path(), &change(&[], &[])).unwrap();
    let node = Node::open(&ours.path().join("a")).unwrap();
    let planted = node.folder.join("0002.roster");

    fs::copy(first.roster_file, &planted).unwrap();
    assert!(node.newer_roster().unwrap().is_none());
    fs::copy(foreign.roster_file, &planted).unwrap();
    assert!(node.newer_roster().unwrap_err().to_string().contains("another federation"));
    assert!(Node::open(&node.folder).is_err());
}

#[test]
fn the_threshold_and_the_minimum_fall_only_on_request() {
    let out = tempfile::tempdir().unwrap();
    create(out.path(), &plan(&["a", "b", "c", "d", "e", "f", "g", "h", "i", "j"])).unwrap();
    let update = |revoke: &[&str], overrides: &[&str]| {
        let change = RosterChange { overrides: strings(overrides), ..change(&[], revoke) };
        let made = provision::update(out.path(), &change).map_err(|error| error.to_string())?;
        let privacy = &made.roster.privacy;
        let counts = [privacy.holders.len(), privacy.threshold, privacy.min_participants];
        Ok::<_, String>((counts, made.needs_consent.len()))
    };
    assert_eq!(update(&["a", "j"], &[]), Ok(([7, 5, 5], 0)));
    assert_eq!(update(&["b", "c"], &[]), Ok(([6, 5, 5], 1)));
    assert_eq!(update(&[], &[]), Ok(([6, 5, 5], 0)));

    let refusal = update(&["d", "e"], &[]).unwrap_err();
    let remedy = "--set crypto.threshold=3 --set federation.min_participants=3";
    assert!(refusal.contains(remedy), "{refusal}");
    assert_eq!(Node::open(&out.path().join("operator")).unwrap().roster.number, 4);

    assert_eq!(update(&[], &["federation.fraction=0.5"]), Ok(([6, 5, 3], 1)));
    assert_eq!(update(&["d", "e"], &["crypto.key_holders=3"]), Ok(([3, 2, 3], 2)));
    assert!(update(&["f", "i"], &["crypto.key_holders=2"]).is_err());
    let asked = ["crypto.key_holders=2", "federation.min_participants=2"];
    assert_eq!(update(&["f", "i"], &asked), Ok(([2, 2, 2], 2)));
}

#[test]
fn a_growing_federation_gets_stronger_again_and_never_weaker() {
    let out = tempfile::tempdir().unwrap();
    create(out.path(), &plan(&["a", "b", "c"])).unwrap();
    let update = |add: &[&str], revoke: &[&str], overrides: &[&str]| {
        let change = RosterChange { overrides: strings(overrides), ..change(add, revoke) };
        let made = provision::update(out.path(), &change).unwrap();
        let privacy = &made.roster.privacy;
        let counts = [privacy.holders.len(), privacy.threshold, privacy.min_participants];
        (counts, made.needs_consent.join("; "))
    };
    assert_eq!(update(&[], &["c"], &["federation.min_participants=2"]).0, [2, 2, 2]);
    // Two of three would let one holder sign two sets, where two of two take both. So would four of
    // six, beside four of five.
    let steps = [[2, 2, 3], [4, 3, 3], [5, 4, 3], [5, 4, 3], [7, 5, 4]];
    for (name, counts) in ["d", "e", "f", "g", "h"].into_iter().zip(steps) {
        assert_eq!(update(&[name], &[], &[]), (counts, String::new()), "{name}");
    }
    let (counts, consent) = update(&["i"], &[], &["crypto.key_holders=8", "crypto.threshold=5"]);
    assert!(counts == [8, 5, 4] && consent.contains("the help of 2, not 3"), "{consent}");
}

#[test]
fn the_released_functions_make_version_1_and_keep_whichever_they_find() {
    let out = tempfile::tempdir().unwrap();
    let header = |made: provision::Provisioned| fs::read(made.roster_file).unwrap()[..16].to_vec();
    let update = || provision::update(out.path(), &change(&[], &[])).unwrap();
    assert_eq!(header(create(out.path(), &plan(&["a"])).unwrap()), b"ringfed roster 1");
    assert_eq!(header(update()), b"ringfed roster 1");
    let upgraded = provision::update_with(out.path(), &change(&[], &[]), true).unwrap();
    assert_eq!(header(upgraded), b"ringfed roster 2");
    assert_eq!(header(update()), b"ringfed roster 2");
}

#[test]
fn a_rosters_extensions_are_signed_and_an_unknown_critical_one_is_refused() {
    #[derive(serde::Serialize, serde::Deserialize)]
    struct Future<const IS_CRITICAL: bool>;

    impl<const IS_CRITICAL: bool> Extension for Future<IS_CRITICAL> {
        const KIND: u16 = 999;
        const IS_CRITICAL: bool = IS_CRITICAL;
    }

    let out = tempfile::tempdir().unwrap();
    provision::create_for(Protocol::V2, out.path(), &plan(&["a"]), &Config::default(), 0).unwrap();
    let Node { identity, roster, .. } = Node::open(&out.path().join("operator")).unwrap();
    let sign = |list| identity.sign_with(RosterBody::clone(&roster), list);
    let optional = sign(Some(Extensions::default().with(&Future::<false>)));
    assert_ne!(Roster::new(optional).unwrap().digest(), roster.digest());
    let critical = sign(Some(Extensions::default().with(&Future::<true>)));
    let message = Roster::new(critical).unwrap_err().to_string();
    assert!(message.contains("extension 999") && message.contains("upgrade ringfed"), "{message}");

    // The signature comes last. It is good for no roster without the list, or with another.
    let own = encode(roster.signed());
    for list in [None, Some(Extensions::default())] {
        let other = encode(&sign(list));
        let forged = [&other[..other.len() - 64], &own[own.len() - 64..]].concat();
        assert!(Roster::new(decode(&forged).unwrap()).is_err());
    }
}

#[test]
fn the_roster_fixes_the_weights_and_loosening_them_takes_consent() {
    let out = tempfile::tempdir().unwrap();
    create(out.path(), &plan(&["a", "b", "c", "d"])).unwrap();
    let update = |settings: &[&str], upgrade| {
        let change = RosterChange { overrides: strings(settings), ..change(&[], &[]) };
        let made = provision::update_with(out.path(), &change, upgrade);
        made.map(|made| made.needs_consent.join("; ")).map_err(|error| error.to_string())
    };
    let (equal, limited) = ("federation.weights=equal", "federation.max_share=0.5");
    for setting in [equal, limited] {
        assert!(update(&[setting], false).unwrap_err().contains("need protocol 2"));
    }
    update(&[], true).unwrap();
    assert!(update(&["federation.max_share=0.2"], false).unwrap_err().contains("at least 1/4"));
    assert!(update(&["federation.max_share=1.5"], false).unwrap_err().contains("at most 1"));
    assert_eq!(update(&[equal, limited], false).unwrap(), "");
    assert_eq!(update(&["federation.max_share=0.25"], false).unwrap(), "");

    let node = Node::open(&out.path().join("operator")).unwrap();
    assert_eq!([0, 1, 500].map(|examples| node.roster.weight_of(examples)), [0, 1, 1]);
    assert_eq!(node.config(None, &[]).unwrap().federation.max_share, Some(0.25));
    let departing = node.config(None, &strings(&["federation.weights=examples"])).unwrap_err();
    assert!(departing.to_string().contains("depart from the signed roster"));

    assert_eq!(update(&[limited], false).unwrap(), "federation.max_share is 0.5, not 0.25");
    assert_eq!(
        update(&["federation.weights=examples", "federation.max_share=1"], false).unwrap(),
        "federation.weights is examples, not equal; federation.max_share is 1, not 0.5"
    );
}
