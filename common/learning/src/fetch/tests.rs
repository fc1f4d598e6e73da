//! Fetches from loopback servers that each test starts.

use std::io::{BufRead, BufReader, Cursor, Write};
use std::net::{SocketAddr, TcpListener, TcpStream};
use std::sync::{Arc, Mutex};
use std::thread::{self, JoinHandle};

use tempfile::tempdir;

use super::catalogue::Member;
use super::*;
use crate::data::tests::gzip;

/// The two examples of FIPS 180-2, appendix B.
const SHORT: &[u8] = b"abc";
const LONG: &[u8] = b"abcdbcdecdefdefgefghfghighijhijkijkljklmklmnlmnomnopnopq";
const MEMBERS: [Member; 2] = [
    Member {
        name: "a-idx1",
        size: 3,
        sha256: "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad",
    },
    Member {
        name: "b.bin",
        size: 56,
        sha256: "248d6a61d20638b8e5c026930c3e6039a33ce45964ff2167f6ecedd419db06c1",
    },
];
const GZIP: Archive = Archive {
    name: "a-idx1.gz",
    packing: Packing::Gzip,
    size: 5000,
    members: MEMBERS.split_at(1).0,
};
const TAR: Archive =
    Archive { name: "set.tar.gz", packing: Packing::TarGzip, size: 50_000, members: &MEMBERS };
const ZIP: Archive =
    Archive { name: "set.zip", packing: Packing::Zip, size: 5000, members: &MEMBERS };

/// Gives every request the same bytes, and keeps silent once it has if told to stall.
struct Server {
    address: SocketAddr,
    url: String,
    paths: Arc<Mutex<Vec<String>>>,
    thread: Option<JoinHandle<()>>,
}

impl Server {
    fn start(reply: Vec<u8>, stall: bool) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let address = listener.local_addr().unwrap();
        let paths = Arc::new(Mutex::new(Vec::new()));
        let log = paths.clone();
        let thread = thread::spawn(move || {
            let mut stalled = Vec::new();
            for mut socket in listener.incoming().map(Result::unwrap) {
                let lines = BufReader::new(&socket).lines().map_while(Result::ok);
                let head: Vec<_> = lines.take_while(|line| !line.is_empty()).collect();
                let Some(request) = head.first() else { return };
                log.lock().unwrap().push(request.split(' ').nth(1).unwrap().to_owned());
                // A client that refuses the reply may hang up before its end.
                let _ = socket.write_all(&reply);
                stalled.extend(stall.then_some(socket));
            }
        });
        Self { address, url: format!("http://{address}/files/"), paths, thread: Some(thread) }
    }

    fn serving(body: &[u8]) -> Self {
        Self::start(reply("200 OK", Some(body.len()), body), false)
    }

    fn paths(&self) -> Vec<String> {
        self.paths.lock().unwrap().clone()
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        drop(TcpStream::connect(self.address));
        self.thread.take().unwrap().join().unwrap();
    }
}

fn reply(status: &str, length: Option<usize>, body: &[u8]) -> Vec<u8> {
    let length = length.map_or(String::new(), |length| format!("Content-Length: {length}\r\n"));
    [format!("HTTP/1.1 {status}\r\nConnection: close\r\n{length}\r\n").as_bytes(), body].concat()
}

fn tar(entries: &[(&str, tar::EntryType, &[u8])]) -> Vec<u8> {
    let mut builder = tar::Builder::new(Vec::new());
    for &(name, kind, contents) in entries {
        let mut header = tar::Header::new_gnu();
        header.as_old_mut().name[..name.len()].copy_from_slice(name.as_bytes());
        header.set_entry_type(kind);
        header.set_size(contents.len() as u64);
        header.set_cksum();
        builder.append(&header, contents).unwrap();
    }
    gzip(&builder.into_inner().unwrap())
}

fn tar_of(files: &[(&str, &[u8])]) -> Vec<u8> {
    tar(&files
        .iter()
        .map(|&(name, data)| (name, tar::EntryType::Regular, data))
        .collect::<Vec<_>>())
}

