//! The parts that a calculator is made of.

use expect_test::expect;
use odc::{Engine, LineReader, Source, TokenClass};

#[test]
fn input_is_complete_unless_more_could_mend_it() {
    for text in ["", "1", "x = 1 // note", "def f() { 1 }", "if (a) b", "1 + )", "1 1 (", "\"open", "while (1);"] {
        assert!(odc::is_complete(text), "{text}");
    }
    for text in [
        "1 +",
        "(1",
        "[1,",
        "f(",
        "{ 1;",
        "x =",
        "def f(x)",
        "if (a)",
        "if (a) b else",
        "(a) ? 1 :",
        "1 /* open",
        "class C {",
        "for (;",
        "o.",
        "def f() { if (a) {",
    ] {
        assert!(!odc::is_complete(text), "{text}");
    }
}

#[test]
fn a_stream_is_cut_after_each_top_level_semicolon() {
    let mut reader = LineReader::new("stream", None);
    reader.push(b"1; \";\" /* ; */ ;for (;;) {;};(1 + ; def f() {} 2;3");
    reader.finish();
    let lines: Vec<_> = std::iter::from_fn(|| reader.next_line()).map(|line| line.text().to_owned()).collect();
    assert_eq!(lines, ["1;", " \";\" /* ; */ ;", "for (;;) {;};", "(1 + ;", " def f() {} 2;", "3"]);
}

#[test]
fn lenient_lines_fail_one_by_one() {
    let mut outcomes = Vec::new();
    Engine::new().run_lines(
        Source::new("def f() { 1 } 2 +; f(); break; 1 / 0; x = 3; ) 4; x").lenient(true),
        |context, line| {
            outcomes.push(line.map_or_else(
                |error| error.kind().to_string(),
                |line| format!("{} {}", line.value::<i64>(context).unwrap(), line.is_quiet()),
            ));
            std::ops::ControlFlow::Continue(())
        },
    );
    assert_eq!(outcomes, ["syntax", "1 false", "syntax", "arithmetic", "3 true", "syntax", "3 false"]);
}

#[test]
fn globals_keywords_and_members_are_completed() {
    let mut engine = Engine::new();
    engine
        .eval::<()>("class Box { val inner; val width; val wrap() 1 } whole = new Box(); whole.inner = new Box()")
        .unwrap();
    let complete = |text| engine.complete(text).candidates;
    assert_eq!(complete("1 + wh"), ["while", "whole"]);
    assert_eq!(complete("whole."), ["inner", "width", "wrap"]);
    assert_eq!(complete("f(whole.inner.w"), ["width", "wrap"]);
    assert!(["\"wh", "// wh", "f().w", "whole.width.w", "nothing.w"].iter().all(|text| complete(text).is_empty()));
    assert_eq!(engine.complete("合 + whole.wi").start, "合 + whole.".len());
}

#[test]
fn tokens_have_classes() {
    use TokenClass::*;
    let classes: Vec<_> = odc::highlight("if(f(x)<1x5)\"a\"/**/ 2").into_iter().map(|(_, class)| class).collect();
    assert_eq!(
        classes,
        [
            Keyword,
            Punctuation,
            Function,
            Punctuation,
            Name,
            Punctuation,
            Operator,
            Invalid,
            Punctuation,
            String,
            Comment,
            Space,
            Number
        ]
    );
}

#[test]
fn the_canonical_layout() {
    let untidy = "#!/usr/bin/env odc\n\n\n// about\nclass P{val x;val y;init(x,y){this.x=x;this.y=y}val norm(){this.x^2+this.y^2}}\nclass E{ }\n\n\n\
        def f(a,b,){ // why\nmy(s=0,t);top:for(my(i=0);i<len(a);i+=1){if(a[i]<-b){break top;}else if(!i){redo}\nelse s+= (i)?-1:list(2,list(3))[0][0];\n\n/* own line */\nif(s){return s;}\n}\nfor(;;);\n-s}\n\
        x=[1000000,2000000,3000000,4000000,5000000,6000000,7000000,8000000,9000000,10000000,11000000,12000000,13000000];y=1+ /* mid */ 2 // end\n;";
    expect![[r#"
        #!/usr/bin/env odc

        // about
        class P {
            val x;
            val y;
            init(x, y) {
                this.x = x;
                this.y = y
            }
            val norm() { this.x^2 + this.y^2 }
        }
        class E {}

        def f(a, b,) { // why
            my(s = 0, t);
            top: for (my(i = 0); i < len(a); i += 1) {
                if (a[i] < -b) {
                    break top;
                } else if (!i) {
                    redo
                } else s += (i) ? -1 : list(2, list(3))[0][0];

                /* own line */
                if (s) { return s; }
            }
            for (;;);
            -s
        }
        x = [1000000, 2000000, 3000000, 4000000, 5000000, 6000000, 7000000, 8000000, 9000000, 10000000,
            11000000, 12000000, 13000000];
        y = 1 + /* mid */ 2 // end
        ;
    "#]]
    .assert_eq(&Source::new(untidy).format().unwrap());
    assert_eq!(Source::new("1 +").format().unwrap_err().kind(), odc::ErrorKind::Syntax);
}
