//! The canonical layout.
//!
//! Only white space changes. Of the old layout, all that is kept is which comments stand on a line
//! of their own, where there are blank lines between statements, and how lines end. That the result
//! keeps those same things is what makes formatting idempotent.

use std::sync::Arc;

use crate::diagnostics::Outcome;
use crate::odc::{self, Kind, Node};
use crate::parser::{Options, Vocabulary};
use crate::source::{Source, is_line_break, line_ends};

const INDENT: usize = 4;
/// A line is broken after a comma or an operator once it has passed this column.
const WRAP_COLUMN: usize = 90;
/// A block of one statement stays on its line if that has no more characters than this, spaces aside.
const SHORT_BLOCK: usize = 40;

/// The text of `source` in the canonical layout, unless it has syntax errors.
pub fn format(source: &Arc<Source>, options: &Options<'_>) -> Outcome<String> {
    options.guard(source, |options| {
        let parse = odc::parse(source, options);
        crate::odc::resolve::resolve(source, &parse, options)?;
        // The first line break outside a comment decides how all lines end.
        let mut is_crlf = None;
        parse.root().walk(&mut |node| {
            if node.kind() == Kind::Space
                && let Some(first) = node.text().find(is_line_break)
            {
                is_crlf.get_or_insert(node.text()[first..].starts_with("\r\n"));
            }
        });
        let line_break = if is_crlf == Some(true) { "\r\n" } else { "\n" };
        let mut printer = Printer {
            options,
            text: String::new(),
            line_break,
            column: 0,
            depth: 0,
            gap: Gap::Line,
            breaks_read: 1,
            in_statement: false,
            statement_end: 0,
        };
        printer.statements(parse.root());
        if !printer.text.is_empty() {
            printer.text.push_str(line_break);
        }
        options.poll().map(|()| printer.text)
    })
}

/// What must come before the next token. A wider gap wins over a narrower one.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Gap {
    Nothing,
    Space,
    Line,
}

struct Printer<'a> {
    options: &'a Options<'a>,
    text: String,
    line_break: &'static str,
    column: usize,
    depth: usize,
    gap: Gap,
    /// How many line breaks the source has since the last token or comment.
    breaks_read: usize,
    /// Whether a new line would continue a statement, and so be indented once more.
    in_statement: bool,
    /// How long the text was when the last statement ended.
    statement_end: usize,
}

