//! Decoding keeps to an engine's limits, and formatting to what an encoding can store.

use std::alloc::{GlobalAlloc, Layout, System};
use std::io::{self, Read};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard, PoisonError};

use odc::{Config, Encoding, Engine, ErrorKind, LineReader, Source};

const MIB: usize = 1 << 20;
const LIMIT: usize = 4 * MIB;

/// The bytes that all threads hold, and the most that they have held.
static HELD: AtomicUsize = AtomicUsize::new(0);
static PEAK: AtomicUsize = AtomicUsize::new(0);

struct Counting;

#[global_allocator]
static ALLOCATOR: Counting = Counting;

// SAFETY: the system does all the work.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        PEAK.fetch_max(HELD.fetch_add(layout.size(), Relaxed) + layout.size(), Relaxed);
        // SAFETY: the caller's promises are passed on.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, memory: *mut u8, layout: Layout) {
        HELD.fetch_sub(layout.size(), Relaxed);
        // SAFETY: likewise.
        unsafe { System.dealloc(memory, layout) }
    }
}

/// The counts are the whole process's, so the tests take turns.
fn alone() -> MutexGuard<'static, ()> {
    static TURN: Mutex<()> = Mutex::new(());
    TURN.lock().unwrap_or_else(PoisonError::into_inner)
}

/// What `work` gives, and the most memory that it took.
fn measured<T>(work: impl FnOnce() -> T) -> (T, usize) {
    let before = HELD.load(Relaxed);
    PEAK.store(before, Relaxed);
    (work(), PEAK.load(Relaxed) - before)
}

fn limited() -> Engine {
    Engine::with_config(Config::new().memory_limit(LIMIT))
}

/// A module of about `size` bytes, nearly all of them a comment, in each of the ways that decoding can grow.
fn saved_forms(size: usize) -> Vec<(Vec<u8>, Option<Encoding>)> {
    const START: &[u8] = b"def f() 42; //";
    let saved = |filler: &[u8]| [START, &filler.repeat(size / filler.len())[..]].concat();
    let utf16 =
        |filler: [u8; 2]| [START.iter().flat_map(|&byte| [byte, 0]).collect(), filler.repeat(size / 2)].concat();
    vec![
        (saved(b"\xff"), None),
        (saved(b"a\xff"), None),
        (saved("合".as_bytes()), None),
        (saved(b"\xb1"), "shift_jis".parse().ok()),
        (saved(b"\x80"), "latin1".parse().ok()),
        (utf16([0x08, 0x54]), None),
        (utf16([0x00, 0xdc]), None),
    ]
}

/// Runs a module in each way that its bytes can reach an engine, and gives the outcome and the memory of each.
fn each_way(bytes: &[u8], encoding: Option<Encoding>) -> [(odc::Result<i64>, usize); 3] {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("large.dc");
    std::fs::write(&path, bytes).unwrap();
    let config = Config::new().memory_limit(LIMIT).module_path(folder.path());
    let mut engine = Engine::with_config(encoding.into_iter().fold(config, Config::module_encoding));
    let sources: [&dyn Fn() -> Source; 3] =
        [&|| Source::from_bytes(bytes, encoding), &|| Source::read(&path, encoding).unwrap(), &|| {
            "import large".into()
        }];
    sources.map(|source| {
        engine.eval::<()>("f = 0").unwrap();
        measured(|| engine.eval::<()>(source()).and_then(|()| engine.eval("f()")))
    })
}

#[test]
fn a_text_that_decoding_makes_too_large_is_refused_within_the_limit() {
    let _alone = alone();
    for (bytes, encoding) in saved_forms(LIMIT - LIMIT / 8) {
        for (outcome, peak) in each_way(&bytes, encoding) {
            let error = outcome.unwrap_err();
            assert!(error.kind() == ErrorKind::Limit && error.message().contains("memory limit of 4 MiB"), "{error}");
            assert!(peak < LIMIT + LIMIT / 8, "{peak} bytes for {:?} in {encoding:?}", &bytes[..32]);
        }
    }
}

#[test]
fn nor_is_a_long_token_copied_past_the_limit() {
    let _alone = alone();
    for (start, filler, end) in [("\"", "a", "\""), ("", "a", ""), ("", "1", ""), ("/*", "a", "*/"), ("", " ", "")] {
        for lenient in [false, true] {
            let (mut engine, text) = (limited(), [start, &filler.repeat(LIMIT - LIMIT / 8), end].concat());
            let (outcome, peak) = measured(|| engine.eval::<()>(Source::from(&text).lenient(lenient)));
            assert_eq!(outcome.unwrap_err().kind(), ErrorKind::Limit);
            assert!(peak < LIMIT + LIMIT / 8, "{peak} bytes for {text:.8}");
        }
    }
}

#[test]
fn a_text_that_fits_gives_its_answer() {
    let _alone = alone();
    for (bytes, encoding) in saved_forms(LIMIT / 16) {
        for (outcome, peak) in each_way(&bytes, encoding) {
            assert!(outcome.unwrap() == 42 && peak < LIMIT, "{peak}");
        }
    }
}

