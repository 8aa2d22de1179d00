//! The patterns of `name_matches`.
//!
//! They are a small part of what `regex-lite` takes. Each is respelled with every plain character escaped, so that none
//! of the library's other syntax can be reached. Matching takes time in proportion to the pattern times the name.

use std::fmt::Write;

use odc_syntax::diagnostics::clip;
use odc_syntax::{ErrorKind, Fault, Outcome};
use regex_lite::{Regex, RegexBuilder};

/// One match cannot be interrupted, so the bytes of the pattern times those of the name are bounded.
const MOST_WORK: usize = 1 << 22;
const LONGEST_PATTERN: usize = 1 << 14;
/// The library recurses once for each level of a pattern, and a group can make three.
const DEEPEST_GROUP: usize = 32;
/// What the automaton and its working memory take for a byte of pattern, at most.
pub(super) const BYTES_PER_CHARACTER: usize = 256;

pub(super) struct Pattern {
    regex: Regex,
    length: usize,
}

impl Pattern {
    pub(super) fn new(pattern: &str) -> Outcome<Self> {
        if pattern.len() > LONGEST_PATTERN {
            return Err(Fault::new(ErrorKind::Limit, format!("a pattern has at most {LONGEST_PATTERN} bytes")));
        }
        let regex = RegexBuilder::new(&respell(pattern)?).nest_limit(4 * (DEEPEST_GROUP as u32 + 1)).build();
        Ok(Self { regex: regex.map_err(|error| malformed(pattern, &error.to_string()))?, length: pattern.len() })
    }

    pub(super) fn is_found_in(&self, name: &str) -> Outcome<bool> {
        if self.length.saturating_mul(name.len()) > MOST_WORK {
            return Err(Fault::new(ErrorKind::Limit, "this pattern and this name are too long to be matched"));
        }
        Ok(self.regex.is_match(name))
    }
}

fn respell(pattern: &str) -> Outcome<String> {
    if pattern.contains(['\\', '{']) {
        return Err(malformed(pattern, "a pattern has no `\\` and no `{`"));
    }
    let (mut spelled, mut rest) = (String::new(), pattern.chars());
    let (mut open_groups, mut can_repeat) = (0_usize, false);
    while let Some(character) = rest.next() {
        match character {
            '*' | '+' | '?' if !can_repeat => {
                return Err(malformed(pattern, &format!("its `{character}` has nothing to repeat")));
            }
            '*' | '+' | '?' | '|' | '^' | '$' | '.' => spelled.push(character),
            '(' if open_groups == DEEPEST_GROUP => {
                return Err(Fault::new(
                    ErrorKind::Limit,
                    format!("a pattern's groups nest at most {DEEPEST_GROUP} deep"),
                ));
            }
            '(' => {
                open_groups += 1;
                spelled += "(?:";
            }
            ')' => {
                open_groups = open_groups.checked_sub(1).ok_or_else(|| malformed(pattern, "a `)` closes nothing"))?;
                spelled.push(')');
            }
            '[' => {
                let (class, after) =
                    rest.as_str().split_once(']').ok_or_else(|| malformed(pattern, "a `[` is never closed"))?;
                respell_class(class, &mut spelled).map_err(|flaw| malformed(pattern, flaw))?;
                rest = after.chars();
            }
            plain => escape(plain, &mut spelled),
        }
        can_repeat = !"*+?|^$(".contains(character);
    }
    if open_groups > 0 { Err(malformed(pattern, "a `(` is never closed")) } else { Ok(spelled) }
}

/// `class` is what stands between the brackets.
fn respell_class(class: &str, spelled: &mut String) -> Result<(), &'static str> {
    let members: Vec<_> = class.strip_prefix('^').unwrap_or(class).chars().collect();
    if members.is_empty() {
        return Err("a `[..]` is empty");
    }
    *spelled += if class.starts_with('^') { "[^" } else { "[" };
    let mut rest = &members[..];
    while let [low, others @ ..] = rest {
        escape(*low, spelled);
        rest = match others {
            ['-', high, ..] if high < low => return Err("a range ends before it starts"),
            ['-', high, after @ ..] => {
                spelled.push('-');
                escape(*high, spelled);
                after
            }
            _ => others,
        };
    }
    spelled.push(']');
    Ok(())
}

fn escape(character: char, spelled: &mut String) {
    let _ = write!(spelled, "\\x{{{:x}}}", u32::from(character));
}

fn malformed(pattern: &str, flaw: &str) -> Fault {
    Fault::new(ErrorKind::Type, format!("the pattern `{}` is malformed: {flaw}", clip(pattern)))
}
