//! The kinds of o3's tokens and nodes.
//!
//! The meta layer shares `Block`, `IfStatement` and `Postfix` with ordinary code. The kinds of expression nodes come
//! last, which [`Kind::is_expression`] relies on.

use logos::{Lexer, Logos};
use odc_syntax::diagnostics::clip;
use odc_syntax::odc::literal;
use odc_syntax::parser::{SyntaxError, Vocabulary, rest_of_line, rest_of_string};

use crate::shared;

odc_syntax::vocabulary! {
    #[derive(Logos)]
    pub enum Kind {
        #[regex(r"[\p{White_Space}\u{feff}\u{1a}]+")] Space,
        #[token("//", rest_of_line)] LineComment,
        #[token("/*", block_comment)] BlockComment,
        OpenComment,

        #[regex(r"[\p{XID_Start}_]\p{XID_Continue}*")] Name,
        #[regex(r"[0-9]\p{XID_Continue}*")] Integer,
        #[token("\"", rest_of_string)] Text,
        #[regex(r"@\p{XID_Continue}+")] Tag,

        #[token("cluster")] Cluster,
        #[token("do")] Do,
        #[token("else")] Else,
        #[token("elsif")] #[token("elif")] Elsif,
        #[token("end")] End,
        #[token("false")] False,
        #[token("for")] For,
        #[token("if")] If,
        #[token("interface")] Interface,
        #[token("metacluster")] Metacluster,
        #[token("metainterface")] Metainterface,
        #[token("metaproc")] Metaproc,
        #[token("nil")] Nil,
        #[token("proc")] Proc,
        #[token("return")] Return,
        #[token("then")] Then,
        #[token("true")] True,
        #[token("var")] Var,
        #[token("while")] While,

        #[token("(")] OpenParen,
        #[token(")")] CloseParen,
        #[token("[")] OpenBracket,
        #[token("]")] CloseBracket,
        #[token(",")] Comma,
        #[token(";")] Semicolon,
        #[token(":")] Colon,
        #[token(":=")] Assign,
        #[token(".")] Dot,
        #[token("$")] Dollar,
        #[token("!")] Bang,
        #[token("=")] Equal,
        #[token("!=")] NotEqual,
        #[token("<")] Less,
        #[token("<=")] LessOrEqual,
        #[token(">")] Greater,
        #[token(">=")] GreaterOrEqual,
        #[token("+")] Plus,
        #[token("-")] Minus,
        #[token("*")] Star,
        #[token("/")] Slash,
        #[token("%")] Percent,
        #[token("&&")] And,
        #[token("||")] Or,
        #[token("==")] DoubleEqual,

        EndOfText,
        Error,

        Root,
        Module,
        Parameter,
        Annotation,
        ProcDeclaration,
        VariableDeclaration,

        Block,
        Assignment,
        IfStatement,
        WhileStatement,
        ForStatement,
        ReturnStatement,

        // `name[A, B]` and `$T$p`, which are expressions in the meta layer alone.
        Type,
        ProcName,

        // The suffixes: `!name(..)` or `!name[..]`, then `[index]` and `.name`.
        Send,
        Subscript,
        Property,
        Arguments,

        Chain,
        Prefixed,
        Postfix,
        Parenthesized,
        DirectCall,
    }
}

impl Kind {
    pub(super) fn is_expression(self) -> bool {
        matches!(self, Self::Name | Self::Integer | Self::Text | Self::True | Self::False | Self::Nil)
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
            Self::Integer => shared::Kind::Integer.error_in(text),
            Self::OpenComment => shared::Kind::OpenComment.error_in(text),
            Self::Text => literal::unquote(text).err(),
            Self::Tag if text.contains('_') => {
                Some(format!("`{}` is not a tag, which has only letters and digits", clip(text)).into())
            }
            Self::DoubleEqual => Some(SyntaxError::from("o3 has no `==`").with_help("`=` compares, and `:=` assigns")),
            _ => None,
        }
    }
}

/// These do not nest.
fn block_comment(lexer: &mut Lexer<'_, Kind>) -> Kind {
    let (length, kind) = match lexer.remainder().find("*/") {
        Some(inside) => (inside + "*/".len(), Kind::BlockComment),
        None => (lexer.remainder().len(), Kind::OpenComment),
    };
    lexer.bump(length);
    kind
}
