//! Operators: how one is declared, and the table of those in force.
//!
//! An operator's *shape* is how many operands it has on each side, and which of those are fixed tokens. One name may
//! have many shapes, which are kept in the order of their declarations.

use std::sync::Arc;

use foldhash::HashMap;
use odc_syntax::diagnostics::clip;
use odc_syntax::parser::{Options, SyntaxError};
use odc_syntax::source::{Source, Span};
use odc_syntax::{ErrorKind, Fault, Outcome};

use super::constants::{self, Number};
use super::grammar::{contents, parts};
use super::{Kind, Node};

// Each firing tests every shape of every operator near it. These keep that work constant.
const MOST_OPERANDS: usize = 32;
const MOST_SHAPES: usize = 32;

pub(super) struct Operator<'a> {
    pub name: &'a str,
    pub priority: i64,
    pub before: Vec<Operand<'a>>,
    pub after: Vec<Operand<'a>>,
    pub body: Body<'a>,
}

pub(super) enum Operand<'a> {
    Value(Node<'a>),
    /// `& name`
    Place(Node<'a>),
    /// A string: this token must stand there.
    Token(String),
}

pub(super) enum Body<'a> {
    /// That of an operator with no operands and no statements, which vanishes.
    Empty,
    /// The one statement of a standard operator, which is read in place of each use.
    Expansion(Node<'a>),
    /// A function, by the key that its hidden global is named after.
    Function(Arc<str>),
}

#[derive(Clone, Default)]
pub(super) struct Table<'a> {
    by_name: HashMap<&'a str, Vec<Arc<Operator<'a>>>>,
    /// The most operands that any operator has on one side.
    reach: usize,
}

impl<'a> Operator<'a> {
    /// The operator of a statement that starts with `operator`, as yet with no body, and its block.
    pub fn declared_by(source: &Arc<Source>, statement: Node<'a>) -> Outcome<(Self, Node<'a>)> {
        let mut children = statement.children().skip(1);
        let mut next = |kind, what| {
            let child = children.next();
            child.filter(|child| child.kind() == kind).ok_or_else(|| {
                let error = SyntaxError::from(format!("expected {what}"))
                    .with_help("an operator is declared as in `operator 80 mod (a) (b) { a - a / b * b };`");
                error.at(source, child.map_or(Span::at(statement.span().end), Node::span))
            })
        };
        let priority = priority(source, next(Kind::Number, "the operator's priority")?)?;
        let name = next(Kind::Name, "the operator's name, which cannot be a reserved one")?.text();
        let before = operands(source, next(Kind::Parentheses, "the operands before the operator")?)?;
        let after = operands(source, next(Kind::Parentheses, "the operands after the operator")?)?;
        let block = next(Kind::Block, "the operator's body")?;
        match children.next() {
            Some(more) => Err(SyntaxError::from("expected `;` after the operator's body").at(source, more.span())),
            None => Ok((Self { name, priority, before, after, body: Body::Empty }, block)),
        }
    }

    pub fn operands(&self) -> impl Iterator<Item = &Operand<'a>> {
        self.before.iter().chain(&self.after)
    }

    pub fn vanishes(&self) -> bool {
        matches!(self.body, Body::Empty)
    }

    fn has_shape_of(&self, other: &Self) -> bool {
        self.before.len() == other.before.len()
            && self.operands().map(Operand::token).eq(other.operands().map(Operand::token))
    }
}

impl Operand<'_> {
    pub fn token(&self) -> Option<&str> {
        match self {
            Self::Token(token) => Some(token),
            Self::Value(_) | Self::Place(_) => None,
        }
    }
}

impl<'a> Table<'a> {
    /// The error has no place yet.
    pub fn declare(&mut self, operator: Operator<'a>) -> Outcome<()> {
        let shapes = self.by_name.entry(operator.name).or_default();
        shapes.retain(|earlier| !earlier.has_shape_of(&operator));
        if shapes.len() == MOST_SHAPES {
            let message = format!("`{}` would have more than the limit of {MOST_SHAPES} shapes", clip(operator.name));
            return Err(Fault::new(ErrorKind::Limit, message));
        }
        self.reach = self.reach.max(operator.before.len()).max(operator.after.len());
        shapes.push(Arc::new(operator));
        Ok(())
    }

    /// The operators of this name, oldest first.
    pub fn shapes(&self, name: &str) -> &[Arc<Operator<'a>>] {
        self.by_name.get(name).map_or(&[], Vec::as_slice)
    }

    pub fn reach(&self) -> usize {
        self.reach
    }
}

fn priority(source: &Arc<Source>, token: Node<'_>) -> Outcome<i64> {
    let priority = constants::number(token.text(), &Options::default()).and_then(|number| match number {
        Number::Integer(integer) if let Ok(priority) = i64::try_from(&integer) => Ok(priority),
        Number::Integer(_) | Number::Real { .. } => Err("a priority is an integer below 2^63".into()),
    });
    priority.map_err(|error| error.at(source, token.span()))
}

fn operands<'a>(source: &Arc<Source>, list: Node<'a>) -> Outcome<Vec<Operand<'a>>> {
    let contents = contents(list);
    if parts(&contents).count() > MOST_OPERANDS {
        let message = format!("an operator has no more than the limit of {MOST_OPERANDS} operands on each side");
        return Err(Fault::new(ErrorKind::Limit, message).at(source.place(list.span())));
    }
    let operands = parts(&contents).map(|part| {
        let operand = match *part {
            [name] if name.kind() == Kind::Name => Ok(Operand::Value(name)),
            [mark, name] if mark.text() == "&" && name.kind() == Kind::Name => Ok(Operand::Place(name)),
            [token] if token.kind() == Kind::Text => constants::text(token.text()).map(Operand::Token),
            _ => Err("an operand is a name, a name after `&`, or a string".into()),
        };
        operand.map_err(|error| error.at(source, part.first().unwrap_or(&list).span()))
    });
    operands.collect()
}
