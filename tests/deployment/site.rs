//! A participant on a thread of the test's own, which shows the models that it is given.

use std::sync::Arc;
use std::thread::{self, JoinHandle};

use ringfed_aggregation::Tensors;
use ringfed_participant::member::Start;
use ringfed_participant::{Error, Trained, Trainer, take_part};
use ringfed_protocol::Node;

use crate::federation::{Federation, wait_for};

pub(crate) struct Site(JoinHandle<Vec<Tensors>>);

struct Watcher<F> {
    weight: u64,
    train: F,
    given: Vec<Tensors>,
}

impl Site {
    /// It has no model of its own, so it can publish only one that is carried over.
    pub(crate) fn start(
        federation: &Federation,
        (name, weight): (&str, u64),
        address: &str,
        train: impl Fn(&Tensors) -> Tensors + Send + 'static,
    ) -> Self {
        let node = Node::open(&federation.path(name)).unwrap();
        let config = node.config(None, &[format!("network.connect={address}")]).unwrap();
        Self(thread::spawn(move || {
            let (out, mut site) =
                (node.folder.join("out"), Watcher { weight, train, given: vec![] });
            let work = take_part(node, &config, &mut site, Some(&out), true, Default::default());
            tokio::runtime::Runtime::new().unwrap().block_on(work).unwrap();
            site.given
        }))
    }

    /// Waits for the last round to end, and returns the first model that it trained.
    pub(crate) fn first_model(self) -> Tensors {
        wait_for("a site to end", || self.0.is_finished().then_some(()));
        self.0.join().unwrap().remove(0)
    }
}

impl<F: Fn(&Tensors) -> Tensors + Send> Trainer for Watcher<F> {
    fn weight(&self) -> u64 {
        self.weight
    }

    fn start(&self) -> Start {
        Start::Model(Arc::default())
    }

    fn train(&mut self, _round: u64, model: Option<&Tensors>) -> Result<Trained, Error> {
        self.given.push(model.unwrap().clone());
        Ok(Trained::new((self.train)(model.unwrap()), None))
    }
}
