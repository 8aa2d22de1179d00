//! What each pass does to a small function. `UPDATE_EXPECT=1` rewrites the files in `snapshots`.

use std::sync::{Arc, mpsc};

use expect_test::expect_file;
use odc_core::Vm;
use odc_core::bytecode::Image;
use odc_core::runtime::Settings;
use odc_core::tiering::CodeCache;
use odc_core::tiering::{Compiled, Compiler, Job, Refusal, Request};
use odc_syntax::parser::Options;
use odc_syntax::source::Source;

type Stages = Vec<(&'static str, String)>;

/// Reports the stages of the function `f`, and compiles nothing.
struct Spy(mpsc::Sender<Stages>);

impl Compiler for Spy {
    fn compile(&mut self, request: &Request<'_>) -> Result<(Compiled, Job), Refusal> {
        if &*request.function.prototype.name == "f" && request.loop_site.is_none() {
            self.0.send(odc_jit::stages(request)).unwrap();
        }
        Err(Refusal::TooLarge)
    }
}

/// The stages of `f`, once `call` has made it hot.
fn stages(definitions: &str, call: &str) -> Stages {
    let (sender, reports) = mpsc::channel();
    let mut vm = Vm::new(
        Settings { threshold: 20, ..Settings::default() },
        CodeCache::new(Some(Box::new(Spy(sender))), 20),
        odc_syntax::odc::resolve::front_end,
    );
    let source = Source::new("test", format!("{definitions}; for (my(n); n < 30; n += 1) {call}"));
    let image = Image::compile(&source.into(), odc_syntax::odc::resolve::front_end, &Options::default()).unwrap();
    vm.run(|vm| vm.link(Arc::new(image)).and_then(|main| vm.run_script(main))).unwrap();
    reports.try_recv().unwrap()
}

/// Compares the IR of `f` after the last pass with the snapshot `name`.
fn check_last(name: &str, definitions: &str, call: &str) {
    let (_, ir) = stages(definitions, call).pop().unwrap();
    expect_file![format!("snapshots/{name}.txt")].assert_eq(&format!("{definitions}\n\n{ir}"));
}

/// Compares the IR of `f` before and after `pass`.
fn check(pass: &str, definitions: &str, call: &str) {
    let stages = stages(definitions, call);
    let position = stages.iter().position(|(name, _)| *name == pass).unwrap();
    let shown = &stages[position.saturating_sub(1)..=position];
    assert!(position == 0 || shown[0].1 != shown[1].1, "`{pass}` changed nothing");
    let text: String = shown.iter().map(|(name, ir)| format!("\n--- {name}\n{ir}")).collect();
    expect_file![format!("snapshots/{}.txt", pass.replace(' ', "_"))].assert_eq(&format!("{definitions}\n{text}"));
}

#[test]
fn building_inlines_each_class_and_callee_that_it_has_seen() {
    let definitions =
        "class A { val x; val m() this.x } class B { val m() 2 } def half(k) k / 2; def f(o, g) g(o.m()) * 2^64 % 7";
    check("built", definitions, "f([new A(), new B()][n & 1], half)");
}

#[test]
fn a_float_that_a_loop_updates_is_stored_after_it_and_by_its_exits() {
    check("sink", "def f(r, l) { for (x in l) r.sum += x; 0 }", "f(#{sum: 0f}, [1f, 2f])");
}

#[test]
fn globals_stay_in_registers() {
    check("globals", "def f() { i = 0; while (i < 3) { s += i; i += 1 } }", "f()");
}

#[test]
fn repeated_guards_and_loads_go() {
    check("redundancy", "def less(a, b) a < b; def f(l, i) { l[i] = l[i] + 1; if (less(l[i], 5)) l[i] }", "f([1], 0)");
}

#[test]
fn what_is_the_same_in_each_iteration_is_hoisted() {
    check("hoist", "def f(m, k, s) { while (s < 9) s += m[0][0] * k; s }", "f([[1]], 2, 0)");
}

#[test]
fn bounds_are_guarded_before_a_counted_loop() {
    check("bounds", "def f(l, n) { for (my(i = 1); i < n; i += 1) l[i - 1] = 0; }", "f([1, 2, 3], 3)");
}

#[test]
fn objects_that_never_escape_go() {
    check("escape", "class P { val x; init(x) this.x = x } def f(a) { my(p = new P(a)); a * a + p.x }", "f(3)");
}

#[test]
fn ranges_remove_overflow_and_sign_guards() {
    check("ranges", "def f(a, b) { my(c = a * b % 10); if (c < 10) c / 2 else 0 }", "f(3, 4)");
}

#[test]
fn counted_loops_poll_seldom() {
    check("polls", "def f(n) { for (my(i); i < n; i += 1); }", "f(3)");
}

#[test]
fn unused_values_go() {
    check("dead code", "def f(a) { a * 3 + 1; a }", "f(3)");
}

#[test]
fn floats_stay_unboxed_once_the_first_iteration_is_peeled() {
    check_last("floats", "def half(x) x / 2; def f(xs) { my(s = 0); for (x in xs) s += half(x); s }", "f([1f, 2f])");
}

#[test]
fn a_comparison_that_is_added_makes_no_boolean() {
    check_last("booleans", "def f(n, a, b) n + (a < b)", "f(1, 2, 3)");
}

#[test]
fn a_record_has_one_shape_guard_and_may_never_be_made() {
    check_last("records", "def f(r) { my(sum = #{x: r.a}); sum.x += r.b; sum.x }", "f(#{a: 1, b: 2})");
}

#[test]
fn a_closure_is_inlined_by_its_code() {
    check_last("closures", "def adder(k) def (x) x + k; def f(g) g(1)", "f(adder(n))");
}

#[test]
fn a_loop_is_inlined_with_its_callback_and_neither_closure_nor_cell_is_made() {
    let definitions = "def each(xs, g) { for (x in xs) g(x); } def f(xs) { my(s = 0); each(xs, def (x) s += x); s }";
    check_last("callbacks", definitions, "f([1, 2])");
}

#[test]
fn a_bound_method_and_its_object_are_not_made() {
    check_last("bound", "class A { val n; val m(x) this.n += x } def f(x) { my(g = new A().m); g(x) }", "f(1)");
}

#[test]
fn signed_integers_stay_unboxed_from_one_iteration_to_the_next() {
    let definitions = "def f(h) { for (i in 0..2) h = (h * 31 + 2^63 & 2^64 - 1) - 2^63; h < 0 }";
    check_last("int128", definitions, "f(-n * 2^58)");
}

#[test]
fn a_field_that_a_loop_updates_stays_in_a_register() {
    check("fields", "class A { val n } def f(o) { for (i in 0..3) o.n += i; }", "f(new A())");
}

#[test]
fn an_error_that_has_happened_has_a_path_to_its_catch() {
    check_last("errors", "def g(x) if (x & 1) throw(x) else x; def f(x) try { g(x) } catch (e) { e }", "f(n)");
}
