//! Cleaning up when a signal ends the program.

use std::fs;
use std::sync::{Mutex, PoisonError};

use signal_hook::consts::{SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGXFSZ};
use signal_hook::iterator::Signals;

static CLEAN_UPS: Mutex<Vec<fn()>> = Mutex::new(Vec::new());

/// Has `clean_up` called, on a thread of its own, before a signal takes its usual effect.
pub fn before_a_fatal_signal(clean_up: fn()) {
    let mut clean_ups = CLEAN_UPS.lock().unwrap_or_else(PoisonError::into_inner);
    if clean_ups.is_empty() {
        let ignored = ignored_signals();
        let fatal = [SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGXFSZ]
            .into_iter()
            .filter(|signal| ignored & 1 << (signal - 1) == 0);
        if let Ok(signals) = Signals::new(fatal) {
            std::thread::spawn(|| watch(signals));
        }
    }
    clean_ups.push(clean_up);
}

fn watch(mut signals: Signals) {
    // Once caught, SIGXFSZ leaves the write to fail with an ordinary error.
    for signal in signals.forever().filter(|&signal| signal != SIGXFSZ) {
        CLEAN_UPS
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .iter()
            .for_each(|clean_up| clean_up());
        let _ = signal_hook::low_level::emulate_default_handler(signal);
    }
}

/// A bit for each signal that must stay ignored, as under `nohup`. Only Linux tells.
fn ignored_signals() -> u64 {
    let status = fs::read_to_string("/proc/self/status").unwrap_or_default();
    let mask = status.lines().find_map(|line| line.strip_prefix("SigIgn:"));
    mask.and_then(|mask| u64::from_str_radix(mask.trim(), 16).ok())
        .unwrap_or(1 << (SIGHUP - 1))
}
