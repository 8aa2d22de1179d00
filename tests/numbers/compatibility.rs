//! What hosts wrote before there were decimals, floats and maps. That it compiles is half of the test.

use odc::{Context, Engine, IntoValue, Value, ValueRef};

#[test]
fn values_are_still_inferred_and_matched() {
    const ONE: Value = Value::Int(1);
    fn is_eq(_: &impl Eq) {}
    is_eq(&Value::from(5_000_000_000));
    assert!(matches!(Engine::new().eval("2 > 1").unwrap(), ONE));
}

#[test]
fn a_host_may_still_convert_references_to_its_own_types() {
    struct Point(i64);
    impl IntoValue for &Point {
        fn into_value(self, context: &mut Context) -> odc::Result<ValueRef<'_>> {
            self.0.into_value(context)
        }
    }
    let mut engine = Engine::new();
    engine.eval::<()>("def first(pair) pair[0]; def add(a, b) a + b").unwrap();
    assert_eq!(engine.call::<i64>("add", (&Point(1), 2)).unwrap(), 3);
    assert_eq!(engine.call::<i64>("first", ((&Point(1), 2),)).unwrap(), 1);
}
