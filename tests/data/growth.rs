//! What a user expects to be linear takes fuel in proportion, and what should stay flat fits a small memory.

use crate::support::in_each_tier_with;

#[test]
fn an_iteration_takes_the_same_fuel_however_large_the_data_is() {
    const ITERATIONS: u64 = 2000;
    // The most fuel for an iteration: a unit for the loop and for each call, and one to spare for growing.
    let loops = [
        (2, r#"box.text += "some more text""#),
        (3, "t = text[text.len() - 1 - i * 7]"),
        (4, "queue.push(queue.remove(0))"),
        (4, "queue.insert(queue.len(), i)"),
        (3, "table[i + 5000] = table.remove(i)"),
    ];
    let setup = r#"text = "añ€".repeat(20000); box = #{text: text}; queue = list(20000);
        table = #{}; for (i in 0..5000) table[i] = i;"#;
    in_each_tier_with(
        |config| config.fuel(1 << 40),
        |engine| {
            engine.eval::<()>(setup).unwrap();
            for (most, body) in loops {
                engine.eval::<()>(format!("for (i in 0..{ITERATIONS}) {body}")).unwrap();
                assert!(engine.fuel_used().unwrap() <= most * ITERATIONS, "{body}: {:?}", engine.fuel_used());
            }
        },
    );
}

#[test]
fn what_is_added_and_removed_for_ever_stays_flat() {
    let texts = [
        "q = list(100); for (i in 0..70000) { q.push(i); q.remove(0); }",
        "m = #{}; for (i in 0..40000) { m[i] = i; m.remove(i - 50); }",
        r#"for (i in 0..6000) parse_json(f"{{\"the key {i % 50}\": 1, \"{i / 50}\": 2, \"and the key {i}\": 3}}")"#,
        "for (i in 0..6000) try { throw([i]) } catch (e) { e.value.push(e) }",
        "kept = []; for (i in 0..40) kept.push(list(20000).clear())",
    ];
    in_each_tier_with(
        |config| config.memory_limit(1 << 20),
        |engine| texts.into_iter().for_each(|text| engine.eval::<()>(text).expect(text)),
    );
}
