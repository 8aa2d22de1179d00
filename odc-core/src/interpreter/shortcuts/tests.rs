//! Both tiers take the shortcuts, so comparing the tiers cannot show a wrong one. This compares them with the library.

use odc_syntax::odc::resolve::front_end;
use odc_syntax::parser::Options;
use odc_syntax::source::Source;
use odc_syntax::tree::Builtin;

use super::*;
use crate::bytecode::Image;
use crate::interpreter::Native;
use crate::runtime::library::{self, Implementation};
use crate::runtime::{Method, Owner, Settings, effects_of, effects_of_method};
use crate::tiering::CodeCache;

const OPERANDS: &str = r#"class A { val x }
    [0, 1, -1, 2, 12, -18, 97, 233, 55296, 1234567, 12345678, 2^62 - 1, -(2^62), 2^62, true, false, null,
    0f, -0f, 0.5f, -2.5f, 2.675f, 1e15f, 1e300f, 0f / 0f, 0.0, 2.50, -0.5, 1e-28, "", "a", "é", "ab", "a longer string", "1",
    [], [1, "a", 12], [0.0, 0], ["a longer string", true], #{a: 1}, #{1: 2}, abs,
    "-12.5", " 7", "a longer", "string", "éa", [1, "a", 12], [1, "a", 13], [0, 0], #{[true]: 3, 0.0: 4, [new A()]: 5}, new A()]"#;

fn natives() -> impl Iterator<Item = Native> {
    let builtins = Builtin::PREDEFINED.iter().chain(Builtin::LIBRARY).copied();
    let methods =
        Owner::ALL.into_iter().flat_map(|owner| owner.method_names().filter_map(move |name| Method::find(owner, name)));
    let methods = methods.filter(|&method| !effects_of_method(method).changes_first_argument()).filter_map(|method| {
        let Implementation::Rust(body) = library::method(method) else { return None };
        Some(Native::method(method, body))
    });
    builtins.filter(|&builtin| !effects_of(builtin).changes_first_argument()).map(Native::builtin).chain(methods)
}

#[test]
fn a_shortcut_gives_what_its_function_gives_and_that_takes_no_fuel() {
    let mut vm = Vm::new(Settings::default(), CodeCache::new(None, 0), front_end);
    let image = Image::compile(&Source::new("test", OPERANDS).into(), front_end, &Options::default()).unwrap();
    let compare = |vm: &mut Vm| {
        let list = vm.link(Arc::new(image)).and_then(|main| vm.run_script(main))?.list().unwrap();
        let values: Vec<_> = list.elements().iter().map(|element| element.get()).collect();
        let mut taken = 0;
        for (native, count) in natives().collect::<Vec<_>>().iter().flat_map(|native| [(native, 1), (native, 2)]) {
            let Some(shortcut) = for_native(native, count) else { continue };
            let is_owner = |&&value: &&Value| {
                native.signature.method.is_none_or(|method| Owner::of(value) == Some(method.owner()))
            };
            let seconds = if count == 2 { &values[..] } else { &[Value::NULL] };
            for (&first, &second) in
                values.iter().filter(is_owner).flat_map(|first| seconds.iter().map(move |second| (first, second)))
            {
                let (quick, fuel) = (shortcut(vm, first, second, Value::NULL), vm.budget.fuel);
                if quick != Value::UNSET {
                    let full = native.call(vm, &[first, second][..count]).ok();
                    let is_nan = |value: Value| value.float().is_some_and(f64::is_nan);
                    let is_same = full.is_some_and(|full| full == quick || (is_nan(full) && is_nan(quick)));
                    assert!(is_same && vm.budget.fuel == fuel, "{}({first:?}, {second:?})", native.name);
                    taken += 1;
                }
            }
        }
        Ok(taken)
    };
    assert!(vm.run(compare).unwrap() > 2000);
}
