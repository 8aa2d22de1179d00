//! Each rule that rejects a program, told apart by the words of its error.

use odc::{Engine, ErrorKind};

use crate::{main_with, o3, output, support};

/// Each line of `table` is a program, ` => ` and a part of its error's message.
#[track_caller]
fn rejects(kind: ErrorKind, program: impl Fn(&str) -> String, table: &str) {
    for (text, message) in table.trim().lines().map(|line| line.trim().split_once(" => ").unwrap()) {
        let error = Engine::new().check(o3(program(text))).expect_err(text);
        assert!(error.kind() == kind && error.message().contains(message), "{text}: {error:?}");
        assert!(error.location().is_some(), "{text}");
    }
}

#[test]
fn the_grammar() {
    let modules = r#"
        a = metainterface end => expected `cluster`
        a = cluster[] end => expected a parameter
        a = cluster[t:any,] end => expected a parameter
        a = cluster f = proc(a:int,) end end => expected a parameter
        a = cluster f = proc(a:array[int int]) end end => expected `,` or `]`
        a = cluster f = proc() end var v:int end => come before its procs
        a = cluster f = proc():int return end end => expected an expression
        a = cluster @a_b end => not a tag
        a = cluster end;; => the name of a module
        a = cluster /* end => never closed
        a = metacluster selftype end => ends in a call
        a = metacluster var v:int end => expected `end`
        a = metacluster selftype!f[1] end => a type, a proc or a string"#;
    rejects(ErrorKind::Syntax, str::to_owned, modules);
    let statements = r#"
        1!add(1 2) => expected `,` or `)`
        1!print() := 2 => can be assigned
        (1!print()) => end in a call
        1!print();; => a statement or `end`
        (1 == 2)!print() => no `==`
        0x1!print() => not a decimal integer
        "\q"!print() => not an escape
        for x: y do end => a statement or `end`"#;
    rejects(ErrorKind::Syntax, main_with, statements);
}

#[test]
fn declarations() {
    let table = "
        a = cluster end a = interface end => two modules
        array = cluster end => predefined
        a = cluster f = proc() end f = proc() end end => two procs
        a = cluster var v:int var v:int end => two variables
        a = cluster f = proc(x:int x:int) end end => two parameters
        a = cluster[t:any t:any] end => two parameters
        a = interface var v:int end => no variables
        a = interface f = proc() return end end => no statements
        a = cluster var self:a end => can be named `self`
        a = cluster f = proc(x:int, self:a) end end => can be named `self`
        a = cluster create = proc(self:a):a return self end end => can be named `self`
        a = cluster create = proc() end end => must be `a`
        a = cluster var v:int := true end => must fit `int`
        a = cluster var v:int := n create = proc(n:int):a return self end end => `n` is not declared
        a = cluster f = proc(self:a) self := nil end end => cannot be assigned
        a = cluster f = proc(n:int) var n:int end end => declared twice
        a = cluster f = proc():int while 1 = 1 do return 1 end end end => can reach its end
        a = cluster f = proc():int return true end end => the result must fit
        a = cluster print = proc(self:a):int return 1 end end => cannot stand for `$any$print`
        a = interface tostr = proc(self:a):any end end => cannot stand for `$any$tostr`
        a = cluster f = proc(self:a) $a$print(self) end end => no proc `print`
        a = cluster f = proc(self:a) self!g(1) end g = proc(n:int) end end => no method `g`
        a = cluster equal = proc(self:a, b:a):int (self != b)!print(); return 0 end end => result of `equal`
        a = cluster var v:m end m = metaproc[t:any] end => a metaproc, not a type
        a = cluster[t:any] var v:t[int] end b = cluster var v:a[int] end => takes no arguments
        m = metaproc end => needs a parameter
        add_super = metaproc[t:any] end => is an operation";
    rejects(ErrorKind::Type, str::to_owned, table);
}

#[test]
fn statements() {
    let table = "
        var a:array => takes 1 type argument
        var self:int => can be named `self`
        if true then var n:int end n := 1 => not declared
        if 1 then end => a condition must fit
        (1 && true)!print() => an operand of `&&`
        (!1)!print() => the operand of `!`
        nil!print() => `nil` has no methods
        (nil + 1)!print() => `nil` has no methods
        1!print()!print() => has no result
        1!add() => takes 1 argument
        (1 + true)!print() => argument 1 of `$int$add`
        1.size := 2 => no method `set_size`
        $none$print(nil) => no body
        $array[int]$create()!create() => no method `create`
        var a:any; (a = a)!print() => no method `equal`";
    rejects(ErrorKind::Type, main_with, table);
}

#[test]
fn the_meta_layer() {
    let material = "
        a = cluster create = proc():a return self end f = proc(self:a) end g = proc(self:a, n:int):int return n end end
        i = interface f = proc(self:i):int end end  j = interface end
        x = metacluster selftype!add_super[j] selftype!add_super[k] end  k = interface end
        y = metacluster selftype!add_super[j] selftype!add_super[k] end
        px = interface p = proc(v:x) end r = proc():j end end  py = interface p = proc(v:y) end r = proc():k end end
        take = metaproc[t:any, s:any] t!add_proctypes[s] t!add_procdefs[s] end
        bounded = metaproc[t:j] end  named = metaproc[t:string] t!add_super[array[t]] end
        outer = metaproc[t:any] selftype!add_super[t] end  user = metacluster[t:any] selftype!take[t] end";
    let table = r#"
        selftype!add_super[selftype] => its own supertype
        selftype!add_super[array[int]] => cannot be a supertype
        selftype!add_super[] => takes 1 argument
        selftype!take[a, a] => takes 1 argument
        selftype!a[] => no operation or metaproc
        a!add_super[j] => cannot be changed
        selftype!add_proctype[a] => a proc is needed
        selftype!take[selftype!take[a]] => gives nothing
        if "text" then end => a boolean is needed
        selftype!outer[] => no type `selftype`
        selftype!bounded[] => bounded by `j`
        "text"!bounded[] => given a string
        "text"!named[] => holds a string
        selftype!take[user[selftype]] => before it is finished
        selftype!add_procdefs[int] => cannot be copied
        selftype!add_procdef[$i$f] => has no body
        selftype!add_procdef[$a$f] => has no signature
        selftype!add_procdef[$a$f] selftype!add_proctype[$selftype$f] => has no signature
        selftype!add_proctypes[a] $selftype$f!add_body_after[$a$f] => no body to advise
        selftype!take[a] $selftype$f!add_body_after[$a$create] => only to a `create`
        selftype!take[a] $selftype$g!add_body_after[$k$g] => no proc `g`
        selftype!take[a] selftype!take[i] => only one has a result
        selftype!add_super[i] selftype!take[a] => cannot stand for `$i$f`
        selftype!add_proctype[$px$p] selftype!add_proctype[$py$p] => least common supertype
        selftype!add_proctype[$px$r] selftype!add_proctype[$py$r] => greatest common subtype
        selftype!add_proctype[$a$f] selftype!add_procdef_asis[$a$f] => cannot be the body"#;
    rejects(ErrorKind::Type, |statements| format!("{material} m = metacluster {statements} end"), table);
}

/// A program that prints something if `pattern` matches `name`.
fn matching(pattern: &str, name: &str) -> String {
    format!(
        "a = cluster {name} = proc() 1!print() end run = proc() end main = proc() $m$run() end end
         m = metacluster selftype!add_proctype[$a$run] selftype!add_procdef[$a$run]
           if $a${name}!name_matches[\"{pattern}\"] then $selftype$run!add_body_after[$a${name}] end end"
    )
}

#[test]
fn patterns() {
    let long = "a".repeat(200);
    for (pattern, name, matches) in [
        ("", "x", true),
        ("^.é?$", "né", true),
        ("^[_a-c-]+$", "b_a", true),
        ("[^a-z]", "abc", false),
        ("[a&&b]", "a", true),
        ("x|(y|)z", "z", true),
        ("a}|]", "a", false),
        ("^(a*)*(a|aa)+b", &long, false),
    ] {
        assert_eq!(output(&mut Engine::new(), o3(matching(pattern, name))).len(), usize::from(matches), "{pattern}");
    }
    let table = r"
        a{2} => no `{`
        \\d => no `\`
        (?i)a => nothing to repeat
        a+? => nothing to repeat
        (a => never closed
        a) => closes nothing
        [a => never closed
        [^] => is empty
        [z-a] => ends before it starts";
    rejects(ErrorKind::Type, |pattern| matching(pattern, "x"), table);
    let nested = |depth| o3(matching(&format!("{}x{}", "(y|z?".repeat(depth), ")*".repeat(depth)), "x"));
    assert_eq!(output(&mut Engine::new(), nested(32)), ["1"]);
    support::failure(&mut Engine::new(), nested(33), ErrorKind::Limit);
    support::failure(&mut Engine::new(), o3(matching(&"a".repeat(3000), &"a".repeat(3000))), ErrorKind::Limit);
}

#[test]
fn an_error_in_a_copy_names_the_body_and_the_statement() {
    let text = "a = cluster f = proc(self:a) self!g() end g = proc(self:a) end end
only_f = metaproc[t:any] t!add_proctype[$a$f]
  t!add_procdef[$a$f] end
b = metacluster selftype!only_f[] end";
    let error = support::failure(&mut Engine::new(), o3(text), ErrorKind::Type);
    assert_eq!(error.location().unwrap().to_string(), "<input>:1:34");
    let help = "the body of `$a$f`, copied into `b` by the statement at <input>:3:3, called from <input>:4:17";
    assert!(error.render().contains(help), "{}", error.render());
}

#[test]
fn an_error_in_an_instance_names_where_that_comes_from() {
    let text = "twice = cluster[t:any] f = proc(x:t):t return x + x end end\na = cluster var v:twice[bool] end";
    let error = support::failure(&mut Engine::new(), o3(text), ErrorKind::Type).render();
    assert!(error.contains("in `twice[bool]`, which is first named at <input>:2:19"), "{error}");
}

#[test]
fn each_proc_has_its_own_error_and_copies_add_none() {
    let count = |text: &str| Engine::new().check(o3(text)).unwrap_err().render().matches("error[").count();
    assert_eq!(
        count("a = cluster f = proc() if ) end end g = proc() 1 end end b = cluster var end c = cluster end"),
        3
    );
    let copied = "b = metacluster selftype!add_proctypes[a] selftype!add_procdefs[a] end";
    assert_eq!(count(&format!("{copied} a = cluster f = proc() x!f() end g = proc() y!f() end end")), 2);
}
