//! Resolving literals, maps, f-strings and ranges.
//!
//! A malformed literal was reported when it was parsed, and here only resolves to nothing.

use super::{Resolver, operands};
use crate::odc::{Kind, Node, literal, unsplice};
use crate::parser::{Number, Numeral};
use crate::tree::{Expr, ExprKind, FormatPart, Literal, Slice};

impl<'a> Resolver<'a> {
    pub(super) fn number(&mut self, token: Node<'a>) -> Option<ExprKind> {
        let (text, most_bits) = (literal::plain_number(token.text()), self.options.limits.integer_bits);
        let numeral = Numeral::scan(&text)?;
        // The value is paid for before it is computed, since `1e1000000` is far larger than its text.
        self.options.charge(numeral.growth(most_bits));
        match self.options.poll().and_then(|()| numeral.value(most_bits)) {
            Ok(Number::Integer(value)) => Some(ExprKind::integer(value)),
            Ok(number @ (Number::Decimal { .. } | Number::Float(_))) => {
                Some(ExprKind::Literal(Box::new(number.into())))
            }
            Err(fault) => {
                self.report(fault.at(self.source.place(token.span())));
                None
            }
        }
    }

    pub(super) fn map(&mut self, node: Node<'a>) -> ExprKind {
        let mut entries = Vec::with_capacity(node.all(Kind::Entry).count());
        entries.extend(node.all(Kind::Entry).filter_map(|entry| self.entry(entry)));
        ExprKind::Map(entries)
    }

    fn entry(&mut self, entry: Node<'a>) -> Option<(Expr, Expr)> {
        let mut parts = entry.children();
        let (key, value) = (parts.next()?, parts.nth(1)?);
        let key = match key.kind() {
            Kind::Name => text(&unsplice(key.text())).at(key.span()),
            Kind::ComputedKey => self.first(key),
            _ => self.expression(key),
        };
        Some((key, self.expression(value)))
    }

    pub(super) fn format(&mut self, node: Node<'a>) -> ExprKind {
        let pieces = || node.children().filter(|piece| matches!(piece.kind(), Kind::FormatText | Kind::Field));
        let mut parts = Vec::with_capacity(pieces().count());
        for piece in pieces() {
            parts.extend(if piece.kind() == Kind::Field {
                let spec = piece.child(Kind::FieldSpec).and_then(|spec| literal::format_spec(spec.text()).ok());
                Some(FormatPart::Value(self.first(piece), spec.unwrap_or_default()))
            } else {
                literal::format_text(piece.text()).ok().map(|text| FormatPart::Text(text.into()))
            });
        }
        ExprKind::Format(parts)
    }

    /// The ends of a range, be it a subscript's or a loop's.
    pub(super) fn range(&mut self, node: Node<'a>) -> Slice {
        let inclusive = node.child(Kind::DotDotEqual);
        let dots = inclusive.or(node.child(Kind::DotDot)).unwrap_or(node).span();
        let mut end_where = |is_start: bool| {
            operands(node).find(|end| (end.span().start < dots.start) == is_start).map(|end| self.expression(end))
        };
        Slice { start: end_where(true), end: end_where(false), is_inclusive: inclusive.is_some() }
    }
}

pub(super) fn text(text: &str) -> ExprKind {
    ExprKind::Literal(Box::new(Literal::Text(text.into())))
}
