//! The canonical layout.
//!
//! Only white space changes. Of the old layout, all that is kept is which comments stand on a line
//! of their own, where there are blank lines between statements, and how lines end. That the result
//! keeps those same things is what makes formatting idempotent.
//!
//! Each statement gets a line of its own, and a line is wrapped only where it is plainly unfinished. So the layout
//! means the same in desk mode, where a line break can end a statement. An f-string is left as it is written.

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
/// Likewise for a map. A longer one has an entry on each line.
const SHORT_MAP: usize = 60;

/// The text of `source` in the canonical layout, unless it has syntax errors.
pub fn format(source: &Arc<Source>, options: &Options<'_>) -> Outcome<String> {
    options.guard(source, |options| {
        let parse = odc::parse(source, options);
        crate::odc::resolve::resolve(source, &parse, options)?;
        // The first line break outside a comment decides how all lines end.
        let mut is_crlf = None;
        parse.root().walk(&mut |node| {
            if matches!(node.kind(), Kind::Space | Kind::Error)
                && let Some(first) = node.text().find(is_line_break)
            {
                is_crlf.get_or_insert(node.text()[first..].starts_with("\r\n"));
            }
        });
        let line_break = if is_crlf == Some(true) { "\r\n" } else { "\n" };
        let mut printer = Printer {
            options,
            source: &source.text,
            last: Kind::End,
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
        // What follows desk mode's `quit` is no program, and stays as it is.
        if let Some(rest) = parse.root().child(Kind::Error).filter(|rest| !rest.text().trim().is_empty()) {
            printer.write(rest.text());
        } else if !printer.text.is_empty() {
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
    source: &'a str,
    text: String,
    /// The kind of what was written last.
    last: Kind,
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
    /// The root, a line, or braces that are not short: one statement or entry to a line.
    fn statements(&mut self, node: Node<'_>) {
        for child in node.children_with_trivia() {
            match child.kind() {
                kind if kind.is_trivia() => self.trivia(child),
                Kind::Line => self.statements(child),
                Kind::Error => {}
                Kind::OpenBrace | Kind::OpenMap => {
                    self.token(child);
                    self.depth += 1;
                    self.end_statement();
                }
                Kind::CloseBrace => {
                    self.depth -= 1;
                    self.breaks_read = 0;
                    self.token(child);
                }
                Kind::Semicolon | Kind::Comma => {
                    // It joins the statement before it, unless a comment has come between.
                    if self.text.len() == self.statement_end {
                        self.gap = Gap::Nothing;
                    }
                    self.token(child);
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
            kind if node.is_token() || kind == Kind::FormatExpr => self.token(node),
            Kind::BlockExpr | Kind::Members | Kind::MapExpr if !is_short(node) => self.statements(node),
            // The branches of an `if` look alike: all are short, or none is.
            Kind::IfExpr if node.child(Kind::Else).is_some() => self.parts(node, Self::branch),
            Kind::TryExpr if !node.all(Kind::BlockExpr).all(is_short) => self.parts(node, Self::branch),
            _ => self.parts(node, Self::node),
        }
    }

    fn branch(&mut self, node: Node<'_>) {
        match node.kind() {
            Kind::BlockExpr => self.statements(node),
            Kind::Body if let Some(block) = node.child(Kind::BlockExpr) => self.statements(block),
            _ => self.node(node),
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
            (OpenParen | OpenBracket | OpenMap | Dot, _)
            | (_, CloseParen | CloseBracket | Comma | Semicolon)
            | (OpenBrace, CloseBrace) => Gap::Nothing,
            (_, CloseBrace) if parent == MapExpr => Gap::Nothing,
            (Def, Parameters) => Gap::Space,
            (_, Arguments | Subscript | Selector | Parameters) | (My | List, OpenParen) => Gap::Nothing,
            (_, Colon) if matches!(parent, LoopExpr | Entry) => Gap::Nothing,
            _ if matches!(parent, UnaryExpr | PowerExpr | FactorialExpr | Range) => Gap::Nothing,
            _ if self.column > WRAP_COLUMN && (left == Comma || left.level().is_some()) => Gap::Line,
            // On a stream in desk mode, a line that started with `else` would come too late.
            (Body, Else) if self.options.desk => Gap::Space,
            (Body, Else) if self.column > WRAP_COLUMN && !self.text.ends_with('}') => Gap::Line,
            _ => Gap::Space,
        }
    }

    fn trivia(&mut self, token: Node<'_>) {
        match token.kind() {
            Kind::Space => return self.breaks_read += line_ends(token.text()).count(),
            Kind::Splice => return,
            _ => {}
        }
        let (stands_alone, wanted, in_statement) = (self.breaks_read > 0, self.gap, self.in_statement);
        self.gap = if stands_alone { Gap::Line } else { Gap::Space };
        let ends_line = token.kind() == Kind::LineComment;
        self.token(token);
        self.gap = if stands_alone || ends_line { Gap::Line } else { wanted.max(Gap::Space) };
        self.in_statement = in_statement;
    }

    fn token(&mut self, token: Node<'_>) {
        let text = &self.source[token.span().range()];
        let text = if token.kind() == Kind::LineComment { text.trim_end() } else { text };
        match self.gap {
            _ if self.text.is_empty() => {}
            Gap::Nothing if self.would_fuse(token.kind()) => self.write(" "),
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
        self.last = token.kind();
    }

    /// Whether a token of this kind would be read differently if it touched the last.
    fn would_fuse(&self, next: Kind) -> bool {
        match (self.last, next) {
            // `5 .e3` is a member, but `5.e3` a number.
            (Kind::Number, Kind::Dot) => true,
            (Kind::Number, Kind::DotDot | Kind::DotDotEqual) => self.text.ends_with('.'),
            (Kind::Minus, Kind::Minus) => self.options.desk,
            _ => false,
        }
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

/// Whether braces hold a map or at most one statement, which is short and has no comment or block in it.
fn is_short(braces: Node<'_>) -> bool {
    fn fits(node: Node<'_>, room: &mut usize) -> bool {
        node.children_with_trivia().all(|child| match child.kind() {
            Kind::Space | Kind::Splice => true,
            kind if kind.is_comment() || kind == Kind::BlockExpr => false,
            _ if child.is_token() => room.checked_sub(child.text().chars().count()).map(|left| *room = left).is_some(),
            _ => fits(child, room),
        })
    }
    if braces.kind() == Kind::MapExpr {
        return fits(braces, &mut (SHORT_MAP + "#{}".len()));
    }
    let mut statements =
        braces.children().filter(|child| !matches!(child.kind(), Kind::OpenBrace | Kind::Semicolon | Kind::CloseBrace));
    let most = usize::from(braces.kind() == Kind::BlockExpr);
    statements.nth(most).is_none() && fits(braces, &mut (SHORT_BLOCK + "{}".len()))
}
