//! From steps to the resolved tree. This file has lines, functions, statements and the pieces that all are built of.
//!
//! A statement becomes a block, in which each step declares a local for its result. No local is ever assigned: an Essen
//! variable is an object with a value and a revision, so a closure captures only what cannot change. A global's object
//! is in a hidden global of the engine, which compiled code takes for a constant.

mod control;
mod operations;

use std::sync::Arc;

use foldhash::HashSet;
use odc_syntax::Outcome;
use odc_syntax::parser::Options;
use odc_syntax::source::{Source, Span};
use odc_syntax::tree::{
    self, Assignment, Binding, Echo, Expr, ExprKind, Hook, Library, LineKind, Literal, Program, Scopes, StepKind, Try,
    Variable,
};

use super::steps::{Block, Function, Line, Statement, Step, Storage, Value};
use super::support::hidden;

/// The most that an expression takes, with its box or its share of a list.
const BYTES_PER_EXPRESSION: usize = 112;

struct Lowerer<'a> {
    options: &'a Options<'a>,
    scopes: Scopes<'a, ()>,
    /// The Essen globals that have been met, and the assignments that will give the newest of them their cells.
    variables: HashSet<&'a str>,
    bindings: Vec<Expr>,
    frame: Frame,
    row: Row,
    /// How many more standard functions may be inside each other as plain control flow.
    guards_left: usize,
    /// Where all that is built now comes from.
    span: Span,
}

/// The innermost Essen function.
#[derive(Default)]
struct Frame {
    locals: Vec<(Variable, Storage)>,
    /// Whether the code is in a closure inside it, which `return` cannot simply leave.
    is_in_closure: bool,
    /// What tells one call of it from another, if such a `return` needs that.
    call: Option<Variable>,
}

/// The current statement.
#[derive(Default)]
struct Row {
    code: Vec<Expr>,
    results: Vec<Atom>,
}

/// A value that costs nothing to use again.
#[derive(Clone, Copy)]
enum Atom {
    Null,
    Small(i32),
    Local(Variable),
    /// A local with ODC's `true` or `false`, which stands for 1 or 0.
    Truth(Variable),
}

/// How much of a value is needed.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Need {
    Effect,
    Truth,
    Value,
}

pub(super) fn program<'a>(
    source: &Arc<Source>,
    options: &'a Options<'a>,
    support: &'static Library,
    lines: Vec<Line<'a>>,
) -> Outcome<Program> {
    let mut lowerer = Lowerer::new(options);
    let require = lowerer.call(lowerer.literal(Literal::Hook(Hook::Require(support))), Vec::new());
    let (mut lowered, count) = (vec![quiet(require)], lines.len());
    for (index, line) in lines.into_iter().enumerate() {
        let lines = match line {
            Line::Statement(statement) => {
                // The last value goes to the host.
                vec![quiet(lowerer.statement(&statement, if index + 1 == count { Need::Value } else { Need::Effect }))]
            }
            Line::Operator { key, header, function, span } => lowerer.declaration(&key, header, function, span),
        };
        lowerer.poll(source)?;
        lowered.extend(lowerer.bindings.drain(..).map(quiet).chain(lines));
    }
    Ok(lowerer.finish(lowered))
}

/// A program whose value is a function that runs `statements`.
pub(super) fn string<'a>(
    source: &Arc<Source>,
    options: &'a Options<'a>,
    statements: &[Statement<'a>],
) -> Outcome<Program> {
    let mut lowerer = Lowerer::new(options);
    let code = lowerer.closure("<eval>", |lowerer| lowerer.statements(statements, Need::Value));
    lowerer.poll(source)?;
    let lines = lowerer.bindings.drain(..).chain([code]).map(quiet).collect();
    Ok(lowerer.finish(lines))
}

fn quiet(expr: Expr) -> tree::Line {
    tree::Line { span: expr.span, kind: LineKind::Evaluate(expr, Echo::Quiet) }
}

impl<'a> Lowerer<'a> {
    fn new(options: &'a Options<'a>) -> Self {
        Self {
            options,
            scopes: Scopes::default(),
            variables: HashSet::default(),
            bindings: Vec::new(),
            frame: Frame::default(),
            row: Row::default(),
            guards_left: control::MOST_GUARDS,
            span: Span::default(),
        }
    }

    /// Once the work should stop, parts are left out. So this must pass before anything is delivered.
    fn poll(&self, source: &Arc<Source>) -> Outcome<()> {
        self.options.poll().map_err(|fault| fault.at(source.place(self.span)))
    }

    fn finish(self, lines: Vec<tree::Line>) -> Program {
        Program { globals: self.scopes.finish().0, lines, has_closures: true }
    }

    /// Defines an operator's function, and makes the operator known to the strings that are read from then on.
    fn declaration(&mut self, key: &str, header: &str, function: Option<Function<'a>>, span: Span) -> Vec<tree::Line> {
        self.span = span;
        let declaration = format!("{header}{{{}}};", if function.is_some() { key } else { "" });
        let declare = quiet(self.support("declare", vec![self.text(key), self.text(&declaration)]));
        let define = function.map(|function| LineKind::Function(self.operator(key), self.function(&function)));
        define.map(|kind| tree::Line { kind, span }).into_iter().chain([declare]).collect()
    }

