//! A site's memory of the sums that its updates have entered.
//!
//! Two sums from one model that differ by a member differ by that member's update. A site cannot
//! keep a coordinator from starting over, which a lost disk calls for too, but it may notice.

use std::collections::{HashMap, HashSet};

use ringfed_protocol::live::{Announcement, Sum};
use ringfed_protocol::{Digest, Roster};
use serde::{Deserialize, Serialize, Serializer};

/// A line of the site's journal of sums.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Entry {
    pub round: u64,
    /// The fingerprint of the roster.
    pub roster: String,
    /// Names the values of the model that was trained from.
    pub model: String,
    #[serde(flatten)]
    pub event: Event,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(tag = "event", rename_all = "lowercase")]
pub enum Event {
    /// The update left the site. Others may open its sum even if the site never sees that.
    Uploaded,
    /// The site was shown the sum, with the answers that open it.
    Answered { sum: String, members: Members },
}

/// A list of names. One allocation holds them, since there may be thousands in every round.
#[derive(Clone, Debug, Deserialize)]
#[serde(from = "Vec<String>")]
pub struct Members(String);

impl Members {
    /// No name has this character.
    const END: char = '\n';

    fn of<'a>(names: impl Iterator<Item = &'a str>) -> Self {
        let mut all = String::new();
        for name in names {
            all.push_str(name);
            all.push(Self::END);
        }
        Self(all)
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.0.split_terminator(Self::END)
    }
}

impl From<Vec<String>> for Members {
    fn from(names: Vec<String>) -> Self {
        Self::of(names.iter().map(String::as_str))
    }
}

impl Serialize for Members {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.names())
    }
}

#[derive(Default)]
pub(super) struct Past {
    /// The last round in which an update was uploaded from each model.
    uploads: HashMap<String, u64>,
    /// The first round that was answered from each model.
    starts: HashMap<String, u64>,
    answered: HashSet<String>,
    /// The announcement of the last update that was uploaded, until its sum has been seen.
    awaited: Option<Digest>,
    unwritten: Vec<Entry>,
}

impl Past {
    /// Takes in a line that was written before a restart.
    pub(super) fn recall(&mut self, Entry { round, model, event, .. }: Entry) {
        match event {
            Event::Uploaded => drop(self.uploads.insert(model, round)),
            Event::Answered { sum, .. } => {
                self.answered.insert(sum);
                self.starts.entry(model).or_insert(round);
            }
        }
    }

    /// Whether the site has ever uploaded an update under protocol 2.
    pub(super) fn has_entries(&self) -> bool {
        !self.uploads.is_empty()
    }

    pub(super) fn take_unwritten(&mut self) -> Vec<Entry> {
        std::mem::take(&mut self.unwritten)
    }

    pub(super) fn note_upload(&mut self, announcement: &Announcement, model: Digest) {
        self.awaited = Some(announcement.digest());
        let entry = Entry::new(announcement, model, Event::Uploaded);
        // If the first sum was answered, the second one's answers bring a warning of their own.
        let unseen =
            self.uploads.get(&entry.model).filter(|_| !self.starts.contains_key(&entry.model));
        if let Some(earlier) = unseen {
            tracing::warn!(
                round = entry.round,
                "this site trained from the same model in round {earlier}, and never saw that sum; \
                 this is harmless only if that round was really abandoned"
            );
        }
        self.write(entry);
    }

    /// Notes a sum with this site's update. One that did not open here may have for others, but
    /// counts only once for an upload, since anyone can make up such a sum.
    pub(super) fn note_sum(&mut self, roster: &Roster, sum: &Sum, model: Digest, has_opened: bool) {
        let is_awaited = sum.answers.len() >= sum.announcement.privacy.threshold
            && self.awaited.take_if(|awaited| *awaited == sum.announcement.digest()).is_some();
        let name = sum.digest().to_string();
        if !(has_opened || is_awaited) || self.answered.contains(&name) {
            return;
        }
        let members = Members::of(sum.contributors.iter().map(|&member| roster.name(member)));
        let entry = Entry::new(&sum.announcement, model, Event::Answered { sum: name, members });
        if let Some(earlier) = self.starts.get(&entry.model) {
            tracing::warn!(
                "the sums of rounds {earlier} and {} both start from one model and hold this \
                 site's update, so their difference may reveal it or another site's; sums.jsonl \
                 in the state folder lists their members",
                entry.round
            );
        }
        self.write(entry);
    }

    fn write(&mut self, entry: Entry) {
        self.unwritten.push(entry.clone());
        self.recall(entry);
    }
}

impl Entry {
    fn new(announcement: &Announcement, model: Digest, event: Event) -> Self {
        let (round, roster) = (announcement.round, announcement.roster.to_string());
        Self { round, roster, model: model.to_string(), event }
    }
}
