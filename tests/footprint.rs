//! Reading a text stays within the memory limit, as an allocator sees it.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

use odc::{Binding, Config, Engine, ErrorKind, Jit, Source};

const LIMIT: usize = 2 << 20;

thread_local! {
    /// The bytes that this thread holds, and the most that it has held.
    static HELD: Cell<(isize, isize)> = const { Cell::new((0, 0)) };
}

struct Counting;

#[global_allocator]
static ALLOCATOR: Counting = Counting;

fn count(change: isize) {
    HELD.with(|held| held.update(|(now, most)| (now + change, most.max(now + change))));
}

// SAFETY: the system does all the work.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        count(layout.size() as isize);
        // SAFETY: the caller's promises are passed on.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, memory: *mut u8, layout: Layout) {
        count(-(layout.size() as isize));
        // SAFETY: likewise.
        unsafe { System.dealloc(memory, layout) }
    }

    unsafe fn realloc(&self, memory: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        count(size as isize - layout.size() as isize);
        // SAFETY: likewise.
        unsafe { System.realloc(memory, layout, size) }
    }
}

/// Doubles the `middle` of a text, in which `#` is a count and `§` a `#`, until the text is refused.
/// Gives the count that still fit.
fn grow((start, middle, end): (&str, &str, &str), prepare: impl Fn(Source) -> Source) -> usize {
    let mut count = 1;
    loop {
        let middles: String =
            (0..count).map(|number| middle.replace('#', &number.to_string()).replace('§', "#")).collect();
        let source = prepare(Source::new([start, &middles, end].concat()));
        let mut engine = Engine::with_config(Config::new().memory_limit(LIMIT).fuel(0).jit(Jit::Off));
        HELD.set((0, 0));
        let _ = engine.check(source.clone());
        let outcome = engine.eval::<()>(source);
        // A table that has just doubled has room which is not touched yet.
        assert!(HELD.get().1 < (LIMIT * 4 / 3) as isize, "{} bytes for {count} of {middle:.40}", HELD.get().1);
        assert_eq!(engine.eval::<i64>("6 * 7").unwrap(), 42);
        match outcome {
            Err(error) if error.message().contains("memory limit of 2 MiB") => {
                assert_eq!(error.kind(), ErrorKind::Limit);
                return count / 2;
            }
            Err(error) => assert_ne!(error.kind(), ErrorKind::Syntax, "{error}"),
            Ok(()) => {}
        }
        count *= 2;
    }
}

#[test]
fn no_shape_of_text_outgrows_the_limit() {
    let (long_class, negations) = (format!("class {} {{", "合".repeat(300)), format!("{}a;", "-".repeat(200)));
    let statements = [
        "1;",
        "a#;",
        "\"\";",
        "a+b;",
        "a+b+c;",
        "a&&b;",
        "a=-a;",
        "a.b;",
        "a.b();",
        "f(a);",
        "a[b]=c;",
        "[a];",
        "{}",
        "(a);",
        "if(a)b;",
        "(a)?b:c;",
        "while(0);",
        "for(;;);",
        "new A(a);",
        "list(a);",
        "2^a^b;",
        "99999999999;",
        "1e99;",
        "x=§{a:b};",
        "x=def()a;",
        "f\"{a:>9}\";",
        "try{}catch(e){}",
        "/**/",
        " //\n",
        &negations,
    ];
    for statement in statements {
        grow(("", statement, ""), |source| source);
        grow(("def f() {", statement, "}"), |source| source);
    }
    let others = [
        ("", "def f#();", ""),
        ("", "class C#{}", ""),
        ("", "import m#;", ""),
        ("1", "+1", ""),
        ("f", "()", ""),
        ("a", ".b", ""),
        ("[", "0,", "]"),
        ("def f(", "p#,", ");"),
        ("{my(", "a#,", ")}"),
        ("class C {", "val f#;", "}"),
        ("class C {", "val m#();", "}"),
        (&long_class, "val m#();", "}"),
        ("\"", "text", "\""),
        ("/*", "text", "*/"),
    ];
    for shape in others {
        grow(shape, |source| source);
    }
}

#[test]
fn nor_do_its_errors_or_its_dynamic_bindings() {
    grow(("[][0];", "1+;", ""), |source| source.lenient(true));
    grow(("[][0];", "{@;@;@;@;@;@;@;@;}", ""), |source| source.lenient(true));
    grow(("def f() {", "my(a#); return;", "}"), |source| source.binding(Binding::Dynamic));
}

#[cfg(feature = "dialects")]
#[test]
fn nor_does_a_dialect() {
    for statement in ["a=a+1;", "a=f(a);", "while(true){}", "if(a<1)a=1;else a=2;", "{int b;}", "print a;", ";"] {
        let shape = ("int f(int a) {return a;} int main() { int a;", statement, "}");
        grow(shape, |source| source.language(odc::Language::MiniC));
    }
    for shape in [("var a", ",a#", ";"), ("const a=1", ",a#=99999999999", ";"), ("", "function f#(); return 1;", "")] {
        grow((shape.0, shape.1, &format!("{} print 1;", shape.2)), |source| source.language(odc::Language::Isshiki));
    }
}

#[cfg(feature = "dialects")]
#[test]
fn nor_does_o3() {
    let main = "a = cluster var v:int f = proc(self:any, n:int, x:array[any]) ";
    let meta = "a = cluster f = proc() end end m = metacluster selftype!add_proctypes[a] selftype!add_procdefs[a] ";
    let shapes = [
        (main, "n:=-n+1 ", "end end"),
        (main, "v:=v ", "end end"),
        (main, "x[n]:=x[n]!tostr() ", "end end"),
        ("", "c#=cluster var s:string create=proc():c# return self end end ", ""),
        ("g = interface[t:any] end ", "c#=cluster var v:array[g[c#]] end ", ""),
        (meta, "$selftype$f!add_body_after[$a$f] ", "end"),
        // Each level of this recursion holds a string of its own.
        ("m = metacluster selftype!p[\"\"] end p = metaproc[t:any, s:string] t!p[\"", "text", "\"] end"),
    ];
    for shape in shapes {
        grow(shape, |source| source.language(odc::Language::O3));
    }
}

#[cfg(feature = "dialects")]
#[test]
fn nor_does_essen() {
    let statements = [
        "a#;",
        "1;",
        "a+=b* -c;",
        "a++;",
        "{};",
        "{+};",
        "if(a){if(b){c}};",
        "f=function(a){};",
        "operator 1 o#(a)(){};",
    ];
    let rows = [
        ("1", "+1", ""),
        ("a", ".b", "+=1"),
        ("f", "()", ""),
        ("f", "{}", ""),
        ("f(a", ",a", ")"),
        ("function(a", ",a#", "){}"),
    ];
    for shape in statements.map(|statement| ("", statement, "")).into_iter().chain(rows) {
        grow(shape, |source| source.language(odc::Language::Essen));
    }
}

#[test]
fn only_the_bytecode_of_earlier_lines_is_held() {
    assert!(grow(("", "n = n + 1;\n", ""), |source| source) >= LIMIT / 512);
}

#[test]
fn garbage_makes_way_for_a_text_and_live_data_does_not() {
    let (mut engine, text) = (Engine::with_config(Config::new().memory_limit(LIMIT)), "n = n + 1;\n".repeat(4000));
    engine.eval::<()>("a = list(200000)").unwrap();
    assert_eq!(engine.compile(&text).unwrap_err().kind(), ErrorKind::Limit);
    engine.eval::<()>("a = 0").unwrap();
    assert_eq!(engine.eval::<i64>(&text).unwrap(), 4000);
}
