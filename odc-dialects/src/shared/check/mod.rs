//! Checking names and types, and building the resolved tree. This file has the declarations.
//!
//! Every function, nested or not, becomes a global one. A variable that a nested function uses becomes
//! a dynamically bound global with a name of its own. Since functions are not values here, the latest
//! call of the enclosing function is always the one whose variable is meant. Which variables those are
//! is known only after their scope, so a program that has any is walked a second time.

mod expressions;
mod statements;

use std::sync::Arc;

use foldhash::{HashMap, HashSet};
use odc_syntax::diagnostics::clip;
use odc_syntax::parser::{MOST_FAULTS, Options, reject};
use odc_syntax::source::{Source, Span};
use odc_syntax::tree::{
    self, Binding, Echo, Expr, ExprKind, Line, LineKind, Program, Scopes, Step, StepKind, Variable,
};
use odc_syntax::{ErrorKind, Fault, Outcome};

use super::{Entry, Kind, Node};

/// What a declaration takes besides its syntax: its meaning, its global, and the line that starts it.
const BYTES_PER_DECLARATION: usize = 512;

pub(crate) fn program<'a>(
    source: &'a Arc<Source>,
    options: &'a Options<'a>,
    root: Node<'a>,
    entry: Entry,
) -> Outcome<Program> {
    let mut captured = HashSet::default();
    loop {
        let known = captured.len();
        let mut checker = Checker::new(source, options, root, captured);
        checker.program(root, entry);
        options.poll()?;
        reject(checker.faults)?;
        if checker.captured.len() == known {
            return Ok(Program { globals: checker.scopes.finish().0, lines: checker.lines, has_closures: false });
        }
        captured = checker.captured;
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Type {
    Int,
    Bool,
    /// That of a string, and of whatever has had its error. It fits everywhere.
    Any,
}

#[derive(Clone)]
enum Meaning {
    /// `level` counts the functions around it, and `offset` is where it is declared.
    Variable {
        variable: Variable,
        of: Type,
        level: usize,
        offset: u32,
    },
    /// Its value, or the global that holds a large one. Each use of that would otherwise be a copy.
    Constant(Result<i32, Variable>),
    Function {
        global: u32,
        parameters: Arc<[Type]>,
        result: Type,
    },
}

struct Checker<'a> {
    source: &'a Arc<Source>,
    options: &'a Options<'a>,
    scopes: Scopes<'a, Meaning>,
    /// The offsets of the declarations that nested functions use.
    captured: HashSet<u32>,
    /// Under dynamic binding, a function may use any variable that a caller might have declared.
    declared_anywhere: HashMap<&'a str, Type>,
    top_level_functions: HashSet<&'a str>,
    /// The result types of the functions around the current node.
    results: Vec<Type>,
    /// The name of the outermost of those functions.
    outermost: &'a str,
    lines: Vec<Line>,
    faults: Vec<Fault>,
}

impl Type {
    /// The type that a declaration names. Isshiki names none, and has only integers.
    fn of(declaration: Node<'_>) -> Self {
        if declaration.child(Kind::Bool).is_some() { Self::Bool } else { Self::Int }
    }

    fn name(self) -> &'static str {
        if self == Self::Bool { "a `bool`" } else { "an `int`" }
    }
}

impl<'a> Checker<'a> {
    fn new(source: &'a Arc<Source>, options: &'a Options<'a>, root: Node<'a>, captured: HashSet<u32>) -> Self {
        let mut declared_anywhere = HashMap::default();
        if options.binding == Binding::Dynamic {
            root.walk(&mut |node| {
                if node.kind() == Kind::VariableDeclaration {
                    let of = declared_anywhere.entry(name_of(node).text()).or_insert(Type::of(node));
                    *of = if *of == Type::of(node) { *of } else { Type::Any };
                }
            });
        }
        let top_level_functions =
            root.all(Kind::FunctionDeclaration).map(|function| name_of(function).text()).collect();
        let (scopes, results, lines, faults) = Default::default();
        Self {
            source,
            options,
            scopes,
            captured,
            declared_anywhere,
            top_level_functions,
            results,
            outermost: "",
            lines,
            faults,
        }
    }

