//! Where a program starts, and what a host gets from it.

use odc::{Engine, ErrorKind, Script, Source};

use crate::{main_with, o3, support};

const TWO_MAINS: &str = "
    a = cluster main = proc():int return 1 end text = proc():string return \"x\" end f = proc(n:int) end end
    b = cluster main = proc():int return 2 end end
    c = cluster[t:any] size = proc():int return $array[t]$create()!size() + 3 end end
    d = metacluster selftype!add_proctypes[b] selftype!add_procdefs[b] end
    e = interface main = proc() end end";

#[test]
fn the_host_chooses_where_to_start() {
    let mut engine = Engine::new();
    for (start, value) in [("$a$main", 1), ("$b$main", 2), ("$c[array[a]]$size", 3), ("$d$main", 2), ("$a$text", 0)] {
        assert_eq!(engine.eval::<i64>(o3(TWO_MAINS).entry_point(start)).unwrap(), value, "{start}");
    }
    let script = Script::compile(o3(TWO_MAINS).entry_point("$b$main")).unwrap();
    assert_eq!(engine.run::<i64>(&script).unwrap(), 2);
    assert!(script.globals_assigned().is_empty());
    assert_eq!(engine.eval::<i64>(o3("a = cluster end")).unwrap(), 0);
}

#[test]
fn a_wrong_start_is_blamed_on_its_own_text() {
    for (start, kind, message) in [
        ("main", ErrorKind::Syntax, "expected `$`"),
        ("", ErrorKind::Syntax, "expected `$`"),
        ("$a$main()", ErrorKind::Syntax, "nothing after"),
        ("$z$main", ErrorKind::Type, "no type `z`"),
        ("$c$size", ErrorKind::Type, "takes 1 type argument"),
        ("$a$g", ErrorKind::Type, "no proc `g`"),
        ("$a$f", ErrorKind::Type, "has 1 parameter"),
        ("$e$main", ErrorKind::Type, "no body"),
    ] {
        let error = support::failure(&mut Engine::new(), o3(TWO_MAINS).entry_point(start), kind);
        assert!(error.message().contains(message) && error.render().contains("<entry point>:1:"), "{error:?}");
    }
}

#[test]
fn it_can_be_checked_but_not_formatted() {
    let mut engine = Engine::new();
    assert!(engine.check(o3(main_with("(1 / 0)!print()"))).unwrap().is_empty());
    assert_eq!(engine.check(o3(main_with("1!size()"))).unwrap_err().kind(), ErrorKind::Type);
    let error = Source::format_bytes("a.o3", b"a = cluster end", None).unwrap_err();
    assert!(error.message().contains("only ODC can be formatted"));
}
