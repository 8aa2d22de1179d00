//! Entering what is written out: the modules, the members of clusters and interfaces, and the predefined types.
//!
//! The members of a generic module are entered anew for each instance, so nothing in one without instances is judged.

use std::rc::Rc;
use std::sync::Arc;

use foldhash::HashSet;
use odc_syntax::Outcome;
use odc_syntax::diagnostics::clip;
use odc_syntax::parser::Options;
use odc_syntax::source::{Source, Span};

use super::expand::Operation;
use super::table::Table;
use super::{
    BOOL, BYTES_PER_ENTRY, Body, BodyId, Definition, INT, Interner, Module, Part, Primitive, Proc, STRING, Signature,
    Sort, TypeId, Types,
};
use crate::o3::kind::Kind;
use crate::o3::syntax::{CREATE, Node, SELF, name_of, part, statements};

/// These come first, in this order, which gives `ANY` and the other constants their ids.
const PREDEFINED: [(&str, Sort); 6] = [
    ("any", Sort::Any),
    ("none", Sort::None),
    ("bool", Sort::Primitive(Primitive::Bool)),
    ("int", Sort::Primitive(Primitive::Int)),
    ("string", Sort::Primitive(Primitive::String)),
    ("array", Sort::Primitive(Primitive::Array)),
];

impl<'a> Types<'a> {
    /// Enters the modules of a program, and names each type that has no parameters.
    pub fn declare(source: &'a Arc<Source>, options: &'a Options<'a>, root: Node<'a>) -> Outcome<Self> {
        let (modules, types, type_ids, instances, unfinished, finished_metaclusters, progress, caches) =
            Default::default();
        let mut this = Self {
            source,
            options,
            modules,
            types,
            type_ids,
            instances,
            bodies: Interner::new(),
            renamings: Interner::new(),
            unfinished,
            finished_metaclusters,
            progress,
            caches,
        };
        for (name, sort) in PREDEFINED {
            let mut parameters = Table::default();
            if sort == Sort::Primitive(Primitive::Array) {
                parameters.add("elt", None);
            }
            this.add_module(Module { name, sort, syntax: None, parameters }, Span::at(0))?;
        }
        root.all(Kind::Module).try_for_each(|module| this.declare_module(module))?;
        Ok(this)
    }

    fn declare_module(&mut self, node: Node<'a>) -> Outcome<()> {
        let (name, span) = (name_of(node), part(node, Kind::Name).span());
        let sort = match node.children().nth(2).map(Node::kind) {
            Some(Kind::Interface) => Sort::Interface,
            Some(Kind::Metacluster) => Sort::Metacluster,
            Some(Kind::Metaproc) => Sort::Metaproc,
            _ => Sort::Cluster,
        };
        let mut parameters = Table::default();
        for parameter in node.all(Kind::Parameter) {
            let is_new = parameters.add(name_of(parameter), parameter.child(Kind::Type));
            self.note_declaration(parameter, "parameters", is_new)?;
        }
        let flaw = match self.modules.get(name) {
            Some(other) if other.syntax.is_none() => "is predefined, and cannot be declared again",
            Some(_) => "is the name of two modules",
            None if sort == Sort::Metaproc && Operation::named(name).is_some() => {
                "is an operation, so a metaproc cannot have that name"
            }
            None if sort == Sort::Metaproc && parameters.len() == 0 => "needs a parameter, for what it is called on",
            None => return self.add_module(Module { name, sort, syntax: Some(node), parameters }, span),
        };
        Err(self.error(span, format!("`{}` {flaw}", clip(name))))
    }

    fn add_module(&mut self, module: Module<'a>, span: Span) -> Outcome<()> {
        let module = Rc::new(module);
        self.options.charge(BYTES_PER_ENTRY);
        self.modules.add(module.name, Rc::clone(&module));
        if module.parameters.len() == 0 {
            self.instantiate(module, Rc::new([]), span)?;
        }
        self.poll(span)
    }

    pub(super) fn declare_members(&mut self, id: TypeId, module: Node<'a>) -> Outcome<()> {
        let is_interface = self[id].module.sort == Sort::Interface;
        for variable in module.all(Kind::VariableDeclaration) {
            if is_interface {
                return Err(self.error(variable.span(), "an interface has no variables"));
            }
            self.refuse_self(variable)?;
            let of = self.resolve_in(part(variable, Kind::Type), id)?;
            let is_new = self[id].variables.add(name_of(variable), of);
            self.note_declaration(variable, "variables", is_new)?;
        }
        for proc in module.all(Kind::ProcDeclaration) {
            if let Some(statement) = statements(part(proc, Kind::Block)).next().filter(|_| is_interface) {
                return Err(self.error(statement.span(), "the procs of an interface have no statements"));
            }
            let signature = self.signature_of(proc, id)?;
            let is_new = self.add_proc(id, name_of(proc), signature, Some(proc));
            self.note_declaration(proc, "procs", is_new)?;
        }
        Ok(())
    }