    fn program(&mut self, root: Node<'a>, entry: Entry) {
        // Top-level variables are globals, which may hold the values of an earlier run.
        for declaration in self.declarations(root, 0) {
            if let ExprKind::Declare(variable, value) = declaration.kind {
                self.evaluate(statements::assign(variable, *value, declaration.span));
            }
        }
        let start = match entry {
            Entry::Main => self.main(root),
            Entry::Statement => statements::statements_of(root).next().map(|statement| self.main_statement(statement)),
        };
        if let Some((global, span)) = start {
            self.evaluate(call(ExprKind::Variable(Variable::Global(global)), Vec::new(), span));
        }
    }

    fn main(&mut self, root: Node<'a>) -> Option<(u32, Span)> {
        let name = root.all(Kind::FunctionDeclaration).map(name_of).find(|name| name.text() == "main");
        match (name, self.scopes.find("main")) {
            (Some(name), Some(Meaning::Function { global, parameters, .. })) if parameters.is_empty() => {
                return Some((*global, name.span()));
            }
            (Some(name), _) => self.error(name.span(), "`main` takes no parameters"),
            (None, _) => self.error(Span::at(0), "the program has no function `main`"),
        }
        None
    }

    /// The statement becomes a function, since it may `return`.
    fn main_statement(&mut self, statement: Node<'a>) -> (u32, Span) {
        let (global, span) = (self.scopes.global("main.statement"), statement.span());
        self.results.push(Type::Int);
        let body = ExprKind::Block(vec![self.statement(statement), Expr::zero(span)]).at(span);
        self.define(global, tree::Function { name: "main".into(), span, parameters: Vec::new(), body });
        (global, span)
    }

    /// Declares all that `block` does, in `scope`, and gives the statements that start its variables.
    fn declarations(&mut self, block: Node<'a>, scope: usize) -> Vec<Expr> {
        // A block's functions may call one another, in whichever order they stand.
        let globals: Vec<_> =
            block.all(Kind::FunctionDeclaration).map(|function| self.declare_function(function, scope)).collect();
        let mut globals = globals.into_iter();
        let mut statements = Vec::new();
        for node in
            block.children().filter(|node| node.kind().is_declaration()).take_while(|_| !self.options.should_stop())
        {
            match node.kind() {
                Kind::VariableDeclaration => {
                    let zero = Box::new(Expr::zero(node.span()));
                    statements.push(ExprKind::Declare(self.declare_variable(node, scope), zero).at(node.span()));
                }
                Kind::ConstantDeclaration => self.declare_constant(node, scope),
                _ => self.function(node, globals.next().unwrap_or_default()),
            }
        }
        statements
    }

    fn declare_function(&mut self, function: Node<'a>, scope: usize) -> u32 {
        let name = name_of(function);
        let global = if self.results.is_empty() { self.scopes.global(name.text()) } else { self.hidden_global(name) };
        let parameters = parameters_of(function).map(Type::of).collect();
        self.declare(name, Meaning::Function { global, parameters, result: Type::of(function) }, scope);
        global
    }

    fn declare_constant(&mut self, declaration: Node<'a>, scope: usize) {
        let (name, span) = (name_of(declaration), declaration.span());
        let value = declaration.children().last().map(|number| self.constant(number)).unwrap_or_default();
        let meaning = i32::try_from(&value).map_err(|_| {
            let global = Variable::Global(self.hidden_global(name));
            self.evaluate(statements::assign(global, ExprKind::integer(value).at(span), span));
            global
        });
        self.declare(name, Meaning::Constant(meaning), scope);
    }

