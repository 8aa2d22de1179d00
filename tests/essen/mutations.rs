//! The cases, damaged. `ODC_ROUNDS` multiplies how many, and `ODC_SEED` picks others.

use fastrand::Rng;
use odc::{Engine, ErrorKind};

use crate::essen;
use crate::support::{assert_usable, tiers, transcript};

const CASES: [&str; 2] = [include_str!("../cases/essen.essen"), include_str!("../cases/essen_rules.essen")];

/// The code of each case, cut after each space and around each bracket, comma and semicolon.
fn programs() -> Vec<Vec<String>> {
    let cases = CASES.iter().flat_map(|file| file.split("// case: ").skip(1));
    let pieces = |case: &str| {
        let code = case.lines().skip(1).filter(|line| !line.starts_with("//")).collect::<Vec<_>>().join("\n");
        let spaced = "(){}[],;".chars().fold(code, |code, mark| code.replace(mark, &format!(" {mark} ")));
        spaced.split(' ').filter(|piece| !piece.is_empty()).map(String::from).collect()
    };
    cases.map(pieces).collect()
}

/// Most changes swap a piece for one of its own sort, since a program with a syntax error does not get far.
fn mutant(rng: &mut Rng, programs: &[Vec<String>]) -> String {
    let sort = |piece: &str| match piece.chars().next() {
        Some(mark) if "(){}[],;\n".contains(mark) => mark,
        Some(first) if first.is_alphanumeric() || first == '"' => 'a',
        _ => '+',
    };
    let mut pieces = rng.choice(programs).unwrap().clone();
    for _ in 0..rng.usize(1..4) {
        let (at, donor) = (
            rng.usize(..pieces.len()),
            if rng.bool() { pieces.clone() } else { rng.choice(programs).unwrap().clone() },
        );
        let is_wild = rng.u8(..) < 30;
        let fitting: Vec<_> = donor.iter().filter(|piece| is_wild || sort(piece) == sort(&pieces[at])).collect();
        rng.choice(fitting).inspect(|&piece| pieces[at].clone_from(piece));
    }
    pieces.join(" ")
}

#[test]
fn a_damaged_program_does_the_same_in_each_tier_and_its_error_has_a_place() {
    let setting = |name, default| std::env::var(name).map_or(default, |text| text.parse().unwrap());
    let (mut rng, programs, count) =
        (Rng::with_seed(setting("ODC_SEED", 0)), programs(), 100 * setting("ODC_ROUNDS", 1));
    let mut started = 0;
    for _ in 0..count {
        let text = mutant(&mut rng, &programs);
        let has_started = odc::Script::compile(essen(&text)).is_ok();
        let results = [0, 3].map(|tier| {
            let mut engine = Engine::with_config(tiers()[tier].1.clone().fuel(5000).memory_limit(8 << 20));
            let (lines, error) = transcript(&mut engine, essen(&text));
            assert_usable(&mut engine);
            let error = error.map(|error| {
                use ErrorKind::{Arithmetic, Arity, Limit, Syntax, Type};
                let shown = error.render();
                assert!(matches!(error.kind(), Syntax | Type | Arithmetic | Arity | Limit), "{text}\n{shown}");
                assert!(error.location().is_some(), "{text}\n{shown}");
                assert!(!shown.contains("<built-in>") && !shown.contains("essen."), "{text}\n{shown}");
                shown
            });
            (lines, error)
        });
        assert_eq!(results[0], results[1], "{text}");
        started += u64::from(has_started);
    }
    assert!(started > count / 4, "only {started} of {count} ran");
}
