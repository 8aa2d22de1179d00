//! Checking expressions. Every operator but `!`, `&&`, `||` and a comparison with `nil` is a call of a method.
//!
//! A run of operators or suffixes is flat in the text, but each of its calls wraps the one before. A [`Pipeline`] keeps
//! the tree from growing deep with it.

use odc_syntax::Outcome;
use odc_syntax::diagnostics::{clip, counted};
use odc_syntax::odc::literal;
use odc_syntax::parser::parse_integer;
use odc_syntax::source::Span;
use odc_syntax::tree::{Expr, ExprKind, StepKind, Variable};

use super::build::{self, Atom};
use super::{BYTES_PER_NODE, Checker, Local, primitives};
use crate::o3::kind::Kind;
use crate::o3::syntax::{Node, SELF, first_child, name_of, operands, part};
use crate::o3::types::{ANY, BOOL, INT, STRING, Sort, TypeId};

/// How many calls of a run may wrap one another before their value goes into a local.
const MOST_WRAPPED: usize = 2;

pub(super) struct Typed {
    pub expr: Expr,
    of: Static,
    /// All of its text. The span of `expr` is what an error at run time should mark.
    span: Span,
}

/// What is known of a value before the program runs.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Static {
    Type(TypeId),
    /// It is `nil`, whose value depends on the type that it is to fit.
    Nil,
    /// It is a call without a result.
    Nothing,
}

impl Typed {
    fn new(expr: Expr, of: Option<TypeId>, span: Span) -> Self {
        Self { expr, of: of.map_or(Static::Nothing, Static::Type), span }
    }
}

/// The statements that have computed a run so far, into one local.
#[derive(Default)]
struct Pipeline {
    statements: Vec<Expr>,
    local: Option<Variable>,
    wrapped: usize,
}

impl Pipeline {
    /// Makes `value` ready to be wrapped in one more call.
    fn pass(&mut self, value: Typed, checker: &mut Checker<'_, '_>) -> Typed {
        self.wrapped += 1;
        if self.wrapped <= MOST_WRAPPED {
            return value;
        }
        let Typed { expr, of, span } = value;
        let local = *self.local.get_or_insert_with(|| checker.lowering.local());
        self.statements.push(if self.statements.is_empty() {
            build::declare(local, expr, span)
        } else {
            build::assign(Atom::Variable(local).at(span), expr, span)
        });
        self.wrapped = 1;
        Typed { expr: Atom::Variable(local).at(span), of, span }
    }

    fn finish(self, value: Typed) -> Typed {
        Typed { expr: build::after(self.statements, value.expr), ..value }
    }
}