    fn declare_variable(&mut self, declaration: Node<'a>, scope: usize) -> Variable {
        let (name, level) = (name_of(declaration), self.results.len());
        let offset = name.span().start;
        let variable = match self.options.binding {
            Binding::Static if self.captured.contains(&offset) => Variable::Global(self.hidden_global(name)),
            Binding::Static if level > 0 => self.scopes.variable(name.text(), Binding::Static),
            _ => self.named_global(name.text()),
        };
        self.declare(name, Meaning::Variable { variable, of: Type::of(declaration), level, offset }, scope);
        variable
    }

    /// Binding a variable dynamically must not hide a function of the same name from its other callers.
    fn named_global(&mut self, name: &str) -> Variable {
        let is_taken = self.top_level_functions.contains(name);
        Variable::Global(if is_taken {
            self.scopes.global(&format!("{name}.variable"))
        } else {
            self.scopes.global(name)
        })
    }

    /// A global for this declaration alone. Another program in the same engine can have the same one
    /// only by replacing the top-level function that it is in.
    fn hidden_global(&mut self, name: Node<'a>) -> u32 {
        self.scopes.global(&format!("{}.{}.{}", clip(self.outermost), name.text(), name.span().start))
    }

    fn declare(&mut self, name: Node<'a>, meaning: Meaning, scope: usize) {
        if self.scopes.declared_in(scope, name.text()) {
            self.error(name.span(), format!("`{}` is declared twice in this block", clip(name.text())));
        }
        self.options.charge(BYTES_PER_DECLARATION);
        self.scopes.declare(name.text(), meaning);
    }

    fn function(&mut self, node: Node<'a>, global: u32) {
        let (name, scope) = (name_of(node), self.scopes.open());
        let Some(body) = statements::statements_of(node).last() else { return };
        if self.results.is_empty() {
            self.outermost = name.text();
        }
        self.results.push(Type::of(node));
        let parameters = parameters_of(node).map(|parameter| self.declare_variable(parameter, scope)).collect();
        let statements = vec![self.statement(body), Expr::zero(name.span())];
        self.results.pop();
        self.scopes.close(scope);

        // Only MiniC, which has no keyword `function`, demands a `return`, and not of its `main`.
        let must_return = node.child(Kind::Function).is_none() && (name.text() != "main" || !self.results.is_empty());
        if must_return && !statements::always_returns(body) {
            self.error(
                name.span(),
                format!("`{}` can reach its end without returning {}", clip(name.text()), Type::of(node).name()),
            );
        }
        let body = ExprKind::Block(statements).at(body.span());
        self.define(global, tree::Function { name: name.text().into(), span: name.span(), parameters, body });
    }

    fn define(&mut self, global: u32, function: tree::Function) {
        self.lines.push(Line { span: function.span, kind: LineKind::Function(global, function) });
    }

    fn evaluate(&mut self, expr: Expr) {
        self.lines.push(Line { span: expr.span, kind: LineKind::Evaluate(expr, Echo::Quiet) });
    }

    fn error(&mut self, span: Span, message: impl Into<String>) {
        self.report(Fault::new(ErrorKind::Type, message), span);
    }

    fn report(&mut self, fault: Fault, span: Span) {
        if self.faults.len() < MOST_FAULTS {
            self.faults.push(fault.at(self.source.place(span)));
        }
    }
}

/// The tree has no syntax errors, so every declaration, assignment and call has its name.
fn name_of(node: Node<'_>) -> Node<'_> {
    node.child(Kind::Name).unwrap_or(node)
}

fn parameters_of(function: Node<'_>) -> impl Iterator<Item = Node<'_>> {
    function.all(Kind::Parameters).flat_map(|list| list.all(Kind::VariableDeclaration))
}

fn call(callee: ExprKind, arguments: Vec<Expr>, span: Span) -> Expr {
    ExprKind::Path(Box::new(callee.at(span)), vec![Step { kind: StepKind::Call(arguments), span }]).at(span)
}
