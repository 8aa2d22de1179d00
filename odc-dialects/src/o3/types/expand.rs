//! The interpreter of the meta layer, which runs a metacluster's statements to build its type.
//!
//! Kinds and names are checked as a statement runs. Metaprocs may recurse and sets may grow, so three things are
//! bounded: the steps in all, the depth of calls and expansions, and the depth of this interpreter's own recursion.

use std::collections::hash_map::Entry;
use std::rc::Rc;

use odc_syntax::diagnostics::{clip, counted};
use odc_syntax::odc::literal;
use odc_syntax::source::Span;
use odc_syntax::tree::Scopes;
use odc_syntax::{ErrorKind, Fault, Outcome};

use super::copy::{Copying, FirstParameter, Moment};
use super::{ANY, BYTES_PER_ENTRY, Binding, Copied, Module, Proc, SELFTYPE, STRING, Sort, TypeId, Types};
use crate::o3::kind::Kind;
use crate::o3::pattern::{BYTES_PER_CHARACTER, Pattern};
use crate::o3::syntax::{Node, branches, first_child, name_of, part, statements};

/// The nesting limit bounds the calls, and the blocks within each. Their product would not fit the stack.
const LEVELS_PER_CALL: usize = 8;

#[derive(Clone)]
enum Value<'a> {
    Type(TypeId),
    /// The proc of that name, as it is whenever it is used.
    Proc(TypeId, &'a str),
    Text(Rc<str>),
    Truth(bool),
    Set(Rc<[Value<'a>]>),
    Nothing,
}

/// The parameters and `for` variables of one metacluster or call of a metaproc.
type Variables<'a> = Scopes<'a, Value<'a>>;

/// A value, with the expression that gave it.
type Operand<'a> = (Value<'a>, Span);

#[derive(Clone, Copy)]
pub(super) enum Operation {
    AddSuper,
    AddProc(Half, FirstParameter),
    AddProcs(Half),
    Procs(Half),
    Supertypes,
    AddAdvice(Moment),
    NameMatches,
}

/// A proc's signature and its body are copied apart.
#[derive(Clone, Copy)]
pub(super) enum Half {
    Signature,
    Body,
}

const OPERATIONS: [(&str, Operation); 13] = [
    ("add_super", Operation::AddSuper),
    ("add_proctype", Operation::AddProc(Half::Signature, FirstParameter::Adapted)),
    ("add_proctype_asis", Operation::AddProc(Half::Signature, FirstParameter::Kept)),
    ("add_proctypes", Operation::AddProcs(Half::Signature)),
    ("add_procdef", Operation::AddProc(Half::Body, FirstParameter::Adapted)),
    ("add_procdef_asis", Operation::AddProc(Half::Body, FirstParameter::Kept)),
    ("add_procdefs", Operation::AddProcs(Half::Body)),
    ("proctypes", Operation::Procs(Half::Signature)),
    ("procdefs", Operation::Procs(Half::Body)),
    ("supertypes", Operation::Supertypes),
    ("add_body_before", Operation::AddAdvice(Moment::Before)),
    ("add_body_after", Operation::AddAdvice(Moment::After)),
    ("name_matches", Operation::NameMatches),
];

impl Operation {
    pub(super) fn named(name: &str) -> Option<Self> {
        OPERATIONS.iter().find(|(known, _)| *known == name).map(|&(_, operation)| operation)
    }

    /// The receiver is one of them.
    fn operand_count(self) -> usize {
        match self {
            Self::Procs(_) | Self::Supertypes => 1,
            Self::AddSuper | Self::AddProc(..) | Self::AddProcs(_) | Self::AddAdvice(_) | Self::NameMatches => 2,
        }
    }
}

impl Half {
    fn is_in(self, proc: &Proc<'_>) -> bool {
        match self {
            Self::Signature => proc.signature.is_some(),
            Self::Body => proc.definition.is_some(),
        }
    }
}

impl Value<'_> {
    fn description(&self) -> &'static str {
        match self {
            Self::Type(_) => "a type",
            Self::Proc(..) => "a proc",
            Self::Text(_) => "a string",
            Self::Truth(_) => "a boolean",
            Self::Set(_) => "a set",
            Self::Nothing => "nothing",
        }
    }
}

