//! The types of a program, and what each consists of.
//!
//! A type is a module with its arguments, and is interned: equal types have equal ids. *Naming* a type only makes its
//! entry. *Reading* it fills that in, from its text or by running its meta statements. Only the innermost type that is
//! being filled in can change, and a supertype is finished before it is added, so supertypes never form a loop.
//!
//! Copying never rewrites syntax. A [`Body`] is a proc as it was written, with the list of renamings that its copies
//! have made, and those are applied to each type that it mentions when it is checked.

mod copy;
mod declare;
mod describe;
mod expand;
mod subtyping;
mod table;
mod verify;

use std::ops::{Index, IndexMut};
use std::rc::Rc;
use std::sync::Arc;

use foldhash::HashMap;
use odc_syntax::diagnostics::{clip, clip_to, counted};
use odc_syntax::parser::Options;
use odc_syntax::source::{Source, Span};
use odc_syntax::{ErrorKind, Fault, Outcome};

use super::kind::Kind;
use super::pattern::Pattern;
use super::syntax::{CREATE, Node, name_of, part};
use table::Table;

/// Instances can double at each step while their arguments stay shallow.
const MOST_INSTANCES: usize = 10_000;
/// Written out, a type can be exponentially longer than the program.
const LONGEST_NAME: usize = 80;
/// What a type, a proc, a variable or an entry of a cache takes, with its share of a table.
const BYTES_PER_ENTRY: usize = 384;
const SELFTYPE: &str = "selftype";

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct TypeId(u32);

pub(super) const ANY: TypeId = TypeId(0);
pub(super) const BOOL: TypeId = TypeId(2);
pub(super) const INT: TypeId = TypeId(3);
pub(super) const STRING: TypeId = TypeId(4);

/// What kind of module something is.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Sort {
    Cluster,
    Interface,
    Metacluster,
    Metaproc,
    Any,
    None,
    /// One whose values are the engine's own, and no objects.
    Primitive(Primitive),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Primitive {
    Bool,
    Int,
    String,
    Array,
}

pub(super) struct Module<'a> {
    name: &'a str,
    pub sort: Sort,
    /// A predefined module has none.
    pub syntax: Option<Node<'a>>,
    /// The bound of each parameter. That of `array` has none.
    parameters: Table<'a, Option<Node<'a>>>,
}

pub(super) struct Type<'a> {
    pub module: Rc<Module<'a>>,
    pub arguments: Rc<[TypeId]>,
    /// How it is written, shortened if need be. No two types have the same.
    pub name: Arc<str>,
    /// Where it is declared, or for an instance where it was first named.
    pub span: Span,
    /// How deep its arguments nest.
    depth: usize,
    state: State,
    supertypes: Vec<TypeId>,
    pub procs: Table<'a, Proc<'a>>,
    pub variables: Table<'a, TypeId>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum State {
    Named,
    Unfinished,
    Finished,
}

#[derive(Default)]
pub(super) struct Proc<'a> {
    /// Only a proc of a cluster or an interface has it.
    pub syntax: Option<Node<'a>>,
    pub signature: Option<Signature>,
    /// The copies that were merged into that.
    signature_sources: Vec<Copied>,
    pub definition: Option<Definition>,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Signature {
    pub parameters: Rc<[TypeId]>,
    pub result: Option<TypeId>,
}

/// All that a call of a proc runs.
#[derive(Clone)]
pub(super) struct Definition {
    /// The last of these runs first.
    before: Vec<Part>,
    pub main: Part,
    after: Vec<Part>,
}

/// The main body of a proc, or a piece of its advice.
#[derive(Clone, Copy)]
pub(super) struct Part {
    pub body: BodyId,
    pub copied: Option<Copied>,
}

/// How something came into a metacluster.
#[derive(Clone, Copy)]
pub(super) struct Copied {
    from: TypeId,
    /// The call of the operation.
    operation: Span,
    /// The call in the metacluster's own text that led to that one. The two differ if a metaproc did the copying.
    own_call: Span,
}

