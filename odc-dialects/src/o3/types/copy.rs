//! What the meta layer does to its target: adding supertypes, copying and merging signatures, and copying bodies.
//!
//! A copy is adapted to the target as that is at the moment. Whether the parts suit one another is left to `verify`,
//! so that the order of adding does not matter to it.

use std::rc::Rc;

use foldhash::HashMap;
use odc_syntax::diagnostics::{clip, counted};
use odc_syntax::source::Span;
use odc_syntax::{Fault, Outcome};

use super::{
    ANY, BYTES_PER_ENTRY, Body, BodyId, Copied, Definition, Part, Proc, Renaming, Signature, Sort, TypeId, Types,
};
use crate::o3::syntax::{CREATE, free_names};

/// Advice can double at each step, and loops can nest.
const MOST_STEPS: usize = 1_000_000;

/// Whether a copy's first parameter may become the target.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum FirstParameter {
    Adapted,
    Kept,
}

/// When advice runs.
#[derive(Clone, Copy)]
pub(super) enum Moment {
    Before,
    After,
}

impl<'a> Types<'a> {
    pub(super) fn take_steps(&mut self, count: usize, span: Span) -> Outcome<()> {
        self.progress.steps += count;
        if self.progress.steps > MOST_STEPS {
            return Err(self.limit(span, format!("expanding the metaclusters takes more than {MOST_STEPS} steps")));
        }
        self.poll(span)
    }

    /// The proc that `$holder$name` at `span` means.
    pub fn proc(&mut self, holder: TypeId, name: &str, span: Span) -> Outcome<&Proc<'a>> {
        self.read(holder, span)?;
        self[holder].procs.get(name).ok_or_else(|| {
            let fault = self.error(span, format!("`{}` has no proc `{}`", self[holder].name, clip(name)));
            fault.suggesting(name, self[holder].procs.names())
        })
    }

    /// The error for a proc that lacks its signature or its body.
    pub fn lacks(&self, holder: TypeId, name: &str, half: &str, span: Span) -> Fault {
        self.error(span, format!("`{}` has no {half}", self.proc_name(holder, name)))
    }

    pub(super) fn add_supertype(&mut self, target: TypeId, supertype: TypeId, span: Span) -> Outcome<()> {
        let name = &self[supertype].name;
        if supertype == target {
            return Err(self.error(span, format!("`{name}` cannot be its own supertype")));
        }
        if matches!(self[supertype].module.sort, Sort::Primitive(_)) {
            return Err(self.error(span, format!("`{name}` is built in, and cannot be a supertype")));
        }
        if supertype != ANY && !self[target].supertypes.contains(&supertype) {
            self.options.charge(2 * size_of::<TypeId>());
            self[target].supertypes.push(supertype);
        }
        Ok(())
    }

    /// What a type that is written in a body has become by `renaming` and all before it.
    pub(super) fn rename(&mut self, written: TypeId, mut renaming: Option<u32>, span: Span) -> Outcome<TypeId> {
        // Go back to the last one whose result is known, which is seldom far.
        let (mut id, mut later) = (written, Vec::new());
        while let Some(position) = renaming {
            if let Some(&known) = self.caches.renamed.get(&(position, written)) {
                id = known;
                break;
            }
            later.push(position);
            renaming = self.renamings.values[position as usize].earlier;
        }
        for position in later.into_iter().rev() {
            let Renaming { from, to, .. } = self.renamings.values[position as usize];
            id = self.replace(id, from, to, span)?;
            self.options.charge(BYTES_PER_ENTRY / 8);
            self.caches.renamed.insert((position, written), id);
        }
        Ok(id)
    }

    /// `id` with `to` in place of each `from`.
    fn replace(&mut self, id: TypeId, from: TypeId, to: TypeId, span: Span) -> Outcome<TypeId> {
        self.poll(span)?;
        if self[id].depth <= self[from].depth {
            return Ok(if id == from { to } else { id });
        }
        if let Some(&known) = self.caches.replaced.get(&(id, from, to)) {
            return Ok(known);
        }
        let (module, arguments) = (Rc::clone(&self[id].module), Rc::clone(&self[id].arguments));
        let arguments = arguments.iter().map(|&argument| self.replace(argument, from, to, span));
        let arguments = arguments.collect::<Outcome<_>>()?;
        let replaced = self.instantiate(module, arguments, span)?;
        self.options.charge(BYTES_PER_ENTRY / 8);
        self.caches.replaced.insert((id, from, to), replaced);
        Ok(replaced)
    }

    /// The names in a body that may be variables of its cluster.
    fn free_names(&mut self, body: BodyId) -> Rc<[&'a str]> {
        let Some((cluster, proc)) = self[self.body(body).origin].module.syntax.zip(self.syntax_of(body)) else {
            return Rc::new([]);
        };
        Rc::clone(self.caches.free_names.entry(proc.span().start).or_insert_with(|| free_names(cluster, proc).into()))
    }
}

