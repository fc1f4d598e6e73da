//! Log events, queued until Python's `logging` takes them.
//!
//! A network thread that waited for the GIL would let the connection time out during training.

use std::collections::VecDeque;
use std::fmt::{Debug, Write};
use std::sync::{Mutex, MutexGuard, PoisonError};

use pyo3::prelude::*;
use tracing::field::Field;
use tracing::span::{Attributes, Id, Record};
use tracing::{Event, Level, Metadata, Subscriber};

/// Older events give way to newer ones beyond this many.
const MAX_QUEUED: usize = 1000;

/// Each event's level, as `logging` numbers them, and its text.
static QUEUE: Mutex<VecDeque<(u8, String)>> = Mutex::new(VecDeque::new());

/// Queues events from now on. The `ringfed` command has a log of its own, and never calls this.
pub(crate) fn start() {
    drop(tracing::subscriber::set_global_default(Queue));
}

/// The events since the last call.
#[pyfunction]
pub(crate) fn take_logs() -> Vec<(u8, String)> {
    std::mem::take(&mut *queue()).into()
}

fn queue() -> MutexGuard<'static, VecDeque<(u8, String)>> {
    QUEUE.lock().unwrap_or_else(PoisonError::into_inner)
}

struct Queue;

impl Subscriber for Queue {
    fn enabled(&self, metadata: &Metadata<'_>) -> bool {
        metadata.is_event()
            && *metadata.level() <= Level::INFO
            && metadata.target().starts_with("ringfed")
    }

    fn event(&self, event: &Event<'_>) {
        let mut text = String::new();
        event.record(&mut |field: &Field, value: &dyn Debug| {
            let _ = match field.name() {
                "message" => write!(text, "{value:?}"),
                name => write!(text, " {name}={value:?}"),
            };
        });
        let level = match *event.metadata().level() {
            Level::ERROR => 40,
            Level::WARN => 30,
            _ => 20,
        };
        let mut queue = queue();
        if queue.len() == MAX_QUEUED {
            queue.pop_front();
        }
        queue.push_back((level, text));
    }

    fn new_span(&self, _: &Attributes<'_>) -> Id {
        Id::from_u64(1)
    }

    fn record(&self, _: &Id, _: &Record<'_>) {}

    fn record_follows_from(&self, _: &Id, _: &Id) {}

    fn enter(&self, _: &Id) {}

    fn exit(&self, _: &Id) {}
}
