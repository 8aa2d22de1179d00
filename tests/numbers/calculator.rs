use std::ops::ControlFlow;

use odc::{Calculator, Config, DeskAdviser, Engine, ErrorKind, Module, Source, TextReader, WarningKind};

#[test]
fn a_calculator_remembers_and_goes_on_after_errors() {
    let mut calculator = Calculator::with_config(Config::new().scale(3));
    calculator.engine_mut().set("rate", 0.5).unwrap();
    assert_eq!(calculator.answer("x = 2").unwrap(), "");
    assert_eq!(calculator.answer("x / 3\nans * 2\nrate * 3").unwrap(), "0.667\n1.334\n1.5");
    assert_eq!(calculator.answer("y + 1; x = 9").unwrap_err().kind(), ErrorKind::Name);
    assert_eq!((calculator.answer("x\nquit\n1").unwrap(), calculator.has_quit()), ("2".into(), true));
    assert_eq!((calculator.eval::<i64>("3!").unwrap(), calculator.has_quit()), (6, false));
    assert!(calculator.check("pi / 2 # fine").unwrap().is_empty());
    assert_eq!(Calculator::from(calculator.into_engine()).answer("last").unwrap(), "6");
}

#[test]
fn its_answers_count_against_the_memory_limit() {
    let mut calculator = Calculator::with_config(Config::new().memory_limit(1 << 20));
    let text = format!(r#"s = "x".repeat(100000); {}"#, "s;".repeat(20));
    assert_eq!(calculator.answer(text).unwrap_err().kind(), ErrorKind::Limit);
}

#[test]
fn completion_knows_the_library_methods_and_keys() {
    let mut calculator = Calculator::new();
    calculator.answer(r#"order = #{cost: 1, "co op": 2, 7: 3, lines: [1], name: "x"}; round = 1"#).unwrap();
    let complete = |text| calculator.engine().complete(text).candidates;
    assert_eq!(complete("1 + rou"), ["round", "round_even"]);
    assert_eq!(complete("order.co"), ["copy", "cost"]);
    assert_eq!(complete("order.lines.so"), ["sort", "sort_with"]);
    assert_eq!(complete("f\"{order.name.up"), ["upper"]);
    assert!(complete("sca").is_empty() && complete("order.cost.").is_empty());
    assert_eq!(calculator.complete("2 × sca").candidates, ["scale"]);
}

#[test]
fn checking_follows_imports() {
    let mut engine = Engine::new();
    engine.register_fallback_module("units", || {
        let mut units = Module::new();
        units.register_fn("feet", |inches: i64| inches / 12);
        units
    });
    engine.set_module_resolver(|name| {
        Ok(match name {
            "shapes" => Some(Source::new("import shapes; import units; def square(x) x * x")),
            "broken" => Some(Source::new("def f(")),
            _ => None,
        })
    });
    let warnings = engine.check("import shapes; feet(square(2)) + sqare(3)").unwrap();
    assert_eq!(warnings.iter().map(|warning| warning.help()).collect::<Vec<_>>(), ["did you mean `square`?"]);
    assert!(engine.check("import shapes; import later; sqare(3)").unwrap().is_empty());
    assert_eq!(engine.check("import broken").unwrap_err().source_name(), Some("broken"));
    assert!(!engine.is_defined("square"));
}

/// The warnings about a conversation, which must take the fuel that it takes without them.
fn advice(texts: &[&str]) -> Vec<WarningKind> {
    let [mut advised, mut plain] = [(); 2].map(|()| Engine::with_config(Config::new().fuel(10_000)));
    let (mut adviser, mut kinds) = (DeskAdviser::new(), Vec::new());
    for text in texts {
        adviser.run_lines(&mut advised, text, |warning| kinds.push(warning.kind()), |_, _| ControlFlow::Continue(()));
        plain.run_lines(text, |_, _| ControlFlow::Continue(()));
        assert_eq!(advised.fuel_used(), plain.fuel_used());
    }
    kinds.extend(adviser.unread_setting().map(|warning| warning.kind()));
    kinds
}

#[test]
fn the_adviser_warns_once_of_each_habit() {
    for (texts, kind) in [
        (&["x = 7; y = 2", "x / y", "7 / 2"][..], WarningKind::DroppedRemainder),
        (&["true / 2"], WarningKind::DroppedRemainder),
        (&["-7 / 2"], WarningKind::DroppedRemainder),
        (&["10^40 / 3"], WarningKind::DroppedRemainder),
        (&["2 * pi", "e"], WarningKind::Unassigned),
        (&["s = s + 1"], WarningKind::Unassigned),
        (&["scale = 2", "obase = 16"], WarningKind::IgnoredSetting),
        (&["scale = 2; obase = 16", "scale"], WarningKind::IgnoredSetting),
        (&["7//2", "9//2"], WarningKind::FloorDivision),
        (&["10\n-3"], WarningKind::ContinuedLine),
    ] {
        assert_eq!(advice(texts), [kind], "{texts:?}");
    }
}

#[test]
fn the_adviser_leaves_programs_alone() {
    for texts in [
        &["8 / 2; 7.0 / 2; 7 / 2f; div(7, 2); 7 % 2; 1 / 0; if (0) 7 / 2"][..],
        &["def half(n) n / 2 + unset", "half(7)"],
        &["s += 1; t *= s + 1; u -= 2.5; round(1.5); [1].map(float); nothing(1)"],
        &["scale = 2", "10^scale"],
        &["def f() scale", "scale = 2"],
    ] {
        assert_eq!(advice(texts), [], "{texts:?}");
    }
}

#[test]
fn text_is_read_alike_however_it_is_cut() {
    let text = "é😀\r\n\r\nb\rc\n\nlast";
    let utf16: Vec<u8> = format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_be_bytes).collect();
    for (bytes, size) in [text.as_bytes(), &utf16].into_iter().flat_map(|bytes| (1..6).map(move |size| (bytes, size))) {
        let (mut reader, mut lines) = (TextReader::new("data", None), Vec::new());
        for chunk in bytes.chunks(size) {
            reader.push(chunk);
            lines.extend(reader.next_line().unwrap());
        }
        reader.finish();
        lines.push(reader.rest().unwrap());
        assert_eq!(lines.join("\n"), "é😀\n\nb\nc\n\nlast");
    }
}

#[test]
fn an_undecodable_byte_fails_only_its_line() {
    let mut reader = TextReader::new("data", None);
    reader.push(b"one\r\ncaf\xe9 \xff\r\n\xef\xbf\xbd\n\xff");
    reader.finish();
    assert!(reader.rest().unwrap_err().message().ends_with("at line 2, column 4"));
    assert_eq!(reader.next_line().unwrap().unwrap(), "one");
    assert!(reader.next_line().unwrap_err().message().ends_with("at line 2, column 4"));
    assert_eq!(reader.next_line().unwrap().unwrap(), "\u{fffd}");
    assert!(reader.next_line().unwrap_err().message().ends_with("at line 4, column 1"));
    assert_eq!(reader.next_line().unwrap(), None);
}
