//! Formatting keeps every token, keeps the meaning, and is idempotent.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    odc_fuzz::texts::formats_faithfully(bytes);
    odc_fuzz::texts::formats_faithfully_in_desk_mode(bytes);
});
