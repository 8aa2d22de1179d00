//! Strings. One may be half as large as the memory limit, so all work on them is done in pieces, with polls between.

use std::cmp::Ordering;

use crate::heap::{Boxed, Value};
use crate::vm::Vm;
use odc_syntax::diagnostics::{ErrorKind, Fault, Outcome};
use odc_syntax::tree::BinaryOp;

/// Even escaping this many bytes takes well under a millisecond.
const PIECE: usize = 64 << 10;

impl Vm {
    /// A string.
    pub fn text(&mut self, text: impl AsRef<str> + Into<Box<str>>) -> Outcome<Value> {
        self.make_room(size_of::<Boxed>() + text.as_ref().len())?;
        Ok(self.heap.boxed(Boxed::text(text)))
    }

    /// A copy of these strings, one after another.
    pub fn joined(&self, parts: &[&str]) -> Outcome<String> {
        let mut joined = String::new();
        joined.try_reserve_exact(parts.iter().map(|part| part.len()).sum()).map_err(|_| refused())?;
        for piece in parts.iter().flat_map(|part| pieces(part)) {
            self.poll()?;
            joined.push_str(piece);
        }
        Ok(joined)
    }

    /// A comparison, or else `+`.
    #[inline]
    pub(super) fn on_strings(&mut self, op: BinaryOp, left: &str, right: &str) -> Outcome<Value> {
        if op.is_comparison() {
            self.work(left.len().min(right.len()))?;
            return Ok(op.holds(self.order(left.as_bytes(), right.as_bytes())?).into());
        }
        self.work(left.len() + right.len())?;
        self.make_room(size_of::<Boxed>() + left.len() + right.len())?;
        let joined = match Boxed::short_text(&[left, right]) {
            Some(short) => short,
            None => Boxed::Text(self.joined(&[left, right])?.into()),
        };
        Ok(self.heap.boxed(joined))
    }

    pub(super) fn code_points(&mut self, text: &str) -> Outcome<usize> {
        self.work(text.len())?;
        pieces(text).map(|piece| self.poll().map(|()| piece.chars().count())).sum()
    }

    /// UTF-8 orders its bytes as their code points.
    #[inline]
    fn order(&self, mut left: &[u8], mut right: &[u8]) -> Outcome<Ordering> {
        while left.len().min(right.len()) > PIECE && left[..PIECE] == right[..PIECE] {
            self.poll()?;
            (left, right) = (&left[PIECE..], &right[PIECE..]);
        }
        Ok(left.cmp(right))
    }
}

/// `text`, cut between characters.
pub(super) fn pieces(mut text: &str) -> impl Iterator<Item = &str> {
    std::iter::from_fn(move || {
        let piece;
        (piece, text) = text.split_at(text.floor_char_boundary(PIECE));
        (!piece.is_empty()).then_some(piece)
    })
}

pub(super) fn refused() -> Fault {
    Fault::new(ErrorKind::Limit, "the system has no memory for the string")
}
