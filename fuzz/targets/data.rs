//! JSON is read and written as a reference does it, and values are formatted as a model does it.
#![no_main]

use odc_fuzz::{formats, json};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    json::agrees_with_a_reference(bytes);
    json::keeps_a_document(bytes);
    formats::any_format_is_safe(bytes);
    formats::follows_its_model(bytes);
});
