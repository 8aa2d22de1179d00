//! The kinds of both dialects' tokens and nodes.
//!
//! One lexer serves both. It reads every word as a name, and each dialect then picks out its reserved words. The kinds
//! of expression nodes come last, which [`Kind::is_expression`] relies on.

use logos::{Lexer, Logos};
use odc_syntax::diagnostics::clip;
use odc_syntax::odc::literal;
use odc_syntax::parser::{SyntaxError, Token, Vocabulary, plain_twin, rest_of_line, rest_of_string, tokenize};

odc_syntax::vocabulary! {
    #[derive(Logos)]
    pub enum Kind {
        #[regex(r"[\p{White_Space}\u{feff}\u{1a}]+")] Space,
        #[token("//", rest_of_line)] LineComment,
        #[token("/*", block_comment)] BlockComment,
        OpenComment,
        ForeignComment,

        #[regex(r"[\p{XID_Start}_]\p{XID_Continue}*")] Name,
        #[regex(r"[0-9]\p{XID_Continue}*(\.[0-9]\p{XID_Continue}*)?")] Integer,
        #[token("\"", rest_of_string)] Text,

        // Each dialect picks its reserved words from among these.
        Begin, Bool, Const, Do, Else, End, False, For, Function, If, Int, Odd, Print, Return, Then, True, Var, While,

        #[token("(")] OpenParen,
        #[token(")")] CloseParen,
        #[token("{")] OpenBrace,
        #[token("}")] CloseBrace,
        #[token(",")] Comma,
        #[token(";")] Semicolon,
        #[token(".")] Dot,
        #[token("=")] Equals,
        #[token("==")] DoubleEquals,
        #[token("#")] Hash,
        #[token("<")] Less,
        #[token("<=")] LessOrEqual,
        #[token(">")] Greater,
        #[token(">=")] GreaterOrEqual,
        #[token("+")] Plus,
        #[token("-")] Minus,
        #[token("*")] Star,
        #[token("/")] Slash,
        #[token("!=")] #[token(":=")] #[token("&&")] #[token("||")] #[token("!")] #[token("%")] ForeignOperator,

        EndOfText,
        Error,

        Root,
        VariableDeclaration,
        ConstantDeclaration,
        FunctionDeclaration,
        Parameters,

        Block,
        Assignment,
        IfStatement,
        WhileStatement,
        ForStatement,
        PrintStatement,
        ReturnStatement,

        Chain,
        Signed,
        OddTest,
        Parenthesized,
        Call,
    }
}

impl Kind {
    pub(crate) fn is_declaration(self) -> bool {
        matches!(self, Self::VariableDeclaration | Self::ConstantDeclaration | Self::FunctionDeclaration)
    }

    pub(crate) fn is_expression(self) -> bool {
        matches!(self, Self::Name | Self::Integer | Self::Text | Self::True | Self::False)
            || self as u16 >= Self::Chain as u16
    }
}

impl Vocabulary for Kind {
    const ALL: &'static [Self] = Self::KINDS;
    const END: Self = Self::EndOfText;
    const ERROR: Self = Self::Error;
    const ROOT: Self = Self::Root;

    fn is_trivia(self) -> bool {
        matches!(self, Self::Space | Self::LineComment | Self::BlockComment)
    }

    fn error_in(self, text: &str) -> Option<SyntaxError> {
        match self {
            Self::Integer => text.chars().find(|digit| !digit.is_ascii_digit()).map(|stray| match plain_twin(stray) {
                Some(_) => SyntaxError::stray(stray),
                None => format!("`{}` is not a decimal integer", clip(text)).into(),
            }),
            Self::Text => literal::unquote_basic(text).err(),
            Self::OpenComment => Some("this comment is never closed".into()),
            Self::ForeignComment => Some("a comment starts with `//` here".into()),
            _ => None,
        }
    }
}

/// The tokens of `text`, each with the kind that `reclassify` gives it.
pub(crate) fn tokens(text: &str, reclassify: fn(Kind, &str) -> Kind) -> impl Iterator<Item = Token<Kind>> {
    tokenize(text).map(move |token| Token { kind: reclassify(token.kind, &text[token.span.range()]), ..token })
}

/// As in C, these do not nest.
fn block_comment(lexer: &mut Lexer<'_, Kind>) -> Kind {
    let end = lexer.remainder().find("*/");
    lexer.bump(end.map_or(lexer.remainder().len(), |end| end + "*/".len()));
    if end.is_some() { Kind::BlockComment } else { Kind::OpenComment }
}
