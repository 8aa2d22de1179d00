//! A cursor over tokens that builds the tree and collects errors.
//!
//! One mistake makes one error: after reporting, the parser is *recovering* and stays silent until
//! the grammar calls [`Parser::recover`] at a point where it knows again where it is.

use std::marker::PhantomData;
use std::sync::Arc;

use rowan::SyntaxKind;

use super::builder::{Builder, Checkpoint};
use super::{Flaw, Options, Parse, Token, Vocabulary};
use crate::fault::{ErrorKind, Fault, clip};
use crate::limits::describe_size;
use crate::source::{Source, Span, is_line_break};

const TOKENS_PER_POLL: usize = 1024;
/// The least that a token takes while its text is read. It ties the size of the trees to the memory limit.
const BYTES_PER_TOKEN: usize = 16;
/// A text of this many tokens is read whatever that limit is.
const LEAST_TOKENS: usize = 4096;

/// The state of one parse.
pub struct Parser<'a, K> {
    source: &'a Arc<Source>,
    options: &'a Options<'a>,
    tokens: Vec<Token<K>>,
    /// How many tokens are in the tree.
    built: usize,
    /// The index of the next token that is not trivia.
    next: usize,
    previous: Token<K>,
    builder: Builder,
    faults: Vec<(usize, Fault)>,
    lines: usize,
    nesting: usize,
    recovering: bool,
    /// Whether the parser has given up on the rest of the text.
    stopped: bool,
    unfinished: bool,
}

impl<'a, K: Vocabulary> Parser<'a, K> {
    /// Parses `tokens` with `grammar`, which should read up to the end.
    pub fn run(
        source: &'a Arc<Source>,
        options: &'a Options<'a>,
        tokens: impl Iterator<Item = Token<K>>,
        grammar: impl FnOnce(&mut Self),
    ) -> Parse<K> {
        let most_tokens = (options.limits.memory / BYTES_PER_TOKEN).max(LEAST_TOKENS);
        let mut collected = Vec::with_capacity(source.text.len().min(64));
        collected.extend(tokens.take(most_tokens.saturating_add(1)).take_while(|_| !options.should_stop()));
        let mut parser = Self {
            source,
            options,
            tokens: collected,
            built: 0,
            next: 0,
            previous: Token { kind: K::END, span: Span::at(0), disguised: false },
            builder: Builder::new(),
            faults: Vec::new(),
            lines: 0,
            nesting: 0,
            recovering: false,
            stopped: false,
            unfinished: false,
        };
        parser.next = parser.skip_trivia(0);
        parser.poll();
        if let Some(token) = parser.tokens.get(most_tokens) {
            let message = format!(
                "reading this much needs more than the memory limit of {}",
                describe_size(options.limits.memory)
            );
            parser.stop(Fault::new(ErrorKind::Limit, message).at(source.place(token.span)));
        }
        if !options.recover
            && let Some(&offset) = source.undecodable.iter().find(|&&offset| !parser.is_in_trivia(offset))
        {
            // Whatever else seems wrong with such a text is likely to have the same cause.
            parser.stop(undecodable().at(source, Span { start: offset, end: offset + 3 }));
        }
        grammar(&mut parser);
        let parse = parser.finish();
        if options.dump_syntax {
            crate::render::dump(parse.root());
        }
        parse
    }

    /// The kind of the next token.
    pub fn kind(&self) -> K {
        self.token(self.next).kind
    }

