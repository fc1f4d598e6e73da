//! Having inputs classified by a server that cannot read them.

use std::collections::VecDeque;
use std::ops::Range;

use ringfed_protocol::{Config, Node};
use ringfed_services::message::{Reply, Request};
use ringfed_services::{Description, Packing, Prediction, QueryKey};
use ringfed_transport::MAX_UNANSWERED;

use super::connection::{Connection, unexpected};
use super::{Error, Inputs, Seed, Traffic};

/// A batch costs about as much as one single query for each so many features.
const FEATURES_PER_SINGLE_QUERY: usize = 12;

/// A connection to a server with a model.
pub struct Inference {
    connection: Connection,
    description: Description,
    seed: Seed,
    key: Option<QueryKey>,
}

impl Inference {
    /// Connects, and learns what the model takes.
    pub fn connect(node: &Node, config: &Config, seed: Seed) -> Result<Self, Error> {
        let mut connection = Connection::open(node, config)?;
        let Reply::Model(description) = connection.ask(Request::Describe, None)? else {
            return Err(unexpected());
        };
        description.check()?;
        Ok(Self { connection, description, seed, key: None })
    }

    /// What the server says of its model.
    pub fn description(&self) -> &Description {
        &self.description
    }

    /// The packing that answers so many inputs sooner.
    pub fn quicker_packing(&self, inputs: usize) -> Packing {
        let even = (self.description.features / FEATURES_PER_SINGLE_QUERY).max(16);
        if inputs <= even { Packing::Single } else { Packing::Batch }
    }

    /// Sends the evaluation keys for `packing`, unless the server has them. Returns whether it had.
    pub fn use_keys(&mut self, packing: Packing) -> Result<bool, Error> {
        let key = QueryKey::new(&self.description, packing, &self.seed.bytes)?;
        let request = Request::UseKeys { packing, name: key.name() };
        let were_cached = matches!(self.connection.ask(request, None)?, Reply::Done);
        if !were_cached
            && !matches!(self.connection.ask(request, Some(key.evaluation_keys()?))?, Reply::Done)
        {
            return Err(unexpected());
        }
        self.key = Some(key);
        Ok(were_cached)
    }

    /// The key in use.
    pub fn key(&self) -> Option<&QueryKey> {
        self.key.as_ref()
    }

    /// Classifies some `rows` of `inputs`, after [`use_keys`](Self::use_keys). `on_progress` gets
    /// how many are done. After an error the connection is of no further use.
    pub fn classify(
        &mut self,
        inputs: &Inputs,
        rows: Range<usize>,
        mut on_progress: impl FnMut(usize),
    ) -> Result<Vec<Prediction>, Error> {
        let Self { connection, key, seed, .. } = self;
        let key = key.as_ref().ok_or(Error::Input("no packing has been chosen".into()))?;
        let value = |row, feature| inputs.value(row, feature);
        // For each part that awaits its reply: the rows that the reply answers.
        let (mut unanswered, mut predictions) = (VecDeque::new(), Vec::new());
        let mut receive = |connection: &mut Connection, rows: usize| {
            match (connection.result(key.answer_limit())?, rows) {
                (None, 0) => {}
                (Some(answer), 1..) => {
                    predictions.extend(key.decrypt(rows, &answer).inspect_err(|_| seed.retire())?);
                    on_progress(predictions.len());
                }
                _ => return Err(unexpected()),
            }
            Ok(())
        };
        for first in rows.clone().step_by(key.capacity()) {
            let query = first..rows.end.min(first + key.capacity());
            let parts = key.encrypt(query.clone(), &value);
            for (left, part) in (0..parts.len()).rev().zip(parts) {
                if unanswered.len() == MAX_UNANSWERED {
                    receive(connection, unanswered.pop_front().unwrap_or_default())?;
                }
                connection.send(Request::Query, Some(part?))?;
                unanswered.push_back(if left == 0 { query.len() } else { 0 });
            }
        }
        unanswered.into_iter().try_for_each(|rows| receive(connection, rows))?;
        Ok(predictions)
    }

    /// All that has crossed the network so far, keys included.
    pub fn traffic(&self) -> Traffic {
        self.connection.traffic()
    }
}
