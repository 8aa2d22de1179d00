//! Libraries of other systems, laid out field by field. ELF is tested with a real compiler, by the `odc` crate.

use super::functions;

const X86_64: u32 = 0x0100_0007;
const ARM64: u32 = 0x0100_000c;
/// Where each file has its code, its data and its exports, both as offsets and as relative addresses.
const CODE: u32 = 0x400;
const DATA: u32 = 0x600;
const EXPORTS: u32 = 0x800;
const SECTION_SIZE: u32 = 0x200;

/// Two functions and a variable, sorted as an export table must be.
const SYMBOLS: [(&str, u32); 3] = [("dc_add", CODE), ("dc_table", DATA), ("odc_abi_version", CODE + 16)];
const FUNCTIONS: [&str; 2] = ["dc_add", "odc_abi_version"];

/// A file that is being written, in little-endian order.
#[derive(Default)]
struct Writer(Vec<u8>);

impl Writer {
    fn bytes(&mut self, bytes: impl AsRef<[u8]>) -> &mut Self {
        self.0.extend(bytes.as_ref());
        self
    }

    fn halves(&mut self, halves: &[u16]) -> &mut Self {
        halves.iter().fold(self, |file, half| file.bytes(half.to_le_bytes()))
    }

    fn words(&mut self, words: &[u32]) -> &mut Self {
        words.iter().fold(self, |file, word| file.bytes(word.to_le_bytes()))
    }

    fn long_words(&mut self, words: &[u32]) -> &mut Self {
        words.iter().fold(self, |file, &word| file.words(&[word, 0]))
    }

    fn name(&mut self, name: &str, width: usize) -> &mut Self {
        self.bytes(name).bytes(vec![0; width - name.len()])
    }

    fn pad_to(&mut self, offset: u32) -> &mut Self {
        self.bytes(vec![0; offset as usize - self.0.len()])
    }
}

/// Each name has this many bytes in a table of strings.
const NAME_SIZE: u32 = 32;

/// A 64-bit DLL that also exports one function by its ordinal alone, and forwards another.
fn dll() -> Vec<u8> {
    let mut file = Writer::default();
    file.bytes("MZ").pad_to(0x3c).words(&[0x40]);
    // The COFF header, and the optional header with the image's base and the first of 16 directories.
    file.bytes("PE\0\0").halves(&[0x8664, 3]).words(&[0, 0, 0]).halves(&[240, 0x2022]);
    file.halves(&[0x20b]).pad_to(0x58 + 24).words(&[0x8000_0000, 1, SECTION_SIZE, SECTION_SIZE]);
    file.pad_to(0x58 + 108).words(&[16, EXPORTS, SECTION_SIZE]).pad_to(0x58 + 240);
    for (name, start, flags) in
        [(".text", CODE, 0x6000_0020), (".data", DATA, 0xc000_0040), (".edata", EXPORTS, 0x4000_0040)]
    {
        file.name(name, 8).words(&[SECTION_SIZE, start, SECTION_SIZE, start, 0, 0, 0, flags]);
    }

    let [addresses, names, ordinals, strings] = [0x40, 0x60, 0x80, 0xa0].map(|offset| EXPORTS + offset);
    let string = |index| strings + index * NAME_SIZE;
    file.pad_to(EXPORTS).words(&[0, 0, 0, string(4), 1, 5, 4, addresses, names, ordinals]);
    file.pad_to(addresses).words(&SYMBOLS.map(|(_, address)| address)).words(&[string(4), CODE + 32]);
    file.pad_to(names).words(&[0, 1, 2, 3].map(string));
    file.pad_to(ordinals).halves(&[0, 1, 2, 3]).pad_to(strings);
    for name in SYMBOLS.map(|(name, _)| name).into_iter().chain(["passed_on", "other.function"]) {
        file.name(name, NAME_SIZE as usize);
    }
    file.pad_to(EXPORTS + SECTION_SIZE);
    file.0
}

/// Where a Mach-O file lists its exports.
#[derive(Clone, Copy, Debug)]
enum Listing {
    Symbols,
    /// A trie and no symbols, as in a stripped library.
    Trie,
    /// The same, with the load command of linkers before macOS 12.
    OlderTrie,
}