impl<'a> Checker<'_, 'a> {
    pub(super) fn expression(&mut self, node: Node<'a>) -> Outcome<Typed> {
        self.charge(2 * node.text().len(), node.span())?;
        match node.kind() {
            Kind::Parenthesized => self.expression(operands(node).next().unwrap_or(node)),
            Kind::DirectCall => self.direct_call(node),
            Kind::Postfix => self.postfix(node, None),
            Kind::Prefixed => self.prefixed(node),
            Kind::Chain if node.child(Kind::And).or(node.child(Kind::Or)).is_some() => self.logical(node),
            Kind::Chain => self.chain(node),
            _ => self.token(node),
        }
    }

    /// An expression that must fit `wanted`. `role` says what it is for.
    pub(super) fn typed(&mut self, node: Node<'a>, wanted: TypeId, role: &dyn Fn() -> String) -> Outcome<Expr> {
        let value = self.expression(node)?;
        self.fit(value, wanted, role)
    }

    fn fit(&mut self, value: Typed, wanted: TypeId, role: &dyn Fn() -> String) -> Outcome<Expr> {
        if value.of == Static::Nil {
            return Ok(primitives::default(wanted, value.span));
        }
        let given = self.type_of(&value)?;
        let types = &mut self.lowering.types;
        if types.is_subtype(given, wanted, value.span)? {
            return Ok(value.expr);
        }
        let message = format!("{} must fit `{}`, but this is `{}`", role(), types[wanted].name, types[given].name);
        let fault = types.error(value.span, message);
        Err(match (types[given].module.sort, types[wanted].module.sort) {
            (Sort::Cluster, Sort::Interface) => {
                fault.with_help("having the right procs is not enough: a metacluster gets supertypes by `add_super`")
            }
            _ => fault,
        })
    }

    fn type_of(&self, value: &Typed) -> Outcome<TypeId> {
        match value.of {
            Static::Type(id) => Ok(id),
            Static::Nil => Err(self.error(value.span, "`nil` has no methods, and no operators but `=` and `!=`")),
            Static::Nothing => Err(self.error(value.span, "this call has no result, so it can only be a statement")),
        }
    }

    fn token(&mut self, token: Node<'a>) -> Outcome<Typed> {
        let (span, types) = (token.span(), &self.lowering.types);
        let (expr, of) = match token.kind() {
            Kind::Nil => return Ok(Typed { expr: Expr::zero(span), of: Static::Nil, span }),
            Kind::True | Kind::False => (build::truth(token.kind() == Kind::True, span), BOOL),
            Kind::Text => (build::text(&literal::unquote(token.text()).unwrap_or_default(), span), STRING),
            Kind::Integer => {
                let value = parse_integer(token.text(), 10, types.options.limits.integer_bits);
                (ExprKind::integer(value.map_err(|fault| fault.at(types.source.place(span)))?).at(span), INT)
            }
            _ => self.variable(token)?,
        };
        Ok(Typed::new(expr, Some(of), span))
    }

    /// The place that a bare name means, and its type.
    pub(super) fn variable(&mut self, token: Node<'a>) -> Outcome<(Expr, TypeId)> {
        let (name, span) = (token.text(), token.span());
        if let Some(local) = self.locals.find(name) {
            return Ok((local.value.at(span), local.of));
        }
        let variables = &self.lowering.types[self.owner].variables;
        let Some(&of) = variables.get(name) else {
            let fault = self.error(span, format!("`{}` is not declared", clip(name)));
            return Err(fault.suggesting(name, self.locals.names().chain(variables.names())));
        };
        let Some(&Local { value, of: self_type }) = self.locals.find(SELF) else {
            let fault =
                self.error(span, format!("the variable `{}` belongs to an object, and there is none here", clip(name)));
            return Err(fault.with_help("only `create`, and a proc whose first parameter is `self`, can use it"));
        };
        let may_be_primitive =
            self_type == ANY || matches!(self.lowering.types[self_type].module.sort, Sort::Primitive(_));
        let object = match value {
            Atom::Variable(_) if may_be_primitive => {
                self.charge(4 * BYTES_PER_NODE, span)?;
                primitives::as_object(value, name, span)
            }
            Atom::Variable(_) | Atom::This | Atom::Small(_) => value.at(span),
        };
        Ok((build::step(object, StepKind::Member(self.lowering.field_name(name, of)), span), of))
    }

    fn direct_call(&mut self, node: Node<'a>) -> Outcome<Typed> {
        let callee = part(node, Kind::ProcName);
        let (owner, name) = (self.resolve(part(callee, Kind::Type))?, name_of(callee));
        let signature = self.lowering.callable(owner, name, callee.span())?;
        let given: Vec<_> =
            operands(part(node, Kind::Arguments)).map(|it| self.expression(it)).collect::<Outcome<_>>()?;
        let arguments = self.arguments(owner, name, &signature.parameters, given, callee.span())?;
        Ok(Typed::new(self.lowering.direct_call(owner, name, arguments, callee.span()), signature.result, node.span()))
    }

    fn arguments(
        &mut self,
        owner: TypeId,
        name: &str,
        parameters: &[TypeId],
        given: Vec<Typed>,
        span: Span,
    ) -> Outcome<Vec<Expr>> {
        if given.len() != parameters.len() {
            let (proc, wanted) = (self.lowering.types.proc_name(owner, name), counted(parameters.len(), "argument"));
            return Err(self.error(span, format!("`{proc}` takes {wanted} here, but is given {}", given.len())));
        }
        let (owner, mut arguments) = (self.lowering.types[owner].name.clone(), Vec::with_capacity(given.len()));
        for ((value, &wanted), position) in given.into_iter().zip(parameters).zip(1_usize..) {
            arguments.push(self.fit(value, wanted, &|| format!("argument {position} of `${owner}${}`", clip(name)))?);
        }
        Ok(arguments)
    }

    /// `receiver!name(given)`. `at` is the operator or the suffix.
    fn send(&mut self, receiver: Typed, name: &str, given: Vec<Typed>, at: Span) -> Outcome<Typed> {
        self.charge(name.len(), at)?;
        let (of, types) = (self.type_of(&receiver)?, &mut self.lowering.types);
        let (owner, signature) = match types.method(of, name, at)? {
            Some(signature) => (of, signature),
            None if let Some(signature) = types.method(ANY, name, at)? => (ANY, signature),
            None => {
                let fault = types.error(at, format!("`{}` has no method `{}`", types[of].name, clip(name)));
                return Err(match types[of].procs.get(name) {
                    Some(_) => fault.with_help(format!("that proc is called as `{}(..)`", types.proc_name(of, name))),
                    None => fault.suggesting(name, types[of].procs.names()),
                });
            }
        };
        let span = given.last().map_or(at, |last| last.span);
        let span = Span { start: receiver.span.start.min(at.start), end: receiver.span.end.max(at.end).max(span.end) };
        let mut arguments = self.arguments(owner, name, &signature.parameters[1..], given, at)?;
        let expr = match self.lowering.types[of].module.sort {
            Sort::Primitive(primitive) if owner == of => {
                arguments.insert(0, receiver.expr);
                self.lowering.primitive(primitive, of, name, arguments, at)
            }
            Sort::Any | Sort::Primitive(_) => self.lowering.send_to_any(receiver.expr, name, at),
            Sort::Cluster | Sort::Interface | Sort::Metacluster | Sort::Metaproc | Sort::None => {
                build::method(receiver.expr, name, arguments, at)
            }
        };
        Ok(Typed::new(expr, signature.result, span))
    }

    /// With a value that is `assigned`, the last suffix stores that.
    pub(super) fn postfix(&mut self, node: Node<'a>, assigned: Option<Node<'a>>) -> Outcome<Typed> {
        let (mut value, mut pipeline) = (self.expression(first_child(node))?, Pipeline::default());
        let mut suffixes = node.children().skip(1).peekable();
        while let Some(suffix) = suffixes.next() {
            let stored = assigned.filter(|_| suffixes.peek().is_none());
            let (name, written) = match (suffix.kind(), stored) {
                (Kind::Subscript, None) => ("fetch".into(), Some(suffix)),
                (Kind::Subscript, Some(_)) => ("store".into(), Some(suffix)),
                (Kind::Property, None) => (format!("get_{}", name_of(suffix)), None),
                (Kind::Property, Some(_)) => (format!("set_{}", name_of(suffix)), None),
                _ => (name_of(suffix).into(), suffix.child(Kind::Arguments)),
            };
            let mut given = Vec::new();
            for argument in written.into_iter().flat_map(operands).chain(stored) {
                given.push(self.expression(argument)?);
            }
            let receiver = pipeline.pass(value, self);
            value = self.send(receiver, &name, given, suffix.span())?;
        }
        Ok(pipeline.finish(value))
    }

    fn prefixed(&mut self, node: Node<'a>) -> Outcome<Typed> {
        let mut operators: Vec<_> = node.children().collect();
        let (mut value, mut pipeline) = (self.expression(operators.pop().unwrap_or(node))?, Pipeline::default());
        for operator in operators.into_iter().rev() {
            let operand = pipeline.pass(value, self);
            value = match operator.kind() {
                Kind::Minus => self.send(operand, "minus", Vec::new(), operator.span()),
                Kind::Plus => self.send(operand, "plus", Vec::new(), operator.span()),
                _ => self.negate(operand, operator, "the operand of `!`"),
            }?;
        }
        Ok(pipeline.finish(value))
    }

    fn negate(&mut self, operand: Typed, operator: Node<'a>, role: &str) -> Outcome<Typed> {
        self.charge(0, operator.span())?;
        let span = Span { start: operand.span.start.min(operator.span().start), ..operand.span };
        let operand = self.fit(operand, BOOL, &|| role.into())?;
        Ok(Typed::new(build::not(operand, operator.span()), Some(BOOL), span))
    }

    fn logical(&mut self, node: Node<'a>) -> Outcome<Typed> {
        let is_conjunction = node.child(Kind::And).is_some();
        let role = || format!("an operand of `{}`", if is_conjunction { "&&" } else { "||" });
        let parts = operands(node).map(|operand| self.typed(operand, BOOL, &role)).collect::<Outcome<_>>()?;
        let kind = if is_conjunction { ExprKind::All(parts) } else { ExprKind::Any(parts) };
        Ok(Typed::new(kind.at(node.span()), Some(BOOL), node.span()))
    }

    fn chain(&mut self, node: Node<'a>) -> Outcome<Typed> {
        let (mut value, mut pipeline) = (self.expression(first_child(node))?, Pipeline::default());
        let mut rest = node.children().skip(1);
        while let (Some(operator), Some(operand)) = (rest.next(), rest.next()) {
            let right = self.expression(operand)?;
            let left = pipeline.pass(value, self);
            value = self.operate(left, operator, right)?;
        }
        Ok(pipeline.finish(value))
    }

    fn operate(&mut self, left: Typed, operator: Node<'a>, right: Typed) -> Outcome<Typed> {
        let (name, at, span) = (method_for(operator.kind()), operator.span(), left.span.to(right.span));
        let value = match (left.of, right.of) {
            (Static::Nil, Static::Nil) if name == "equal" => Typed::new(build::truth(true, at), Some(BOOL), span),
            (Static::Nil, _) | (_, Static::Nil) if name == "equal" => {
                let other = if left.of == Static::Nil { right } else { left };
                let of = self.type_of(&other)?;
                Typed::new(primitives::is_default(other.expr, of, at), Some(BOOL), span)
            }
            _ => self.send(left, name, vec![right], at)?,
        };
        if operator.kind() == Kind::NotEqual {
            self.negate(value, operator, "the result of `equal`")
        } else {
            Ok(value)
        }
    }
}

fn method_for(operator: Kind) -> &'static str {
    match operator {
        Kind::Plus => "add",
        Kind::Minus => "sub",
        Kind::Star => "mul",
        Kind::Slash => "div",
        Kind::Percent => "mod",
        Kind::Less => "lt",
        Kind::LessOrEqual => "le",
        Kind::Greater => "gt",
        Kind::GreaterOrEqual => "ge",
        _ => "equal",
    }
}