/// Bodies are interned too, so that advice which is added many times is checked once.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct BodyId(u32);

#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Body<'a> {
    /// The type in whose text it is written, and its name there.
    pub origin: TypeId,
    pub name: &'a str,
    /// Its own parameters and result, which may differ from those of the proc that it is a part of.
    pub header: Signature,
    /// The last renaming that was made in it, as a position among the program's.
    renaming: Option<u32>,
}

/// Each mention of `from` has become `to`, after the `earlier` renaming.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Renaming {
    earlier: Option<u32>,
    from: TypeId,
    to: TypeId,
}

/// What a name means inside a type, apart from the modules.
enum Binding {
    Unbound,
    Type(TypeId),
    /// A meta variable that holds what this describes.
    Other(&'static str),
}

pub(super) struct Types<'a> {
    pub source: &'a Arc<Source>,
    pub options: &'a Options<'a>,
    modules: Table<'a, Rc<Module<'a>>>,
    types: Vec<Type<'a>>,
    type_ids: HashMap<(&'a str, Rc<[TypeId]>), TypeId>,
    instances: usize,
    bodies: Interner<Body<'a>>,
    renamings: Interner<Renaming>,
    /// The types that are being filled in, innermost last. An error leaves them here.
    unfinished: Vec<TypeId>,
    /// The finished metaclusters without parameters, among which a common subtype is sought.
    finished_metaclusters: Vec<TypeId>,
    progress: Progress,
    caches: Caches<'a>,
}

/// What expansion has used up, which is limited.
#[derive(Default)]
struct Progress {
    steps: usize,
    /// The expansions and calls of metaprocs under way.
    calls: usize,
    /// The statement lists and argument lists under way, in all of those.
    levels: usize,
    /// The bytes of the values that the statements under way have made, and the most that they have been.
    held: usize,
    most_held: usize,
}

#[derive(Default)]
struct Caches<'a> {
    /// By the type, what is replaced in it, and by what. Arguments are shared, so a plain walk could be exponential.
    replaced: HashMap<(TypeId, TypeId, TypeId), TypeId>,
    /// By the renaming and the type as written.
    renamed: HashMap<(u32, TypeId), TypeId>,
    /// By the offset of the proc.
    free_names: HashMap<u32, Rc<[&'a str]>>,
    patterns: HashMap<Rc<str>, Pattern>,
}

struct Interner<T> {
    values: Vec<T>,
    positions: HashMap<T, u32>,
}

impl<T: Clone + Eq + std::hash::Hash> Interner<T> {
    fn new() -> Self {
        Self { values: Vec::new(), positions: HashMap::default() }
    }

    fn intern(&mut self, value: T, options: &Options<'_>) -> u32 {
        *self.positions.entry(value).or_insert_with_key(|value| {
            options.charge(BYTES_PER_ENTRY);
            self.values.push(value.clone());
            self.values.len() as u32 - 1
        })
    }
}

impl Definition {
    fn of(main: Part) -> Self {
        Self { before: Vec::new(), main, after: Vec::new() }
    }

    /// Its parts, in the order in which they run.
    pub fn parts(&self) -> impl DoubleEndedIterator<Item = &Part> {
        self.before.iter().rev().chain([&self.main]).chain(&self.after)
    }

    /// The position of the main body among those.
    pub fn main_position(&self) -> usize {
        self.before.len()
    }

    pub fn advice_count(&self) -> usize {
        self.before.len() + self.after.len()
    }
}

impl Type<'_> {
    /// Whether objects of it can be made. Otherwise it is abstract, or only a home for procs.
    pub fn has_constructor(&self) -> bool {
        self.procs.get(CREATE).is_some_and(|create| create.definition.is_some())
    }
}

impl<'a> Index<TypeId> for Types<'a> {
    type Output = Type<'a>;

    fn index(&self, id: TypeId) -> &Type<'a> {
        &self.types[id.0 as usize]
    }
}

impl IndexMut<TypeId> for Types<'_> {
    fn index_mut(&mut self, id: TypeId) -> &mut Self::Output {
        &mut self.types[id.0 as usize]
    }
}

