//! Checking each body for each type that has it, and building the resolved tree. This file has types and procs.
//!
//! A type that can be created becomes a class, its variables fields, and its methods the class's. Every other proc
//! becomes a global function, and so does a method that some `$T$p` calls. So the tree is what one would write in ODC.
//!
//! A value looks the same whatever its static type, since a body may take wider parameters than its signature and give
//! a narrower result. Integers, booleans, strings and arrays are the engine's own, and "no object" is its null.

mod build;
mod expressions;
mod primitives;
mod statements;

use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;

use foldhash::{HashMap, HashSet};
use odc_syntax::diagnostics::counted;
use odc_syntax::parser::{MOST_FAULTS, reject};
use odc_syntax::source::{Source, Span};
use odc_syntax::tree::{
    Binding, Class, Echo, Expr, ExprKind, Function, Line, LineKind, Program, Scopes, StepKind, Variable,
};
use odc_syntax::{ErrorKind, Fault, Outcome};

use super::kind::Kind;
use super::syntax::{CREATE, Node, first_child, name_of, part};
use super::types::{BodyId, Definition, INT, Part, Signature, Sort, TypeId, Types};
use build::Atom;

/// What a function or a class takes besides its statements: its names, its global and its line.
const BYTES_PER_DEFINITION: usize = 1024;
/// What the tree of one operand, operator or statement takes. An operation on an array is several nodes.
const BYTES_PER_NODE: usize = 256;

/// `entry_point` is the host's `$T$p`, with the text that it stands in.
pub(super) fn program<'a>(types: Types<'a>, entry_point: Option<(&Arc<Source>, Node<'a>)>) -> Outcome<Program> {
    let (globals, jobs, functions, parts, classes, lines, faults) = Default::default();
    let mut lowering = Lowering { types, globals, verified: 0, jobs, functions, parts, classes, lines, faults };
    let outcome = lowering.everything(entry_point);
    reject(lowering.faults.into_values().chain(outcome.err()).collect())?;
    Ok(Program { globals: lowering.globals.finish().0, lines: lowering.lines, has_closures: false })
}

struct Lowering<'a> {
    types: Types<'a>,
    /// Only numbers the globals and the locals. Each body has its own scopes.
    globals: Scopes<'a, ()>,
    /// How many types have been verified, and have had their procs put among the jobs.
    verified: usize,
    jobs: VecDeque<Job<'a>>,
    /// The procs whose functions are done or among the jobs.
    functions: HashSet<(TypeId, &'a str)>,
    /// The global of each part of a proc that has advice.
    parts: HashMap<(TypeId, BodyId), u32>,
    /// The methods of each type that can be created.
    classes: HashMap<TypeId, Vec<(Arc<str>, Function)>>,
    lines: Vec<Line>,
    /// By their offsets, so that a mistake is reported once however often its text is checked.
    faults: BTreeMap<u32, Fault>,
}

#[derive(Clone, Copy)]
enum Job<'a> {
    Proc(TypeId, &'a str, Form),
    /// Those of a cluster without `create`, which are checked and never run.
    Initialisers(TypeId),
}

/// How a function gets the object that it works on.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Form {
    /// Its first parameter is `this`.
    Method,
    /// It has all its parameters. A `create` makes its object.
    Function,
    /// The same, but a `create` is given its object before its parameters.
    Advised,
}

/// A parameter or a local.
#[derive(Clone, Copy)]
struct Local {
    value: Atom,
    of: TypeId,
}

/// The state of checking one body for one type.
struct Checker<'l, 'a> {
    lowering: &'l mut Lowering<'a>,
    owner: TypeId,
    /// Initialisers that are checked alone are in no body.
    body: Option<BodyId>,
    result: Option<TypeId>,
    locals: Scopes<'a, Local>,
}

