//! The trees of every form take no more memory than the parser has counted for them.

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use odc_syntax::odc::resolve::front_end;
use odc_syntax::parser::{Limits, Options};
use odc_syntax::source::Source;

const LIMIT: usize = 1 << 20;

/// It counts for the whole process, so this file has only one test.
#[global_allocator]
static METER: Meter = Meter { held: AtomicUsize::new(0), peak: AtomicUsize::new(0) };

struct Meter {
    held: AtomicUsize,
    peak: AtomicUsize,
}

// SAFETY: each call goes to the system's allocator unchanged.
unsafe impl GlobalAlloc for Meter {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        self.peak.fetch_max(self.held.fetch_add(layout.size(), Relaxed) + layout.size(), Relaxed);
        // SAFETY: as above.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, memory: *mut u8, layout: Layout) {
        self.held.fetch_sub(layout.size(), Relaxed);
        // SAFETY: as above.
        unsafe { System.dealloc(memory, layout) }
    }
}

/// Whether `text` can be read within the limit. Either way, trying must not take more than that.
fn fits(text: String, desk: bool) -> bool {
    let source = Arc::new(Source::new("a", text));
    let options = Options { desk, limits: Limits { memory: LIMIT, ..Limits::default() }, ..Options::default() };
    let before = METER.held.load(Relaxed);
    METER.peak.store(before, Relaxed);
    let outcome = options.guard(&source, |options| front_end(&source, options, &mut |_| Ok(())));
    let peak = METER.peak.load(Relaxed) - before;
    // A list that has just doubled has room which is not touched yet.
    assert!(peak < LIMIT * 4 / 3, "{peak} bytes for {:.40}", source.text);
    outcome.inspect_err(|fault| assert!(fault.message.contains("memory limit"), "{}", fault.message)).is_ok()
}

#[test]
fn no_form_outgrows_the_limit() {
    let statements = "1.5 1f 1e9000 #{} #{a:b} #{[a]:b} def()a def(a){} for(a\tin\tb)c for(a,b\tin\tc..d)e a[..] a[b..c] \
                      f\"\" f\"a\" f\"{a}\" try{}catch{} try{}catch(e){} a! scale scale+=1 a\\\nb";
    let repeated = statements.split(' ').map(|statement| ("{", format!("{statement};"), "}"));
    let long =
        [("#{", "a:b,", "}"), ("f\"", "{a}", "\""), ("f\"", "a{a:1}", "\""), ("1", "+scale", ""), ("[", "a!,", "]")];
    for (start, middle, end) in repeated.chain(long.map(|(start, middle, end)| (start, middle.to_owned(), end))) {
        let mut counts = std::iter::successors(Some(64), |count| Some(count + count / 4));
        let refused = counts.find(|&count| !fits([start, &middle.repeat(count), end].concat(), true));
        assert!(refused > Some(64), "{middle}");
    }
}
