//! A text whose order of firing is known, and whose names are resolved.
//!
//! A statement is a flat list of *steps*, each of which names its operands as constants or as the results of earlier
//! steps. So this tree is only as deep as the blocks are nested, however many operators a statement has.

use std::rc::Rc;
use std::sync::Arc;

use odc_syntax::source::Span;
use odc_syntax::tree::BinaryOp;
use odc_syntax::{Fault, IBig};

pub(super) enum Line<'a> {
    Statement(Statement<'a>),
    Operator {
        key: Arc<str>,
        /// The statement up to its body.
        header: &'a str,
        /// One that vanishes has none.
        function: Option<Function<'a>>,
        span: Span,
    },
}

pub(super) struct Statement<'a> {
    pub steps: Vec<(Step<'a>, Span)>,
    pub value: Value<'a>,
    pub span: Span,
}

pub(super) struct Block<'a> {
    pub text: &'a str,
    /// Its statements, or the syntax error that it fails with when it starts to run.
    pub statements: Result<Vec<Statement<'a>>, Fault>,
    pub span: Span,
}

pub(super) struct Function<'a> {
    pub name: &'a str,
    /// The first of the locals are the parameters.
    pub arity: usize,
    pub locals: Vec<Storage>,
    pub body: Block<'a>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Storage {
    /// A parameter that is only ever read, and so needs no revision and no address.
    Value,
    Cell,
    /// An operand with `&`, which holds a pointer to its place.
    Pointer,
}

#[derive(Clone)]
pub(super) enum Value<'a> {
    Null,
    Integer(IBig),
    Real {
        significand: IBig,
        exponent: i32,
    },
    Text(Rc<str>),
    Block(Rc<Block<'a>>),
    /// What the step with this index gave.
    Result(usize),
}

#[derive(Clone)]
pub(super) struct Place<'a> {
    pub root: Root<'a>,
    /// The names of the members that lead from the root to it.
    pub keys: Vec<Value<'a>>,
}

#[derive(Clone)]
pub(super) enum Root<'a> {
    Global(&'a str),
    Local(usize),
    /// The place that a value points to. It is known to be a pointer.
    Target(Value<'a>),
}

pub(super) enum Step<'a> {
    /// Gives what a place holds. A structure is not copied, so the result must be used or copied before any assignment.
    Read(Place<'a>),
    /// The same for a member of a value that is in no place.
    Member(Value<'a>, Value<'a>),
    Copy(Value<'a>),
    /// Assigns a place. Its result is not used.
    Store(Place<'a>, Value<'a>),
    Address(Place<'a>),
    Revision(Place<'a>),
    Isolate(Place<'a>),
    /// Gives its operand as the name of a member, or fails.
    Key(Value<'a>),
    /// Gives its operand if that is a pointer, or fails.
    Pointer(Value<'a>),
    Binary(BinaryOp, Value<'a>, Value<'a>),
    Not(Value<'a>),
    And(Value<'a>, Value<'a>),
    Or(Value<'a>, Value<'a>),
    /// `do body while test`
    Repeat(Value<'a>, Value<'a>),
    Function(Box<Function<'a>>),
    /// Calls what a place holds once the arguments are known.
    Call(Place<'a>, Vec<Value<'a>>),
    CallValue(Value<'a>, Vec<Value<'a>>),
    /// Calls the function of the operator with this key.
    Operator(Arc<str>, Vec<Value<'a>>),
    Return(Value<'a>),
}