impl<'a> Lowering<'a> {
    /// An error in a body is noted, and the others are still checked. Any other error ends the work.
    fn everything(&mut self, entry_point: Option<(&Arc<Source>, Node<'a>)>) -> Outcome<()> {
        self.types.expand_metaclusters()?;
        let start = match entry_point {
            Some((text, root)) => Some(self.named_start(text, first_child(root))?),
            None => self.default_start()?,
        };
        let start = start.map(|(owner, name)| self.start(owner, name)).transpose()?;

        // A body can name new instances, which are verified before any body of theirs is looked at.
        while self.faults.len() < MOST_FAULTS {
            if let Some(id) = self.types.nth(self.verified) {
                self.verified += 1;
                self.types.verify(id)?;
                self.plan(id)?;
            } else if let Some(job) = self.jobs.pop_front() {
                self.run(job)?;
            } else {
                break;
            }
        }
        for position in 0..self.verified {
            if let Some((id, methods)) = self.types.nth(position).and_then(|id| self.classes.remove_entry(&id)) {
                self.define_class(id, methods)?;
            }
        }
        self.lines.extend(start.map(|call| Line { span: call.span, kind: LineKind::Evaluate(call, Echo::Quiet) }));
        self.types.poll(Span::at(0))
    }

    /// The `main` without parameters of a cluster that is written out and not generic.
    fn default_start(&mut self) -> Outcome<Option<(TypeId, &'a str)>> {
        let mut found = None;
        let types = &self.types;
        for id in (0..).map_while(|position| types.nth(position)) {
            let is_plain = types[id].module.sort == Sort::Cluster && types[id].arguments.is_empty();
            let mut procs =
                types[id].module.syntax.iter().filter(|_| is_plain).flat_map(|it| it.all(Kind::ProcDeclaration));
            let Some(main) = procs.find(|&proc| name_of(proc) == "main" && proc.child(Kind::Parameter).is_none())
            else {
                continue;
            };
            if let Some(other) = found.replace(id) {
                let message = format!("both `{}` and `{}` have a `main`", types[other].name, types[id].name);
                let help = format!("say where to start, as in `--main '{}'`", types.proc_name(id, "main"));
                return Err(types.error(part(main, Kind::Name).span(), message).with_help(help));
            }
        }
        Ok(found.map(|id| (id, "main")))
    }

    fn named_start(&mut self, text: &Arc<Source>, node: Node<'a>) -> Outcome<(TypeId, &'a str)> {
        let (owner, name) = (self.types.resolve_outside(part(node, Kind::Type), text)?, name_of(node));
        let span = self.types[owner].span;
        self.types.read(owner, span)?;
        let outcome = self.callable(owner, name, span).and_then(|signature| match signature.parameters.len() {
            0 => Ok(()),
            count => {
                let (proc, count) = (self.types.proc_name(owner, name), counted(count, "parameter"));
                Err(self.types.error(span, format!("a program cannot start at `{proc}`, which has {count}")))
            }
        });
        outcome.map(|()| (owner, name)).map_err(|mut fault| {
            fault.place = Some(text.place(node.span()));
            fault
        })
    }

    /// The call that is the whole run. Its value is the script's.
    fn start(&mut self, owner: TypeId, name: &'a str) -> Outcome<Expr> {
        let span = self.types[owner].span;
        let result = self.callable(owner, name, span)?.result;
        let span = self.definition(owner, name).map_or(span, |definition| self.types.span_of(definition.main, span));
        let call = self.direct_call(owner, name, Vec::new(), span);
        Ok(if result == Some(INT) { call } else { build::after(vec![call], Expr::zero(span)) })
    }

    /// The signature of the proc that `$owner$name(..)` runs.
    fn callable(&mut self, owner: TypeId, name: &str, span: Span) -> Outcome<Signature> {
        let proc = self.types.proc(owner, name, span)?;
        match (proc.signature.clone(), proc.definition.is_some()) {
            (Some(signature), true) => Ok(signature),
            (None, _) => Err(self.types.lacks(owner, name, "signature", span)),
            (_, false) => Err(self.types.lacks(owner, name, "body to call", span)),
        }
    }

    fn direct_call(&mut self, owner: TypeId, name: &'a str, arguments: Vec<Expr>, span: Span) -> Expr {
        if let Sort::Primitive(primitive) = self.types[owner].module.sort {
            return self.primitive(primitive, owner, name, arguments, span);
        }
        self.require_function(owner, name);
        build::call(self.global(owner, name), arguments, span)
    }

    fn definition(&self, owner: TypeId, name: &str) -> Option<&Definition> {
        self.types[owner].procs.get(name)?.definition.as_ref()
    }

    /// Makes a job of each body of a type.
    fn plan(&mut self, id: TypeId) -> Outcome<()> {
        if self.types[id].module.syntax.is_none() {
            return Ok(());
        }
        let (has_class, span) = (self.types[id].has_constructor(), self.types[id].span);
        if has_class {
            self.classes.insert(id, Vec::new());
        } else if self.types[id].module.sort == Sort::Cluster {
            self.jobs.push_back(Job::Initialisers(id));
        }
        for name in self.types[id].procs.names().collect::<Vec<_>>() {
            if has_class && self.types.method(id, name, span)?.is_some() {
                self.jobs.push_back(Job::Proc(id, name, Form::Method));
            } else if self.definition(id, name).is_some() {
                self.require_function(id, name);
            }
            self.types.poll(span)?;
        }
        Ok(())
    }

    fn require_function(&mut self, owner: TypeId, name: &'a str) {
        if self.functions.insert((owner, name)) {
            self.jobs.push_back(Job::Proc(owner, name, Form::Function));
        }
    }

    fn run(&mut self, job: Job<'a>) -> Outcome<()> {
        let (owner, name, form) = match job {
            Job::Proc(owner, name, form) => (owner, name, form),
            Job::Initialisers(owner) => {
                let outcome = Checker::new(self, owner, None).unused_initialisers();
                return self.note(outcome, owner, None).map(drop);
            }
        };
        let Some(definition) = self.definition(owner, name).cloned() else { return Ok(()) };
        let function = match definition.advice_count() {
            0 => self.check(owner, definition.main, form)?,
            _ => Some(self.advised(owner, name, &definition, form)?),
        };
        match function {
            Some(function) if form == Form::Method => {
                self.classes.entry(owner).or_default().push((name.into(), function))
            }
            Some(function) => _ = self.define(owner, name, function),
            None => {}
        }
        Ok(())
    }

    /// The function for one body, unless that has an error.
    fn check(&mut self, owner: TypeId, part: Part, form: Form) -> Outcome<Option<Function>> {
        let span = self.types.span_of(part, self.types[owner].span);
        let outcome = Checker::new(self, owner, Some(part.body)).function(part.body, form, span);
        self.note(outcome, owner, Some(part))
    }

    /// Notes an error of a body, unless it is one that ends the work.
    fn note<T>(&mut self, outcome: Outcome<T>, owner: TypeId, part: Option<Part>) -> Outcome<Option<T>> {
        let fault = match outcome {
            Ok(value) => return Ok(Some(value)),
            Err(fault) if fault.kind != ErrorKind::Type || self.types.is_broken() => return Err(fault),
            Err(fault) => fault,
        };
        let offset = fault.place.as_ref().map_or(0, |place| place.span.start);
        // What is wrong where it is written is not the fault of any copy.
        let is_original = part.is_none_or(|part| part.copied.is_none()) && self.types[owner].arguments.is_empty();
        if is_original || !self.faults.contains_key(&offset) {
            let fault = match part {
                Some(part) => self.types.in_part(fault, owner, part),
                None => self.types.in_type(fault, owner),
            };
            self.faults.insert(offset, fault);
        }
        Ok(None)
    }

    /// A function that calls each part of a proc in turn, and gives the result of the main one.
    fn advised(&mut self, owner: TypeId, name: &'a str, definition: &Definition, form: Form) -> Outcome<Function> {
        let span = self.types.span_of(definition.main, self.types[owner].span);
        let count = self.types.body(definition.main.body).header.parameters.len();
        let parameters: Vec<_> = (usize::from(form == Form::Method)..count).map(|_| self.local()).collect();
        let this = (form == Form::Method).then_some(Atom::This);
        let arguments: Vec<_> = this.into_iter().chain(parameters.iter().copied().map(Atom::Variable)).collect();

        let (object, result, mut statements) = (self.local(), self.local(), Vec::new());
        if name == CREATE {
            statements.push(build::declare(object, self.new_object(owner, span), span));
        }
        for (position, &part) in definition.parts().enumerate() {
            let body = self.types.body(part.body);
            let object = (body.name == CREATE).then_some(Atom::Variable(object));
            let given = object.iter().chain(arguments.iter().take(body.header.parameters.len()));
            let given: Vec<_> = given.map(|argument| argument.at(span)).collect();
            self.types.options.charge(BYTES_PER_NODE + size_of_val(&given[..]));
            self.types.poll(span)?;
            let call = build::call(self.part_function(owner, part)?, given, span);
            statements.push(if position == definition.main_position() {
                build::declare(result, call, span)
            } else {
                call
            });
        }
        let body = build::after(statements, Atom::Variable(result).at(span));
        Ok(self.function(self.types.proc_name(owner, name), span, parameters, body))
    }

    fn part_function(&mut self, owner: TypeId, part: Part) -> Outcome<u32> {
        if let Some(&global) = self.parts.get(&(owner, part.body)) {
            return Ok(global);
        }
        let name = self.parts.len().to_string();
        let global = match self.check(owner, part, Form::Advised)? {
            Some(function) => self.define(owner, &name, function),
            None => self.global(owner, &name),
        };
        self.parts.insert((owner, part.body), global);
        Ok(global)
    }

    fn define_class(&mut self, id: TypeId, mut methods: Vec<(Arc<str>, Function)>) -> Outcome<()> {
        let span = self.types[id].span;
        for name in ["print", "tostr"] {
            if !methods.iter().any(|(method, _)| &**method == name) {
                let body = primitives::body_of_any(name, span);
                methods.push((name.into(), self.function(format!("$any${name}"), span, Vec::new(), body)));
            }
        }
        // A new object's fields are 0, which is the default of `int` alone.
        let (mut fields, mut defaults) = (Vec::new(), Vec::new());
        for (name, &of) in self.types[id].variables.iter() {
            let field = self.field_name(name, of);
            if of != INT {
                let place = build::step(Atom::This.at(span), StepKind::Member(Arc::clone(&field)), span);
                defaults.push(build::assign(place, primitives::default(of, span), span));
            }
            fields.push(field);
            self.types.options.charge(BYTES_PER_NODE);
            self.types.poll(span)?;
        }
        let init = (!defaults.is_empty()).then(|| {
            self.function(self.types.proc_name(id, CREATE), span, Vec::new(), ExprKind::Block(defaults).at(span))
        });
        // The `$` keeps a cluster called `list` apart from the engine's lists when the kind of a value is asked for.
        let class = Class { name: format!("${}", self.types[id].name).into(), fields, methods, init };
        let global = self.global(id, "");
        self.lines.push(Line { span, kind: LineKind::Class(global, class) });
        self.types.poll(span)
    }

    /// `$T$p` can be given an object whose variable of that name has another type. That must count as having none.
    fn field_name(&self, name: &str, of: TypeId) -> Arc<str> {
        let field = format!("{name}:{}", self.types[of].name);
        self.types.options.charge(field.len());
        field.into()
    }

    fn new_object(&mut self, owner: TypeId, span: Span) -> Expr {
        let class = Atom::Variable(Variable::Global(self.global(owner, "")));
        ExprKind::New(Box::new(class.at(span)), Vec::new()).at(span)
    }

    fn function(&self, name: String, span: Span, parameters: Vec<Variable>, body: Expr) -> Function {
        self.types.options.charge(BYTES_PER_DEFINITION + size_of_val(&parameters[..]));
        Function { name: name.into(), span, parameters, body }
    }

    fn define(&mut self, owner: TypeId, name: &str, function: Function) -> u32 {
        let global = self.global(owner, name);
        self.lines.push(Line { span: function.span, kind: LineKind::Function(global, function) });
        global
    }

    /// The hidden global for a proc of `owner`, for a part by its number, or for its class by the empty name.
    fn global(&mut self, owner: TypeId, name: &str) -> u32 {
        self.types.options.charge(name.len());
        self.globals.global(&format!("${}.{name}", self.types[owner].name))
    }

    fn local(&mut self) -> Variable {
        self.globals.variable("", Binding::Static)
    }
}

impl<'l, 'a> Checker<'l, 'a> {
    fn new(lowering: &'l mut Lowering<'a>, owner: TypeId, body: Option<BodyId>) -> Self {
        let result = body.and_then(|body| lowering.types.body(body).header.result);
        Self { lowering, owner, body, result, locals: Scopes::default() }
    }

    /// Pays for a piece of the tree, which is built anew for each type that has it.
    fn charge(&self, bytes: usize, span: Span) -> Outcome<()> {
        self.lowering.types.options.charge(BYTES_PER_NODE + bytes);
        self.lowering.types.poll(span)
    }

    fn resolve(&mut self, node: Node<'a>) -> Outcome<TypeId> {
        match self.body {
            Some(body) => self.lowering.types.resolve_in_body(node, body),
            None => self.lowering.types.resolve_in(node, self.owner),
        }
    }

    fn error(&self, span: Span, message: impl Into<String>) -> Fault {
        self.lowering.types.error(span, message)
    }
}
