//! Advice for mistakes that are habits from other languages.
//!
//! It is asked for only once the grammar has failed, so a wrong guess costs no more than a misleading hint.

use super::lookahead::after_parentheses;
use crate::odc::Kind;
use crate::parser::Parser;

/// Advice about the next token, which the grammar cannot take.
pub(super) fn advice(parser: &Parser<'_, Kind>) -> Option<String> {
    let previous = parser.previous();
    let before = parser.text_of(previous.span);
    let touching = previous.span.end == parser.span().start;
    let up_to_here = parser.text_of(crate::source::Span { start: 0, end: previous.span.end });
    let advice = match (before, parser.text()) {
        ("+", "+") if touching => "there is no `++`: write `x += 1`",
        (_, "+") if parser.second() == Kind::Plus => "there is no `++`: write `x += 1`",
        _ if up_to_here.ends_with("--") => "there is no `--`: write `x -= 1`",
        ("*", "*") if touching => "a power is written with `^`, as in `2^10`",
        ("==" | "!=", "=") if touching => "compare with `==` or `!=`",
        ("<", ">") if touching => "`not equal` is written `!=`",
        ("=", "<" | ">") if touching => "the comparisons are written `<=` and `>=`; define a function with `def`",
        ("^" | "&" | "|" | "<<" | ">>", "=") if touching => {
            "only `+ - * / %` combine with `=`: write it out, as in `x = x << 1`"
        }
        ("-", ">") if touching => "a member is reached with `.`",
        (_, "?") => "the condition of `?` needs parentheses: `(a > b) ? x : y`",
        (_, "else") => "`else` follows its `if` directly: remove the `;` before it",
        (_, "'") => "strings are written in double quotes",
        (_, "#") => "a comment starts with `//`",
        (_, ".") if parser.second() == Kind::Integer => "ODC has integers only",
        _ if previous.kind == Kind::Dot
            && up_to_here[..up_to_here.len() - before.len()].ends_with(|last: char| last.is_ascii_digit()) =>
        {
            "ODC has integers only"
        }
        (_, "and") => "`and` is written `&&`",
        (_, "or") => "`or` is written `||`",
        (_, "mod") => "the remainder is written `%`",
        (_, "xor") => "it is a function: `xor(a, b)`",
        (_, "in" | "of") => "a `for` has three clauses: `for (my(i = 0); i < n; i += 1)`",
        (_, "then" | "do") | (")", ":") => "a body follows its `)` directly, or stands in braces",
        ("elif" | "elsif" | "elseif", _) | (_, "elif" | "elsif" | "elseif") => "write `else if (condition)`",
        ("not", _) => "`not` is written `!`",
        ("do", _) => "the loops are `while (test) body` and `for (first; test; step) body`",
        ("print", _) => "`print` is a function: `print(x)`",
        ("let" | "var" | "val" | "int" | "const" | "local" | "auto", _) => {
            "declare a local variable in a block with `my(x = 1)`; a global needs no declaration"
        }
        ("function" | "fn" | "func" | "fun" | "define", _) => "define a function with `def`",
        _ => return None,
    };
    Some(advice.into())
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
