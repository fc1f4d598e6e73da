//! What members warn of in their logs.

use std::fmt::Debug;
use std::sync::{Arc, LazyLock, Mutex};

use tracing::field::Field;
use tracing::span::{Attributes, Id, Record};
use tracing::{Dispatch, Event, Level, Metadata, Subscriber};

/// With only one subscriber, `tracing` lets a thread without it turn a warning off for all.
static SECOND: LazyLock<Dispatch> = LazyLock::new(|| Dispatch::new(Log::default()));

#[derive(Default)]
struct Log(Mutex<Vec<String>>);

/// The warnings with this `text` that `work` logs on this thread.
pub(super) fn warnings<T>(text: &str, work: impl FnOnce() -> T) -> Vec<String> {
    LazyLock::force(&SECOND);
    let log = Arc::new(Log::default());
    tracing::subscriber::with_default(log.clone(), work);
    log.0.lock().unwrap().iter().filter(|line| line.contains(text)).cloned().collect()
}

impl Subscriber for Log {
    fn enabled(&self, metadata: &Metadata<'_>) -> bool {
        *metadata.level() == Level::WARN
    }

    fn event(&self, event: &Event<'_>) {
        event.record(&mut |field: &Field, value: &dyn Debug| {
            if field.name() == "message" {
                self.0.lock().unwrap().push(format!("{value:?}"));
            }
        });
    }

    fn new_span(&self, _: &Attributes<'_>) -> Id {
        Id::from_u64(1)
    }

    fn record(&self, _: &Id, _: &Record<'_>) {}
    fn record_follows_from(&self, _: &Id, _: &Id) {}
    fn enter(&self, _: &Id) {}
    fn exit(&self, _: &Id) {}
}
