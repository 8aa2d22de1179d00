//! The kinds of ODC's tokens and nodes.
//!
//! Related kinds are declared next to each other, because the predicates below test for ranges of them.

use logos::{Lexer, Logos};

use super::literal;
use crate::parser::{SyntaxError, Vocabulary, rest_of_line, rest_of_string};
use crate::tree::BinaryOp;

pub const KEYWORDS: [&str; 15] = [
    "break", "class", "def", "else", "for", "if", "import", "init", "list", "my", "new", "redo", "return", "this",
    "while",
];

crate::vocabulary! {
    #[derive(Logos)]
    pub enum Kind {
        #[regex(r"[\p{White_Space}\u{feff}\u{1a}]+")] Space,
        #[token("//", rest_of_line)] #[token("#!", interpreter_line)] LineComment,
        #[token("/*", block_comment)] BlockComment,
        OpenComment,
        // In desk mode, a backslash and a line break, or several of those in a row.
        Splice,

        #[regex(r"[\p{XID_Start}_]\p{XID_Continue}*")] Name,
        // The lexer finds where a number or a string ends. These patterns give the kinds of their look-alikes.
        #[regex("[0-9]")] Number,
        #[token("\"", rest_of_string)] Text,

        // The pieces of an f-string. Its end is an empty token if the line ends first.
        #[token("f\"")] FormatStart,
        FormatText,
        OpenField,
        FieldSpec,
        CloseField,
        FormatEnd,

        #[token("break")] Break,
        #[token("class")] Class,
        #[token("def")] Def,
        #[token("else")] Else,
        #[token("for")] For,
        #[token("if")] If,
        #[token("import")] Import,
        #[token("init")] Init,
        #[token("list")] List,
        #[token("my")] My,
        #[token("new")] New,
        #[token("redo")] Redo,
        #[token("return")] Return,
        #[token("this")] This,
        #[token("while")] While,

        // These are names to the lexer. The grammar makes them keywords only where no name could stand.
        Catch,
        In,
        Quit,
        Try,

        #[token("(")] OpenParen,
        #[token(")")] CloseParen,
        #[token("[")] OpenBracket,
        #[token("]")] CloseBracket,
        #[token("{")] OpenBrace,
        #[token("#{")] OpenMap,
        #[token("}")] CloseBrace,
        #[token(",")] Comma,
        #[token(";")] Semicolon,
        #[token(":")] Colon,
        #[token("?")] Question,
        #[token(".")] Dot,

        #[token("=")] #[token(":=")] Assign,
        #[token("+=")] PlusAssign,
        #[token("-=")] MinusAssign,
        #[token("*=")] StarAssign,
        #[token("/=")] SlashAssign,
        #[token("%=")] PercentAssign,

        #[token("..")] DotDot,
        #[token("..=")] DotDotEqual,
        #[token("!")] Bang,
        #[token("~")] Tilde,
        #[token("^")] Caret,
        #[token("*")] Star,
        #[token("/")] Slash,
        // In desk mode, the `//` of `7//2`, which is always an error.
        SlashSlash,
        #[token("%")] Percent,
        #[token("+")] Plus,
        #[token("-")] Minus,
        #[token("<<")] ShiftLeft,
        #[token(">>")] ShiftRight,
        #[token("&")] Ampersand,
        #[token("|")] Bar,
        #[token("<")] Less,
        #[token("<=")] LessOrEqual,
        #[token(">")] Greater,
        #[token(">=")] GreaterOrEqual,
        #[token("==")] Equal,
        #[token("!=")] NotEqual,
        #[token("&&")] And,
        #[token("||")] Or,

        End,
        Error,

        Root,
        Line,
        FunctionLine,
        ClassLine,
        ImportLine,
        QuitLine,
        Members,
        Member,
        Parameters,
        Body,
        Condition,
        Clauses,
        Iteration,
        Range,
        Arguments,
        Subscript,
        Selector,
        Declaration,
        Declared,
        Entry,
        ComputedKey,
        Field,
        Caught,

        AssignExpr,
        BlockExpr,
        ChainExpr,
        ChoiceExpr,
        ClosureExpr,
        FactorialExpr,
        FormatExpr,
        GridExpr,
        IfExpr,
        JumpExpr,
        ListExpr,
        LoopExpr,
        MapExpr,
        NewExpr,
        ParenExpr,
        PathExpr,
        PowerExpr,
        ReturnExpr,
        TryExpr,
        UnaryExpr,
    }
}

/// How tightly a binary operator binds, loosest first.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Level {
    Or,
    And,
    Equality,
    Order,
    BitOr,
    BitAnd,
    Shift,
    Sum,
    Product,
    Power,
}

impl Kind {
    pub fn level(self) -> Option<Level> {
        Some(match self {
            Self::Or => Level::Or,
            Self::And => Level::And,
            Self::Equal | Self::NotEqual => Level::Equality,
            Self::Less | Self::LessOrEqual | Self::Greater | Self::GreaterOrEqual => Level::Order,
            Self::Bar => Level::BitOr,
            Self::Ampersand => Level::BitAnd,
            Self::ShiftLeft | Self::ShiftRight => Level::Shift,
            Self::Plus | Self::Minus => Level::Sum,
            Self::Star | Self::Slash | Self::SlashSlash | Self::Percent => Level::Product,
            Self::Caret => Level::Power,
            _ => return None,
        })
    }

