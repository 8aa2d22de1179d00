//! Seeded operations, done both by an engine and by plain Rust.

use fastrand::Rng;
use odc::Engine;

use crate::support::in_each_tier;

fn text_of(random: &mut Rng, alphabet: &str, length: usize) -> String {
    let alphabet: Vec<_> = alphabet.chars().collect();
    (0..length).map(|_| alphabet[random.usize(..alphabet.len())]).collect()
}

#[test]
fn a_map_is_a_vector_of_pairs() {
    let script = r#"def key(k) [k, f"k{k}", f"a longer key {k}", k + 0.5, k + 2^70][k % 5];
        def set(k, v) m[key(k)] = v; def remove(k) m.remove(key(k)); def get(k) m.get(key(k), -1);
        def copy() { m = m.copy(); 0 } def values() m.values();"#;
    in_each_tier(|engine| {
        let mut random = Rng::with_seed(1);
        engine.eval::<()>(script).unwrap();
        for keys in [8, 200] {
            engine.eval::<()>("m = #{k1: 5, k6: 7};").unwrap();
            let mut model: Vec<(i64, i64)> = vec![(1, 5), (6, 7)];
            for step in 1..900 {
                let key = random.i64(0..keys);
                let position = model.iter().position(|&(other, _)| other == key);
                assert_eq!(engine.call::<i64>("get", (key,)).unwrap(), position.map_or(-1, |found| model[found].1));
                // The map grows at first, and is then emptied from anywhere.
                if random.i64(0..600) > step || model.is_empty() {
                    engine.call::<()>("set", (key, step)).unwrap();
                    match position {
                        Some(position) => model[position].1 = step,
                        None => model.push((key, step)),
                    }
                } else {
                    let (key, value) = model.remove(random.usize(..model.len()));
                    assert_eq!(engine.call::<i64>("remove", (key,)).unwrap(), value);
                }
                if step % 97 == 0 {
                    engine.call::<()>("copy", ()).unwrap();
                }
                let values: Vec<_> = model.iter().map(|&(_, value)| value).collect();
                assert_eq!(engine.call::<Vec<i64>>("values", ()).unwrap(), values);
            }
        }
    });
}

#[test]
fn strings_that_share_a_buffer_are_vectors_of_characters() {
    let script = r#"ss = [""]; def append(i, t) ss.push(ss[i] + t); def part(i, a, b) ss[i][a..b];
        def at(i, a) ss[i][a]; def length(i) len(ss[i]);"#;
    in_each_tier(|engine| {
        let (mut random, mut model) = (Rng::with_seed(2), vec![Vec::<char>::new()]);
        engine.eval::<()>(script).unwrap();
        for step in 0..250 {
            let from = if random.u8(..8) == 0 { random.usize(model.len() / 2..model.len()) } else { model.len() - 1 };
            let length = random.usize(1..if step < 20 { 4 } else { 40 });
            let more = text_of(&mut random, if step < 30 { "ab" } else { "aé€😀" }, length);
            model.push(model[from].iter().copied().chain(more.chars()).collect());
            engine.call::<()>("append", (from, more)).unwrap();
            for index in [model.len() - 1, random.usize(1..model.len())] {
                let text = &model[index];
                let start = random.usize(..text.len());
                let end = random.usize(start..=text.len());
                assert_eq!(engine.call::<usize>("length", (index,)).unwrap(), text.len());
                assert_eq!(engine.call::<String>("at", (index, start)).unwrap(), text[start].to_string());
                assert_eq!(
                    engine.call::<String>("part", (index, start, end)).unwrap(),
                    String::from_iter(&text[start..end])
                );
            }
        }
    });
}

fn assert_methods_agree(engine: &mut Engine, text: &str, part: &str) {
    engine.set("s", text).unwrap();
    engine.set("t", part).unwrap();
    let found = text.find(part).map_or(-1, |offset| text[..offset].chars().count() as i64);
    assert_eq!(engine.eval::<i64>("s.find(t)").unwrap(), found);
    let mut check = |call: &str, wanted: Vec<&str>| {
        assert!(engine.eval::<Vec<String>>(call).unwrap() == wanted, "{call} for {text:.80} and {part:.80}");
    };
    check("s.split(t)", text.split(part).collect());
    check("s.split()", text.split_whitespace().collect());
    check("s.lines()", text.lines().collect());
    check("[s.trim(), s.trim_start(), s.trim_end()]", vec![text.trim(), text.trim_start(), text.trim_end()]);
    check("[s.lower(), s.upper()]", vec![&text.to_lowercase(), &text.to_uppercase()]);
    check("[s.replace(t, \"<>\"), t.repeat(3)]", vec![&text.replace(part, "<>"), &part.repeat(3)]);
    check("[to_json(s), parse_json(to_json(s))]", vec![&serde_json::to_string(text).unwrap(), text]);
}

