//! JSON, as RFC 8259 has it. Both directions keep their own stack, which the nesting limit bounds.

mod read;
mod write;

pub(super) use read::parse_json;
pub(super) use write::to_json;

/// Whether `byte` stands for itself in a string.
#[inline]
fn needs_no_escape(byte: u8) -> bool {
    byte >= b' ' && byte != b'"' && byte != b'\\'
}