impl Printer<'_> {
    /// The root, a line, or braces that are not short: one statement to a line.
    fn statements(&mut self, node: Node<'_>) {
        for child in node.children_with_trivia() {
            match child.kind() {
                kind if kind.is_trivia() => self.trivia(child),
                Kind::Line => self.statements(child),
                Kind::OpenBrace => {
                    self.token(child.text());
                    self.depth += 1;
                    self.end_statement();
                }
                Kind::CloseBrace => {
                    self.depth -= 1;
                    self.breaks_read = 0;
                    self.token(child.text());
                }
                Kind::Semicolon => {
                    // It joins the statement before it, unless a comment has come between.
                    if self.text.len() == self.statement_end {
                        self.gap = Gap::Nothing;
                    }
                    self.token(child.text());
                    self.end_statement();
                }
                _ => {
                    self.node(child);
                    self.end_statement();
                }
            }
        }
    }

    fn end_statement(&mut self) {
        (self.gap, self.in_statement, self.statement_end) = (Gap::Line, false, self.text.len());
    }

    fn node(&mut self, node: Node<'_>) {
        match node.kind() {
            kind if kind.is_trivia() => self.trivia(node),
            _ if node.is_token() => self.token(node.text()),
            Kind::BlockExpr | Kind::Members if !is_short(node) => self.statements(node),
            // The branches of an `if` look alike: all are short, or none is.
            Kind::IfExpr if node.child(Kind::Else).is_some() => self.parts(node, Self::branch),
            _ => self.parts(node, Self::node),
        }
    }

    fn branch(&mut self, node: Node<'_>) {
        match node.child(Kind::BlockExpr).filter(|_| node.kind() == Kind::Body) {
            Some(block) => self.statements(block),
            None => self.node(node),
        }
    }

    fn parts(&mut self, parent: Node<'_>, print: fn(&mut Self, Node<'_>)) {
        let mut previous = None;
        for child in parent.children_with_trivia().filter(|child| child.span().start < child.span().end) {
            if !child.kind().is_trivia() {
                if let Some(previous) = previous {
                    self.gap = self.gap.max(self.gap_between(parent.kind(), previous, child.kind()));
                }
                previous = Some(child.kind());
            }
            print(self, child);
        }
    }

    fn gap_between(&self, parent: Kind, left: Kind, right: Kind) -> Gap {
        use Kind::*;
        match (left, right) {
            (OpenParen | OpenBracket | Dot, _)
            | (_, CloseParen | CloseBracket | Comma | Semicolon)
            | (OpenBrace, CloseBrace) => Gap::Nothing,
            (_, Arguments | Subscript | Selector | Parameters) | (My | List, OpenParen) => Gap::Nothing,
            (_, Colon) if parent == LoopExpr => Gap::Nothing,
            _ if matches!(parent, UnaryExpr | PowerExpr) => Gap::Nothing,
            _ if self.column > WRAP_COLUMN && (left == Comma || left.level().is_some()) => Gap::Line,
            (Body, Else) if self.column > WRAP_COLUMN && !self.text.ends_with('}') => Gap::Line,
            _ => Gap::Space,
        }
    }

    fn trivia(&mut self, token: Node<'_>) {
        if token.kind() == Kind::Space {
            self.breaks_read += line_ends(token.text()).count();
            return;
        }
        let (stands_alone, wanted, in_statement) = (self.breaks_read > 0, self.gap, self.in_statement);
        self.gap = if stands_alone { Gap::Line } else { Gap::Space };
        let ends_line = token.kind() == Kind::LineComment;
        self.token(if ends_line { token.text().trim_end() } else { token.text() });
        self.gap = if stands_alone || ends_line { Gap::Line } else { wanted.max(Gap::Space) };
        self.in_statement = in_statement;
    }

    fn token(&mut self, text: &str) {
        match self.gap {
            _ if self.text.is_empty() => {}
            Gap::Nothing => {}
            Gap::Space => self.write(" "),
            Gap::Line => {
                let is_blank = self.breaks_read > 1 && !self.in_statement && !self.text.ends_with('{');
                self.write(&self.line_break.repeat(1 + usize::from(is_blank)));
                self.write(&" ".repeat(INDENT * (self.depth + usize::from(self.in_statement))));
            }
        }
        self.write(text);
        (self.gap, self.breaks_read, self.in_statement) = (Gap::Nothing, 0, true);
    }

    fn write(&mut self, text: &str) {
        // Deep indentation can make the result hundreds of times as long as its source.
        self.options.keep(text.len());
        if self.options.should_stop() {
            return;
        }
        self.text.push_str(text);
        self.column = match text.rfind(is_line_break) {
            Some(last) => text[last + 1..].chars().count(),
            None => self.column + text.chars().count(),
        };
    }
}

/// Whether braces hold at most one statement, which is short and has no comment or braces in it.
fn is_short(braces: Node<'_>) -> bool {
    fn fits(node: Node<'_>, room: &mut usize) -> bool {
        node.children_with_trivia().all(|child| match child.kind() {
            Kind::Space => true,
            kind if kind.is_comment() || kind == Kind::BlockExpr => false,
            _ if child.is_token() => room.checked_sub(child.text().chars().count()).map(|left| *room = left).is_some(),
            _ => fits(child, room),
        })
    }
    let mut statements =
        braces.children().filter(|child| !matches!(child.kind(), Kind::OpenBrace | Kind::Semicolon | Kind::CloseBrace));
    let most = usize::from(braces.kind() == Kind::BlockExpr);
    statements.nth(most).is_none() && fits(braces, &mut (SHORT_BLOCK + "{}".len()))
}