#[test]
fn the_methods_of_strings_are_those_of_rust() {
    let (mut engine, mut random) = (Engine::new(), Rng::with_seed(3));
    for length in 0..100 {
        let [text, part] =
            [length, 1 + length % 3].map(|length| text_of(&mut random, "aaΣß \n\r\"\u{1}\u{2003}", length));
        assert_methods_agree(&mut engine, &text, &part);
    }
}

#[test]
fn the_pieces_of_a_long_string_have_no_seams() {
    const PIECE: usize = 64 << 10;
    let mut engine = Engine::new();
    for length in PIECE - 3..=PIECE {
        assert_methods_agree(&mut engine, &format!("{}Σa€Σ b", "a".repeat(length)), "Σa");
    }
    assert_methods_agree(&mut engine, &format!("{0}x{0}", "\u{2003}".repeat(PIECE / 2)), "x");
    // The needle almost occurs at every place.
    let needle = format!("{}b", "a".repeat(PIECE));
    assert_methods_agree(&mut engine, &format!("é{}{needle}c{needle}", "a".repeat(5000)), &needle);
    assert_methods_agree(&mut engine, &"a".repeat(PIECE + 5000), &needle);
}

#[test]
fn sorting_is_the_stable_sort_of_rust() {
    let sorts = [
        "sort(def (i) keys[i])",
        "sort(def (i) keys[i] / 8f)",
        "sort(def (i) keys[i] + ((i % 2) ? 0.0 : 0))",
        "sort(def (i) f\"{keys[i] + 500:04}\")",
        "sort(def (i) f\"{keys[i] + 500:09}\")",
        "sort(def (i) [keys[i] >> 3, [keys[i]]])",
        "sort_with(def (i, j) keys[i] < keys[j])",
    ];
    let (mut engine, mut random) = (Engine::new(), Rng::with_seed(4));
    for length in (0..12).chain([100, 4200]) {
        let keys: Vec<_> = (0..length).map(|_| random.i64(-length / 10 - 1..=length / 10)).collect();
        let mut order: Vec<_> = (0..keys.len()).collect();
        engine.set("keys", keys.clone()).unwrap();
        engine.set("order", order.clone()).unwrap();
        order.sort_by_key(|&position| keys[position]);
        for sort in sorts {
            assert!(engine.eval::<Vec<usize>>(format!("order.copy().{sort}")).unwrap() == order, "{sort} of {length}");
        }
    }
}

#[test]
fn damaged_json_is_refused_just_when_serde_refuses_it() {
    let document = r#"{"a": [1, -2.5e1, true, null], "long key": {"a": "é\n\ud83d\ude00", "b": []}, "b": 0.5}"#;
    let (mut engine, mut random, mut accepted) = (Engine::new(), Rng::with_seed(5), 0);
    engine.eval::<()>("def round_trip(text) to_json(parse_json(text))").unwrap();
    let read = |text: &str| serde_json::from_str::<serde_json::Value>(text).ok();
    for _ in 0..2000 {
        let mut text: Vec<_> = document.chars().collect();
        let (position, length) = (random.usize(..text.len()), random.usize(..2));
        text.splice(position..position + random.usize(..2), text_of(&mut random, "[]{}\",:\\ 0a.-é\n", length).chars());
        let text = String::from_iter(text);
        let ours = engine.call::<String>("round_trip", (text.as_str(),)).ok();
        assert_eq!(ours.is_some(), read(&text).is_some(), "{text}");
        if let Some(ours) = ours {
            // The numbers are left out, since a decimal of no places is read back as an integer.
            let strings = |text: &str| read(text).unwrap().get("long key").cloned().map(|part| part["a"].clone());
            assert_eq!(strings(&ours), strings(&text), "{text}");
            accepted += 1;
        }
    }
    assert!((200..1800).contains(&accepted));
}
