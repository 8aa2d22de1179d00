//! Damaged programs get an answer or an error with its place. What passes the check is safe to run.
//!
//! `O3_MUTANTS` in the environment makes this a longer campaign.

use odc::{Config, Engine, ErrorKind};

use crate::o3;

/// The words, and each other character by itself.
fn tokens(text: &str) -> Vec<&str> {
    let is_word = |byte: &u8| byte.is_ascii_alphanumeric() || *byte == b'_' || !byte.is_ascii();
    text.as_bytes().chunk_by(|a, b| is_word(a) && is_word(b)).map(|token| str::from_utf8(token).unwrap()).collect()
}

#[test]
fn damaged_programs_are_answered() {
    let cases =
        [include_str!("../cases/o3.o3"), include_str!("../cases/o3_rules.o3")].map(|file| file.split("// case"));
    let code = cases.into_iter().flatten().filter_map(|case| case.split_once('\n')?.1.split("\n//").next());
    let programs: Vec<_> = code.filter(|code| code.len() > 250).map(tokens).collect();
    let count = std::env::var("O3_MUTANTS").map_or(600, |count| count.parse().unwrap());
    let (mut random, mut accepted, mut mistyped) = (fastrand::Rng::with_seed(3), 0, 0);
    for _ in 0..count {
        let mut mutant = random.choice(&programs).unwrap().clone();
        for _ in 0..random.usize(1..3) {
            let (here, there) = (random.usize(..mutant.len()), random.usize(..mutant.len()));
            // Most changes swap one word for another, since those get past the grammar.
            let words: Vec<_> = (0..mutant.len()).filter(|&at| mutant[at].starts_with(char::is_alphabetic)).collect();
            match random.u8(..8) {
                0 => _ = mutant.remove(here),
                1 => mutant.insert(here, mutant[there]),
                _ => mutant[*random.choice(&words).unwrap()] = mutant[*random.choice(&words).unwrap()],
            }
        }
        let text = mutant.concat();
        let mut engine = Engine::with_config(Config::new().fuel(2000).memory_limit(2 << 20));
        engine.set_output(std::io::sink());
        if let Err(error) = engine.check(o3(&text)) {
            let is_expected = matches!(error.kind(), ErrorKind::Syntax | ErrorKind::Type | ErrorKind::Limit);
            assert!(is_expected && error.location().is_some() && error.render().len() < 20_000, "{text}\n{error:?}");
            mistyped += usize::from(error.kind() == ErrorKind::Type);
            continue;
        }
        accepted += 1;
        let Err(error) = engine.eval::<i64>(o3(&text)) else { continue };
        // No operator and no call can meet a value of the wrong type. Only an object or a variable can be missing.
        let is_allowed = match error.kind() {
            ErrorKind::Type => {
                ["has no members", "is not an object", "on no array"].iter().any(|it| error.message().contains(it))
            }
            ErrorKind::Member => error.message().contains(':'),
            kind => matches!(kind, ErrorKind::Arithmetic | ErrorKind::Limit),
        };
        assert!(is_allowed, "{text}\n{error:?}");
    }
    println!("of {count}, {accepted} ran and {mistyped} were mistyped");
    assert!(accepted > count / 50 && mistyped > count / 10);
}
