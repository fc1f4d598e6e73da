//! Having a sliding-window mean kept by a server that cannot read the readings.

use std::collections::VecDeque;

use ringfed_protocol::{Config, Node};
use ringfed_services::message::{Reply, Request};
use ringfed_services::{MAX_REQUEST_ROWS, StreamKey};
use ringfed_transport::MAX_UNANSWERED;

use super::batcher::Batcher;
use super::connection::{Connection, unexpected};
use super::{Error, Traffic};

/// An empty window at a server, under a key that serves nothing else.
pub struct Stream {
    connection: Connection,
    key: StreamKey,
}

impl Stream {
    /// Connects, and opens a window of so many rows.
    pub fn open(node: &Node, config: &Config, window: usize) -> Result<Self, Error> {
        let mut connection = Connection::open(node, config)?;
        match connection.ask(Request::OpenWindow(window as u64), None)? {
            Reply::Done => Ok(Self { connection, key: StreamKey::generate(window)? }),
            _ => Err(unexpected()),
        }
    }

    /// The most that a reading may be in size.
    pub fn limit(&self) -> f64 {
        self.key.limit()
    }

    /// Sends each row's reading as it comes. `sink` gets the rows back in order, a batch at a time,
    /// with the mean of the window that ends at each. The first windows are not yet full.
    ///
    /// If `rows` fails, all earlier rows still reach the sink.
    pub fn run<T: Send + 'static, E: From<Error> + Send + 'static>(
        self,
        rows: impl Iterator<Item = Result<T, E>> + Send + 'static,
        reading: impl Fn(&T) -> Option<f64>,
        mut sink: impl FnMut(&[T], &[Option<f64>]) -> Result<(), E>,
    ) -> Result<Traffic, E> {
        let Self { mut connection, key } = self;
        let batcher = Batcher::new(rows, MAX_REQUEST_ROWS);
        let (mut unanswered, mut sent, mut has_ended) = (VecDeque::new(), 0, false);
        loop {
            let may_send =
                unanswered.is_empty() || unanswered.len() < MAX_UNANSWERED && batcher.is_ready();
            if may_send && !has_ended {
                let rows = batcher.take();
                has_ended = rows.is_empty();
                if !has_ended {
                    let readings: Vec<_> = rows.iter().map(&reading).collect();
                    let request = key.encrypt(sent, &readings).map_err(Error::from)?;
                    connection.send(Request::Readings(rows.len() as u32), Some(request))?;
                    unanswered.push_back((sent, rows));
                    sent += readings.len() as u64;
                }
            } else if let Some((before, rows)) = unanswered.pop_front() {
                let answer = connection.result(key.answer_bytes(before, rows.len()))?;
                let means = key.decrypt(before, rows.len(), &answer.unwrap_or_default());
                sink(&rows, &means.map_err(Error::from)?)?;
            } else {
                return batcher.finish().map(|()| connection.traffic());
            }
        }
    }
}
