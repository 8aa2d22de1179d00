//! Making objects, and reading and assigning their members.

use std::any::Any;
use std::cell::RefCell;

use odc_syntax::diagnostics::{ErrorKind, Fault, Outcome, clip};

use super::{Method, Owner, Runtime};
use crate::heap::{Boxed, Class, Member, Object, Opaque, Value};

/// Where `owner` keeps its member `name`.
pub fn find_member(owner: Value, name: &str) -> Outcome<Member> {
    let Some(class) = owner.class_of() else {
        return Err(no_member(owner, name));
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
        Member::Field(index) => owner.object().map_or(Value::ZERO, |object| object.field(index)),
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
        object.set_field(index, value);
        return Ok(());
    }
    if class.original == Value::ZERO {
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

/// The error for a member of something that is no object, or for a method that a list, a string or a map does not have.
#[cold]
pub(crate) fn no_member(value: Value, name: &str) -> Fault {
    let Some(owner) = Owner::of(value) else {
        return Fault::new(
            ErrorKind::Type,
            format!("{} has no members, so there is no `{}`", value.kind(), clip(name)),
        );
    };
    let fault = Fault::new(ErrorKind::Member, format!("{} has no method `{}`", value.kind(), clip(name)));
    let ours = match name {
        "length" | "lenght" | "size" | "count" => "len",
        "append" | "add" => "push",
        "includes" | "has" => "contains",
        "contains" | "contains_key" | "has_key" => "has",
        "index" | "index_of" | "indexOf" | "position" => "find",
        "strip" => "trim",
        "to_upper" | "to_uppercase" | "toUpperCase" | "uppercase" => "upper",
        "to_lower" | "to_lowercase" | "toLowerCase" | "lowercase" => "lower",
        "reduce" => "fold",
        "some" => "any",
        "every" => "all",
        "clone" => "copy",
        "delete" => "remove",
        "sorted" | "sort_by_key" => "sort",
        "sort_by" => "sort_with",
        _ => "",
    };
    match Method::find(owner, ours) {
        Some(_) => fault.with_help(format!("did you mean `{ours}`?")),
        None => {
            let all = format!("its methods are {}", owner.method_names().collect::<Vec<_>>().join(", "));
            fault.with_help(all).suggesting(name, owner.method_names())
        }
    }
}
