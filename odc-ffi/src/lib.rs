//! C modules for the `odc` engine: a library's `dc_` functions as native functions.
//!
//! **Depend on `odc`, not on this.** The C side of the contract is `include/odc.h`.
//!
//! Every function keeps its library loaded. Only integers of 64 bits cross the boundary, so C code never holds a
//! pointer into the heap, and the collector need not know of it.

mod exports;

use std::ffi::{CStr, c_char, c_int};
use std::path::Path;
use std::sync::Arc;

use libloading::Library;
use odc_core::interpreter::Native;
use odc_core::runtime::Arguments;
use odc_core::{ErrorKind, Fault, Outcome, Value, Vm};

const PREFIX: &str = "dc_";
const VERSION_MARK: &str = "odc_abi_version";
const VERSION: c_int = 1;
/// C code that forgets to check `ac` reads zeros up to this many arguments, and not wild memory.
const PADDED_ARGUMENTS: usize = 8;

/// A `dc_` function.
#[derive(Clone, Copy)]
enum Entry {
    /// As the specification has it.
    Plain(unsafe extern "C" fn(c_int, *mut i64) -> c_int),
    /// As `odc.h` has it, with the function that tells of a failure.
    WithHeader(unsafe extern "C" fn(c_int, *mut i64) -> i64, unsafe extern "C" fn() -> *const c_char),
}

/// The functions of the library at `path`. It stays loaded for as long as any of them lives.
///
/// # Safety
/// Loading the library, and calling its `dc_` functions with any integers, must be sound.
pub unsafe fn load(path: &Path) -> Outcome<Vec<Native>> {
    let failed =
        |problem: &dyn std::fmt::Display| Fault::new(ErrorKind::Import, format!("{}: {problem}", path.display()));
    // Loading a library runs its code, so first see whether it is a module at all.
    let contents = std::fs::read(path).map_err(|error| failed(&error))?;
    let exports = exports::functions(&contents, std::env::consts::ARCH).map_err(|error| failed(&error))?;
    if !exports.iter().any(|symbol| symbol.starts_with(PREFIX)) {
        return Err(failed(&"it exports no function whose name starts with `dc_`"));
    }
    // Given a bare file name, the system's loader would search directories of its own.
    let absolute = std::path::absolute(path).map_err(|error| failed(&error))?;
    // SAFETY: the caller vouches for the library.
    let library = Arc::new(
        unsafe { open(&absolute) }
            .map_err(|error| failed(std::error::Error::source(&error).map_or(&error, |cause| cause)))?,
    );

    // A library that includes odc.h has other signatures, and tells which version of them.
    let has_header = exports.contains(VERSION_MARK);
    // SAFETY: the header gives this symbol this type.
    let version = || unsafe { library.get::<unsafe extern "C" fn() -> c_int>(VERSION_MARK).map(|version| version()) };
    if has_header && version().is_ok_and(|version| version != VERSION) {
        return Err(failed(&"it was built with a newer odc.h than this engine knows"));
    }
    let functions = exports.iter().filter_map(|symbol| Some((symbol.as_str(), symbol.strip_prefix(PREFIX)?))).map(
        |(symbol, name)| {
            // SAFETY: these are the types that the specification and the header prescribe.
            let entry = unsafe {
                if has_header {
                    Entry::WithHeader(*library.get(symbol)?, *library.get("odc_take_error")?)
                } else {
                    Entry::Plain(*library.get(symbol)?)
                }
            };
            let library = Arc::clone(&library);
            Ok(Native::new(name, 0..=usize::MAX, move |vm, arguments| call(&library, entry, vm, arguments)))
        },
    );
    functions.collect::<Result<_, libloading::Error>>().map_err(|error| failed(&error))
}

/// Binds every symbol at once: a missing one must fail the import, not kill the host at its first use.
///
/// # Safety
/// As for [`load`].
unsafe fn open(path: &Path) -> Result<Library, libloading::Error> {
    #[cfg(unix)]
    use libloading::os::unix;
    #[cfg(unix)]
    // SAFETY: the caller vouches for the library.
    return unsafe { unix::Library::open(Some(path), unix::RTLD_NOW | unix::RTLD_LOCAL) }.map(Into::into);
    #[cfg(not(unix))]
    // SAFETY: likewise.
    return unsafe { Library::new(path) };
}

/// Taking the library shows that it is still loaded.
fn call(_: &Library, entry: Entry, vm: &mut Vm, arguments: Arguments<'_>) -> Outcome<Value> {
    let count = arguments.values.len();
    // Most calls have few arguments, and allocate nothing.
    let (mut few, mut many) = ([0; PADDED_ARGUMENTS], Vec::new());
    let integers = few.get_mut(..).filter(|few| count <= few.len()).unwrap_or_else(|| {
        many.resize(count, 0);
        &mut many
    });
    for (index, (integer, value)) in integers.iter_mut().zip(arguments.values).enumerate() {
        let fitting = value.as_i128().and_then(|wide| i64::try_from(wide).ok());
        *integer = fitting.ok_or_else(|| match value.integer() {
            Some(_) => Fault::new(
                ErrorKind::Type,
                format!("{} must be an integer of 64 bits, but is a larger one", arguments.describe(index)),
            ),
            None => arguments.wrong(index, "an integer of 64 bits"),
        })?;
    }
    let (count, integers) = (count as c_int, integers.as_mut_ptr());
    // SAFETY: whoever loaded the library vouched for its functions, and the header's message is a C string.
    let result = unsafe {
        match entry {
            Entry::Plain(function) => i64::from(function(count, integers)),
            Entry::WithHeader(function, take_error) => {
                let (result, message) = (function(count, integers), take_error());
                if !message.is_null() {
                    return Err(Fault::new(ErrorKind::Host, CStr::from_ptr(message).to_string_lossy()));
                }
                result
            }
        }
    };
    odc_core::runtime::integers::from_i128(vm, result.into())
}
