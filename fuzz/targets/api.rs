//! Any sequence of calls of the host's API does what a model of it does.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| odc_fuzz::api::follows_its_model(bytes));
