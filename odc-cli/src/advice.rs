//! Advice for a command line that holds a calculation where a file or an option belongs.
//!
//! The calculator never runs such a guess. It fails as it would have, and shows the command that was
//! probably meant, quoted so that it can be copied into a shell.

use std::path::Path;

use crate::input::Input;

/// For `inputs[index]`, which could not be read: `odc 2+3`, `odc 2 + 3` or `odc -e 2 + 3`.
pub fn for_unreadable(inputs: &[Input], index: usize, is_desk: bool) -> Option<String> {
    let Input::File(path) = &inputs[index] else { return None };
    let word = path.to_str().filter(|word| !path.exists() && !is_file_name(word))?;
    if matches!(word, "help" | "version") {
        return Some(format!("did you mean `odc --{word}`?"));
    }
    // The shell may have split the calculation into words, the first of which a `-e` has taken.
    let words = inputs[index..].iter().map_while(|input| match input {
        Input::File(path) => path.to_str(),
        Input::Standard => Some("-"),
        Input::Text(_) => None,
    });
    let rest = rejoin(&words.collect::<Vec<_>>());
    let whole = match inputs[..index].last() {
        Some(Input::Text(first)) => Some(format!("{first} {rest}")),
        Some(Input::File(_) | Input::Standard) | None => None,
    };
    let is_valid = |text: &str| odc::Script::compile(odc::Source::new(text).desk_mode(is_desk)).is_ok();
    Some(use_e(&whole.filter(|whole| is_valid(whole)).unwrap_or(rest), is_desk))
}

/// For arguments among which `unknown` is no option: `odc -5+3` or `odc 5 -3`.
///
/// The parser names only the first letter of a word that starts with a single `-`.
pub fn for_unknown_option(arguments: &[String], unknown: &str) -> Option<String> {
    let index = arguments.iter().position(|word| word.starts_with(unknown) && is_negation(word))?;
    let is_operand = |word: &&String| !word.starts_with('-') || *word == "-" || is_negation(word);
    // After an option, a word may be that option's value.
    let start = if arguments[..index].iter().all(|word| is_operand(&word)) { 0 } else { index };
    let words: Vec<_> = arguments[start..].iter().take_while(is_operand).map(String::as_str).collect();
    Some(use_e(&rejoin(&words), arguments.iter().any(|word| matches!(&**word, "-l" | "--desk"))))
}

fn use_e(calculation: &str, is_desk: bool) -> String {
    let calculation = calculation.replace(char::is_control, " ").replace('\'', r"'\''");
    format!("to calculate, use `-e` and quotes: odc {}-e '{calculation}'", if is_desk { "-l " } else { "" })
}

/// Joins words as they were typed. Among them, the names of files are what the shell made of a `*`.
fn rejoin(words: &[&str]) -> String {
    let is_expanded = |word: &str| word != "/" && Path::new(word).exists();
    let is_inside = |index| index + 1 < words.len() && !is_expanded(words[words.len() - 1]);
    let mut words: Vec<_> = words
        .iter()
        .enumerate()
        .map(|(index, &word)| if is_inside(index) && is_expanded(word) { "*" } else { word })
        .collect();
    words.dedup_by(|next, word| *next == "*" && *word == "*");
    words.join(" ")
}

/// Whether a word is surely meant as a path, as `sums.dc`, `./sums` and `lib/sums` are, and `7/2` is not.
fn is_file_name(word: &str) -> bool {
    let is_plain = |text: &str| text.chars().all(|character| character.is_alphanumeric() || "_-/.".contains(character));
    let is_name = |text: &str| text.starts_with(char::is_alphabetic) && is_plain(text);
    let has_ending = word.rsplit_once('.').is_some_and(|(_, ending)| is_name(ending));
    let has_folder = word.len() > 1 && ["/", "./", "../", "~/"].iter().any(|start| word.starts_with(start));
    word.is_empty() || has_ending || has_folder || word.contains('/') && word.split('/').all(is_name)
}

/// Whether a word that starts with `-` is a negative quantity, as `-5` and `-sqrt(4)` are, and `-x` is not.
fn is_negation(word: &str) -> bool {
    word.strip_prefix('-').is_some_and(|rest| {
        rest.starts_with(|first: char| first.is_ascii_digit() || first == '.')
            || !rest.starts_with('-') && rest.contains(['(', '+', '*', '^', '%', ' '])
    })
}