    fn signature_of(&mut self, proc: Node<'a>, owner: TypeId) -> Outcome<Signature> {
        let is_create = name_of(proc) == CREATE;
        let (mut parameters, mut names) = (Vec::new(), HashSet::default());
        for parameter in proc.all(Kind::Parameter) {
            if is_create || !parameters.is_empty() {
                self.refuse_self(parameter)?;
            }
            self.note_declaration(parameter, "parameters", names.insert(name_of(parameter)))?;
            parameters.push(self.resolve_in(part(parameter, Kind::Type), owner)?);
        }
        let result = proc.child(Kind::Type).map(|result| self.resolve_in(result, owner)).transpose()?;
        if is_create && result != Some(owner) {
            let message = format!("the result type of `create` must be `{}`", self[owner].name);
            return Err(self.error(proc.child(Kind::Type).unwrap_or(part(proc, Kind::Name)).span(), message));
        }
        Ok(Signature { parameters: parameters.into(), result })
    }

    /// Fails if `declaration` names `self`, which only a first parameter may.
    pub fn refuse_self(&self, declaration: Node<'_>) -> Outcome<()> {
        if name_of(declaration) != SELF {
            return Ok(());
        }
        let message = "only the first parameter of a proc other than `create` can be named `self`";
        Err(self.error(part(declaration, Kind::Name).span(), message))
    }

    /// Pays for one of a module's or a proc's `things`, and fails unless its name is new among them.
    fn note_declaration(&self, declaration: Node<'_>, things: &str, is_new: bool) -> Outcome<()> {
        let name = part(declaration, Kind::Name);
        self.options.charge(BYTES_PER_ENTRY);
        if !is_new {
            return Err(self.error(name.span(), format!("`{}` is the name of two {things}", clip(name.text()))));
        }
        self.poll(name.span())
    }

    pub(super) fn declare_predefined(&mut self, id: TypeId) -> Outcome<()> {
        const ORDER: &[&str] = &["equal", "lt", "le", "gt", "ge"];
        let (sort, arguments) = (self[id].module.sort, Rc::clone(&self[id].arguments));
        let mut add = |names: &[&'static str], parameters: &[TypeId], result: Option<TypeId>| {
            for name in names {
                self.options.charge(BYTES_PER_ENTRY);
                self.add_proc(id, name, Signature { parameters: parameters.into(), result }, None);
            }
        };
        match sort {
            Sort::Primitive(Primitive::Bool) => {
                add(&["equal"], &[id, id], Some(id));
                add(&["not"], &[id], Some(id));
            }
            Sort::Primitive(Primitive::Int) => {
                add(ORDER, &[id, id], Some(BOOL));
                add(&["add", "sub", "mul", "div", "mod"], &[id, id], Some(id));
                add(&["minus", "plus"], &[id], Some(id));
            }
            Sort::Primitive(Primitive::String) => {
                add(ORDER, &[id, id], Some(BOOL));
                add(&["add"], &[id, id], Some(id));
                add(&["size"], &[id], Some(INT));
            }
            Sort::Primitive(Primitive::Array) => {
                add(&[CREATE], &[], Some(id));
                add(&["size"], &[id], Some(INT));
                add(&["add", "push"], &[id, arguments[0]], None);
                add(&["fetch"], &[id, INT], Some(arguments[0]));
                add(&["store"], &[id, INT, arguments[0]], None);
            }
            Sort::Any | Sort::None | Sort::Cluster | Sort::Interface | Sort::Metacluster | Sort::Metaproc => {}
        }
        if sort != Sort::Primitive(Primitive::Array) {
            add(&["print"], &[id], None);
            add(if sort == Sort::None { &[] } else { &["tostr"] }, &[id], Some(STRING));
        }
        self.poll(self[id].span)
    }

    /// Says whether the name was new. The proc gets a body, unless it is an interface's.
    fn add_proc(&mut self, id: TypeId, name: &'a str, signature: Signature, syntax: Option<Node<'a>>) -> bool {
        let definition = (!matches!(self[id].module.sort, Sort::Interface | Sort::None)).then(|| {
            let body = Body { origin: id, name, header: signature.clone(), renaming: None };
            Definition::of(Part { body: BodyId(self.bodies.intern(body, self.options)), copied: None })
        });
        self[id].procs.add(name, Proc { syntax, signature: Some(signature), signature_sources: Vec::new(), definition })
    }
}
