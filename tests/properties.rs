//! The fuzzers' oracles, on seeded input. `ODC_ROUNDS` multiplies how much, and `ODC_SEED` picks other input.

#[path = "../fuzz/src/lib.rs"]
mod fuzz;

use fastrand::Rng;

const DICTIONARY: &str = include_str!("../fuzz/odc.dict");

fn inputs(count: u64, mut make: impl FnMut(&mut Rng) -> Vec<u8>) -> impl Iterator<Item = Vec<u8>> {
    let setting = |name, default| std::env::var(name).map_or(default, |text| text.parse().unwrap());
    let first = setting("ODC_SEED", 0) << 32;
    (first..first + count * setting("ODC_ROUNDS", 1)).map(move |seed| make(&mut Rng::with_seed(seed)))
}

fn noise(length: usize) -> impl FnMut(&mut Rng) -> Vec<u8> {
    move |rng| (0..length).map(|_| rng.u8(..)).collect()
}

/// Tokens of all the languages, in any order, with a stray byte now and then.
fn soup(rng: &mut Rng) -> Vec<u8> {
    let entries = DICTIONARY.lines().filter_map(|line| line.strip_prefix('"')?.strip_suffix('"'));
    // Those that the dictionary must escape are spelled out here.
    let escaped = ["\"text\"", "f\"", "f\"{x}\"", "\\u{1F600}", "\\\n", "×", "÷", "π"];
    let entries = entries.filter(|entry| !entry.contains('\\')).chain(escaped);
    let words: Vec<_> = entries.chain(["\n", "\r\n", " ", " ", "\"", "合", "＋", "“", "\u{feff}"]).collect();
    let pieces = (0..rng.usize(..40))
        .map(|_| if rng.u8(..) < 4 { vec![rng.u8(..)] } else { rng.choice(&words).unwrap().as_bytes().to_vec() });
    pieces.flatten().collect()
}

/// A valid program, with comments and line breaks put wherever it has a space, up to a line's first f-string.
fn untidy_program(rng: &mut Rng) -> Vec<u8> {
    let text = fuzz::programs::from_bytes(&noise(300)(rng), false);
    let gaps = ["\n", "\n\n\n", "\t", " // a\n", "/* b */", "\n/* c\n */ ", "\r\n// d \r\n"];
    let mut is_after_format = false;
    let pieces = odc::highlight(&text).into_iter().map(|(range, _)| {
        let piece = &text[range];
        is_after_format = (is_after_format || piece.starts_with("f\"")) && !piece.contains('\n');
        if piece == " " && !is_after_format && rng.u8(..) < 30 { rng.choice(gaps).unwrap() } else { piece }
    });
    pieces.collect::<String>().into()
}

/// A program from the seed corpus, with a few pieces replaced.
fn damaged_program(rng: &mut Rng) -> Vec<u8> {
    let mut paths: Vec<_> = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/fuzz/seeds"))
        .unwrap()
        .map(|entry| entry.unwrap().path())
        .collect();
    paths.sort();
    let mut bytes = std::fs::read(rng.choice(paths).unwrap()).unwrap();
    for _ in 0..rng.usize(..4) {
        let start = rng.usize(..bytes.len());
        let (end, piece) = (bytes.len().min(start + rng.usize(..6)), soup(rng));
        bytes.splice(start..end, piece.into_iter().take(rng.usize(..6)));
    }
    bytes
}

/// A generated document, with a few bytes replaced.
fn damaged_document(rng: &mut Rng) -> Vec<u8> {
    let mut bytes = fuzz::json::Document::from_bytes(&noise(200)(rng)).text.into_bytes();
    for _ in 0..rng.usize(..3) {
        let start = rng.usize(..=bytes.len());
        let end = bytes.len().min(start + rng.usize(..2));
        bytes.splice(start..end, rng.choice(*b"[]{},:\"\\u0189dDeE+-. \n\0\xff").filter(|_| rng.bool()));
    }
    bytes
}

fn format_soup(rng: &mut Rng) -> Vec<u8> {
    let words = ["<", ">", "^", "*", "語", "+", "0", "7", "12", ",", ".", ".3", "x", "b", "e", " ", "999999999999"];
    (0..rng.usize(..5)).map(|_| rng.choice(words).unwrap()).collect::<String>().into()
}

#[test]
fn any_text_parses_to_a_tree_with_the_same_text() {
    let texts = inputs(1000, soup)
        .chain(inputs(200, noise(40)))
        .chain(inputs(200, damaged_program))
        .chain(inputs(20, untidy_program));
    texts.for_each(|bytes| fuzz::texts::parses_losslessly(&bytes));
}

#[test]
fn any_text_runs_within_its_limits() {
    inputs(500, soup).chain(inputs(200, damaged_program)).for_each(|bytes| fuzz::texts::runs_safely(&bytes));
}

#[test]
fn formatting_is_faithful_and_idempotent() {
    let formatted = inputs(60, untidy_program)
        .chain(inputs(500, damaged_program))
        .filter(|bytes| fuzz::texts::formats_faithfully(bytes));
    assert!(formatted.count() > 100);
}

#[test]
fn formatting_keeps_the_lines_of_desk_mode() {
    let programs = inputs(10, noise(300)).map(|bytes| fuzz::programs::from_bytes(&bytes, true).into_bytes());
    let texts = programs.chain(inputs(300, damaged_program)).chain(inputs(1000, soup));
    assert!(texts.filter(|bytes| fuzz::texts::formats_faithfully_in_desk_mode(bytes)).count() > 60);
}

#[test]
fn json_is_what_the_reference_takes_for_json() {
    let verdicts: Vec<_> =
        inputs(600, damaged_document).map(|bytes| fuzz::json::agrees_with_a_reference(&bytes)).collect();
    let accepted = verdicts.iter().filter(|&&is_json| is_json).count();
    assert!((verdicts.len() / 5..verdicts.len() * 4 / 5).contains(&accepted), "{accepted}");
}

#[test]
fn json_keeps_every_digit_character_and_key() {
    inputs(300, noise(600)).for_each(|bytes| fuzz::json::keeps_a_document(&bytes));
}

#[test]
fn formats_follow_their_model_and_keep_to_the_limits() {
    inputs(150, noise(300)).for_each(|bytes| fuzz::formats::follows_its_model(&bytes));
    inputs(80, format_soup).for_each(|bytes| fuzz::formats::any_format_is_safe(&bytes));
}

#[test]
fn the_tiers_agree_on_generated_programs() {
    let mut tally = fuzz::tiers::Tally::default();
    inputs(120, noise(4000)).for_each(|bytes| tally.compare(&bytes));
    println!("{tally}");
    assert!(tally.compared > tally.programs * 9 / 10, "{tally}");
    assert!(tally.caught_an_error > tally.programs / 3 && tally.were_in_desk_mode > 0, "{tally}");
    if cfg!(feature = "jit") {
        assert!(tally.ran_compiled > tally.programs / 2 && tally.failed_a_guard > tally.programs / 4, "{tally}");
    }
}

#[test]
fn the_api_follows_its_model() {
    inputs(60, noise(400)).for_each(|bytes| fuzz::api::follows_its_model(&bytes));
}
