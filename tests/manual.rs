//! The ODC examples in `README.md` and `docs/*.md`, in every tier and under the collector's stress.
//!
//! Each block that is fenced as `odc` runs in a new engine, and its comments say what the calculator shows:
//!
//! ```odc
//! // A comment on a line of its own is prose.
//! n = 7;
//! n / 2;                  // 3
//! n / 0;                  // error: arithmetic
//! { print("n is"); n }    // n is
//!                         // 7
//! ```
//!
//! A `//` comment that follows code is a *result*: all that is printed or shown since the previous result.
//! Indented comments directly below it are its further lines. An error is written as `error:` and its kind,
//! and the example goes on after it. Code that has no result after it must show nothing.
//!
//! A block that is fenced as `odc desk` is read in desk mode. Its results follow a `#`, since `7 // 7` is an error
//! there, and so its strings may hold no `#` between spaces.
//!
//! The Rust examples are doctests, which `src/lib.rs` includes.

mod support;

use std::fs;
use std::path::{Path, PathBuf};

use odc::{Engine, Script, Source, TokenClass};

/// A fenced block of a page.
struct Example {
    /// The number of the page's line on which the code starts.
    line: usize,
    code: String,
    is_desk: bool,
}

/// The code up to a result, and the lines of that result.
struct Step {
    code: String,
    result: Vec<String>,
}

fn pages() -> Vec<PathBuf> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let mut pages: Vec<_> = fs::read_dir(root.join("docs")).unwrap().map(|entry| entry.unwrap().path()).collect();
    pages.retain(|path| path.extension().is_some_and(|extension| extension == "md"));
    pages.push(root.join("README.md"));
    pages.sort();
    pages
}

fn examples(page: &str) -> Vec<Example> {
    let mut lines = page.lines().zip(1..);
    let mut examples = Vec::new();
    while let Some((fence, line)) = lines.find(|(text, _)| text.trim().starts_with("```odc")) {
        let is_desk = match fence.trim() {
            "```odc" => false,
            "```odc desk" => true,
            unknown => panic!("line {line}: {unknown} is no kind of example"),
        };
        let code = lines.by_ref().map(|(text, _)| text).take_while(|text| text.trim() != "```");
        examples.push(Example { line: line + 1, code: code.flat_map(|text| [text, "\n"]).collect(), is_desk });
    }
    examples
}

/// The code of a line, and the text of its comment. The lexer finds a `//` one, since a string may hold `//` too.
fn split_comment(line: &str, is_desk: bool) -> Option<(&str, &str)> {
    if is_desk {
        return line.split_once(" # ");
    }
    let (range, _) = odc::highlight(line).pop().filter(|&(_, class)| class == TokenClass::Comment)?;
    Some((&line[..range.start], line[range].strip_prefix("//")?.trim()))
}

fn steps(code: &str, is_desk: bool) -> Vec<Step> {
    let (mut steps, mut pending) = (Vec::<Step>::new(), String::new());
    for line in code.lines() {
        match (split_comment(line, is_desk), steps.last_mut()) {
            (Some((code, shown)), _) if !code.trim().is_empty() => {
                steps.push(Step { code: std::mem::take(&mut pending) + code, result: vec![shown.into()] });
            }
            (Some((indent, shown)), Some(step)) if !indent.is_empty() && pending.is_empty() => {
                step.result.push(shown.into());
            }
            _ => pending.extend([line, "\n"]),
        }
    }
    steps.push(Step { code: pending, result: Vec::new() });
    steps
}

/// Runs an example, and describes the first way in which it differs from its comments.
fn check(engine: &mut Engine, code: &str, is_desk: bool) -> Result<(), String> {
    let source = |code: &str| Source::new(code).desk_mode(is_desk);
    let steps = steps(code, is_desk);
    for Step { code, result } in &steps {
        let (mut shown, error) = support::transcript(engine, source(code));
        shown.extend(error.iter().map(|error| format!("error: {}", error.kind())));
        if shown != *result {
            let details = error.map(|error| error.render()).unwrap_or_default();
            return Err(format!("`{}` shows {shown:?}, not {result:?}\n{details}", code.trim()));
        }
    }
    // A reader runs the example as one text, in which a `;` that is missing between two steps matters.
    if steps.iter().all(|step| step.result != ["error: syntax"]) {
        Script::compile(source(code)).map_err(|error| error.render())?;
    }
    Ok(())
}

#[test]
fn every_example_shows_what_its_comments_say() {
    let mut count = 0;
    for page in pages() {
        for Example { line, code, is_desk } in examples(&fs::read_to_string(&page).unwrap()) {
            support::in_each_tier(|engine| {
                check(engine, &code, is_desk)
                    .unwrap_or_else(|difference| panic!("{}:{line}: {difference}", page.display()));
            });
            count += 1;
        }
    }
    assert!(count > 0, "the manual has no examples");
}

#[test]
fn only_odc_blocks_are_examples() {
    let found = examples("```sh\nodc\n```\n```odc\n1;\n2;\n```\nProse.\n```odc desk\n3\n```\n");
    let found: Vec<_> = found.iter().map(|example| (example.line, example.code.as_str(), example.is_desk)).collect();
    assert_eq!(found, [(5, "1;\n2;\n", false), (10, "3\n", true)]);
}

#[test]
fn a_true_example_passes() {
    let code = r#"
// Prose.
1 / 0;              // error: arithmetic
1 +;                // error: syntax
"a//b";             // a//b
{ print(1); 2 }     // 1
                    // 2
// More prose.
n = 3;"#;
    assert_eq!(check(&mut Engine::new(), code, false), Ok(()));
}

#[test]
fn a_desk_example_is_read_in_desk_mode() {
    assert_eq!(check(&mut Engine::new(), "7 / 2  # 3.5\n-1  # -1", true), Ok(()));
    assert!(check(&mut Engine::new(), "7 / 2  # 3", true).is_err());
}

#[test]
#[should_panic(expected = "no kind of example")]
fn a_misspelt_fence_is_not_skipped() {
    examples("```odc dsek\n1\n```\n");
}

#[test]
fn a_false_example_fails() {
    for code in [
        "7 / 2;  // 4",
        "7 / 2;",
        "n = 3;  // 3",
        "1;\n2;  // 2",
        "1;  // 1\n    // 2",
        "1 / 0;",
        "1 / 0;  // error: type",
        "1 / 1;  // error: arithmetic",
        "1  // 1\n2  // 2",
    ] {
        assert!(check(&mut Engine::new(), code, false).is_err(), "{code}");
    }
}
