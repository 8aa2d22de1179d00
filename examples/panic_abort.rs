//! A host may be built with `panic = "abort"`: errors and limits leave machine code without unwinding.

use std::time::Duration;

use odc::{Config, Engine, Error, ErrorKind, Jit};

fn main() -> odc::Result<()> {
    let config = Config::new().jit(Jit::Always).memory_limit(8 << 20).time_limit(Duration::from_secs(60));
    for (body, kind) in [
        ("for (my(n); 1; n += 1) 1 / (500 - n)", ErrorKind::Arithmetic),
        ("for (my(n); 1; n += 1) checked(n)", ErrorKind::Host),
        ("1 + f()", ErrorKind::Limit),
        ("while (1) a = [a, a]", ErrorKind::Limit),
        ("{ stop(); while (1) {} }", ErrorKind::Interrupted),
    ] {
        let mut engine = Engine::with_config(config.clone());
        let handle = engine.interrupt_handle();
        engine.register_fn("stop", move || handle.interrupt());
        engine.register_fn("checked", |n: i64| if n < 500 { Ok(n) } else { Err(Error::host("too large")) });
        engine.eval::<()>(format!("def f() {body}"))?;
        assert_eq!(engine.call::<()>("f", ()).unwrap_err().kind(), kind, "{body}");
        assert!(engine.stats().compiled_entries > 0, "no machine code ran for {body}");
    }
    println!("a panic would {}", if cfg!(panic = "abort") { "abort" } else { "unwind" });
    Ok(())
}
