//! Executable memory, which is never writable at the same time.
//!
//! Each piece of code has a mapping of its own. That costs a page, but lets it be freed by itself, and code that is
//! replaced must not pile up.

use std::fs::OpenOptions;
use std::io::Write;

use cranelift_codegen::isa::TargetIsa;
use cranelift_jit::{BranchProtection, JITMemoryKind, JITMemoryProvider, SystemMemoryProvider};

/// Frees its code when it is dropped, which a bare provider does not.
pub(super) struct Executable {
    memory: SystemMemoryProvider,
    entry: usize,
    size: usize,
}

impl Executable {
    /// Gives `None` if the system refuses the memory, or refuses to let it run.
    pub fn new(code: &[u8], alignment: u32, isa: &dyn TargetIsa) -> Option<Self> {
        let mut memory = SystemMemoryProvider::new();
        let start = memory.allocate(code.len(), alignment.into(), JITMemoryKind::Executable).ok()?;
        // SAFETY: `start` is a new allocation of this many bytes, which is writable until it is finalised.
        unsafe { start.copy_from_nonoverlapping(code.as_ptr(), code.len()) };
        let mut executable = Self { memory, entry: start.expose_provenance(), size: code.len() };
        let uses_bti = isa.isa_flags().iter().any(|flag| flag.name == "use_bti" && flag.as_bool() == Some(true));
        executable.memory.finalize(if uses_bti { BranchProtection::BTI } else { BranchProtection::None }).ok()?;
        Some(executable)
    }

    pub fn entry(&self) -> usize {
        self.entry
    }

    /// Under `perf record`, which sets this variable, adds the code to the map file that `perf report` reads.
    pub fn tell_perf(&self, name: &str) {
        if cfg!(unix) && std::env::var_os("PERF_BUILDID_DIR").is_some() {
            // One write keeps the lines of several engines apart. If it fails, the profile only lacks a name.
            let line = format!("{:x} {:x} odc {name}\n", self.entry, self.size);
            let map =
                OpenOptions::new().create(true).append(true).open(format!("/tmp/perf-{}.map", std::process::id()));
            let _ = map.and_then(|mut map| map.write_all(line.as_bytes()));
        }
    }
}

impl Drop for Executable {
    fn drop(&mut self) {
        // SAFETY: the engine drops code only when none of it is running, and nothing points to it.
        unsafe { self.memory.free_memory() };
    }
}
