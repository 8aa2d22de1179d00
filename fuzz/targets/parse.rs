//! Any bytes parse, in each language and in desk mode, to a tree with the same text.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| odc_fuzz::texts::parses_losslessly(bytes));
