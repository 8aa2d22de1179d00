//! Warnings for people who write as they would for `bc`, but have not asked for desk mode.
//!
//! A calculator looks for these in all its input, so they are cheap: one pass over the tokens finds all but the
//! dropped remainders, and the text is parsed only if that pass has seen a division that may be of constants.

use std::sync::Arc;

use dashu_base::{BitTest, UnsignedAbs};
use dashu_int::IBig;

use super::progress::Progress;
use super::report::{Report, Warning, WarningKind};
use crate::diagnostics::{Outcome, clip};
use crate::odc::resolve::CHUNK_BYTES;
use crate::odc::{self, Kind, Lexer, Node};
use crate::parser::{Number, Options, Token, Vocabulary, parse_number};
use crate::source::{Source, Span, is_line_break};

/// Constants are computed only up to this size, so that each operator takes a bounded time.
const MOST_CONSTANT_BITS: usize = 1024;

/// The settings of `bc`, each with what to write for it.
const SETTINGS: [(&str, &str); 3] = [
    ("scale", "use desk mode (`-l`), or call `set_scale(n)` and write a point, as in `2.0 / 3`"),
    ("obase", "use desk mode (`-l`), or call `hex(n)`, `oct(n)` or `bin(n)`"),
    ("ibase", "write `0xff` or `int(\"ff\", 16)`; desk mode (`-l`) has `scale` and `obase`, but no `ibase`"),
];

/// Of the warnings about `source`, those that point to desk mode. Its syntax errors are passed over.
pub fn desk_warnings(source: &Arc<Source>, options: &Options<'_>) -> Outcome<Vec<Warning>> {
    let mut report = Report::new(source);
    if !options.desk && check_tokens(&mut report, options) {
        Options { recover: true, dump_syntax: false, ..*options }.guard(source, |options| {
            for parse in odc::parse_stretches(source, options, CHUNK_BYTES) {
                check_divisions(&mut report, parse.root(), options);
                options.poll()?;
                options.release_transient();
            }
            Ok(())
        })?;
    }
    options.poll().map(|()| report.finish())
}

/// Adds the warnings that the tokens show, and says whether [`check_divisions`] could find any.
pub(super) fn check_tokens(report: &mut Report<'_>, options: &Options<'_>) -> bool {
    let text = &*report.source.text;
    let (mut lexer, mut progress, mut previous) = (Lexer::new(text, false), Progress::default(), Kind::End);
    let mut settings = Settings::default();
    let mut may_divide_constants = false;

    while let Some(token) = lexer.next().filter(|_| !options.should_stop()) {
        let (span, spelling) = (token.span, &text[token.span.range()]);
        match token.kind {
            Kind::LineComment
                if spelling.starts_with("//") && lexer.history().is_floor_division(text, span.range().start) =>
            {
                let help = "write `div(7, 2)` for the whole quotient; desk mode (`-l`) refuses `7//2`";
                report.warn(WarningKind::FloorDivision, span, "this `//` starts a comment, and does not divide", help);
            }
            // After a `}`, each of these starts a new statement anyway.
            Kind::Minus | Kind::OpenParen | Kind::OpenBracket
                if progress.is_complete()
                    && previous != Kind::CloseBrace
                    && text[..span.range().start].ends_with(is_line_break) =>
            {
                let help = "end that line with `;`, or use desk mode (`-l`); if it is meant to go on, indent this one";
                report.warn(
                    WarningKind::ContinuedLine,
                    span,
                    format!("this `{spelling}` continues the line before it"),
                    help,
                );
            }
            Kind::Slash => may_divide_constants |= matches!(previous, Kind::Number | Kind::CloseParen),
            _ => {}
        }
        if !token.kind.is_trivia() {
            progress.read(token.kind, spelling);
            settings.read(previous, token, spelling);
            previous = token.kind;
        }
    }

    settings.finish(report);
    may_divide_constants
}

/// What a text does with each of the [`SETTINGS`].
#[derive(Default)]
struct Settings {
    first_assignments: [Option<Span>; SETTINGS.len()],
    may_be_read: [bool; SETTINGS.len()],
    /// The setting that the last token named. The next one shows whether that was an assignment.
    named: Option<(usize, Span)>,
}

