//! The oracles for arbitrary text.

use std::sync::Arc;
use std::time::Duration;

use odc::{Binding, Config, Engine, ErrorKind, Language, Source};
use odc_core::bytecode::Image;
use odc_syntax::odc as syntax;
use odc_syntax::odc::resolve::resolve;
use odc_syntax::parser::{Options, Parse, Vocabulary};
use odc_syntax::source::Source as Text;
use odc_syntax::tools::{LineSplitter, TokenClass, highlight};
use odc_syntax::tree::FrontEnd;

#[cfg(feature = "dialects")]
const LANGUAGES: [Language; 5] = [Language::Odc, Language::MiniC, Language::Isshiki, Language::O3, Language::Essen];
#[cfg(not(feature = "dialects"))]
const LANGUAGES: [Language; 1] = [Language::Odc];

const FRONT_ENDS: &[FrontEnd] = &[
    odc_syntax::odc::resolve::front_end,
    #[cfg(feature = "dialects")]
    odc_dialects::minic::front_end,
    #[cfg(feature = "dialects")]
    odc_dialects::isshiki::front_end,
    #[cfg(feature = "dialects")]
    odc_dialects::o3::front_end,
    #[cfg(feature = "dialects")]
    odc_dialects::essen::front_end,
];

/// Twenty errors, each with its lines cut and its calls folded.
const LONGEST_ERROR: usize = 64 << 10;

pub fn parses_losslessly(bytes: &[u8]) {
    let source = Arc::new(Text::decode("input", bytes, None));
    let text = &source.text;
    for desk in [false, true] {
        assert_lossless(&source, syntax::parse, desk);
        assert_same_in_stretches(&source, 1 + bytes.len() % 100, desk);
        assert_same_in_pieces(bytes, text, desk);
        is_read_whole_or_not_at_all::<0>(&source, desk);
        assert_eq!(&highlight(text, desk).into_iter().map(|(range, _)| &text[range]).collect::<String>(), text);
    }
    #[cfg(feature = "dialects")]
    {
        assert_lossless(&source, odc_dialects::minic::parse, false);
        assert_lossless(&source, odc_dialects::isshiki::parse, false);
        assert_lossless(&source, odc_dialects::o3::parse, false);
        assert_lossless(&source, odc_dialects::essen::parse, false);
        is_read_whole_or_not_at_all::<1>(&source, false);
        is_read_whole_or_not_at_all::<2>(&source, false);
        is_read_whole_or_not_at_all::<3>(&source, false);
        is_read_whole_or_not_at_all::<4>(&source, false);
    }
}

/// However a stream arrives, it is cut at the same places, and nothing is lost.
fn assert_same_in_pieces(bytes: &[u8], text: &str, desk: bool) {
    let lines = |piece: usize| {
        let (mut splitter, mut lines) = (LineSplitter::new("input".into(), None, desk), Vec::new());
        for bytes in bytes.chunks(piece).chain([&[][..]]) {
            splitter.push(bytes);
            let arrived = std::iter::from_fn(|| splitter.next_line());
            lines.extend(arrived.map(|line| Options::default().decode(line).unwrap().text.to_string()));
        }
        lines
    };
    assert_eq!(lines(usize::MAX).concat(), text);
    assert_eq!(lines(1 + bytes.len() / 50), lines(usize::MAX));
}

