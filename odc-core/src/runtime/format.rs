//! Formatted strings.

use odc_syntax::Outcome;

use super::{Runtime, display, strings};
use crate::bytecode::Piece;
use crate::heap::Value;

/// The string of `pieces`, with one of `values` for each piece that is no text.
pub(crate) fn fill(runtime: &mut Runtime, pieces: &[Piece], values: &[Value]) -> Outcome<Value> {
    let (mut text, mut values) = (String::new(), values.iter());
    for piece in pieces {
        match piece {
            Piece::Text(piece) => text.push_str(piece),
            // UNWRITTEN: the format, and the limits.
            Piece::Value(_) => display::write_value(runtime, &mut text, *values.next().unwrap_or(&Value::ZERO), 10)?,
        }
    }
    strings::from_parts(runtime, &[&text])
}
