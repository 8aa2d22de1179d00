//! Any text runs, in each language and in desk mode, within its limits and without a panic.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| odc_fuzz::texts::runs_safely(bytes));