fn assert_lossless<K: Vocabulary>(source: &Arc<Text>, parse: fn(&Arc<Text>, &Options<'_>) -> Parse<K>, desk: bool) {
    for recover in [false, true] {
        let leaves = Options { recover, desk, ..Options::default() }.guard(source, |options| {
            let mut leaves = String::new();
            parse(source, options).root().walk(&mut |node| leaves += node.text());
            Ok(leaves)
        });
        assert_eq!(leaves.unwrap(), source.text);
    }
}

/// Read a few lines at a time, a text has the same nodes and the same errors.
fn assert_same_in_stretches(source: &Arc<Text>, least_bytes: usize, desk: bool) {
    let describe = |recover, least_bytes| {
        let described = Options { recover, desk, ..Options::default() }.guard(source, |options| {
            let (mut nodes, mut errors) = (Vec::new(), Vec::new());
            for parse in syntax::parse_stretches(source, options, least_bytes) {
                let lines = parse.root().children_with_trivia();
                lines.for_each(|line| line.walk(&mut |node| nodes.push((node.kind(), node.span()))));
                errors.extend(parse.faults.iter().map(|(_, fault)| fault.message.clone()));
            }
            Ok((nodes, errors))
        });
        described.unwrap()
    };
    for recover in [false, true] {
        assert_eq!(describe(recover, least_bytes), describe(recover, usize::MAX));
    }
}

/// Wherever memory runs out, reading fails for that reason. What is skipped meanwhile never gets into an image.
fn is_read_whole_or_not_at_all<const LANGUAGE: usize>(source: &Arc<Text>, desk: bool) {
    let starved: FrontEnd = |source, options, deliver| {
        let room = source.text.bytes().map(usize::from).sum::<usize>() * 7919 % (1 + 300 * source.text.len());
        options.keep(options.limits.memory - room);
        FRONT_ENDS[LANGUAGE](source, options, deliver)
    };
    let options = Options { recover: source.text.len().is_multiple_of(2), desk, ..Options::default() };
    let [fed, starved] = [FRONT_ENDS[LANGUAGE], starved].map(|front_end| {
        let image = Image::compile(source, front_end, &options).map_err(|fault| fault.message.clone())?;
        Ok::<_, String>((image.lines.len(), image.prototypes().map(|code| code.ops.clone()).collect::<Vec<_>>()))
    });
    // Where a text has errors, the first of them may be found before the memory runs out.
    assert!(starved == fed || starved.is_err_and(|message| fed.is_err() || message.contains("memory limit")));
}

pub fn runs_safely(bytes: &[u8]) {
    const MEMORY: usize = 4 << 20;
    let config =
        Config::new().fuel(3000).memory_limit(MEMORY).integer_size_limit(1 << 14).time_limit(Duration::from_secs(5));
    // The length picks the settings, so that the corpus can be plain programs.
    let config = config.jit_threshold([0, 3, 50][bytes.len() % 3]).strict(bytes.len() % 7 == 1);
    let binding = if bytes.len() % 5 == 1 { Binding::Dynamic } else { Binding::Static };
    let mut engine = Engine::with_config(config);
    engine.set_output(std::io::sink());
    let module = Source::from_bytes(bytes, None);
    engine.set_module_resolver(move |name| Ok((name == "itself").then(|| module.clone())));

    let mut errors = Vec::new();
    for (language, is_desk) in LANGUAGES.map(|language| (language, false)).into_iter().chain([(Language::Odc, true)]) {
        let source = Source::from_bytes(bytes, None).language(language).binding(binding).desk_mode(is_desk);
        engine.complete(source.text());
        errors.extend(
            engine
                .check(source.clone())
                .map(|warnings| warnings.iter().for_each(|warning| assert_safe(&warning.render())))
                .err(),
        );
        engine.run_lines(source.lenient(true), |context, line| {
            errors.extend(line.and_then(|line| context.display(&line)).err());
            std::ops::ControlFlow::Continue(())
        });
    }
    for error in errors {
        assert!(!matches!(error.kind(), ErrorKind::Host | ErrorKind::Interrupted), "{error:?}");
        assert_safe(&error.render());
    }
    assert!(engine.memory_used() < MEMORY + (1 << 20));
    assert_eq!(engine.eval::<i64>("6 * 7").unwrap(), 42);
}

fn assert_safe(text: &str) {
    assert!(
        text.len() < LONGEST_ERROR
            && !text.contains(|character: char| character.is_control() && !"\n\t".contains(character)),
        "{text:?}"
    );
}

/// Says whether the text was valid, and so could be formatted.
pub fn formats_faithfully(bytes: &[u8]) -> bool {
    let Ok(saved) = Source::format_bytes("input.dc", bytes, None) else { return false };
    let (old, new) = (Source::from_bytes(bytes, None), Source::from_bytes(&saved, None));
    assert_same_but_for_layout(old.text(), new.text(), false);
    assert_eq!(new.format().unwrap(), new.text());
    assert_eq!(Source::format_bytes("input.dc", &saved, None).unwrap(), saved);
    true
}

/// Likewise, where a line break has a meaning that the formatter must keep.
pub fn formats_faithfully_in_desk_mode(bytes: &[u8]) -> bool {
    let format = |text: &str| Source::new(text).desk_mode(true).format();
    let old = Source::from_bytes(bytes, None);
    let Ok(new) = format(old.text()) else { return false };
    assert_same_but_for_layout(old.text(), &new, true);
    assert_eq!(format(&new).unwrap(), new);
    true
}

fn assert_same_but_for_layout(old: &str, new: &str, desk: bool) {
    assert_eq!(tokens(old, desk), tokens(new, desk), "{old:?} became {new:?}");
    assert_eq!(meaning(old, desk), meaning(new, desk), "{old:?} became {new:?}");
}

fn tokens(text: &str, desk: bool) -> Vec<&str> {
    let pieces = highlight(text, desk).into_iter().filter(|(_, class)| *class != TokenClass::Space);
    pieces.map(|(range, _)| text[range].trim_end()).collect()
}

/// The resolved tree, which shows no places.
fn meaning(text: &str, desk: bool) -> String {
    let source = Arc::new(Text::new("input", text));
    Options { desk, ..Options::default() }
        .guard(&source, |options| Ok(resolve(&source, &syntax::parse(&source, options), options)?.to_string()))
        .unwrap()
}
