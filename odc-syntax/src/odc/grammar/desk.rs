//! What desk mode refuses: habits from other calculators that would otherwise give another number.
//!
//! Each of these depends on which tokens touch. Outside desk mode, nothing here reports anything.

use super::*;

/// Reports `10%` and `n--`, if the next token is such a `%` or the first `-` of such a pair. Says whether it was.
pub(super) fn refuse_operator(parser: &mut Parser<'_>) -> bool {
    if !parser.is_desk() || !matches!(parser.kind(), Percent | Minus) {
        return false;
    }
    let (span, left) = (parser.span(), parser.is_joined().then_some(parser.previous().kind));
    let right = parser.ahead().nth(1).filter(|next| next.span.start == span.end);
    if parser.at(Percent) {
        let is_remainder = right.is_some_and(|next| starts_expression(next.kind) && next.kind != Minus);
        if left != Some(Number) || is_remainder {
            return false;
        }
        let help = format!("{}; for a remainder, write `10 % 3`", habits::PERCENTAGE);
        parser.error(span, SyntaxError::from("`%` gives a remainder, and is no percentage").with_help(help));
        return true;
    }
    let Some(second) = right.filter(|next| next.kind == Minus) else { return false };
    let after = parser.ahead().nth(2);
    let precedes_name =
        after.is_some_and(|next| matches!(next.kind, Name | This) && next.span.start == second.span.end);
    // In `xs[0]--` the pair touches no name, but it would go on to subtract the next line.
    let ends_line = left.is_some_and(Kind::ends_operand) && after.is_none_or(|next| next.starts_line);
    let is_decrement = left == Some(Name) || precedes_name || ends_line;
    if is_decrement {
        let help = "write `n -= 1` to subtract 1, or `a - -b` to subtract a negative";
        parser.error(span.to(second.span), SyntaxError::from("there is no `--`").with_help(help));
    }
    is_decrement
}

/// Reports the comma of `max(1,000)`. One before a group such as `500` may well separate two numbers, and is let be.
pub(super) fn refuse_thousands(parser: &mut Parser<'_>) {
    if parser.is_desk()
        && let Some(digits) = habits::digits_after_comma(parser)
        && digits.len() == 3
        && digits.starts_with('0')
    {
        let error = SyntaxError::from("this comma would separate two numbers").with_help(habits::THOUSANDS);
        parser.report(parser.span(), error);
    }
}

/// Reports the bracket of `2(3)`.
pub(super) fn refuse_implied_product(parser: &mut Parser<'_>) {
    if parser.is_desk() && parser.at(OpenParen) && parser.previous().kind == Number {
        let error = SyntaxError::from("a product needs its `*`").with_help("write `2 * (3)` in place of `2(3)`");
        parser.report(parser.span(), error);
    }
}

/// Reads the `!` of a factorial, if one comes next.
#[inline]
pub(super) fn factorial_sign(parser: &mut Parser<'_>, context: Context) -> bool {
    let at_sign = |parser: &Parser<'_>| parser.is_desk() && parser.at(Bang) && !ends_line(parser, context);
    if !at_sign(parser) {
        return false;
    }
    parser.bump();
    if at_sign(parser) {
        refuse_double_factorial(parser);
    }
    true
}

#[cold]
fn refuse_double_factorial(parser: &mut Parser<'_>) {
    let error = SyntaxError::from("there is no double factorial");
    parser.error(parser.span(), error.with_help("for the factorial of a factorial, write `(5!)!`"));
}

/// Whether the next line is just `quit`.
pub(super) fn at_quit(parser: &Parser<'_>) -> bool {
    parser.is_desk()
        && at_word(parser, "quit")
        && parser.ahead().nth(1).is_none_or(|next| next.kind == Semicolon || next.starts_line)
}
