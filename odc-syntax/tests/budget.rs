//! Decoding and the tools keep to the budget for reading, as a front end does.

use std::cell::Cell;

use odc_syntax::ErrorKind;
use odc_syntax::parser::{Limits, Options, Signal};
use odc_syntax::source::{Allowance, Encoding, Input, MOST_GROWTH, Refusal, Source, Stream};
use odc_syntax::tools;

#[test]
fn formatting_refuses_what_it_has_no_memory_for() {
    let options = Options { limits: Limits { memory: 1 << 20, ..Limits::default() }, ..Options::default() };
    let format = |depth| {
        let text = format!("{}{}{}", "{".repeat(depth), "a;".repeat(1500), "}".repeat(depth));
        tools::format(&Source::new("", text).into(), &options)
    };
    assert!(format(2).is_ok());
    assert_eq!(format(200).unwrap_err().kind, ErrorKind::Limit);
}

#[test]
fn decoding_polls_while_it_measures_and_while_it_decodes() {
    let input = Input::from_bytes("".into(), vec![0xff; 200_000], None);
    let allowance = Allowance { text: usize::MAX, memory: usize::MAX };
    let stopped_at = |last: usize| {
        let polls = Cell::new(0);
        let poll = || if polls.replace(polls.get() + 1) < last { Ok(()) } else { Err(()) };
        matches!(input.clone().decode(allowance, &poll), Err(Refusal::Stopped(())))
    };
    // There are four chunks, and two passes over them.
    assert!((0..8).all(stopped_at) && !stopped_at(usize::MAX));

    let signal = Signal::default();
    signal.interrupt();
    let error = Options { signal: Some(&signal), ..Options::default() }.decode(input).unwrap_err();
    assert_eq!(error.kind, ErrorKind::Interrupted);
}

#[test]
fn a_stream_pauses_its_decoding_and_loses_nothing() {
    // Each byte becomes three, so the text outgrows them by twice their number.
    let (mut stream, bytes) = (Stream::new("".into(), Encoding::named("latin1")), vec![0x80; MOST_GROWTH * 5 / 8]);
    stream.push(&bytes);
    stream.push(&[]);
    let first = stream.text().len();
    assert!(first < MOST_GROWTH * 8 / 5 && !stream.has_ended() && !stream.resume());
    assert_eq!(stream.take(first).length(), first);
    assert!(stream.resume() && stream.has_ended());
    assert_eq!(first + stream.text().len(), 3 * bytes.len());
}