    /// The operation of a binary operator or a compound assignment.
    pub fn operation(self) -> Option<BinaryOp> {
        Some(match self {
            Self::Plus | Self::PlusAssign => BinaryOp::Add,
            Self::Minus | Self::MinusAssign => BinaryOp::Subtract,
            Self::Star | Self::StarAssign => BinaryOp::Multiply,
            Self::Slash | Self::SlashAssign => BinaryOp::Divide,
            Self::Percent | Self::PercentAssign => BinaryOp::Remainder,
            Self::Caret => BinaryOp::Power,
            Self::ShiftLeft => BinaryOp::ShiftLeft,
            Self::ShiftRight => BinaryOp::ShiftRight,
            Self::Ampersand => BinaryOp::And,
            Self::Bar => BinaryOp::Or,
            Self::Less => BinaryOp::Less,
            Self::LessOrEqual => BinaryOp::LessOrEqual,
            Self::Greater => BinaryOp::Greater,
            Self::GreaterOrEqual => BinaryOp::GreaterOrEqual,
            Self::Equal => BinaryOp::Equal,
            Self::NotEqual => BinaryOp::NotEqual,
            _ => return None,
        })
    }

    /// Whether it is `=` or one of its kin.
    pub fn is_assignment(self) -> bool {
        self.is_among(Self::Assign, Self::PercentAssign)
    }

    pub fn is_keyword(self) -> bool {
        self.is_among(Self::Break, Self::While)
    }

    /// Whether it is a whole expression, of one token or more.
    pub fn is_expression(self) -> bool {
        matches!(self, Self::Name | Self::Number | Self::Text | Self::This)
            || self.is_among(Self::AssignExpr, Self::UnaryExpr)
    }

    /// Whether a token of this kind can be the last of an operand. A `}` does not count, since it may end a statement.
    pub fn ends_operand(self) -> bool {
        self.is_expression() || matches!(self, Self::FormatEnd | Self::CloseParen | Self::CloseBracket)
    }

    /// Whether it is a comment, closed or not.
    pub fn is_comment(self) -> bool {
        self.is_among(Self::LineComment, Self::OpenComment)
    }

    pub(crate) fn is_among(self, first: Self, last: Self) -> bool {
        (first as u16..=last as u16).contains(&(self as u16))
    }
}

impl Vocabulary for Kind {
    const ALL: &'static [Self] = Self::KINDS;
    const END: Self = Self::End;
    const ERROR: Self = Self::Error;
    const ROOT: Self = Self::Root;

    fn is_trivia(self) -> bool {
        matches!(self, Self::Space | Self::LineComment | Self::BlockComment | Self::Splice)
    }

    fn may_be_malformed(self) -> bool {
        use Kind::*;
        matches!(self, Number | Text | FormatText | FieldSpec | FormatEnd | SlashSlash | Error | OpenComment)
    }

    fn error_in(self, text: &str) -> Option<SyntaxError> {
        match self {
            Self::Number => literal::number_error(text),
            Self::Text if literal::verbatim(text).is_none() => literal::unquote(text).err(),
            Self::FormatText => literal::format_text(text).err(),
            Self::FieldSpec => literal::format_spec(text).err(),
            Self::FormatEnd if text.is_empty() => Some(literal::never_closed()),
            Self::SlashSlash => Some(
                SyntaxError::from("this `//` would start a comment, and not divide")
                    .with_help("write `div(7, 2)` for the whole quotient, or start a comment with `#`"),
            ),
            Self::Error if text.starts_with(is_currency_sign) => Some(
                SyntaxError::from(format!("a currency sign such as `{text}` is no part of a number or a name"))
                    .with_help("leave it out: write `5.00` in place of `$5.00`"),
            ),
            Self::OpenComment => Some(
                SyntaxError::from("this comment is never closed")
                    .with_help("comments nest: each `/*` needs its own `*/`"),
            ),
            _ => None,
        }
    }
}

fn interpreter_line(lexer: &mut Lexer<'_, Kind>) -> bool {
    let first = matches!(&lexer.source()[..lexer.span().start], "" | "\u{feff}");
    if first {
        rest_of_line(lexer);
    }
    first
}

fn is_currency_sign(character: char) -> bool {
    matches!(character, '$' | '¢'..='¥' | '฿' | '₠'..='\u{20cf}' | '＄' | '￠' | '￡' | '￥' | '￦')
}

fn block_comment(lexer: &mut Lexer<'_, Kind>) -> Kind {
    let (length, depth) = rest_of_comment(lexer.remainder(), 1);
    lexer.bump(length);
    if depth == 0 { Kind::BlockComment } else { Kind::OpenComment }
}

/// Reads on inside `depth` nested comments. Gives the bytes read, and how many comments are then still open.
pub fn rest_of_comment(text: &str, mut depth: usize) -> (usize, usize) {
    let (bytes, mut length) = (text.as_bytes(), 0);
    while depth > 0 && length < bytes.len() {
        (length, depth) = match bytes[length..] {
            [b'/', b'*', ..] => (length + 2, depth + 1),
            [b'*', b'/', ..] => (length + 2, depth - 1),
            _ => (length + 1, depth),
        };
    }
    (length, depth)
}
