//! The spelling of integers and strings.
//!
//! The lexer only finds where a literal ends. Whether it is well formed is decided here, by the same functions that
//! give its value, so the parser and the resolver cannot disagree.

use crate::diagnostics::clip;
use crate::parser::{SyntaxError, plain_twin};

/// The digits of an integer literal, underscores among them, and their base.
pub fn digits(text: &str) -> Result<(&str, u32), SyntaxError> {
    let (digits, radix) = match text.as_bytes() {
        [b'0', b'x', ..] => (&text[2..], 16),
        [b'0', b'b', ..] => (&text[2..], 2),
        _ => (text, 10),
    };
    let shown = || clip(text);
    match digits.chars().find(|&digit| digit != '_' && !digit.is_digit(radix)) {
        None if digits.contains(|digit| digit != '_') => Ok((digits, radix)),
        None => Err(format!("`{}` has no digits", shown()).into()),
        Some('.') => Err(SyntaxError::from(format!("`{}` is not an integer, and ODC has integers only", shown()))
            .with_help("count in a smaller unit: `15` tenths in place of `1.5`")),
        Some(digit) if digit.is_numeric() && plain_twin(digit).is_some() => Err(SyntaxError::stray(digit)),
        Some(stray) => {
            Err(SyntaxError::from(format!("`{}` is not a number", shown())).with_help(match (radix, stray) {
                (16, _) => "the digits after `0x` are `0` to `9` and `a` to `f`",
                (2, _) => "the digits after `0b` are `0` and `1`",
                (_, 'e' | 'E') => "write a power of ten with `^`: `2 * 10^3` in place of `2e3`",
                _ => "a product needs its `*`, and a name cannot start with a digit",
            }))
        }
    }
}

/// The text that a string literal stands for.
pub fn unquote(literal: &str) -> Result<String, SyntaxError> {
    let mut text = String::new();
    let mut characters = literal.chars().skip(1);
    while let Some(character) = characters.next() {
        text.push(match character {
            '"' => return Ok(text),
            '\\' => match characters.next() {
                Some('n') => '\n',
                Some('t') => '\t',
                Some(plain @ ('\\' | '"')) => plain,
                Some(other) => {
                    let error = SyntaxError::from(format!("`\\{other}` is not an escape"));
                    return Err(error.with_help(r#"the escapes are `\n`, `\t`, `\\` and `\"`"#));
                }
                None => break,
            },
            plain => plain,
        });
    }
    match literal.chars().find(|&character| plain_twin(character) == Some('"')) {
        Some(quote) => Err(SyntaxError::stray(quote)),
        None => Err(SyntaxError::from("this string is never closed")
            .with_help(r#"a string ends with `"` on its own line; `\n` starts a new one"#)),
    }
}
