//! Making objects, and reading and assigning their members.

use std::any::Any;
use std::cell::RefCell;

use odc_syntax::diagnostics::{ErrorKind, Fault, Outcome, clip};

use super::Runtime;
use crate::heap::{Boxed, Class, Member, Object, Opaque, Value};

/// Where `owner` keeps its member `name`.
pub fn find_member(owner: Value, name: &str) -> Outcome<Member> {
    let Some(class) = owner.class_of() else {
        let fault =
            Fault::new(ErrorKind::Type, format!("{} has no members, so there is no `{}`", owner.kind(), clip(name)));
        return Err(match name {
            "len" | "length" | "size" => fault.with_help("write `len(x)`"),
            "push" | "append" | "pop" => fault.with_help("write `push(list, x)` and `pop(list)`"),
            _ => fault,
        });
    };
    class.member(name).ok_or_else(|| {
        Fault::new(ErrorKind::Member, format!("class `{}` has no member `{}`", clip(&class.name), clip(name)))
            .suggesting(name, class.member_names())
    })
}

/// What `owner` holds for `member`, without binding a method.
#[inline]
pub fn held(owner: Value, member: Member) -> Value {
    match member {
        Member::Field(index) => owner.object().map_or(Value::ZERO, |object| object.field(index).get()),
        Member::Shared(value) => value,
    }
}

/// `owner.name`, once `member` has been found for that.
pub fn get(runtime: &mut Runtime, owner: Value, member: Member) -> Outcome<Value> {
    let method = held(owner, member);
    if method.is_method() { runtime.allocate(Boxed::Bound { object: owner, method }) } else { Ok(method) }
}

/// `owner.name = value`, likewise.
pub fn set(runtime: &mut Runtime, owner: Value, name: &str, member: Member, value: Value) -> Outcome<()> {
    let (Some(object), Some(mut class)) = (owner.object(), owner.class_of()) else {
        let message = format!("`{}` belongs to the host, and cannot be assigned", clip(name));
        return Err(Fault::new(ErrorKind::Type, message));
    };
    if let Member::Field(index) = member {
        object.field(index).set(value);
        return Ok(());
    }
    if !class.original.is_true() {
        let copy = runtime.allocate(Boxed::Class(Box::new(class.private_copy(object.class()))))?;
        object.set_class(copy);
        class = copy.class().unwrap_or(class);
    }
    class.replace_method(name, value);
    Ok(())
}

/// An object of `class`, whose value is `value`, before its `init` has run.
pub(crate) fn blank(runtime: &mut Runtime, value: Value, class: &Class) -> Outcome<Value> {
    let size = Object::cell_size(class.fields.len());
    runtime.budget.work(size)?;
    runtime.make_room_for([size])?;
    Ok(runtime.heap.object(value, class.fields.len()).value())
}

/// The host's `data`, as an object of `class`.
pub fn opaque(runtime: &mut Runtime, class: Value, data: Box<dyn Any + Send>) -> Outcome<Value> {
    runtime.allocate(Boxed::Opaque(Box::new(Opaque { class, size: size_of_val(&*data), data: RefCell::new(data) })))
}
