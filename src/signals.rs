//! The ways in which a process is told to stop.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use ringfed_simulation::Host;

use crate::failure::Failure;
use crate::{INTERPRETER, Interpreter};

/// Catches Ctrl-C and SIGTERM from now on. The future is ready at the first of them.
pub(crate) fn shutdown() -> Result<impl Future<Output = ()>, Failure> {
    #[cfg(unix)]
    {
        use tokio::signal::unix::{SignalKind, signal};
        let mut interrupt = signal(SignalKind::interrupt()).map_err(Failure::other)?;
        let mut terminate = signal(SignalKind::terminate()).map_err(Failure::other)?;
        // Once caught, it makes a write beyond `ulimit -f` an error like that of a full disk.
        const SIGXFSZ: i32 = 25;
        drop(signal(SignalKind::from_raw(SIGXFSZ)));
        Ok(async move {
            tokio::select! {
                _ = interrupt.recv() => {}
                _ = terminate.recv() => {}
            }
        })
    }
    #[cfg(not(unix))]
    Ok(async { drop(tokio::signal::ctrl_c().await) })
}

/// This program as the host of local runs, which a signal interrupts.
pub(crate) fn host() -> Result<Host, Failure> {
    let interrupted = Arc::new(AtomicBool::new(false));
    let (signal, flag) = (shutdown()?, interrupted.clone());
    tokio::spawn(async move {
        signal.await;
        flag.store(true, Ordering::Relaxed);
    });
    let (program, arguments) = match INTERPRETER.get().cloned() {
        Some(Interpreter { program, arguments }) => (program, arguments),
        None => (std::env::current_exe().map_err(Failure::other)?, Vec::new()),
    };
    Ok(Host::new(program, arguments, interrupted))
}
