//! Making objects, and reading and assigning their members.

use std::any::Any;
use std::cell::RefCell;

use crate::heap::{Boxed, Class, Member, MemberSite, Native, Object, Opaque, Ref, Value};
use crate::vm::Vm;
use odc_syntax::diagnostics::{ErrorKind, Fault, Outcome, clip};

impl Value {
    /// Where this keeps its member `name`. A `site` remembers the answer.
    pub fn find_member(self, name: &str, site: Option<&MemberSite>) -> Outcome<Member> {
        if let Some(member) = self.object().and_then(|object| site?.find(object.class())) {
            return Ok(member);
        }
        let Some(class) = self.class_of() else {
            let fault =
                Fault::new(ErrorKind::Type, format!("{} has no members, so there is no `{}`", self.kind(), clip(name)));
            return Err(match name {
                "len" | "length" | "size" => fault.with_help("write `len(x)`"),
                "push" | "append" | "pop" => fault.with_help("write `push(list, x)` and `pop(list)`"),
                _ => fault,
            });
        };
        let member = class.member(name).ok_or_else(|| {
            Fault::new(ErrorKind::Member, format!("class `{}` has no member `{}`", clip(&class.name), clip(name)))
                .suggesting(name, class.member_names())
        })?;
        match (site, self.object()) {
            (Some(site), Some(object)) if !class.original.is_true() => site.note(object.class(), member),
            (Some(site), _) => site.others.set(true),
            (None, _) => {}
        }
        Ok(member)
    }

    /// What this holds for `member`, without binding a method.
    #[inline]
    pub fn held(self, member: Member) -> Value {
        match member {
            Member::Field(index) => self.object().map_or(Value::ZERO, |object| object.field(index).get()),
            Member::Shared(value) => value,
        }
    }
}

impl Vm {
    /// `object.name`
    pub fn get_member(&mut self, object: Value, name: &str, site: Option<&MemberSite>) -> Outcome<Value> {
        let method = object.held(object.find_member(name, site)?);
        if method.is_method() { self.allocate(Boxed::Bound { object, method }) } else { Ok(method) }
    }

    /// `object.name = value`
    pub fn set_member(&mut self, owner: Value, name: &str, value: Value, site: Option<&MemberSite>) -> Outcome<()> {
        let member = owner.find_member(name, site)?;
        let (Some(object), Some(mut class)) = (owner.object(), owner.class_of()) else {
            return Err(Fault::new(
                ErrorKind::Type,
                format!("`{}` belongs to the host, and cannot be assigned", clip(name)),
            ));
        };
        if let Member::Field(index) = member {
            object.field(index).set(value);
            return Ok(());
        }
        if !class.original.is_true() {
            let copy = self.allocate(Boxed::Class(Box::new(class.private_copy(object.class()))))?;
            object.set_class(copy);
            class = copy.class().unwrap_or(class);
        }
        class.replace_method(name, value);
        Ok(())
    }

    /// An object of `class`, whose value is `value`, before its `init` has run.
    pub(crate) fn blank_object(&mut self, value: Value, class: Ref<Class>) -> Outcome<Value> {
        let size = Object::cell_size(class.fields.len());
        self.work(size)?;
        self.make_room(size)?;
        Ok(self.heap.object(value, class.fields.len()))
    }

    /// A class for the host's values, with these methods.
    pub fn opaque_class(&mut self, name: &str, methods: Vec<(std::sync::Arc<str>, Native)>) -> Value {
        let methods = methods
            .into_iter()
            .map(|(member, mut method)| {
                method.is_method = true;
                (member, self.native(method))
            })
            .collect();
        self.heap.boxed(Boxed::Class(Box::new(Class::new(name.into(), &[], methods, Value::ZERO))))
    }

    /// The host's `data`, as an object of `class`.
    pub fn opaque(&mut self, class: Value, data: Box<dyn Any + Send>) -> Outcome<Value> {
        self.allocate(Boxed::Opaque(Box::new(Opaque { class, size: size_of_val(&*data), data: RefCell::new(data) })))
    }

    /// The value of a native function. This never collects: only the host makes them.
    pub fn native(&mut self, native: Native) -> Value {
        self.heap.boxed(Boxed::Native(Box::new(native)))
    }
}
