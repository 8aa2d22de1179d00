//! A cursor over tokens that builds the tree and collects errors.
//!
//! One mistake makes one error: after reporting, the parser is *recovering* and stays silent until
//! the grammar calls [`Parser::recover`] at a point where it knows again where it is.
//!
//! Every byte of the text goes into the tree once, in order. When a limit is reached the parser *stops*: from then
//! on the grammar sees only the end of the text, and so returns without needing a check of its own.

use std::marker::PhantomData;
use std::sync::Arc;

use rowan::SyntaxKind;

use super::builder::{Builder, Checkpoint};
use super::window::Window;
use super::{MOST_FAULTS, Options, Parse, SyntaxError, Token, Vocabulary};
use crate::diagnostics::{ErrorKind, Fault, clip};
use crate::source::{Source, Span, is_line_break};

// The most that each takes in the lossless and the resolved tree together. `tests/footprint.rs` holds them to it.
const BYTES_PER_TRIVIA: usize = 48;
const BYTES_PER_TOKEN: usize = 96;
const BYTES_PER_NODE: usize = 128;

pub struct Parser<'a, K> {
    source: &'a Arc<Source>,
    options: &'a Options<'a>,
    window: Window<'a, K>,
    /// The window's first token, or the end if it has none or the parser has stopped.
    next: Token<K>,
    previous: Token<K>,
    builder: Builder,
    /// The text that is in the tree so far.
    built: Span,
    faults: Vec<(usize, Fault)>,
    /// How many more errors are worth finding.
    faults_left: usize,
    lines: usize,
    nesting: usize,
    recovering: bool,
    /// Whether the parser has given up on the rest of the text.
    stopped: bool,
    unfinished: bool,
}

impl<'a, K: Vocabulary> Parser<'a, K> {
    /// Parses `tokens` with `grammar`, which should read up to the end or report an error.
    pub fn run(
        source: &'a Arc<Source>,
        options: &'a Options<'a>,
        tokens: impl Iterator<Item = Token<K>> + 'a,
        grammar: impl FnOnce(&mut Self),
    ) -> Parse<K> {
        let mut parser = Self::new(source, options, tokens);
        grammar(&mut parser);
        parser.build_trivia();
        parser.ignore_rest();
        parser.take_tree()
    }

    #[inline]
    pub fn new(source: &'a Arc<Source>, options: &'a Options<'a>, tokens: impl Iterator<Item = Token<K>> + 'a) -> Self {
        let mut parser = Self {
            source,
            options,
            window: Window::new(tokens, options),
            next: Token::new(K::END, Span::at(0)),
            previous: Token::new(K::END, Span::at(0)),
            builder: Builder::new(),
            built: Span::at(0),
            faults: Vec::new(),
            faults_left: MOST_FAULTS,
            lines: 0,
            nesting: 0,
            recovering: false,
            stopped: false,
            unfinished: false,
        };
        parser.check_batch(0);
        parser
    }

    /// Gives the tree of what was read since the last one. At the end, that takes in the rest of the text.
    pub fn take_tree(&mut self) -> Parse<K> {
        // Whatever a stop has left unread becomes one error token, so that the tree stays lossless.
        if self.at(K::END) {
            self.build_trivia();
            let rest = Span { start: self.built.end, end: self.source.text.len() as u32 };
            // A tree whose reading was given up is not looked at.
            if rest.start < rest.end && !self.options.should_stop() {
                self.build_token(K::ERROR, rest);
            }
        }
        let parse = Parse {
            green: self.builder.finish(raw(K::ROOT)),
            offset: self.built.start,
            faults: std::mem::take(&mut self.faults),
            unfinished: self.unfinished,
            vocabulary: PhantomData,
        };
        (self.built, self.lines) = (Span::at(self.built.end), 0);
        if self.options.dump_syntax {
            crate::diagnostics::render::dump(parse.root());
        }
        parse
    }

    pub fn kind(&self) -> K {
        self.next.kind
    }