fn dylib(processor: u32, listing: Listing, symbols: &[(&str, u32)]) -> Vec<u8> {
    let mut commands = Writer::default();
    // A segment's command is followed by those of its sections.
    let mut segment = |name, start, end: u32, section: Option<(&str, u32, u32)>| {
        let count = u32::from(section.is_some());
        commands.words(&[0x19, 72 + 80 * count]).name(name, 16).long_words(&[start, end - start, start, end - start]);
        commands.words(&[7, 7, count, 0]);
        if let Some((section, start, flags)) = section {
            commands.name(section, 16).name(name, 16).long_words(&[start, SECTION_SIZE]);
            commands.words(&[start, 0, 0, 0, flags, 0, 0, 0]);
        }
    };
    segment("__TEXT", 0, DATA, Some(("__text", CODE, 0x8000_0400)));
    segment("__DATA", DATA, EXPORTS, Some(("__data", DATA, 0)));
    segment("__LINKEDIT", EXPORTS, EXPORTS + SECTION_SIZE, None);
    let count = symbols.len() as u32;
    let (command, exports) = match listing {
        Listing::Symbols => {
            (vec![2, 24, EXPORTS, count, EXPORTS + 16 * count, NAME_SIZE * count], symbol_table(symbols))
        }
        Listing::Trie => (vec![0x8000_0033, 16, EXPORTS, SECTION_SIZE], trie(symbols)),
        Listing::OlderTrie => (vec![0x8000_0022, 48, 0, 0, 0, 0, 0, 0, 0, 0, EXPORTS, SECTION_SIZE], trie(symbols)),
    };
    commands.words(&command);

    let mut file = Writer::default();
    file.words(&[0xfeed_facf, processor, 0, 6, 4, commands.0.len() as u32, 0, 0]).bytes(commands.0);
    file.pad_to(EXPORTS).bytes(exports).pad_to(EXPORTS + SECTION_SIZE);
    file.0
}

fn symbol_table(symbols: &[(&str, u32)]) -> Vec<u8> {
    let (mut table, mut strings) = (Writer::default(), Writer::default());
    for &(name, address) in symbols {
        let section = if address < DATA { 1 } else { 2 };
        table.words(&[strings.0.len() as u32]).bytes([0x0f, section, 0, 0]).long_words(&[address]);
        strings.name(&format!("_{name}"), NAME_SIZE as usize);
    }
    [table.0, strings.0].concat()
}

/// A root with one edge for each whole name. Every number but an address fits in one byte of LEB128.
fn trie(symbols: &[(&str, u32)]) -> Vec<u8> {
    const LEAVES: u8 = 80;
    let (mut root, mut leaves) = (Writer(vec![0, symbols.len() as u8]), Writer::default());
    for &(name, address) in symbols {
        root.bytes(format!("_{name}\0")).bytes([LEAVES + leaves.0.len() as u8]);
        leaves.bytes([3, 0, address as u8 | 0x80, (address >> 7) as u8, 0]);
    }
    root.pad_to(LEAVES.into()).bytes(leaves.0);
    root.0
}

/// A slice for each of two processors, with other functions in each. Its header is big-endian.
fn fat(has_long_offsets: bool) -> Vec<u8> {
    let slices = [(X86_64, 0x1000, &[("dc_intel", CODE)][..]), (ARM64, 0x2000, &SYMBOLS)];
    let (mut header, size) = (vec![0xcafe_babe + u32::from(has_long_offsets), 2], EXPORTS + SECTION_SIZE);
    for (processor, offset, _) in slices {
        header.extend([processor, 0]);
        header.extend(if has_long_offsets { vec![0, offset, 0, size, 12, 0] } else { vec![offset, size, 12] });
    }
    let mut file = Writer(header.into_iter().flat_map(u32::to_be_bytes).collect());
    for (processor, offset, symbols) in slices {
        file.pad_to(offset).bytes(dylib(processor, Listing::Trie, symbols));
    }
    file.0
}

fn listed(library: &[u8], processor: &str) -> Vec<String> {
    functions(library, processor).unwrap().into_iter().collect()
}

#[test]
fn a_dll_gives_its_named_functions_and_no_data() {
    assert_eq!(listed(&dll(), "x86_64"), FUNCTIONS);
}

#[test]
fn so_does_a_dylib_be_it_stripped() {
    for listing in [Listing::Symbols, Listing::Trie, Listing::OlderTrie] {
        assert_eq!(listed(&dylib(ARM64, listing, &SYMBOLS), "aarch64"), FUNCTIONS, "{listing:?}");
    }
}

#[test]
fn a_fat_dylib_gives_those_of_this_processor() {
    for library in [fat(false), fat(true)] {
        assert_eq!(listed(&library, "aarch64"), FUNCTIONS);
        assert_eq!(listed(&library, "x86_64"), ["dc_intel"]);
        assert_eq!(functions(&library, "riscv64").unwrap_err(), "it has no code for riscv64 processors");
    }
}

#[test]
fn a_library_that_is_cut_short_is_an_error() {
    for library in [dll(), dylib(ARM64, Listing::Trie, &SYMBOLS), fat(false)] {
        for length in 0..library.len() - SECTION_SIZE as usize {
            let error = functions(&library[..length], "aarch64").unwrap_err();
            assert!(error.starts_with("it is not a shared library"), "{error}");
        }
    }
}
