//! Running as the child of another process: of a local run, or of Python's `ringfed.run`.

use std::sync::atomic::{AtomicBool, Ordering};

use ringfed_simulation::local::Notice;

use crate::output::print_json;

static IS_SUPERVISED: AtomicBool = AtomicBool::new(false);

/// From now on notices and panics are reported, and this process ends when its parent does.
pub(crate) fn begin() {
    IS_SUPERVISED.store(true, Ordering::Relaxed);
    let log_panic = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        notify(Notice::Panic(panic.to_string().replace('\n', " ")));
        log_panic(panic);
    }));
    // The parent holds the other end of standard input, which closes however the parent ends.
    std::thread::spawn(|| {
        drop(std::io::copy(&mut std::io::stdin(), &mut std::io::sink()));
        std::process::exit(1);
    });
}

/// Tells the parent, if there is one and it still listens.
pub(crate) fn notify(notice: Notice) {
    if IS_SUPERVISED.load(Ordering::Relaxed) {
        drop(print_json(&notice));
    }
}
