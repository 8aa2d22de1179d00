//! The formatter, the highlighter, completion and outlines.

use expect_test::expect;
use odc_syntax::tools::{highlight, outline, path_before};

use crate::{DESK, PLAIN, format, options, source};

#[test]
fn the_layout_of_the_new_forms() {
    let untidy = r#"m=#{ a:1,class :[ 2 ],[k]:-1.50 };e=#{ };
        settings=#{name:"a name that is rather long",nested:#{depth:2}, // why
        greet:def(who){print(f"hello,  { who :>8}")},};
        for(i,x in xs[ 1 .. n-1 ])for(j in 0 ..= 5.)t+=x. if;
        try{1}catch(e){2}try{a;b}catch{c}
        xs.map(def(x)x*2);5 .e3;xs[1. .. 2]"#;
    expect![[r#"
        m = #{a: 1, class: [2], [k]: -1.50};
        e = #{};
        settings = #{
            name: "a name that is rather long",
            nested: #{depth: 2}, // why
            greet: def (who) { print(f"hello,  { who :>8}") },
        };
        for (i, x in xs[1..n - 1]) for (j in 0..=5.) t += x.if;
        try { 1 } catch (e) { 2 }
        try {
            a;
            b
        } catch {
            c
        }
        xs.map(def (x) x * 2);
        5 .e3;
        xs[1. ..2]
    "#]]
    .assert_eq(&format(untidy, PLAIN).unwrap());
}

#[test]
fn the_layout_in_desk_mode() {
    let untidy =
        "10\n-3 # minus\ndef f(n)\n{\nif(n<2)\nreturn 1\nelse\nn !\n- -n\n}\n2 ** 3×π+\\\n12\\\n3\nquit\n  ) as it is";
    expect![[r#"
        10
        -3 # minus
        def f(n) {
            if (n < 2) return 1 else n!
            - -n
        }
        2**3 × π + 12\
        3
        quit
          ) as it is"#]]
    .assert_eq(&format(untidy, DESK).unwrap());
}

#[test]
fn tokens_have_classes() {
    let classes = |text: &str, desk| {
        let pieces = highlight(text, desk).into_iter().filter(|(range, _)| !text[range.clone()].trim().is_empty());
        pieces.map(|(range, class)| format!("{}:{class:?}", &text[range])).collect::<Vec<_>>().join(" ") + "\n"
    };
    let plain = ["f\"a{x + 1.5:>4}{y:q}", "for (in in 1..2x) try {} catch (e) {} try catch(1)", "#{if: m.for} # quit"];
    let all = plain.map(|text| classes(text, PLAIN)).concat() + &classes("5! × π // 2\nquit # bye", DESK);
    expect![[r#"
        f":String a:String {:Punctuation x:Name +:Operator 1.5:Number :>4:String }:Punctuation {:Punctuation y:Name :q:Invalid }:Punctuation
        for:Keyword (:Punctuation in:Name in:Keyword 1:Number ..:Operator 2x:Invalid ):Punctuation try:Keyword {:Punctuation }:Punctuation catch:Keyword (:Punctuation e:Name ):Punctuation {:Punctuation }:Punctuation try:Name catch:Function (:Punctuation 1:Number ):Punctuation
        #{:Punctuation if:Name ::Punctuation m:Name .:Punctuation for:Name }:Punctuation #:Invalid quit:Name
        5:Number !:Operator ×:Operator π:Name //:Invalid 2:Number quit:Keyword # bye:Comment
    "#]].assert_eq(&all);
}

#[test]
fn names_are_completed_in_fields_and_after_ranges() {
    assert_eq!(path_before("f\"total: {order.cl", PLAIN), Some(vec!["order", "cl"]));
    assert_eq!(path_before("f\"{", PLAIN), Some(vec![""]));
    assert_eq!(path_before("m.class.na", PLAIN), Some(vec!["m", "class", "na"]));
    assert_eq!(path_before("xs[a..le", PLAIN), Some(vec!["le"]));
    assert_eq!(path_before("a·si", DESK), Some(vec!["si"]));
    for text in ["f\"", "f\"to", "f\"{a} to", "f\"{a}", "f\"{a:x", "1.", "1.5e", "# no"] {
        assert_eq!(path_before(text, DESK), None, "{text}");
    }
}

#[test]
fn an_outline_has_the_imports_and_the_functions() {
    let text = source("import a; def f() def () 1; g = def () 2; class C { val m() 1 }\nimport b; def h();");
    let outline = outline(&text, &options(PLAIN)).unwrap();
    let imports: Vec<_> = outline.imports.iter().map(|(name, place)| (&**name, place.position().line)).collect();
    assert_eq!(imports, [("a", 1), ("b", 2)]);
    assert_eq!(outline.functions, ["f".into(), "h".into()]);
}
