//! A C module: this compiles `bits.c` with the system's compiler, and imports it.

use std::process::Command;

use odc::{Config, Engine};

fn main() -> anyhow::Result<()> {
    let folder = tempfile::tempdir()?;
    let library = folder.path().join("bits").with_extension(std::env::consts::DLL_EXTENSION);
    let mut compiler = Command::new("cc");
    compiler.current_dir(env!("CARGO_MANIFEST_DIR")).args([
        "-shared",
        "-fPIC",
        "-Iodc-ffi/include",
        "examples/c_module/bits.c",
        "-o",
    ]);
    anyhow::ensure!(compiler.arg(library).status()?.success(), "the C compiler failed");

    // SAFETY: the folder holds only the library above, which takes any arguments.
    let mut engine = Engine::with_config(unsafe { Config::new().module_path(folder.path()).c_modules(true) });
    assert_eq!(engine.eval::<i64>("import bits; ones(2^40 - 1)")?, 40);
    println!("{}", engine.eval::<i64>("ones(1, 2)").unwrap_err().render());
    Ok(())
}
