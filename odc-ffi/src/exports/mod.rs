//! The functions that a shared library exports. A system's loader cannot list them, so they are read from the file.
//!
//! Each format keeps them in another place: ELF in its dynamic symbols, PE in its export table, and Mach-O in its
//! export trie, or in its symbols if it has none. Exported data must never be listed, since it would then be called.

#[cfg(test)]
mod tests;

use std::collections::BTreeSet;

use object::read::macho::{FatArch, MachOFatFile};
use object::{
    Architecture, BinaryFormat, ExportTarget, File, FileKind, NameOrOrdinal, Object, ObjectSection, ObjectSymbol,
    SectionKind, SymbolKind, SymbolScope, macho,
};

/// The functions of `library`, by the names that they have in C.
///
/// `processor` is named as in [`std::env::consts::ARCH`], and picks the slice of a fat Mach-O file.
pub(crate) fn functions(library: &[u8], processor: &str) -> Result<BTreeSet<String>, String> {
    let slice = match FileKind::parse(library).map_err(malformed)? {
        FileKind::MachOFat32 => slice_for::<macho::FatArch32>(library, processor)?,
        FileKind::MachOFat64 => slice_for::<macho::FatArch64>(library, processor)?,
        _ => library,
    };
    let file = File::parse(slice).map_err(malformed)?;
    match file.format() {
        BinaryFormat::Elf => Ok(function_symbols(&file)),
        BinaryFormat::MachO => exported_code(&file, "_").map_err(malformed),
        _ => exported_code(&file, "").map_err(malformed),
    }
}

fn slice_for<'a, Fat: FatArch>(library: &'a [u8], processor: &str) -> Result<&'a [u8], String> {
    let slices = MachOFatFile::<Fat>::parse(library).map_err(malformed)?.arches();
    let slice = slices.iter().find(|slice| {
        matches!(
            (slice.architecture(), processor),
            (Architecture::Aarch64, "aarch64") | (Architecture::X86_64, "x86_64") | (Architecture::I386, "x86")
        )
    });
    slice.ok_or_else(|| format!("it has no code for {processor} processors"))?.data(library).map_err(malformed)
}

/// ELF's symbols say themselves whether they are functions.
fn function_symbols(file: &File<'_>) -> BTreeSet<String> {
    let exported = file.dynamic_symbols().filter(|symbol| {
        symbol.kind() == SymbolKind::Text && symbol.scope() == SymbolScope::Dynamic && !symbol.is_undefined()
    });
    exported.filter_map(|symbol| symbol.name().ok().map(String::from)).collect()
}

/// An export of PE or Mach-O has no type, so a function is known by lying in a section of code.
///
/// `decoration` is what the format puts before a name of C's.
fn exported_code(file: &File<'_>, decoration: &str) -> object::Result<BTreeSet<String>> {
    let code = file.sections().filter(|section| section.kind() == SectionKind::Text);
    let code: Vec<_> =
        code.map(|section| section.address()..section.address().saturating_add(section.size())).collect();
    let mut names = BTreeSet::new();
    for export in file.exports()? {
        let export = export?;
        let is_function = match export.target() {
            ExportTarget::Address { address } => code.iter().any(|section| section.contains(&address)),
            ExportTarget::Resolver { .. } => true,
            // What is forwarded to another library may as well be data.
            _ => false,
        };
        if is_function && let NameOrOrdinal::Name(name) = export.name() {
            names.extend(str::from_utf8(name).ok().and_then(|name| name.strip_prefix(decoration)).map(String::from));
        }
    }
    Ok(names)
}

fn malformed(error: object::Error) -> String {
    format!("it is not a shared library ({error})")
}