#[test]
fn a_large_file_has_its_text_and_its_places_in_every_clone() {
    let _alone = alone();
    // Three bytes to a character, so that chunks end inside them.
    let text = format!("/* {} */\n  1 / 0", "合".repeat(50_000));
    let source = Source::from_bytes(&[b"/*\xff*/", text.as_bytes()].concat(), None).named("large");
    for _ in 0..2 {
        assert_eq!(limited().eval::<()>(source.clone()).unwrap_err().location().unwrap().to_string(), "large:2:5");
        assert_eq!(source.text(), format!("/*\u{fffd}*/{text}"));
    }
    let mut engine = Engine::with_config(Config::new().source_size_limit(100 << 10));
    assert_eq!(
        engine.eval::<()>(source).unwrap_err().message(),
        "large is larger than the limit of 100 KiB for a source"
    );
}

/// Spaces without end. It calls `on_read` with the number that it has given so far.
struct Spaces<F> {
    given: usize,
    on_read: F,
}

impl<F: FnMut(usize) -> io::Result<()>> Read for Spaces<F> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        (self.on_read)(self.given)?;
        buffer.fill(b' ');
        self.given += buffer.len();
        Ok(buffer.len())
    }
}

fn spaces(on_read: impl FnMut(usize) -> io::Result<()> + Send + 'static) -> Source {
    Source::from_reader(Spaces { given: 0, on_read }, None).unwrap()
}

#[test]
fn an_endless_file_is_read_no_further_than_the_limit() {
    let _alone = alone();
    let source = spaces(|given| if given < 21 * MIB { Ok(()) } else { Err(io::Error::other("read too far")) });
    let error = Engine::with_config(Config::new().memory_limit(20 * MIB)).eval::<()>(source.clone()).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Limit, "{error}");

    // What was read before a failure is never run as if it were all.
    for _ in 0..2 {
        let error = Engine::new().eval::<()>(source.clone()).unwrap_err();
        assert_eq!((error.kind(), error.message()), (ErrorKind::Host, "<input> could not be read: read too far"));
    }
}

#[test]
fn reading_a_file_can_be_interrupted() {
    let _alone = alone();
    let mut engine = Engine::new();
    // The reader may outlive the run, and must not interrupt the next.
    let mut handle = Some(engine.interrupt_handle());
    let source = spaces(move |given| {
        if given > 17 * MIB {
            handle.take().inspect(|handle| handle.interrupt());
            std::thread::sleep(std::time::Duration::from_millis(1));
        }
        Ok(())
    });
    assert_eq!(engine.eval::<()>(source).unwrap_err().kind(), ErrorKind::Interrupted);
    assert_eq!(engine.eval::<i64>("6 * 7").unwrap(), 42);
}

/// Pushes the stream in one piece, and gives its lines.
fn lines_of(stream: &[u8]) -> impl Iterator<Item = Source> + use<> {
    let mut reader = LineReader::new("stream", "latin1".parse().ok());
    reader.push(stream);
    reader.finish();
    std::iter::from_fn(move || reader.next_line())
}

#[test]
fn a_stream_gives_up_a_line_that_outgrows_its_bytes_too_far() {
    let _alone = alone();
    let lines: Vec<_> = lines_of(&[b"1;\n2; /*", &vec![0x80; 17 * MIB][..], b"*/ 3; 4;"].concat()).collect();
    assert_eq!(lines.iter().map(Source::text).collect::<Vec<_>>(), ["1;", "\n2;", ""]);
    let error = Engine::new().eval::<()>(lines[2].clone()).unwrap_err();
    assert_eq!((error.kind(), error.line()), (ErrorKind::Limit, Some(2)), "{error}");
}

#[test]
fn formatting_refuses_to_change_a_character_or_its_bytes() {
    let _alone = alone();
    let cases: [(&str, &[u8], &str); 5] = [
        ("iso-2022-jp", b"\x1b(I\x31\x1b(B", "ｱ"),
        // Each has two codes, and the encoder writes the other.
        ("shift_jis", b"\x87\x90", "≒"),
        ("gbk", b"\xa2\xe3", "€"),
        // These can be read, but not written.
        ("big5", b"\x87\x40", "䏰"),
        ("euc-jp", b"\x8f\xb0\xa1", "丂"),
    ];
    for (label, bytes, character) in cases {
        for (start, end) in [("\nx=\"", "\""), ("\nx=/*", "*/1")] {
            let file = [start.as_bytes(), bytes, end.as_bytes()].concat();
            let error = Source::format_bytes("a.dc", &file, label.parse().ok()).unwrap_err();
            assert!(error.message().contains(&format!("would change `{character}`")), "{error}");
            assert_eq!((error.line(), error.column()), (Some(2), Some(start.len())), "{label}");
        }
        // Nothing need be written for a file that is tidy already.
        let tidy = [b"x = \"", bytes, b"\"\n"].concat();
        assert_eq!(Source::format_bytes("a.dc", &tidy, label.parse().ok()).unwrap(), tidy);
    }
}

#[test]
fn formatting_refuses_what_would_be_read_in_another_encoding() {
    let _alone = alone();
    assert!(Source::format_bytes("a.dc", b" \xff\xfe = 1", "latin1".parse().ok()).is_err());
    let formatted = Source::format_bytes("a.dc", b"x=\"\x1b$B9g\x1b(B\"", "iso-2022-jp".parse().ok());
    assert_eq!(formatted.unwrap(), b"x = \"\x1b$B9g\x1b(B\"\n");
}
