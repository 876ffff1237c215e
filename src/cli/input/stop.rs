//! Ends the reading early: on a signal, or after a time.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use anyhow::Context;
use signal_hook::consts::SIGINT;

use crate::os;

/// The flag that ends all reading.
pub fn stop_flag() -> &'static Arc<AtomicBool> {
    static STOP: OnceLock<Arc<AtomicBool>> = OnceLock::new();
    STOP.get_or_init(Arc::default)
}

/// Sets that flag once `duration` has passed.
pub fn stop_after(duration: Duration) -> std::io::Result<()> {
    let wait = move || {
        std::thread::sleep(duration);
        stop_flag().store(true, Ordering::Relaxed);
    };
    std::thread::Builder::new().spawn(wait).map(drop)
}

/// Makes Ctrl-C end the reading instead of the process. A second Ctrl-C still ends the process.
pub fn stop_on_signals() -> anyhow::Result<()> {
    let was_interrupted = Arc::new(AtomicBool::new(false));
    signal_hook::flag::register_conditional_default(SIGINT, was_interrupted.clone())?;
    signal_hook::flag::register(SIGINT, was_interrupted)?;
    for &signal in os::STOP_SIGNALS {
        signal_hook::flag::register(signal, stop_flag().clone())
            .context("cannot handle signals")?;
    }
    Ok(())
}