impl Settings {
    fn read(&mut self, previous: Kind, token: Token<Kind>, spelling: &str) {
        match self.named.take() {
            Some((index, span)) if token.kind == Kind::Assign => {
                self.first_assignments[index].get_or_insert(span);
            }
            Some((index, _)) => self.may_be_read[index] = true,
            None => {}
        }
        let index = SETTINGS.iter().position(|&(name, _)| token.kind == Kind::Name && name == spelling);
        match (previous, index) {
            // A module could read any of them.
            (Kind::Import, _) => self.may_be_read.fill(true),
            (Kind::Dot, _) | (_, None) => {}
            // In `my(scale = 2)`, it is plainly meant as a variable.
            (Kind::OpenParen | Kind::Comma, Some(index)) => self.may_be_read[index] = true,
            (_, Some(index)) => self.named = Some((index, token.span)),
        }
    }

    fn finish(mut self, report: &mut Report<'_>) {
        self.named.inspect(|&(index, _)| self.may_be_read[index] = true);
        for (index, (name, help)) in SETTINGS.into_iter().enumerate() {
            if let Some(span) = self.first_assignments[index].filter(|_| !self.may_be_read[index]) {
                let message = format!("`{name}` is an ordinary variable here, and nothing reads it");
                report.warn(WarningKind::IgnoredSetting, span, message, help);
            }
        }
    }
}

/// Warns of each division of integer constants that drops a remainder, outside functions. Gives the value of `node`,
/// if it is such a constant.
pub(super) fn check_divisions(report: &mut Report<'_>, node: Node<'_>, options: &Options<'_>) -> Option<IBig> {
    match node.kind() {
        _ if options.should_stop() => None,
        Kind::FunctionLine | Kind::ClassLine | Kind::ClosureExpr => None,
        // A point or an exponent makes a decimal, which is not worth converting.
        Kind::Number if node.text().starts_with("0x") || !node.text().contains(['.', 'e', 'E']) => {
            match parse_number(node.text(), MOST_CONSTANT_BITS).ok()?? {
                Number::Integer(value) => Some(value),
                Number::Decimal { .. } | Number::Float(_) => None,
            }
        }
        Kind::ChainExpr => chain(report, node, options),
        kind => {
            // All the parts are checked, whether or not their values are of any use.
            let parts = node.children().filter(|part| !part.is_token() || part.kind().is_expression());
            let (mut first, mut last, mut count) = (None, None, 0);
            for part in parts {
                *if count == 0 { &mut first } else { &mut last } = check_divisions(report, part, options);
                count += 1;
            }
            match kind {
                Kind::ParenExpr if count == 1 => first,
                Kind::UnaryExpr if node.child(Kind::Minus).is_some() => Some(-first?),
                Kind::PowerExpr if count == 2 => {
                    let (base, exponent) = (first?, usize::try_from(last?).ok()?);
                    let bits = (&base).unsigned_abs().bit_len().saturating_mul(exponent);
                    (bits <= MOST_CONSTANT_BITS).then(|| base.pow(exponent))
                }
                _ => None,
            }
        }
    }
}

fn chain(report: &mut Report<'_>, node: Node<'_>, options: &Options<'_>) -> Option<IBig> {
    let mut parts = node.children();
    let mut value = check_divisions(report, parts.next()?, options);
    while let (Some(operator), Some(operand)) = (parts.next(), parts.next()) {
        let operands = value.zip(check_divisions(report, operand, options));
        value = operands.and_then(|(left, right)| match operator.kind() {
            Kind::Plus => Some(left + right),
            Kind::Minus => Some(left - right),
            Kind::Star => Some(left * right).filter(|product| product.bit_len() <= MOST_CONSTANT_BITS),
            Kind::Percent if !right.is_zero() => Some(left % right),
            Kind::Slash if !right.is_zero() && (&left % &right).is_zero() => Some(left / right),
            Kind::Slash if !right.is_zero() => {
                warn_of_remainder(report, node.span().to(operand.span()), &(left / right));
                None
            }
            _ => None,
        });
    }
    value
}

fn warn_of_remainder(report: &mut Report<'_>, span: Span, quotient: &IBig) {
    let message = format!("this division of integers drops its remainder, and gives {}", clip(&quotient.to_string()));
    let help =
        "use desk mode (`-l`) or write a point, as in `7.0 / 2`; `div(7, 2)` says that a whole quotient is meant";
    report.warn(WarningKind::DroppedRemainder, span, message, help);
}
