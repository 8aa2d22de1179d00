//! Checking a body, and its statements.
//!
//! The resolved tree has only expressions, so each statement becomes one whose value is not used. The first error ends
//! the check of a body.

use odc_syntax::Outcome;
use odc_syntax::diagnostics::clip;
use odc_syntax::source::Span;
use odc_syntax::tree::{Expr, ExprKind, Function, Loop, Variable};

use super::build::{self, Atom};
use super::{Checker, Form, Local, primitives};
use crate::o3::kind::Kind;
use crate::o3::syntax::{
    CREATE, Node, SELF, always_returns, assigned_value, branches, first_child, initialisers, name_of, operands, part,
    statements,
};
use crate::o3::types::{BOOL, BodyId, TypeId};

impl<'a> Checker<'_, 'a> {
    /// `span` is where the body's name stands.
    pub(super) fn function(mut self, id: BodyId, form: Form, span: Span) -> Outcome<Function> {
        let (body, name) = (self.lowering.types.body(id).clone(), self.lowering.types.body_name(id));
        let Some(proc) = self.lowering.types.syntax_of(id) else {
            let parameters = Vec::from_iter((form != Form::Method).then(|| self.lowering.local()));
            return Ok(self.lowering.function(name, span, parameters, primitives::body_of_any(body.name, span)));
        };
        let (mut parameters, mut code) = (Vec::new(), Vec::new());

        // The initialisers come before the parameters are declared, and so do not see them.
        if body.name == CREATE {
            let object = self.declare(SELF, self.owner);
            if form == Form::Advised {
                parameters.push(object);
            } else {
                code.push(build::declare(object, self.lowering.new_object(self.owner, span), span));
            }
            code.extend(self.initialisers(body.origin)?);
        }
        let scope = self.locals.open();
        for (position, (parameter, &of)) in proc.all(Kind::Parameter).zip(body.header.parameters.iter()).enumerate() {
            self.charge(0, parameter.span())?;
            match name_of(parameter) {
                name if position > 0 || form != Form::Method => parameters.push(self.declare(name, of)),
                SELF => self.locals.declare(SELF, Local { value: Atom::This, of }),
                // Under any other name it can be assigned.
                name => code.push(build::declare(self.declare(name, of), Atom::This.at(span), span)),
            }
        }
        let block = part(proc, Kind::Block);
        code.extend(self.statements(block, scope)?);
        if let Some(result) = self.result.filter(|_| !always_returns(block)) {
            let result = &self.lowering.types[result].name;
            return Err(self.error(span, format!("`{name}` can reach its end without returning its `{result}`")));
        }
        Ok(self.lowering.function(name, span, parameters, build::after(code, Expr::zero(span))))
    }

    pub(super) fn unused_initialisers(mut self) -> Outcome<()> {
        self.declare(SELF, self.owner);
        self.initialisers(self.owner).map(drop)
    }

    fn initialisers(&mut self, cluster: TypeId) -> Outcome<Vec<Expr>> {
        let written = self.lowering.types[cluster].module.syntax.into_iter().flat_map(initialisers);
        written.map(|(variable, value)| self.assign_name(part(variable, Kind::Name), value)).collect()
    }

    fn declare(&mut self, name: &'a str, of: TypeId) -> Variable {
        let variable = self.lowering.local();
        self.locals.declare(name, Local { value: Atom::Variable(variable), of });
        variable
    }

    fn block(&mut self, block: Node<'a>) -> Outcome<Expr> {
        let scope = self.locals.open();
        let code = self.statements(block, scope)?;
        self.locals.close(scope);
        Ok(ExprKind::Block(code).at(block.span()))
    }

    fn statements(&mut self, block: Node<'a>, scope: usize) -> Outcome<Vec<Expr>> {
        let mut code = Vec::new();
        for statement in statements(block) {
            self.charge(0, statement.span())?;
            code.push(match statement.kind() {
                Kind::VariableDeclaration => self.local_variable(statement, scope),
                Kind::Assignment => self.assignment(statement),
                Kind::IfStatement => self.conditional(statement),
                Kind::WhileStatement => self.repetition(statement),
                Kind::ReturnStatement => self.returning(statement),
                _ => self.expression(statement).map(|call| call.expr),
            }?);
        }
        Ok(code)
    }

    fn local_variable(&mut self, statement: Node<'a>, scope: usize) -> Outcome<Expr> {
        let (name, span) = (name_of(statement), part(statement, Kind::Name).span());
        self.lowering.types.refuse_self(statement)?;
        if self.locals.declared_in(scope, name) {
            return Err(self.error(span, format!("`{}` is declared twice in this list of statements", clip(name))));
        }
        let of = self.resolve(part(statement, Kind::Type))?;
        let value = match assigned_value(statement) {
            Some(value) => self.typed(value, of, &|| format!("the value of `{}`", clip(name)))?,
            None => primitives::default(of, span),
        };
        Ok(build::declare(self.declare(name, of), value, span))
    }

    fn assignment(&mut self, statement: Node<'a>) -> Outcome<Expr> {
        let (place, value) = (first_child(statement), assigned_value(statement).unwrap_or(statement));
        match place.kind() {
            Kind::Name => self.assign_name(place, value),
            _ => self.postfix(place, Some(value)).map(|call| call.expr),
        }
    }

    fn assign_name(&mut self, name: Node<'a>, value: Node<'a>) -> Outcome<Expr> {
        if name.text() == SELF {
            return Err(self.error(name.span(), "`self` cannot be assigned"));
        }
        let (place, of) = self.variable(name)?;
        let value = self.typed(value, of, &|| format!("the value of `{}`", clip(name.text())))?;
        Ok(build::assign(place, value, name.span()))
    }

    fn conditional(&mut self, statement: Node<'a>) -> Outcome<Expr> {
        let (mut arms, mut otherwise) = (Vec::new(), Expr::zero(statement.span()));
        for (condition, branch) in branches(statement) {
            match condition {
                Some(condition) => arms.push((self.condition(condition)?, self.block(branch)?)),
                None => otherwise = self.block(branch)?,
            }
        }
        Ok(ExprKind::If(arms, Box::new(otherwise)).at(statement.span()))
    }

    fn repetition(&mut self, statement: Node<'a>) -> Outcome<Expr> {
        let test = operands(statement).next().unwrap_or(statement);
        let parts = Loop { test: self.condition(test)?, step: None, body: self.block(part(statement, Kind::Block))? };
        Ok(ExprKind::Loop(Box::new(parts)).at(statement.span().to(test.span())))
    }

    fn condition(&mut self, node: Node<'a>) -> Outcome<Expr> {
        self.typed(node, BOOL, &|| "a condition".into())
    }

    fn returning(&mut self, statement: Node<'a>) -> Outcome<Expr> {
        let value = match operands(statement).next().zip(self.result) {
            Some((value, result)) => self.typed(value, result, &|| "the result".into())?,
            None => Expr::zero(statement.span()),
        };
        Ok(ExprKind::Return(Box::new(value)).at(statement.span()))
    }
}