impl<'a> Types<'a> {
    /// The type that was named at this position in time. Checking one type can name more.
    pub fn nth(&self, position: usize) -> Option<TypeId> {
        (position < self.types.len()).then_some(TypeId(position as u32))
    }

    pub fn body(&self, id: BodyId) -> &Body<'a> {
        &self.bodies.values[id.0 as usize]
    }

    /// The text of a body. A predefined one has none.
    pub fn syntax_of(&self, id: BodyId) -> Option<Node<'a>> {
        let body = self.body(id);
        self[body.origin].procs.get(body.name)?.syntax
    }

    /// Whether an error has left a type half made, so that nothing more can be checked.
    pub fn is_broken(&self) -> bool {
        !self.unfinished.is_empty()
    }

    /// Expands the metaclusters without parameters, in written order.
    pub fn expand_metaclusters(&mut self) -> Outcome<()> {
        for id in (0..self.types.len() as u32).map(TypeId) {
            if self[id].module.sort == Sort::Metacluster && self[id].arguments.is_empty() {
                self.read(id, self[id].span)?;
            }
        }
        Ok(())
    }

    /// Makes the procs, variables and supertypes of a type ready for the use at `span`.
    pub fn read(&mut self, id: TypeId, span: Span) -> Outcome<()> {
        match self[id].state {
            State::Finished => return Ok(()),
            State::Unfinished if self.unfinished.last() == Some(&id) => return Ok(()),
            State::Unfinished => {
                let fault = self.error(span, format!("`{}` is read here, before it is finished", self[id].name));
                return Err(fault.with_help("metaclusters may name one another, but cannot be made of one another"));
            }
            State::Named => self[id].state = State::Unfinished,
        }
        self.unfinished.push(id);
        let module = Rc::clone(&self[id].module);
        let outcome = match module.syntax {
            Some(syntax) if module.sort == Sort::Metacluster => self.expand(id, syntax, span),
            Some(syntax) => self.declare_members(id, syntax),
            None => self.declare_predefined(id),
        };
        outcome.map_err(|fault| self.in_type(fault, id))?;
        self.unfinished.pop();
        self[id].state = State::Finished;
        if module.sort == Sort::Metacluster {
            self.finished_metaclusters.extend(self[id].arguments.is_empty().then_some(id));
            if self.options.dump_types {
                self.dump(id)?;
            }
        }
        Ok(())
    }

    /// The type that `node` means in a body, after all that copying has renamed.
    pub fn resolve_in_body(&mut self, node: Node<'_>, body: BodyId) -> Outcome<TypeId> {
        let Body { origin, renaming, .. } = *self.body(body);
        let written = self.resolve_in(node, origin)?;
        self.rename(written, renaming, node.span())
    }

    /// The type that `node` means outside all modules. It stands in `text`, which is not the program's.
    pub fn resolve_outside(&mut self, node: Node<'_>, text: &Arc<Source>) -> Outcome<TypeId> {
        let known = self.types.len();
        let id = self.resolve(node, &|_| Binding::Unbound).map_err(|mut fault| {
            fault.place = fault.place.take().map(|place| text.place(place.span));
            fault
        })?;
        for instance in &mut self.types[known..] {
            instance.span = instance.module.syntax.map_or(Span::at(0), |module| part(module, Kind::Name).span());
        }
        Ok(id)
    }

    /// The type that `node` means in the text of the type `owner`.
    pub fn resolve_in(&mut self, node: Node<'_>, owner: TypeId) -> Outcome<TypeId> {
        let (module, arguments) = (Rc::clone(&self[owner].module), Rc::clone(&self[owner].arguments));
        self.resolve(node, &|name| match module.parameters.position(name) {
            Some(position) => Binding::Type(arguments[position]),
            None if name == SELFTYPE && module.sort == Sort::Metacluster => Binding::Type(owner),
            None => Binding::Unbound,
        })
    }

    fn resolve(&mut self, node: Node<'_>, bindings: &dyn Fn(&str) -> Binding) -> Outcome<TypeId> {
        let (name, span, given) = (name_of(node), node.span(), node.all(Kind::Type).count());
        self.poll(span)?;
        let flaw = match (bindings(name), self.modules.get(name)) {
            (Binding::Type(id), _) if given == 0 => return Ok(id),
            (Binding::Type(_), _) => "stands for a type, and takes no arguments".into(),
            (Binding::Other(what), _) => format!("holds {what}, which is not a type"),
            (Binding::Unbound, None) => {
                let fault = self.error(span, format!("there is no type `{}`", clip(name)));
                return Err(match name {
                    SELFTYPE => fault.with_help("only a metacluster's own text has `selftype`"),
                    _ => fault.suggesting(name, self.modules.names()),
                });
            }
            (Binding::Unbound, Some(module)) if module.sort == Sort::Metaproc => "is a metaproc, not a type".into(),
            (Binding::Unbound, Some(module)) if module.parameters.len() != given => {
                format!("takes {}, but is given {given}", counted(module.parameters.len(), "type argument"))
            }
            (Binding::Unbound, Some(module)) => {
                let module = Rc::clone(module);
                let arguments = node.all(Kind::Type).map(|argument| self.resolve(argument, bindings));
                let arguments = arguments.collect::<Outcome<_>>()?;
                return self.instantiate(module, arguments, span);
            }
        };
        Err(self.error(span, format!("`{}` {flaw}", clip(name))))
    }

    /// Names the type that `module` is with these arguments.
    fn instantiate(&mut self, module: Rc<Module<'a>>, arguments: Rc<[TypeId]>, span: Span) -> Outcome<TypeId> {
        let key = (module.name, Rc::clone(&arguments));
        if let Some(&id) = self.type_ids.get(&key) {
            return Ok(id);
        }
        let depth = arguments.iter().map(|&argument| self[argument].depth + 1).max().unwrap_or(0);
        let deepest = self.options.limits.nesting;
        if depth > deepest {
            return Err(self.limit(span, format!("type arguments are nested more than {deepest} levels deep")));
        }
        self.instances += usize::from(depth > 0);
        if self.instances > MOST_INSTANCES {
            return Err(self.limit(span, format!("the program has more than {MOST_INSTANCES} generic instances")));
        }
        self.options.charge(2 * BYTES_PER_ENTRY + size_of_val(&*arguments));
        let (id, name) = (TypeId(self.types.len() as u32), self.name_for(&module, &arguments));
        let (supertypes, procs, variables) = Default::default();
        self.types.push(Type {
            module,
            arguments,
            name,
            span,
            depth,
            state: State::Named,
            supertypes,
            procs,
            variables,
        });
        self.type_ids.insert(key, id);
        Ok(id)
    }

    /// A name that is cut gets the number of its type, which keeps it apart from others.
    fn name_for(&self, module: &Module<'_>, arguments: &[TypeId]) -> Arc<str> {
        let mut name = clip_to(module.name, LONGEST_NAME).into_owned();
        if !arguments.is_empty() {
            name += &format!("[{}]", self.names(arguments));
        }
        match name.char_indices().nth(LONGEST_NAME) {
            Some((end, _)) => format!("{}...#{}", &name[..end], self.types.len()).into(),
            None => name.into(),
        }
    }

    /// `int, string`. More than these would be cut wherever they are shown.
    fn names(&self, types: &[TypeId]) -> String {
        types.iter().take(LONGEST_NAME).map(|&id| &*self[id].name).collect::<Vec<_>>().join(", ")
    }

    pub fn poll(&self, span: Span) -> Outcome<()> {
        self.options.poll().map_err(|fault| fault.at(self.source.place(span)))
    }

    pub fn error(&self, span: Span, message: impl Into<String>) -> Fault {
        Fault::new(ErrorKind::Type, message).at(self.source.place(span))
    }

    fn limit(&self, span: Span, message: String) -> Fault {
        Fault::new(ErrorKind::Limit, message).at(self.source.place(span))
    }
}
