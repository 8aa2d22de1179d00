//! Compiling must leave the host's log alone. A process has one logger, so this test has a file to itself.

use std::sync::{Arc, Mutex};

use log::{LevelFilter, Log, Metadata, Record};
use odc_core::Vm;
use odc_core::bytecode::Image;
use odc_core::runtime::Settings;
use odc_core::tiering::CodeCache;
use odc_jit::{Cranelift, Dumps};
use odc_syntax::parser::Options;
use odc_syntax::source::Source;

struct Recorder(Mutex<Vec<String>>);

impl Log for Recorder {
    fn enabled(&self, _: &Metadata<'_>) -> bool {
        true
    }

    fn log(&self, record: &Record<'_>) {
        self.0.lock().unwrap().push(record.args().to_string());
    }

    fn flush(&self) {}
}

#[test]
fn a_logger_at_info_hears_nothing_of_compiling() {
    static RECORDER: Recorder = Recorder(Mutex::new(Vec::new()));
    log::set_logger(&RECORDER).unwrap();
    log::set_max_level(LevelFilter::Info);
    log::info!("the host's own");

    // One function calls itself, and so needs linking. The other is large enough to be compiled in the background.
    let text = format!(
        "def fib(n) if (n < 2) n else fib(n - 1) + fib(n - 2);
         def large(n) {{ {} n }}
         assert(fib(15) == 610);
         for (i = 0; i < 50; i += 1) large(i);",
        "n = (n * 3 + 1) % 1000;".repeat(100)
    );
    let compiler = Box::new(Cranelift::new(Dumps::default()));
    let mut vm = Vm::new(
        Settings { threshold: 10, ..Settings::default() },
        CodeCache::new(Some(compiler), 10),
        odc_syntax::odc::resolve::front_end,
    );
    let source = Source::new("test", text);
    let image = Image::compile(&source.into(), odc_syntax::odc::resolve::front_end, &Options::default()).unwrap();
    vm.run(|vm| vm.link(Arc::new(image)).and_then(|main| vm.run_script(main))).unwrap();

    let statistics = CodeCache::of_engine(&vm).statistics();
    assert!(statistics.functions >= 2 && statistics.loops >= 1 && statistics.refusals.is_empty(), "{statistics:?}");
    assert_eq!(*RECORDER.0.lock().unwrap(), ["the host's own"]);
}