    pub fn text(&self) -> &'a str {
        self.text_of(self.span())
    }

    pub fn span(&self) -> Span {
        self.next.span
    }

    pub fn text_of(&self, span: Span) -> &'a str {
        &self.source.text[span.range()]
    }

    pub fn previous(&self) -> Token<K> {
        self.previous
    }

    /// The tokens still to be read, without trivia. It sees no further than a thousand.
    pub fn ahead(&self) -> impl Iterator<Item = Token<K>> {
        self.window.ahead()
    }

    /// The kind of the token after the next.
    pub fn second(&self) -> K {
        self.window.peek(1).map_or(K::END, |token| token.kind)
    }

    pub fn at(&self, kind: K) -> bool {
        self.kind() == kind
    }

    /// Whether a line ends between the last token and the next.
    pub fn on_new_line(&self) -> bool {
        self.text_of(Span { start: self.previous.span.end, end: self.span().start }).contains(is_line_break)
    }

    /// Whether the text is in desk mode.
    pub fn is_desk(&self) -> bool {
        self.options.desk
    }

    /// The next token's [`Token::starts_line`].
    pub fn starts_line(&self) -> bool {
        self.next.starts_line
    }

    /// Whether nothing at all stands between the last token and the next.
    pub fn is_joined(&self) -> bool {
        self.previous.span.end == self.span().start
    }

    /// Reads the next token into the tree, and reports what is wrong with it.
    #[inline]
    pub fn bump(&mut self) {
        self.bump_as(self.kind());
    }

    /// The same, but gives it another kind. This is for words that are keywords only where they stand.
    pub fn bump_as(&mut self, kind: K) {
        self.build_trivia();
        let token = self.next;
        if token.kind == K::END {
            return;
        }
        if token.disguised || token.kind.may_be_malformed() || !self.source.undecodable.is_empty() {
            self.check(token);
        } else {
            debug_assert!(self.error_in(token).is_none());
        }
        self.build_token(kind, token.span);
        self.previous = Token { kind, ..token };
        self.window.advance();
        self.stopped |= self.faults_left == 0 && !self.options.recover;
        if self.window.is_short() {
            return self.look_further();
        }
        self.find_next();
        self.poll();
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
        let before = self.previous.span;
        while !self.at(K::END) && !stop(self) {
            self.bump();
        }
        if self.previous.span != before {
            self.wrap(start, K::ERROR);
        }
    }

    /// Ends the text here, with no error. The rest becomes one token of the root, and is not looked at.
    pub fn ignore_rest(&mut self) {
        self.stopped = true;
        self.find_next();
    }

    /// Makes a node of what `parse` reads.
    pub fn node(&mut self, kind: K, parse: impl FnOnce(&mut Self)) {
        let start = self.checkpoint();
        parse(self);
        self.wrap(start, kind);
    }

    pub fn empty_node(&mut self, kind: K) {
        let start = self.builder.checkpoint();
        self.wrap(start, kind);
    }

    /// Marks where a node may turn out to have started.
    #[inline]
    pub fn checkpoint(&mut self) -> Checkpoint {
        self.build_trivia();
        self.builder.checkpoint()
    }

    /// Makes a node of what was read since `start`.
    pub fn wrap(&mut self, start: Checkpoint, kind: K) {
        self.options.charge(BYTES_PER_NODE);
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
        let token = self.next;
        if token.kind == K::END {
            self.note_unfinished();
            let message = format!("expected {what}, but the text ends here");
            return self.error(Span::at(self.previous.span.end), SyntaxError { message, help });
        }
        let error = match self.error_in(token) {
            Some(error) => SyntaxError { help: help.or(error.help), ..error },
            None => SyntaxError { message: format!("expected {what}, found `{}`", clip(self.text())), help },
        };
        self.error(token.span, error);
    }

    /// Reports that `what` is missing after the last token. If the next is on a later line, the
    /// mistake is blamed on the line that lacks something.
    pub fn missing(&mut self, what: &str, help: Option<String>) {
        if !self.recovering && self.on_new_line() && !self.at(K::END) && self.error_in(self.next).is_none() {
            let message = format!("expected {what} at the end of this line");
            return self.error(Span::at(self.previous.span.end), SyntaxError { message, help });
        }
        self.expected(what, help);
    }

    /// Reports an error, unless it may follow from the last one.
    pub fn error(&mut self, span: Span, error: impl Into<SyntaxError>) {
        if !self.recovering && !self.stopped && self.faults_left > 0 {
            self.faults_left -= 1;
            self.faults.push((self.lines, error.into().at(self.source, span)));
        }
        self.recovering = true;
    }

    /// Reports an error that leaves no doubt about how to go on.
    pub fn report(&mut self, span: Span, error: impl Into<SyntaxError>) {
        let recovering = self.recovering;
        self.error(span, error);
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
        self.unfinished |= self.faults_left == MOST_FAULTS && !self.stopped;
    }

    /// Counts a top-level line, so that each error can be given to its line.
    pub fn end_line(&mut self) {
        self.lines += 1;
        if self.options.recover {
            self.faults_left = MOST_FAULTS;
        }
    }

    #[inline(always)]
    fn find_next(&mut self) {
        self.next = match self.window.peek(0) {
            Some(token) if !self.stopped => token,
            _ => Token::new(K::END, Span::at(self.source.text.len() as u32)),
        };
    }

    #[cold]
    fn look_further(&mut self) {
        let known = self.window.fill();
        self.check_batch(known);
    }

    /// Takes in the tokens that the window has read after the `known` ones.
    fn check_batch(&mut self, known: usize) {
        let Self { source, options, .. } = *self;
        self.find_next();
        if !source.undecodable.is_empty()
            && !options.recover
            && let Some(&offset) =
                self.window.held()[known..].iter().find_map(|token| source.undecodable_in(token.span).first())
        {
            // Whatever else seems wrong with such a text is likely to have the same cause.
            self.stop(undecodable().at(source, Span { start: offset, end: offset + 3 }));
        }
        self.poll();
    }

    #[inline(never)]
    fn check(&mut self, token: Token<K>) {
        if !self.recovering
            && let Some(error) = self.error_in(token)
        {
            self.error(token.span, error);
            // A look-alike has the kind of what was meant, so the grammar is not led astray by it.
            self.recovering = !token.disguised;
        }
    }

    #[inline]
    fn error_in(&self, token: Token<K>) -> Option<SyntaxError> {
        if !self.source.undecodable.is_empty() && !self.source.undecodable_in(token.span).is_empty() {
            return Some(undecodable());
        }
        let text = self.text_of(token.span);
        let stray = || text.chars().next().map(SyntaxError::stray);
        if token.disguised {
            stray()
        } else {
            token.kind.error_in(text).or_else(|| (token.kind == K::ERROR).then(stray)?)
        }
    }

    #[inline(always)]
    fn build_trivia(&mut self) {
        if self.built.end < self.next.span.start {
            self.build_gap();
        }
    }

    #[inline(never)]
    fn build_gap(&mut self) {
        while !self.stopped
            && let Some(trivia) = self.window.take_trivia(self.next.span.start)
        {
            self.build(trivia.kind, trivia.span, BYTES_PER_TRIVIA + trivia.span.range().len());
            // The token after the last piece polls.
            if trivia.span.end == self.next.span.start && self.next.kind != K::END {
                return;
            }
            self.poll();
        }
    }

    #[inline(always)]
    fn build_token(&mut self, kind: K, span: Span) {
        // The resolved tree has a second copy of a name or a literal.
        self.build(kind, span, BYTES_PER_TOKEN + 2 * span.range().len());
    }

    #[inline(always)]
    fn build(&mut self, kind: K, span: Span, bytes: usize) {
        self.options.charge(bytes);
        self.builder.token(raw(kind), &self.source.text, span);
        self.built.end = span.end;
    }

    #[inline(always)]
    fn poll(&mut self) {
        if self.options.should_stop() {
            self.give_up();
        }
    }

    #[cold]
    fn give_up(&mut self) {
        if let Err(fault) = self.options.poll() {
            self.stop(fault.at(self.source.place(self.previous.span)));
        }
    }

    fn stop(&mut self, fault: Fault) {
        if !self.stopped {
            self.faults.push((self.lines, fault));
        }
        self.ignore_rest();
    }
}

fn raw(kind: impl Vocabulary) -> SyntaxKind {
    SyntaxKind(kind.into())
}

fn undecodable() -> SyntaxError {
    SyntaxError::from("these bytes are not valid in the encoding that the text was read in")
        .with_help("save the file as UTF-8, or name its encoding, as in `--encoding shift_jis`")
}