    /// The text of the next token.
    pub fn text(&self) -> &'a str {
        self.text_of(self.span())
    }

    /// The span of the next token.
    pub fn span(&self) -> Span {
        self.token(self.next).span
    }

    /// The text at `span`.
    pub fn text_of(&self, span: Span) -> &'a str {
        &self.source.text[span.range()]
    }

    /// The token that was read last.
    pub fn previous(&self) -> Token<K> {
        self.previous
    }

    /// The tokens still to be read, without trivia.
    pub fn ahead(&self) -> impl Iterator<Item = Token<K>> {
        self.tokens[self.next..].iter().copied().filter(|token| !token.kind.is_trivia())
    }

    /// The kind of the token after the next.
    pub fn second(&self) -> K {
        self.ahead().nth(1).map_or(K::END, |token| token.kind)
    }

    /// Whether the next token is of this kind.
    pub fn at(&self, kind: K) -> bool {
        self.kind() == kind
    }

    /// Whether a line ends between the last token and the next.
    pub fn on_new_line(&self) -> bool {
        self.text_of(Span { start: self.previous.span.end, end: self.span().start }).contains(is_line_break)
    }

    /// Reads the next token into the tree, and reports what is wrong with it.
    pub fn bump(&mut self) {
        if self.at(K::END) {
            return;
        }
        let token = self.tokens[self.next];
        if !self.recovering
            && let Some(flaw) = self.flaw_of(token)
        {
            self.error(token.span, flaw);
            self.recovering = !token.disguised;
        }
        self.build_up_to(self.next + 1);
        self.previous = token;
        self.next = self.skip_trivia(self.next + 1);
        if self.faults.len() >= self.options.most_faults() {
            self.stopped = true;
        }
    }

    /// Reads the next token if it is of this kind.
    pub fn eat(&mut self, kind: K) -> bool {
        let found = self.at(kind);
        if found {
            self.bump();
        }
        found
    }

    /// Reads a token of this kind, or reports that `what` was expected.
    pub fn expect(&mut self, kind: K, what: &str) -> bool {
        let found = self.eat(kind);
        if !found {
            self.expected(what, None);
        }
        found
    }

    /// Reads tokens into an error node, up to one for which `stop` holds.
    pub fn skip_until(&mut self, mut stop: impl FnMut(&Self) -> bool) {
        let start = self.checkpoint();
        let before = self.next;
        while !self.at(K::END) && !stop(self) {
            self.bump();
        }
        if self.next != before {
            self.wrap(start, K::ERROR);
        }
    }

    /// Makes a node of what `parse` reads.
    pub fn node(&mut self, kind: K, parse: impl FnOnce(&mut Self)) {
        let start = self.checkpoint();
        parse(self);
        self.wrap(start, kind);
    }

    /// Makes a node with nothing in it.
    pub fn empty_node(&mut self, kind: K) {
        let start = self.builder.checkpoint();
        self.wrap(start, kind);
    }

    /// Marks where a node may turn out to have started.
    pub fn checkpoint(&mut self) -> Checkpoint {
        if !self.stopped {
            self.build_up_to(self.next);
        }
        self.builder.checkpoint()
    }

    /// Makes a node of what was read since `start`.
    pub fn wrap(&mut self, start: Checkpoint, kind: K) {
        self.builder.wrap(start, raw(kind));
    }

    /// Runs `parse` one level deeper. Every recursion of a grammar must pass through here.
    pub fn nested(&mut self, parse: impl FnOnce(&mut Self)) {
        let most = self.options.limits.nesting;
        if self.nesting >= most {
            let fault = Fault::new(ErrorKind::Limit, format!("the source is nested more than {most} levels deep"));
            return self.stop(fault.at(self.source.place(self.previous.span)));
        }
        self.nesting += 1;
        parse(self);
        self.nesting -= 1;
    }

    /// Reports that `what` should have come next.
    pub fn expected(&mut self, what: &str, help: Option<String>) {
        if self.recovering {
            return;
        }
        let token = self.token(self.next);
        if token.kind == K::END {
            self.note_unfinished();
            let message = format!("expected {what}, but the text ends here");
            return self.error(Span::at(self.previous.span.end), Flaw { message, help });
        }
        let flaw = match self.flaw_of(token) {
            Some(flaw) => Flaw { help: help.or(flaw.help), ..flaw },
            None => Flaw { message: format!("expected {what}, found `{}`", clip(self.text())), help },
        };
        self.error(token.span, flaw);
    }

    /// Reports that `what` is missing after the last token. If the next is on a later line, the
    /// mistake is blamed on the line that lacks something.
    pub fn missing(&mut self, what: &str, help: Option<String>) {
        if !self.recovering && self.on_new_line() && !self.at(K::END) && self.flaw_of(self.token(self.next)).is_none() {
            let message = format!("expected {what} at the end of this line");
            return self.error(Span::at(self.previous.span.end), Flaw { message, help });
        }
        self.expected(what, help);
    }

    /// Reports an error, unless it may follow from the last one.
    pub fn error(&mut self, span: Span, flaw: impl Into<Flaw>) {
        if !self.recovering && !self.stopped {
            self.faults.push((self.lines, flaw.into().at(self.source, span)));
        }
        self.recovering = true;
    }

    /// Reports an error that leaves no doubt about how to go on.
    pub fn object(&mut self, span: Span, flaw: impl Into<Flaw>) {
        let recovering = self.recovering;
        self.error(span, flaw);
        self.recovering = recovering;
    }

    /// Whether errors are being held back.
    pub fn is_recovering(&self) -> bool {
        self.recovering
    }

    /// Reports errors again.
    pub fn recover(&mut self) {
        self.recovering = false;
    }

    /// Holds errors back again, after a part that made sense by itself.
    pub fn resume_recovering(&mut self) {
        self.recovering = true;
    }

    /// Notes that more text could make sense of what was read, if nothing else is wrong with it.
    pub fn note_unfinished(&mut self) {
        self.unfinished |= self.faults.is_empty();
    }

    /// Counts a top-level line, so that each error can be given to its line.
    pub fn end_line(&mut self) {
        self.lines += 1;
    }

    fn token(&self, index: usize) -> Token<K> {
        match self.tokens.get(index) {
            Some(&token) if !self.stopped => token,
            _ => Token { kind: K::END, span: Span::at(self.source.text.len() as u32), disguised: false },
        }
    }

    fn skip_trivia(&self, from: usize) -> usize {
        from + self.tokens[from..].iter().take_while(|token| token.kind.is_trivia()).count()
    }

    fn is_in_trivia(&self, offset: u32) -> bool {
        let index = self.tokens.partition_point(|token| token.span.end <= offset);
        self.tokens.get(index).is_some_and(|token| token.kind.is_trivia())
    }

    #[inline]
    fn flaw_of(&self, token: Token<K>) -> Option<Flaw> {
        let offsets = &self.source.undecodable;
        if offsets
            .get(offsets.partition_point(|&offset| offset < token.span.start))
            .is_some_and(|&offset| offset < token.span.end)
        {
            return Some(undecodable());
        }
        let text = self.text_of(token.span);
        let stray = || text.chars().next().map(Flaw::stray);
        if token.disguised {
            stray()
        } else {
            token.kind.flaw(text).or_else(|| (token.kind == K::ERROR).then(stray)?)
        }
    }

    fn build_up_to(&mut self, end: usize) {
        while self.built < end {
            let token = self.tokens[self.built];
            self.builder.token(raw(token.kind), &self.source.text[token.span.range()]);
            self.built += 1;
            if self.built.is_multiple_of(TOKENS_PER_POLL) {
                self.poll();
            }
        }
    }

    fn poll(&mut self) {
        if let Err(fault) = self.options.poll() {
            self.stop(fault.at(self.source.place(self.previous.span)));
        }
    }

    fn stop(&mut self, fault: Fault) {
        if !self.stopped {
            self.faults.push((self.lines, fault));
        }
        self.stopped = true;
    }

    fn finish(mut self) -> Parse<K> {
        self.checkpoint();
        let covered = self.built.checked_sub(1).map_or(0, |last| self.tokens[last].span.end);
        let rest = &self.source.text[covered as usize..];
        if !rest.is_empty() {
            self.builder.token(raw(K::ERROR), rest);
        }
        Parse {
            green: self.builder.finish(raw(K::ROOT)),
            faults: self.faults,
            unfinished: self.unfinished,
            vocabulary: PhantomData,
        }
    }
}

fn raw(kind: impl Vocabulary) -> SyntaxKind {
    SyntaxKind(kind.into())
}

fn undecodable() -> Flaw {
    Flaw::from("these bytes are not valid in the encoding that the text was read in")
        .with_help("save the file as UTF-8, or name its encoding, as in `--encoding shift_jis`")
}