    fn function(&mut self, function: &Function<'a>) -> tree::Function {
        let (mut code, mut parameters, mut locals) = (Vec::new(), Vec::new(), Vec::new());
        for (index, &storage) in function.locals.iter().enumerate().take_while(|_| !self.options.should_stop()) {
            let parameter = (index < function.arity).then(|| self.fresh());
            let local = parameter.filter(|_| storage != Storage::Cell).unwrap_or_else(|| {
                let (cell, first) = (self.fresh(), self.atom_value(parameter.map_or(Atom::Null, Atom::Local)));
                let new = self.construct("Cell", vec![first]);
                code.push(self.make(ExprKind::Declare(cell, Box::new(new))));
                cell
            });
            parameters.extend(parameter);
            locals.push((local, storage));
        }

        let outer = std::mem::replace(&mut self.frame, Frame { locals, ..Frame::default() });
        let mut body = self.inline(&function.body, Need::Value);
        if let Some(call) = std::mem::replace(&mut self.frame, outer).call {
            code.push(self.make(ExprKind::Declare(call, Box::new(self.make(ExprKind::List(Vec::new()))))));
            let error = self.fresh();
            let handler = self.support("arrive", vec![self.variable(call), self.variable(error)]);
            body = self.make(ExprKind::Try(Box::new(Try { body, error: Some(error), handler })));
        }
        code.push(body);
        tree::Function {
            name: function.name.into(),
            span: self.span,
            parameters,
            body: self.make(ExprKind::Block(code)),
        }
    }

    /// The code of `block`, to run where it stands.
    fn inline(&mut self, block: &Block<'a>, need: Need) -> Expr {
        let outer = std::mem::replace(&mut self.span, block.span);
        let code = match &block.statements {
            Ok(statements) => self.statements(statements, need),
            Err(fault) => {
                self.span = fault.place.as_ref().map_or(block.span, |place| place.span);
                let help = fault.help.iter().map(|help| format!(" ({help})")).collect::<String>();
                self.support("malformed", vec![self.text(&(fault.message.clone() + &help))])
            }
        };
        self.span = outer;
        code
    }

    /// A function of no parameters, with the body that `body` builds.
    fn closure(&mut self, name: &str, body: impl FnOnce(&mut Self) -> Expr) -> Expr {
        let (span, was_in_closure) = (self.span, std::mem::replace(&mut self.frame.is_in_closure, true));
        let body = self.scope(body);
        self.frame.is_in_closure = was_in_closure;
        self.make(ExprKind::Closure(Box::new(tree::Function { name: name.into(), span, parameters: Vec::new(), body })))
    }

