//! Characters that word processors and input methods put in place of ASCII.
//!
//! Such a character is always an error, but one that names the character that was meant.

use super::SyntaxError;

/// The ASCII that `character` was probably meant to be.
pub fn plain_twin(character: char) -> Option<char> {
    Some(match character {
        '！'..='～' => char::from((u32::from(character) - u32::from('！')) as u8 + b'!'),
        '−' | '‐'..='―' | '﹣' => '-',
        '×' | '∗' | '⋅' | '✕' => '*',
        '÷' | '∕' | '⁄' => '/',
        '“' | '”' | '„' | '‟' | '″' | '«' | '»' | '‘' | '’' | '「' | '」' => '"',
        '、' => ',',
        '。' => '.',
        '\u{37e}' => ';',
        '≤' | '≦' => '<',
        '≥' | '≧' => '>',
        _ => return None,
    })
}

/// The ASCII operator that `character` stands for, which may be longer than one character.
pub(super) fn plain_text(character: char) -> Option<String> {
    match character {
        '≤' | '≦' => Some("<=".into()),
        '≥' | '≧' => Some(">=".into()),
        '≠' => Some("!=".into()),
        _ => plain_twin(character).map(String::from),
    }
}

impl SyntaxError {
    /// The error for a character that starts no token.
    pub fn stray(character: char) -> Self {
        let code = u32::from(character);
        match plain_text(character) {
            Some(plain) => Self::from(format!("`{character}` (U+{code:04X}) only looks like `{plain}`"))
                .with_help(format!("write the plain `{plain}`")),
            None if character == '\0' => Self::from("the text holds a NUL character").with_help(
                "it may be a binary file, or in another encoding: save it as UTF-8, or name that with `--encoding`",
            ),
            None if character.is_ascii_graphic() => format!("`{character}` has no meaning here").into(),
            None => format!("the character `{}` (U+{code:04X}) has no meaning here", character.escape_debug()).into(),
        }
    }
}