fn zip_of(files: &[(&str, &[u8])]) -> Vec<u8> {
    let mut writer = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for &(name, contents) in files {
        writer.start_file(name, zip::write::SimpleFileOptions::default()).unwrap();
        writer.write_all(contents).unwrap();
    }
    writer.finish().unwrap().into_inner()
}

/// Returns the progress reported.
fn run_within(
    patience: Duration,
    archive: Archive,
    servers: &[&Server],
    folder: &Path,
) -> Result<Vec<(u64, u64)>, Error> {
    let mirrors: Vec<_> = servers.iter().map(|server| &*server.url).collect();
    let job =
        Job { download: Download::Mnist, folder, mirrors: &mirrors, client: Client::new(patience) };
    let mut steps = Vec::new();
    job.run(&[archive], &mut |step| steps.push((step.received, step.total)))?;
    Ok(steps)
}

fn run(archive: Archive, servers: &[&Server], folder: &Path) -> Result<Vec<(u64, u64)>, Error> {
    run_within(PATIENCE, archive, servers, folder)
}

fn listing(folder: &Path) -> Vec<String> {
    let names = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().file_name());
    let mut names: Vec<_> = names.map(|name| name.into_string().unwrap()).collect();
    names.sort();
    names
}

#[test]
fn each_packing_yields_only_its_members_and_is_fetched_once() {
    let tar = tar_of(&[("set/b.bin", LONG), ("../stray", SHORT), ("../a-idx1", SHORT)]);
    let zip = zip_of(&[("../stray", SHORT), ("a-idx1", SHORT), ("b.bin", LONG)]);
    for (archive, body) in [(GZIP, gzip(SHORT)), (TAR, tar), (ZIP, zip)] {
        let (server, root) = (Server::serving(&body), tempdir().unwrap());
        let folder = root.path().join("set");
        let steps = run(archive, &[&server], &folder).unwrap();
        let total = body.len() as u64;
        assert_eq!((steps[0], steps[steps.len() - 1]), ((0, total), (total, total)));

        assert_eq!(listing(root.path()), ["set"]);
        assert_eq!(listing(&folder).len(), archive.members.len());
        for (member, contents) in archive.members.iter().zip([SHORT, LONG]) {
            assert_eq!(fs::read(folder.join(member.name)).unwrap(), contents);
        }
        assert_eq!(run(archive, &[&server], &folder).unwrap(), []);
        assert_eq!(server.paths(), [format!("/files/{}", archive.name)]);
    }
}

#[test]
fn a_right_copy_under_another_spelling_is_not_fetched() {
    let (server, root) = (Server::serving(&gzip(SHORT)), tempdir().unwrap());
    fs::write(root.path().join("a.idx1.gz"), gzip(SHORT)).unwrap();
    run(GZIP, &[&server], root.path()).unwrap();
    assert!(server.paths().is_empty());
}

#[test]
fn a_file_that_differs_is_replaced_but_never_lost() {
    let (server, root) = (Server::serving(&gzip(SHORT)), tempdir().unwrap());
    let path = |name| root.path().join(name);
    for mine in ["first", "second"] {
        fs::write(path("a-idx1"), mine).unwrap();
        run(GZIP, &[&server], root.path()).unwrap();
    }
    let contents = ["a-idx1", "a-idx1.old", "a-idx1.old.old"]
        .map(|name| fs::read_to_string(path(name)).unwrap());
    assert_eq!(contents, ["abc", "first", "second"]);
}

#[test]
fn what_a_killed_fetch_left_is_removed() {
    let (server, root) = (Server::serving(&gzip(SHORT)), tempdir().unwrap());
    fs::write(root.path().join(".partial-x1Y2z3"), "ab").unwrap();
    run(GZIP, &[&server], root.path()).unwrap();
    assert_eq!(listing(root.path()), ["a-idx1"]);
}

#[test]
fn the_next_mirror_makes_up_for_a_bad_one() {
    let absent = Server::start(reply("404 Not Found", Some(0), b""), false);
    let (wrong, right) = (Server::serving(&gzip(b"abd")), Server::serving(&gzip(SHORT)));
    let moved = format!("302 Found\r\nLocation: {}elsewhere", right.url);
    let (moved, root) = (Server::start(reply(&moved, Some(0), b""), false), tempdir().unwrap());
    run(GZIP, &[&absent, &wrong, &moved], root.path()).unwrap();
    assert_eq!(fs::read(root.path().join("a-idx1")).unwrap(), SHORT);
    assert_eq!(right.paths(), ["/files/elsewhere"]);
}

