//! A host may be built with `panic = "abort"`: errors and limits leave machine code without unwinding.

use odc::{Config, Engine, Error, ErrorKind, Jit};

fn main() -> odc::Result<()> {
    let config = Config::new().jit(Jit::Always).memory_limit(8 << 20).call_depth_limit(1000);
    let mut engine = Engine::with_config(config.clone());
    engine.register_fn("checked", |n: i64| if n < 500 { Ok(n) } else { Err(Error::host("too large")) });
    for (body, kind) in [
        ("for (my(n) = 500; 1; n -= 1) 1 / n", ErrorKind::Arithmetic),
        ("for (my(n); 1; n += 1) checked(n)", ErrorKind::Host),
        ("1 + f()", ErrorKind::Limit),
        ("{ my(a); while (1) a = [a, a] }", ErrorKind::Limit),
    ] {
        fail_in_machine_code(&mut engine, body, kind)?;
    }

    let mut engine = Engine::with_config(config);
    let handle = engine.interrupt_handle();
    engine.register_fn("stop", move || handle.interrupt());
    fail_in_machine_code(&mut engine, "{ stop(); while (1) {} }", ErrorKind::Interrupted)?;
    assert_eq!(engine.eval::<i64>("6 * 7")?, 42);

    println!("a panic would {}", if cfg!(panic = "abort") { "abort" } else { "unwind" });
    Ok(())
}

fn fail_in_machine_code(engine: &mut Engine, body: &str, kind: ErrorKind) -> odc::Result<()> {
    engine.eval::<()>(format!("def f() {body}"))?;
    let entries = engine.stats().compiled_entries;
    assert_eq!(engine.call::<()>("f", ()).unwrap_err().kind(), kind, "{body}");
    assert!(engine.stats().compiled_entries > entries, "no machine code ran for {body}");
    Ok(())
}