    fn statements(&mut self, statements: &[Statement<'a>], need: Need) -> Expr {
        let Some((last, earlier)) = statements.split_last() else { return self.null(need) };
        let earlier = earlier.iter().take_while(|_| !self.options.should_stop());
        let mut code: Vec<_> = earlier.map(|statement| self.statement(statement, Need::Effect)).collect();
        code.push(self.statement(last, need));
        self.make(ExprKind::Block(code))
    }

    fn statement(&mut self, statement: &Statement<'a>, need: Need) -> Expr {
        let outer = std::mem::take(&mut self.row.results);
        self.span = statement.span;
        let code = self.scope(|lowerer| {
            for (index, (step, span)) in statement.steps.iter().enumerate() {
                if lowerer.options.should_stop() {
                    return Expr::zero(*span);
                }
                lowerer.span = *span;
                if index + 1 == statement.steps.len() && matches!(statement.value, Value::Result(last) if last == index)
                {
                    return lowerer.last_step(step, need);
                }
                let result = lowerer.result_of(step);
                lowerer.row.results.push(result);
            }
            if need == Need::Effect { Expr::zero(statement.span) } else { lowerer.value(&statement.value) }
        });
        self.row.results = outer;
        Expr { span: statement.span, ..code }
    }

    /// The step that gives its statement its value.
    fn last_step(&mut self, step: &Step<'a>, need: Need) -> Expr {
        if let (Step::Copy(value), Need::Effect | Need::Truth) = (step, need) {
            return self.truth(value);
        }
        let code = self.step(step, need);
        if need == Need::Value && operations::gives_truth(step) { self.one_or_zero(code) } else { code }
    }

    fn result_of(&mut self, step: &Step<'a>) -> Atom {
        let code = self.step(step, Need::Value);
        if matches!(step, Step::Store(..)) {
            self.row.code.push(code);
            return Atom::Null;
        }
        let local = self.keep(code);
        if operations::gives_truth(step) { Atom::Truth(local) } else { Atom::Local(local) }
    }

    /// What `build` gives, after the declarations that it has made.
    fn scope(&mut self, build: impl FnOnce(&mut Self) -> Expr) -> Expr {
        let outer = std::mem::take(&mut self.row.code);
        let last = build(self);
        let mut code = std::mem::replace(&mut self.row.code, outer);
        if code.is_empty() {
            return last;
        }
        code.push(last);
        code.shrink_to_fit();
        self.make(ExprKind::Block(code))
    }

    /// A local with the value of `code`.
    fn keep(&mut self, code: Expr) -> Variable {
        if let ExprKind::Variable(local @ Variable::Local(_)) = code.kind {
            return local;
        }
        let local = self.fresh();
        self.row.code.push(self.make(ExprKind::Declare(local, Box::new(code))));
        local
    }

    fn fresh(&mut self) -> Variable {
        self.scopes.variable("", Binding::Static)
    }

    fn value(&mut self, value: &Value<'a>) -> Expr {
        match value {
            Value::Null => self.atom_value(Atom::Null),
            Value::Integer(integer) => self.make(ExprKind::integer(integer.clone())),
            Value::Real { significand, .. } if significand.is_zero() => self.literal(Literal::Float(0.0)),
            Value::Real { significand, exponent } => {
                let parts = [ExprKind::integer(significand.clone()), ExprKind::Small(*exponent)];
                self.construct("Real", parts.map(|part| self.make(part)).into())
            }
            Value::Text(text) => self.text(text),
            Value::Block(block) => {
                let code = self.closure("<block>", |lowerer| lowerer.inline(block, Need::Value));
                self.construct("Block", vec![self.text(block.text), code])
            }
            Value::Result(step) => self.atom_value(self.row.results[*step]),
        }
    }

    fn values(&mut self, values: &[Value<'a>]) -> Vec<Expr> {
        values.iter().take_while(|_| !self.options.should_stop()).map(|value| self.value(value)).collect()
    }

    /// Something that is true if `value` is.
    fn truth(&mut self, value: &Value<'a>) -> Expr {
        match *value {
            Value::Result(step) if let Atom::Truth(local) = self.row.results[step] => self.variable(local),
            _ => self.value(value),
        }
    }

    fn atom(&mut self, value: &Value<'a>) -> Atom {
        let code = self.value(value);
        if let ExprKind::Small(small) = code.kind { Atom::Small(small) } else { Atom::Local(self.keep(code)) }
    }

    fn atom_value(&mut self, atom: Atom) -> Expr {
        match atom {
            Atom::Null => self.global("null"),
            Atom::Small(small) => self.make(ExprKind::Small(small)),
            Atom::Local(local) => self.variable(local),
            Atom::Truth(local) => self.one_or_zero(self.variable(local)),
        }
    }

    fn null(&mut self, need: Need) -> Expr {
        self.atom_value(if need == Need::Value { Atom::Null } else { Atom::Small(0) })
    }

    fn one_or_zero(&self, test: Expr) -> Expr {
        self.choice(test, self.make(ExprKind::Small(1)), self.make(ExprKind::Small(0)))
    }

    /// The cell of the Essen global `name`.
    fn cell(&mut self, name: &'a str) -> Expr {
        let global = format!("variable.{name}");
        if self.variables.insert(name) {
            self.options.charge(2 * name.len() + BYTES_PER_EXPRESSION);
            let (place, value) = (self.global(&global), self.support("variable", vec![self.text(name)]));
            self.bindings.push(self.make(ExprKind::Assign(Box::new(Assignment { place, op: None, value }))));
        }
        self.global(&global)
    }

    /// The global with the function of the operator that has `key`.
    fn operator(&mut self, key: &str) -> u32 {
        self.scopes.global(&hidden(&format!("operator.{key}")))
    }

    fn global(&mut self, name: &str) -> Expr {
        let global = self.scopes.global(&hidden(name));
        self.variable(Variable::Global(global))
    }

    /// A call of the function `name` of the run-time support.
    fn support(&mut self, name: &str, arguments: Vec<Expr>) -> Expr {
        let callee = self.global(name);
        self.call(callee, arguments)
    }

    fn construct(&mut self, class: &str, arguments: Vec<Expr>) -> Expr {
        let class = self.global(class);
        self.make(ExprKind::New(Box::new(class), arguments))
    }

    fn call(&self, callee: Expr, arguments: Vec<Expr>) -> Expr {
        self.path(callee, StepKind::Call(arguments))
    }

    fn path(&self, base: Expr, kind: StepKind) -> Expr {
        self.make(ExprKind::Path(Box::new(base), vec![tree::Step { kind, span: self.span }]))
    }

    fn choice(&self, test: Expr, then: Expr, otherwise: Expr) -> Expr {
        self.make(ExprKind::If(vec![(test, then)], Box::new(otherwise)))
    }

    fn variable(&self, variable: Variable) -> Expr {
        self.make(ExprKind::Variable(variable))
    }

    fn text(&self, text: &str) -> Expr {
        self.options.charge(text.len());
        self.literal(Literal::Text(if self.options.should_stop() { "" } else { text }.into()))
    }

    fn literal(&self, literal: Literal) -> Expr {
        self.make(ExprKind::Literal(Box::new(literal)))
    }

    fn make(&self, kind: ExprKind) -> Expr {
        self.options.charge(BYTES_PER_EXPRESSION);
        kind.at(self.span)
    }
}
