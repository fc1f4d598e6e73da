//! The file in which a site lists the sums that its updates have entered.

use ringfed_protocol::Node;
use ringfed_protocol::storage::{Journal, StorageError};

use crate::machine::Participant;
use crate::machine::past::Entry;

const FILE: &str = "sums.jsonl";

/// Absent until there is a line to write.
pub(super) struct SumsJournal(Option<Journal>);

impl SumsJournal {
    /// Reminds `member` of what is in the node's journal.
    pub(super) fn open(node: &Node, member: &mut Participant) -> Result<Self, StorageError> {
        let path = node.state_folder().join(FILE);
        match Journal::read(&path, &mut 0, |entry| member.recall(entry)) {
            Err(error) if !error.is_missing() => Err(error),
            _ => Ok(Self(None)),
        }
    }

    pub(super) fn write(&mut self, node: &Node, entry: &Entry) -> Result<(), StorageError> {
        let journal = match self.0.take() {
            Some(journal) => journal,
            None => Journal::open_named(&node.state_folder(), FILE, &node.roster)?,
        };
        self.0.insert(journal).push(entry)
    }
}
