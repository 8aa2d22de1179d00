//! Advice for mistakes that are habits from other languages.
//!
//! It is asked for only once the grammar has failed, so a wrong guess costs no more than a misleading hint.

use super::lookahead::after_parentheses;
use crate::odc::Kind;
use crate::parser::Parser;
use crate::source::Span;

pub(super) const PERCENTAGE: &str = "write a percentage as a decimal: 15% of 200 is `0.15 * 200`";
pub(super) const THOUSANDS: &str = "write a thousand as `1000` or `1_000`, and a fraction with a point, as in `1.5`";
pub(super) const FOR_LOOPS: &str = "write `for (x in xs) body`, or `for (my(i = 0); i < n; i += 1) body`";
const CLOSURES: &str = "a closure is written `def (x) x + 1`";
const MAPS: &str = "a map is written `#{name: 1}`";
const SLICES: &str = "a part of a list or a string is written `xs[1..3]`";

/// Advice about the next token, which the grammar cannot take.
pub(super) fn advice(parser: &Parser<'_, Kind>) -> Option<String> {
    about_numbers(parser).or_else(|| about_spelling(parser)).or_else(|| about_products(parser)).map(String::from)
}

/// Numbers as people write them on paper.
fn about_numbers(parser: &Parser<'_, Kind>) -> Option<&'static str> {
    let previous = parser.previous();
    let follows_percentage = |text: &str| {
        text.trim_end()
            .strip_suffix('%')
            .is_some_and(|rest| rest.trim_end().ends_with(|last: char| last.is_ascii_digit()))
    };
    let up_to = |end| parser.text_of(Span { start: 0, end });
    Some(match parser.kind() {
        _ if let Some(digits) = digits_after_comma(parser) => match digits.len() {
            3 => THOUSANDS,
            _ => "a fraction is written with a point: `1.5` in place of `1,5`",
        },
        _ if previous.kind == Kind::Percent && follows_percentage(up_to(previous.span.end)) => PERCENTAGE,
        _ if parser.text_of(previous.span) == "of" && follows_percentage(up_to(previous.span.start)) => PERCENTAGE,
        Kind::Number if parser.is_joined() && parser.text().starts_with('.') => match previous.kind {
            Kind::Number => "a number has one point at most; group its digits with `_`, as in `1_000_000`",
            kind if kind.ends_operand() => "an element is reached with brackets, as in `xs[0]`",
            _ => return None,
        },
        Kind::Number if previous.kind == Kind::Number && !parser.on_new_line() => {
            "an operator is missing; to group the digits of one number, write `1_000`"
        }
        Kind::Bang if previous.kind.ends_operand() && parser.is_joined() && !parser.is_desk() => {
            "write `factorial(n)`; `n!` needs desk mode (`-l`)"
        }
        _ => return None,
    })
}

/// In desk mode, `2 pi` and `(a + b) c` are likely to be products.
fn about_products(parser: &Parser<'_, Kind>) -> Option<&'static str> {
    let is_product = matches!(parser.previous().kind, Kind::Number | Kind::CloseParen)
        && matches!(parser.kind(), Kind::Name | Kind::Number);
    (parser.is_desk() && is_product && !parser.starts_line()).then_some("a product needs its `*`, as in `2 * pi`")
}

/// The words and signs of other languages.
fn about_spelling(parser: &Parser<'_, Kind>) -> Option<&'static str> {
    let previous = parser.previous();
    let (before, touching) = (parser.text_of(previous.span), parser.is_joined());
    let up_to_here = parser.text_of(Span { start: 0, end: previous.span.end });
    let advice = match (before, parser.text()) {
        ("+", "+") if touching => "there is no `++`: write `x += 1`",
        (_, "+") if parser.second() == Kind::Plus => "there is no `++`: write `x += 1`",
        _ if up_to_here.ends_with("--") => "there is no `--`: write `x -= 1`",
        ("*", "*") if touching => "a power is written with `^`, as in `2^10`",
        ("==" | "!=", "=") if touching => "compare with `==` or `!=`",
        ("<", ">") if touching => "`not equal` is written `!=`",
        ("=", "<" | ">") if touching => "the comparisons are written `<=` and `>=`, and a closure `def (x) x + 1`",
        ("/", "/") if touching => "write `div(7, 2)` for the whole quotient",
        ("^" | "**" | "&" | "|" | "<<" | ">>", "=") if touching => {
            "only `+ - * / %` combine with `=`: write it out, as in `x = x << 1`"
        }
        ("-", ">") if touching => "a member is reached with `.`, and a closure is written `def (x) x + 1`",
        _ if parser.kind().is_among(Kind::FieldSpec, Kind::FormatEnd) => {
            "in an f-string, an expression stands between `{` and `}`, and `{{` and `}}` are braces of the text"
        }
        (_, "?") => "the condition of `?` needs parentheses: `(a > b) ? x : y`",
        (_, "else") if parser.is_desk() && before != ";" => {
            "a line of input runs as soon as it is complete, so put `else` on the line where its `if` ends"
        }
        (_, "else") => "`else` follows its `if` directly: remove the `;` before it",
        (_, "'") => "strings are written in double quotes",
        (_, "²" | "³" | "⁴") => "a power is written with `^`, as in `x^2`",
        (_, "√") => "a root is written `sqrt(2.0)`",
        (_, "`") => "values go into a string with `f\"total: {x}\"`",
        (_, "#") if parser.second() == Kind::OpenBrace => "a map starts with `#{`, with no space between",
        (_, "#") => "a comment starts with `//`",
        (_, ".." | "..=") | (".." | "..=", "." | "<") => {
            "a range is `a..b` or `a..=b`, and stands only in `for (i in a..b)` and in `xs[a..b]`"
        }
        ("f" | "F", _) if parser.at(Kind::Text) => "an f-string starts with `f\"`, in lower case and with no space",
        (_, "|") | ("lambda", _) => CLOSURES,
        (_, "def") if !previous.kind.ends_operand() => "a function within an expression has no name: `def (x) x + 1`",
        ("throw" | "raise", _) => "`throw` is a function: `throw(value)`",
        ("try" | "catch" | "except" | "finally", _) | (_, "catch" | "except") => {
            "errors are caught with `try { .. } catch (e) { .. }`"
        }
        (_, "and") => "`and` is written `&&`",
        (_, "or") => "`or` is written `||`",
        (_, "mod") => "the remainder is written `%`",
        (_, "xor") => "it is a function: `xor(a, b)`",
        (_, "in") => "`in` stands only in `for (x in xs)`; to look for something, write `xs.contains(x)` or `m.has(k)`",
        (_, "of") => FOR_LOOPS,
        (_, "then" | "do") | (")", ":") => "a body follows its `)` directly, or stands in braces",
        ("elif" | "elsif" | "elseif", _) | (_, "elif" | "elsif" | "elseif") => "write `else if (condition)`",
        ("not", _) => "`not` is written `!`",
        ("do", _) => "the loops are `while (test) body` and `for (first; test; step) body`",
        ("print", _) => "`print` is a function: `print(x)`",
        ("let" | "var" | "val" | "int" | "const" | "local" | "auto", _) => {
            "declare a local variable in a block with `my(x = 1)`; a global needs no declaration"
        }
        ("define", _) => "define a function with `def`, as in `def square(x) x * x`",
        ("function" | "fn" | "func" | "fun", _) => "define a function with `def`",
        (_, ":") if previous.kind == Kind::Text => MAPS,
        (_, ":") if matches!(previous.kind, Kind::Number | Kind::OpenBracket) => SLICES,
        (_, "+") if parser.is_desk() && parser.starts_line() => {
            "the line before was complete; end it with the `+` to go on, or write `last + 1`"
        }
        _ => return None,
    };
    Some(advice)
}

/// Advice about `name:` after a token of the kind `before`, where no loop follows.
pub(super) fn misplaced_colon(before: Kind) -> Option<&'static str> {
    match before {
        Kind::OpenBrace => Some(MAPS),
        Kind::OpenBracket => Some(SLICES),
        _ => None,
    }
}

/// Advice about the assignment that comes next, whose left side is no place.
pub(super) fn no_place(parser: &Parser<'_, Kind>) -> Option<String> {
    let is_arrow =
        parser.ahead().nth(1).is_some_and(|next| next.kind == Kind::Greater && next.span.start == parser.span().end);
    let advice = match parser.previous().kind {
        _ if is_arrow => CLOSURES,
        Kind::CloseBracket => {
            "a part such as `xs[1..3]` is a copy, and `[a, b]` a new list: assign one element at a time"
        }
        _ if parser.text() == "=" => "to compare, write `==`",
        _ => return None,
    };
    Some(advice.into())
}

/// The digits after the next token, if that is a comma that touches a number on both sides.
pub(super) fn digits_after_comma<'a>(parser: &Parser<'a, Kind>) -> Option<&'a str> {
    if !parser.at(Kind::Comma) || parser.previous().kind != Kind::Number || !parser.is_joined() {
        return None;
    }
    let next =
        parser.ahead().nth(1).filter(|next| next.kind == Kind::Number && next.span.start == parser.span().end)?;
    parser.text_of(next.span).split('.').next().filter(|digits| digits.bytes().all(|digit| digit.is_ascii_digit()))
}

/// Whether the next token is another language's word for `else if`, and cannot be a call.
pub(super) fn at_elif(parser: &Parser<'_, Kind>) -> bool {
    if !matches!(parser.text(), "elif" | "elsif" | "elseif") || parser.second() != Kind::OpenParen {
        return false;
    }
    after_parentheses(parser.ahead().skip(1)).is_some_and(|kind| {
        kind == Kind::OpenBrace || kind.is_expression() || (kind.is_keyword() && kind != Kind::Else)
    })
}