#[test]
fn a_bad_reply_is_explained_and_writes_nothing() {
    let whole = |body: Vec<u8>| reply("200 OK", Some(body.len()), &body);
    let link =
        [("a-idx1", tar::EntryType::Symlink, &b""[..]), ("b.bin", tar::EntryType::Regular, LONG)];
    let padded = [("filler", &vec![0; 2 << 20][..]), ("a-idx1", SHORT), ("b.bin", LONG)];
    for (archive, reply, reason) in [
        (GZIP, reply("503 Busy", Some(0), b""), "503"),
        (GZIP, reply("200 OK", Some(100), b"ab"), "disconnected"),
        (GZIP, reply("200 OK", Some(10_001), b""), "limit of 10000 bytes"),
        (GZIP, reply("200 OK", None, &[0; 10_001]), "limit of 10000 bytes"),
        (GZIP, whole(gzip(b"abd")), "a-idx1 has the SHA-256"),
        (GZIP, whole(gzip(&[0; 100_000])), "limit of 3 bytes"),
        (TAR, whole(tar_of(&[("a-idx1", SHORT)])), "no readable b.bin"),
        (TAR, whole(tar_of(&[("a-idx1", SHORT), ("b.bin", SHORT)])), "b.bin has the SHA-256"),
        (TAR, whole(tar(&link)), "no readable a-idx1"),
        (TAR, whole(tar_of(&padded)), "not a whole tar archive"),
        (TAR, whole(vec![b'<'; 2000]), "not a whole tar archive"),
        (ZIP, whole(zip_of(&[("a-idx1", SHORT)])), "no readable b.bin"),
        (ZIP, whole(zip_of(&[("a-idx1", LONG)])), "limit of 3 bytes"),
        (ZIP, whole(vec![b'<'; 2000]), "Zip archive"),
    ] {
        let (server, root) = (Server::start(reply, false), tempdir().unwrap());
        let message = run(archive, &[&server], root.path()).unwrap_err().to_string();
        assert!(message.contains(reason) && message.contains(&server.url), "{reason}: {message}");
        assert!(listing(root.path()).is_empty(), "{reason}");
    }
}

#[test]
fn a_silent_mirror_times_out() {
    for start in [Vec::new(), reply("200 OK", Some(100), b"ab")] {
        let (server, root) = (Server::start(start, true), tempdir().unwrap());
        let result = run_within(Duration::from_millis(100), GZIP, &[&server], root.path());
        let message = result.unwrap_err().to_string();
        assert!(message.contains("timeout"), "{message}");
    }
}

#[test]
fn when_nothing_answers_the_error_says_what_to_put_where() {
    let (server, root) = (Server::start(Vec::new(), false), tempdir().unwrap());
    for download in Download::ALL {
        assert_eq!(download.to_string().parse::<Download>().unwrap(), download);
        let folder = root.path().join(download.folder());
        for dir in [root.path(), &folder] {
            let message =
                fetch(download, Some(dir), Some(&server.url), |_| ()).unwrap_err().to_string();
            assert!(message.ends_with(folder.to_str().unwrap()), "{message}");
            let mut members = download.archives().iter().flat_map(|archive| archive.members);
            assert!(members.all(|member| message.contains(member.name)), "{message}");
        }
    }
}

#[test]
fn a_mirror_must_be_the_url_of_a_folder() {
    for url in ["", "files", "/srv/files", "ftp://127.0.0.1/files", "http://127.0.0.1/?files"] {
        assert!(matches!(http::check_base(url), Err(Error::Setting { .. })), "{url}");
    }
}

#[test]
fn a_folder_that_cannot_be_made_is_not_blamed_on_the_mirror() {
    let (server, root) = (Server::serving(&gzip(SHORT)), tempdir().unwrap());
    fs::write(root.path().join("file"), "").unwrap();
    let error = run(GZIP, &[&server], &root.path().join("file/set")).unwrap_err();
    assert!(matches!(error, Error::Io { .. }) && server.paths().is_empty(), "{error}");
}