impl<'a> Types<'a> {
    /// Runs the statements of the metacluster `target`, which is read at `span`.
    pub(super) fn expand(&mut self, target: TypeId, module: Node<'a>, span: Span) -> Outcome<()> {
        let mut variables = Variables::default();
        variables.declare(SELFTYPE, Value::Type(target));
        for (name, &argument) in self[target].module.parameters.names().zip(self[target].arguments.iter()) {
            variables.declare(name, Value::Type(argument));
        }
        Expansion { types: self, target, own_call: None }.run(module, &mut variables, span)
    }
}

struct Expansion<'t, 'a> {
    types: &'t mut Types<'a>,
    target: TypeId,
    /// While a metaproc runs, the call in the metacluster's own text that led to it.
    own_call: Option<Span>,
}

impl<'a> Expansion<'_, 'a> {
    /// Runs a metacluster or a metaproc for the use at `span`.
    fn run(&mut self, module: Node<'a>, variables: &mut Variables<'a>, span: Span) -> Outcome<()> {
        let deepest = self.types.options.limits.nesting;
        if self.types.progress.calls >= deepest {
            let message = format!("metaprocs and expansions are nested more than {deepest} levels deep");
            return Err(self.types.limit(span, message));
        }
        self.types.progress.calls += 1;
        self.block(part(module, Kind::Block), variables)?;
        self.types.progress.calls -= 1;
        Ok(())
    }

    fn nested<T>(&mut self, span: Span, work: impl FnOnce(&mut Self) -> Outcome<T>) -> Outcome<T> {
        let deepest = LEVELS_PER_CALL * self.types.options.limits.nesting;
        if self.types.progress.levels >= deepest {
            let message = format!("the meta statements under way are nested more than {deepest} levels deep");
            return Err(self.types.limit(span, message));
        }
        self.types.progress.levels += 1;
        let outcome = work(self);
        self.types.progress.levels -= 1;
        outcome
    }

    fn block(&mut self, block: Node<'a>, variables: &mut Variables<'a>) -> Outcome<()> {
        self.nested(block.span(), |this| {
            let held = this.types.progress.held;
            for statement in statements(block) {
                match statement.kind() {
                    Kind::IfStatement => this.conditional(statement, variables)?,
                    Kind::ForStatement => this.repetition(statement, variables)?,
                    _ => _ = this.expression(statement, variables)?,
                }
                this.types.progress.held = held;
            }
            Ok(())
        })
    }

    /// Counts memory that is free again when the current statement ends. So only a new peak is charged.
    fn hold(&mut self, bytes: usize) {
        let progress = &mut self.types.progress;
        progress.held += bytes;
        self.types.options.charge(progress.held.saturating_sub(progress.most_held));
        progress.most_held = progress.most_held.max(progress.held);
    }

    fn set(&mut self, members: Rc<[Value<'a>]>) -> Value<'a> {
        self.hold(size_of_val(&*members));
        Value::Set(members)
    }

    fn conditional(&mut self, statement: Node<'a>, variables: &mut Variables<'a>) -> Outcome<()> {
        for (condition, branch) in branches(statement) {
            match condition.map(|condition| self.expression(condition, variables)).transpose()? {
                None | Some((Value::Truth(true), _)) => return self.block(branch, variables),
                Some((Value::Truth(false), _)) => {}
                Some(other) => return Err(self.wrong_kind(&other, "a boolean")),
            }
        }
        Ok(())
    }

    fn repetition(&mut self, statement: Node<'a>, variables: &mut Variables<'a>) -> Outcome<()> {
        let set = self.expression(part(statement, Kind::Postfix), variables)?;
        let (Value::Set(members), span) = &set else { return Err(self.wrong_kind(&set, "a set")) };
        let (name, body) = (name_of(statement), part(statement, Kind::Block));
        for member in members.iter() {
            self.types.take_steps(1, *span)?;
            let scope = variables.open();
            variables.declare(name, member.clone());
            self.block(body, variables)?;
            variables.close(scope);
        }
        Ok(())
    }

    fn expression(&mut self, node: Node<'a>, variables: &Variables<'a>) -> Outcome<Operand<'a>> {
        let first = first_child(node);
        self.hold(BYTES_PER_ENTRY + first.text().len());
        self.types.poll(first.span())?;
        let mut operand = (self.primary(first, variables)?, first.span());
        for call in node.all(Kind::Send) {
            let span = first.span().to(call.span());
            let mut operands = vec![operand];
            for argument in call.all(Kind::Postfix) {
                operands.push(self.nested(span, |this| this.expression(argument, variables))?);
            }
            operand = (self.call(part(call, Kind::Name), &operands, span)?, span);
        }
        Ok(operand)
    }

    fn primary(&mut self, node: Node<'a>, variables: &Variables<'a>) -> Outcome<Value<'a>> {
        match node.kind() {
            Kind::Text => Ok(Value::Text(literal::unquote(node.text()).unwrap_or_default().into())),
            Kind::ProcName => {
                let holder = self.resolve(part(node, Kind::Type), variables)?;
                self.types.proc(holder, name_of(node), node.span())?;
                Ok(Value::Proc(holder, name_of(node)))
            }
            _ => match variables.find(name_of(node)).filter(|_| node.child(Kind::Type).is_none()) {
                Some(value) => Ok(value.clone()),
                None => self.resolve(node, variables).map(Value::Type),
            },
        }
    }

    fn resolve(&mut self, node: Node<'a>, variables: &Variables<'a>) -> Outcome<TypeId> {
        self.types.resolve(node, &|name| match variables.find(name) {
            Some(&Value::Type(id)) => Binding::Type(id),
            Some(other) => Binding::Other(other.description()),
            None => Binding::Unbound,
        })
    }

    /// The first of `operands` is the receiver.
    fn call(&mut self, name: Node<'a>, operands: &[Operand<'a>], span: Span) -> Outcome<Value<'a>> {
        self.types.take_steps(1, span)?;
        if let Some(useless) = operands.iter().find(|(value, _)| matches!(value, Value::Nothing)) {
            return Err(self.wrong_kind(useless, "a value"));
        }
        if let Some(operation) = Operation::named(name.text()) {
            self.require_count(name, operation.operand_count(), operands)?;
            return self.operate(operation, operands, span);
        }
        let Some(metaproc) = self.types.modules.get(name.text()).filter(|module| module.sort == Sort::Metaproc) else {
            let metaprocs = self.types.modules.iter().filter(|(_, module)| module.sort == Sort::Metaproc);
            let known = OPERATIONS.iter().map(|(name, _)| *name).chain(metaprocs.map(|(name, _)| name));
            let message = format!("there is no operation or metaproc `{}`", clip(name.text()));
            return Err(self.types.error(name.span(), message).suggesting(name.text(), known));
        };
        let metaproc = Rc::clone(metaproc);
        self.require_count(name, metaproc.parameters.len(), operands)?;
        let mut variables = self.bind(&metaproc, operands)?;

        let outer = self.own_call;
        self.own_call = outer.or(Some(span));
        let outcome = metaproc.syntax.map_or(Ok(()), |syntax| self.run(syntax, &mut variables, span));
        self.own_call = outer;
        outcome.map(|()| Value::Nothing).map_err(|fault| match outer {
            None => self.types.in_metaproc(fault, self.target, span),
            Some(_) => fault,
        })
    }

    fn require_count(&self, name: Node<'a>, wanted: usize, operands: &[Operand<'a>]) -> Outcome<()> {
        if operands.len() == wanted {
            return Ok(());
        }
        let (wanted, given) = (counted(wanted - 1, "argument"), operands.len() - 1);
        Err(self.types.error(name.span(), format!("`{}` takes {wanted}, but is given {given}", clip(name.text()))))
    }

    /// The variables of a call of `metaproc`. A bound may mention any parameter, so all are bound before any is tested.
    fn bind(&mut self, metaproc: &Module<'a>, operands: &[Operand<'a>]) -> Outcome<Variables<'a>> {
        let mut variables = Variables::default();
        for (name, (value, _)) in metaproc.parameters.names().zip(operands) {
            variables.declare(name, value.clone());
        }
        for ((name, bound), (value, span)) in metaproc.parameters.iter().zip(operands) {
            let bound = bound.map_or(Ok(ANY), |bound| self.resolve(bound, &variables))?;
            let given = match *value {
                _ if bound == ANY => continue,
                Value::Text(_) if bound == STRING => continue,
                Value::Type(id) if self.types.is_subtype(id, bound, *span)? => continue,
                Value::Type(id) => format!("`{}`", self.types[id].name),
                Value::Proc(..) | Value::Text(_) | Value::Truth(_) | Value::Set(_) | Value::Nothing => {
                    value.description().into()
                }
            };
            return Err(self.types.outside_bound(metaproc, name, bound, &given, *span));
        }
        Ok(variables)
    }

    fn operate(&mut self, operation: Operation, operands: &[Operand<'a>], span: Span) -> Outcome<Value<'a>> {
        let (receiver, argument) = (&operands[0], &operands[operands.len() - 1]);
        match operation {
            Operation::Procs(half) => {
                let holder = self.read_type(receiver)?;
                let procs = self.procs(holder, half).into_iter().map(|name| Value::Proc(holder, name));
                return Ok(self.set(procs.collect()));
            }
            Operation::Supertypes => {
                let id = self.read_type(receiver)?;
                return Ok(self.set(self.types[id].supertypes.iter().copied().map(Value::Type).collect()));
            }
            Operation::NameMatches => return self.name_matches(self.as_proc(receiver)?.1, argument).map(Value::Truth),
            Operation::AddSuper => {
                self.require_target(self.as_type(receiver)?, receiver)?;
                let supertype = self.read_type(argument)?;
                self.types.add_supertype(self.target, supertype, argument.1)?;
            }
            Operation::AddProc(half, first) => {
                self.require_target(self.as_type(receiver)?, receiver)?;
                let (holder, name) = self.as_proc(argument)?;
                self.copy(half, holder, name, first, span)?;
            }
            Operation::AddProcs(half) => {
                self.require_target(self.as_type(receiver)?, receiver)?;
                let holder = self.read_type(argument)?;
                for name in self.procs(holder, half) {
                    self.copy(half, holder, name, FirstParameter::Adapted, span)?;
                }
            }
            Operation::AddAdvice(moment) => {
                let (owner, advised) = self.as_proc(receiver)?;
                self.require_target(owner, receiver)?;
                let (holder, advice) = self.as_proc(argument)?;
                self.copying(holder, FirstParameter::Adapted, span).advice(advice, moment, advised)?;
            }
        }
        Ok(Value::Nothing)
    }

    fn procs(&self, holder: TypeId, half: Half) -> Vec<&'a str> {
        self.types[holder].procs.iter().filter(|(_, proc)| half.is_in(proc)).map(|(name, _)| name).collect()
    }

    fn copy(&mut self, half: Half, holder: TypeId, name: &'a str, first: FirstParameter, span: Span) -> Outcome<()> {
        let mut copying = self.copying(holder, first, span);
        match half {
            Half::Signature => copying.signature(name),
            Half::Body => copying.body(name),
        }
    }

    fn copying(&mut self, from: TypeId, first_parameter: FirstParameter, operation: Span) -> Copying<'_, 'a> {
        let copied = Copied { from, operation, own_call: self.own_call.unwrap_or(operation) };
        Copying { types: self.types, target: self.target, copied, first_parameter }
    }

    fn name_matches(&mut self, name: &str, pattern: &Operand<'a>) -> Outcome<bool> {
        let (Value::Text(text), span) = pattern else { return Err(self.wrong_kind(pattern, "a string")) };
        let (source, options) = (self.types.source, self.types.options);
        let place = |fault: Fault| fault.at(source.place(*span));
        let pattern = match self.types.caches.patterns.entry(Rc::clone(text)) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(new) => {
                options.charge(4 * BYTES_PER_ENTRY + BYTES_PER_CHARACTER * text.len());
                new.insert(options.poll().and_then(|()| Pattern::new(text)).map_err(place)?)
            }
        };
        pattern.is_found_in(name).map_err(place)
    }

    fn require_target(&self, id: TypeId, (_, span): &Operand<'a>) -> Outcome<()> {
        if id == self.target {
            return Ok(());
        }
        let (other, target) = (&self.types[id].name, &self.types[self.target].name);
        Err(self.types.error(*span, format!("`{other}` cannot be changed here; only the target `{target}` can")))
    }

    fn as_type(&self, operand: &Operand<'a>) -> Outcome<TypeId> {
        if let Value::Type(id) = operand.0 { Ok(id) } else { Err(self.wrong_kind(operand, "a type")) }
    }

    fn read_type(&mut self, operand: &Operand<'a>) -> Outcome<TypeId> {
        let id = self.as_type(operand)?;
        self.types.read(id, operand.1).map(|()| id)
    }

    fn as_proc(&self, operand: &Operand<'a>) -> Outcome<(TypeId, &'a str)> {
        if let Value::Proc(holder, name) = operand.0 {
            Ok((holder, name))
        } else {
            Err(self.wrong_kind(operand, "a proc"))
        }
    }

    fn wrong_kind(&self, (value, span): &Operand<'a>, wanted: &str) -> Fault {
        let message = format!("{wanted} is needed here, but this gives {}", value.description());
        Fault::new(ErrorKind::Type, message).at(self.types.source.place(*span))
    }
}