/// One operation's copying of a proc into the target.
pub(super) struct Copying<'t, 'a> {
    pub types: &'t mut Types<'a>,
    pub target: TypeId,
    pub copied: Copied,
    pub first_parameter: FirstParameter,
}

impl<'a> Copying<'_, 'a> {
    pub(super) fn signature(&mut self, name: &'a str) -> Outcome<()> {
        let Copied { from, operation, .. } = self.copied;
        self.types.take_steps(1, operation)?;
        let signature = self.types.proc(from, name, operation)?.signature.clone();
        let signature = signature.ok_or_else(|| self.types.lacks(from, name, "signature", operation))?;
        let mut signature = self.adapt(&signature, name)?;
        if let Some(earlier) = self.in_target(name).signature.clone() {
            signature = self.merge(name, &earlier, &signature)?;
        }
        let (copied, proc) = (self.copied, self.in_target(name));
        proc.signature = Some(signature);
        proc.signature_sources.push(copied);
        self.types.options.charge(2 * size_of::<Copied>());
        Ok(())
    }

    pub(super) fn body(&mut self, name: &'a str) -> Outcome<()> {
        let definition = self.definition(name)?;
        self.in_target(name).definition = Some(definition);
        Ok(())
    }

    /// Adds the proc `name`, with its own advice, to the target's proc `advised`.
    pub(super) fn advice(&mut self, name: &'a str, moment: Moment, advised: &'a str) -> Outcome<()> {
        let (target, span) = (self.target, self.copied.operation);
        if name == CREATE && advised != CREATE {
            return Err(self.types.error(span, "a `create` can be advice only to a `create`"));
        }
        let advice = self.definition(name)?;
        match (&mut self.in_target(advised).definition, moment) {
            (Some(definition), Moment::Before) => definition.before.extend(advice.parts().rev()),
            (Some(definition), Moment::After) => definition.after.extend(advice.parts()),
            (None, _) => return Err(self.types.lacks(target, advised, "body to advise", span)),
        }
        Ok(())
    }

    fn in_target(&mut self, name: &'a str) -> &mut Proc<'a> {
        if self.types[self.target].procs.get(name).is_none() {
            self.types.options.charge(BYTES_PER_ENTRY);
        }
        self.types[self.target].procs.get_or_add(name, Proc::default())
    }

    /// A copy of all that the proc `name` runs.
    fn definition(&mut self, name: &str) -> Outcome<Definition> {
        let Copied { from, operation, .. } = self.copied;
        if matches!(self.types[from].module.sort, Sort::Primitive(_)) {
            let message = format!("`{}` is built in, and cannot be copied", self.types.proc_name(from, name));
            return Err(self.types.error(operation, message));
        }
        let definition = self.types.proc(from, name, operation)?.definition.clone();
        let mut definition = definition.ok_or_else(|| self.types.lacks(from, name, "body", operation))?;
        let count = 1 + definition.advice_count();
        self.types.options.charge(2 * count * size_of::<Part>());
        self.types.take_steps(count, operation)?;

        // However much advice there is, it is made of few bodies.
        let mut copies = HashMap::default();
        let Definition { before, main, after } = &mut definition;
        for parts in [std::slice::from_mut(main), before, after] {
            for run in parts.chunk_by_mut(|one, other| one.body == other.body) {
                let body = match copies.get(&run[0].body) {
                    Some(&known) => known,
                    None => self.adapt_body(run[0].body)?,
                };
                copies.insert(run[0].body, body);
                run.fill(Part { body, copied: Some(self.copied) });
            }
        }
        Ok(definition)
    }

    fn adapt_body(&mut self, id: BodyId) -> Outcome<BodyId> {
        let Body { origin, name, header, mut renaming } = self.types.body(id).clone();
        if self.renames()? {
            let next = Renaming { earlier: renaming, from: self.copied.from, to: self.target };
            renaming = Some(self.types.renamings.intern(next, self.types.options));
        }
        for variable in self.types.free_names(id).iter() {
            self.share_variable(variable, id)?;
        }
        let body = Body { origin, name, header: self.adapt(&header, name)?, renaming };
        Ok(BodyId(self.types.bodies.intern(body, self.types.options)))
    }

    /// Gives the target the variable `name` that `body` uses. A name that is none is left for the body's own check.
    fn share_variable(&mut self, name: &'a str, body: BodyId) -> Outcome<()> {
        let Some(&of) = self.types[self.copied.from].variables.get(name) else { return Ok(()) };
        let of = self.rename(of)?;
        if self.types[self.target].variables.add(name, of) {
            self.types.options.charge(BYTES_PER_ENTRY);
        }
        let types = &*self.types;
        let Some(&other) = types[self.target].variables.get(name).filter(|&&other| other != of) else {
            return types.poll(self.copied.operation);
        };
        let (body, target) = (types.body_name(body), &types[self.target].name);
        let (name, of, other) = (clip(name), &types[of].name, &types[other].name);
        let message = format!("`{body}` uses the variable `{name}:{of}`, but `{target}` already has `{name}:{other}`");
        Err(types.error(self.copied.operation, message))
    }

    /// Whether the holder's name becomes the target's. A subtype can go on using its supertype's.
    fn renames(&mut self) -> Outcome<bool> {
        Ok(!self.types.is_subtype(self.target, self.copied.from, self.copied.operation)?)
    }

    fn rename(&mut self, id: TypeId) -> Outcome<TypeId> {
        let Copied { from, operation, .. } = self.copied;
        let may_mention = id == from || self.types[id].depth > self.types[from].depth;
        if may_mention && self.renames()? { self.types.replace(id, from, self.target, operation) } else { Ok(id) }
    }

    /// The parameters and the result of a proc called `name`, as they are in the target.
    fn adapt(&mut self, signature: &Signature, name: &str) -> Outcome<Signature> {
        let (is_create, is_kept) = (name == CREATE, self.first_parameter == FirstParameter::Kept);
        let mut parameters = signature.parameters.to_vec();
        self.types.options.charge(2 * size_of_val(&parameters[..]));
        for parameter in parameters.iter_mut().skip(usize::from(is_kept)) {
            *parameter = self.rename(*parameter)?;
        }
        if let Some(first) = parameters.first_mut().filter(|_| !is_create && !is_kept)
            && self.types.is_subtype(self.target, *first, self.copied.operation)?
        {
            *first = self.target;
        }
        let result =
            if is_create { Some(self.target) } else { signature.result.map(|id| self.rename(id)).transpose()? };
        Ok(Signature { parameters: parameters.into(), result })
    }

    /// A signature that can stand for both.
    fn merge(&mut self, name: &str, one: &Signature, other: &Signature) -> Outcome<Signature> {
        let (target, span) = (self.target, self.copied.operation);
        let conflict = |types: &Types<'_>, flaw: String| {
            let help = format!("they are `{}` and `{}`", types.show(one), types.show(other));
            let message = format!("the two signatures of `{}` cannot be merged: {flaw}", types.proc_name(target, name));
            types.error(span, message).with_help(help)
        };
        if one.parameters.len() != other.parameters.len() {
            let count = counted(one.parameters.len(), "parameter");
            return Err(conflict(self.types, format!("one has {count}, and the other {}", other.parameters.len())));
        }
        let no_bound = |types: &Types<'_>, [left, right]: [TypeId; 2], bound: &str| {
            conflict(types, format!("`{}` and `{}` have no single {bound}", types[left].name, types[right].name))
        };
        let mut parameters = Vec::new();
        for (&left, &right) in one.parameters.iter().zip(other.parameters.iter()) {
            let least = self.types.least_supertype(left, right, span)?;
            parameters.push(least.ok_or_else(|| no_bound(self.types, [left, right], "least common supertype"))?);
        }
        let result = match (one.result, other.result) {
            (None, None) => None,
            (Some(left), Some(right)) => {
                let greatest = self.types.greatest_subtype([left, right], target, span)?;
                Some(greatest.ok_or_else(|| no_bound(self.types, [left, right], "greatest common subtype"))?)
            }
            (Some(_), None) | (None, Some(_)) => return Err(conflict(self.types, "only one has a result".into())),
        };
        Ok(Signature { parameters: parameters.into(), result })
    }
}
