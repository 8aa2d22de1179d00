//! What a suspended engine costs.

use std::process::Command;

use odc::Engine;

use crate::executors::{register_waits, suspended};

const ENGINES: usize = 1000;
const CHILD: &str = "ODC_TEST_IS_ALONE";

/// In KiB, with the page tables.
fn resident() -> usize {
    let status = std::fs::read_to_string("/proc/self/status").unwrap();
    let field = |name| status.lines().find_map(|line| line.strip_prefix(name)).unwrap().trim().trim_end_matches(" kB");
    ["VmRSS:", "VmPTE:"].into_iter().map(|name| field(name).parse::<usize>().unwrap()).sum()
}

#[test]
fn a_suspended_engine_takes_at_most_128_kib() {
    // The other tests must not count, so this one starts itself again in a process of its own.
    if std::env::var_os(CHILD).is_none() {
        let mut child = Command::new(std::env::current_exe().unwrap());
        let output = child.args(["a_suspended_engine", "--nocapture"]).env(CHILD, "1").output().unwrap();
        let report = String::from_utf8_lossy(&output.stdout);
        println!("{report}{}", String::from_utf8_lossy(&output.stderr));
        return assert!(output.status.success() && report.contains("KiB each"));
    }
    let suspend = |id: usize| {
        let mut engine = Engine::new();
        let waiting = register_waits(&mut engine);
        engine.eval::<()>(r#"def handle(id) { my(request = [id, "/orders/" + str(id)]); never(); request }"#).unwrap();
        suspended(async move { engine.call_async::<()>("handle", (id,)).await }, || waiting() == 1)
    };
    // The first brings the program's own code in.
    let (_first, before) = (suspend(0), resident());
    let all: Vec<_> = (0..ENGINES).map(suspend).collect();
    let each = (resident() - before) / all.len();
    println!("{ENGINES} suspended engines take {each} KiB each");
    assert!(each <= 128);
}
