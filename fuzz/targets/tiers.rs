//! Generated programs do the same in the interpreter and in compiled code.
#![no_main]

use std::sync::{LazyLock, Mutex};

use odc_fuzz::tiers::Tally;

const REPORT_EVERY: u64 = 100;

static TALLY: LazyLock<Mutex<Tally>> = LazyLock::new(Mutex::default);

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let mut tally = TALLY.lock().unwrap();
    tally.compare(bytes);
    if tally.programs.is_multiple_of(REPORT_EVERY) {
        eprintln!("{tally}");
    }
});
