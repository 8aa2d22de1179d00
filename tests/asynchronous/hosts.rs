//! Async runs together with lent state, the host's types and serde.

use std::mem::forget;

use odc::{Binding, Context, Engine, ErrorKind, Function, Host, HostType, List, Operator, Source};

use crate::executors::{block_on, register_waits, suspended};
use crate::support::in_each_tier;

#[test]
fn a_run_that_is_leaked_during_a_loan_never_uses_the_state_again() {
    in_each_tier(|engine| {
        let waiting = register_waits(engine);
        engine.register_fn("log", |log: &mut Vec<i64>, n: i64| log.push(n));
        let mut log = Vec::<i64>::new();
        engine.lend_state(&mut log, |context| {
            let text = "log(later(1)); log(2); try { never() } catch { log(3) }; log(4)";
            forget(suspended(context.eval_async::<()>(text), || waiting() == 1));
        });
        assert!(engine.state::<Vec<i64>>().is_none());

        let mut next = Vec::<i64>::new();
        engine.lend_state(&mut next, |context| block_on(context.eval_async::<()>("log(later(5))"))).unwrap();
        assert_eq!((log, next), (vec![1, 2], vec![5]));
    });
}

/// An engine with a leaked run, in which the global `f` is bound to `inner`.
fn with_leaked_binding() -> Engine {
    let mut engine = Engine::new();
    let waiting = register_waits(&mut engine);
    let text = "def f() 1; def inner() 2; def bind(f) never(); items = [0]";
    engine.eval::<()>(Source::new(text).binding(Binding::Dynamic)).unwrap();
    forget(suspended(engine.eval_async::<()>("bind(inner)"), || waiting() == 1));
    engine
}

#[test]
fn a_call_by_name_does_not_see_the_bindings_of_a_leaked_run() {
    assert_eq!(with_leaked_binding().call::<i64>("f", ()).unwrap(), 1);
    assert_eq!(block_on(with_leaked_binding().call_async::<i64>("f", ())).unwrap(), 1);
}

#[test]
fn a_leaked_run_does_not_undo_a_later_registration() {
    let mut engine = with_leaked_binding();
    engine.register_fn("f", || 3);
    assert_eq!(engine.eval::<i64>("f()").unwrap(), 3);
}

#[test]
fn popping_from_a_list_cancels_a_leaked_run() {
    let mut engine = with_leaked_binding();
    engine.get::<List>("items").unwrap().pop::<()>(&mut engine).unwrap();
    assert_ne!(engine.get::<Function>("f").unwrap(), engine.get("inner").unwrap());
}

struct Cell(i64);

/// The borrow that each operation takes would still be there after a suspension beneath it.
#[test]
fn a_run_never_suspends_while_a_value_of_the_host_is_borrowed() {
    in_each_tier(|engine| {
        let _ = register_waits(engine);
        // Each outlasts a time slice, so that a yield is due beneath it.
        let slowly = |cell: &Cell| {
            std::thread::sleep(std::time::Duration::from_millis(2));
            cell.0
        };
        engine.register_type(
            HostType::<Cell>::new("Cell")
                .getter("n", slowly)
                .operator(Operator::Add, move |cell: &Cell, n: i64| slowly(cell) + n)
                .display(move |cell| slowly(cell).to_string())
                .iterator(move |cell| [slowly(cell); 2])
                .method("during", |_: &mut Cell, context: &mut Context, work: Function| work.call::<()>(context, ())),
        );
        engine.set("cell", Host(Cell(7))).unwrap();
        let cell: odc::Object = engine.get("cell").unwrap();
        for text in ["cell.n", "cell + 1", "str([cell])", "for (n in cell) {}"] {
            let mut polls = 0..2;
            forget(suspended(engine.eval_async::<()>(format!("while (1) {{ {text} }}")), || polls.next().is_none()));
            assert_eq!(cell.with(engine, |cell: &mut Cell| cell.0).unwrap(), 7);
        }
        let result = block_on(engine.eval_async::<()>("cell.during(def () later(1))"));
        let error = result.unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Host);
        assert!(error.message().contains("beneath a synchronous call"), "{error}");
    });
}

/// The arguments and the result of an async run are converted on the stack of whoever polls it.
#[cfg(feature = "serde")]
#[test]
fn deep_data_does_not_overflow_the_stack_of_an_executor() {
    use odc::Serde;
    use serde_json::Value as Json;

    struct Bottomless;

    impl serde::Serialize for Bottomless {
        fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
            serializer.collect_seq([Self])
        }
    }

    let test = || {
        let mut engine = Engine::new();
        let waiting = register_waits(&mut engine);
        engine.eval::<()>("cycle = [0]; cycle[0] = cycle; def same(x) x").unwrap();
        assert_eq!(block_on(engine.eval_async::<Serde<Json>>("cycle")).unwrap_err().kind(), ErrorKind::Limit);
        let error = block_on(engine.call_async::<()>("same", (Serde(Bottomless),))).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Limit);
        forget(suspended(engine.eval_async::<()>("never()"), || waiting() == 1));
        assert_eq!(engine.get::<Serde<Json>>("cycle").unwrap_err().kind(), ErrorKind::Limit);
    };
    std::thread::Builder::new().stack_size(128 << 10).spawn(test).unwrap().join().unwrap();
}
