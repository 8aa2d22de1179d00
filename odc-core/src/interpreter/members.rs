//! `x.name`, for each kind of value that has members, by way of the site's inline cache.
//!
//! An object's members are its class's. A map's are its keys, but a call reaches a built-in method first, so that data
//! cannot hide one. Lists and strings have only built-in methods.

use odc_syntax::diagnostics::{ErrorKind, Fault, Outcome, clip};

use super::Vm;
use super::function::Function;
use super::inline_cache::{MemberSite, Place};
use crate::heap::{Form, Map, Member, Value};
use crate::runtime::{Method, Owner, host_values, maps, objects};

/// A member as an instruction or the host names it.
#[derive(Clone, Copy)]
pub struct Selector<'a> {
    pub name: &'a str,
    pub site: Option<&'a MemberSite>,
    /// Whether it stands in a built-in method, which may call the internal ones.
    pub is_in_library: bool,
}

impl<'a> Selector<'a> {
    pub fn named(name: &'a str) -> Self {
        Self { name, site: None, is_in_library: false }
    }

    fn remember(self, layout: Option<Value>, place: Place) {
        self.site.inspect(|site| site.remember(layout, place));
    }

    /// Remembers that `map` has this key at `position`, or with `None`, that it has no such key.
    fn remember_entry(self, map: Map, position: Option<usize>) {
        if let (Some(site), Form::Table(_), Some(position)) = (self.site, map.form(), position) {
            site.table_position.set(Some(position as u32));
        }
        self.remember(map.value().layout().filter(|_| position.is_some()), Place::Entry(position.unwrap_or(0) as u32));
    }

    /// The getter of the property, if `owner` is the host's value of this `class` and has one.
    #[inline]
    fn getter(self, owner: Value, class: Value) -> Option<Value> {
        let cached = self.site.map(|site| site.getter.get());
        if let Some([known, getter]) = cached
            && known == class
        {
            return Some(getter);
        }
        let getter = *owner.host_class()?.getters.get(self.name)?;
        self.remember(None, Place::Entry(0));
        self.site.filter(|_| cached == Some([Value::ZERO; 2])).inspect(|site| site.getter.set([class, getter]));
        Some(getter)
    }

    fn member_of_object(self, owner: Value) -> Outcome<Member> {
        if let Some(Place::Member(member)) = self.site.and_then(|site| site.find(owner)) {
            return Ok(member);
        }
        let member = objects::find_member(owner, self.name)?;
        // A private copy of a class belongs to one object, and changes.
        let original = owner.class_of().map_or(Value::ZERO, |class| class.original);
        match self.site.zip(original.class().and_then(|class| class.member(self.name))) {
            Some((site, inherited)) => site.remember_copy(original, Place::Member(inherited)),
            None => self.remember(owner.layout(), Place::Member(member)),
        }
        Ok(member)
    }
}

/// `owner.name`. For an update such as `+=`, a map's missing key reads as 0.
pub fn get(vm: &mut Vm, owner: Value, selector: Selector<'_>, is_update: bool) -> Outcome<Value> {
    if let Some(map) = owner.map() {
        let found = entry(vm, map, selector)?.or(is_update.then_some(Value::ZERO));
        return found.ok_or_else(|| maps::missing_name(map, selector.name));
    }
    if let Some(opaque) = owner.opaque()
        && let Some(getter) = selector.getter(owner, opaque.class).and_then(Value::native)
    {
        return getter.call(vm, &[owner, opaque.class, is_update.into()]);
    }
    let member = match built_in(vm, owner, selector, 0)? {
        Some(method) => {
            selector.site.inspect(|site| site.others.set(true));
            Member::Shared(method)
        }
        None => selector.member_of_object(owner)?,
    };
    vm.holding(objects::held(owner, member), |runtime| objects::get(runtime, owner, member))
}

/// The body of the getter of the property `name`, whose operands are an owner, the getter's class and whether the read
/// is for an update. Compiled code calls it for any owner, so the test of the class is here.
#[inline(always)]
pub fn get_property(
    vm: &mut Vm,
    name: &str,
    operands: &[Value],
    read: impl FnOnce(&mut Vm, Value) -> Outcome<Value>,
) -> Outcome<Value> {
    let &[owner, class, is_update] = operands else { unreachable!("a getter has three operands") };
    if owner.opaque().is_some_and(|opaque| opaque.class == class) {
        read(vm, owner)
    } else {
        get(vm, owner, Selector::named(name), is_update.is_true())
    }
}

/// `owner.name = value`
pub fn set(vm: &mut Vm, owner: Value, selector: Selector<'_>, value: Value) -> Outcome<()> {
    let Some(map) = owner.map() else {
        if let Some(class) = owner.host_class() {
            if let Some(setter) = class.setters.get(selector.name).and_then(|setter| setter.native()) {
                selector.remember(None, Place::Entry(0));
                return setter.call(vm, &[owner, value]).map(drop);
            }
            if class.getters.contains_key(selector.name) {
                let message = format!("`{}` of {} can only be read", clip(selector.name), host_values::describe(owner));
                return Err(Fault::new(ErrorKind::Type, message));
            }
        }
        if Owner::of(owner).is_some() {
            let message = format!("{} has no fields, so `{}` cannot be assigned", owner.kind(), clip(selector.name));
            return Err(Fault::new(ErrorKind::Type, message));
        }
        return objects::set(vm, owner, selector.name, selector.member_of_object(owner)?, value);
    };
    vm.budget.work(selector.name.len())?;
    match selector.site.and_then(|site| site.find(owner)) {
        Some(Place::Entry(position)) => map.set(position as usize, value),
        Some(Place::Transition(shape)) => maps::extend(vm, map, shape, value)?,
        Some(Place::Member(_)) | None => {
            // The old shape lives on as the parent of the new one.
            let before = owner.layout();
            let position = maps::set_name(vm, map, selector.name, value)?;
            match owner.layout().filter(|&after| Some(after) != before) {
                Some(Value::ZERO) | None => selector.remember_entry(map, Some(position)),
                Some(after) => selector.remember(before, Place::Transition(after)),
            }
        }
    }
    Ok(())
}

/// What `owner.name(..)` calls with `count` arguments. If that is a method, it gets `owner` before them.
pub(super) fn callee(vm: &mut Vm, owner: Value, selector: Selector<'_>, count: usize) -> Outcome<Value> {
    if let Some(method) = built_in(vm, owner, selector, count)? {
        return Ok(method);
    }
    let Some(map) = owner.map() else { return Ok(objects::held(owner, selector.member_of_object(owner)?)) };
    entry(vm, map, selector)?.ok_or_else(|| {
        let (mut fault, method) = (maps::missing_name(map, selector.name), objects::no_member(owner, selector.name));
        if fault.help.as_ref().is_none_or(|help| !help.starts_with("did you mean")) {
            fault.help.clone_from(&method.help);
        }
        fault
    })
}

fn entry(vm: &mut Vm, map: Map, selector: Selector<'_>) -> Outcome<Option<Value>> {
    vm.budget.work(selector.name.len())?;
    let position = match selector.site.and_then(|site| site.find(map.value())) {
        Some(Place::Entry(position)) => Some(position as usize),
        Some(Place::Member(_) | Place::Transition(_)) | None => {
            let position = maps::find_name(vm, map, selector.name);
            selector.remember_entry(map, position);
            position
        }
    };
    Ok(position.and_then(|position| map.entry(position)).map(|(_, value)| value))
}

/// The built-in method of a list, a string or a map. Unless the selector has a site, the result is in no root.
#[inline]
fn built_in(vm: &mut Vm, value: Value, selector: Selector<'_>, count: usize) -> Outcome<Option<Value>> {
    let Some(owner) = Owner::of(value) else { return Ok(None) };
    let linked = match selector.site.and_then(|site| site.method(owner)) {
        Some(linked) => linked,
        None => {
            match Method::find(owner, selector.name).filter(|method| selector.is_in_library || !method.is_internal()) {
                Some(method) => vm.link_method(method.for_count(count), selector.site.is_some())?,
                None => return Ok(None),
            }
        }
    };
    if let Some(site) = selector.site {
        site.remember_method(owner, linked);
        site.method_calls.update(|calls| calls.saturating_add(1));
    }
    Ok(Some(linked))
}

impl Function {
    #[inline]
    pub(super) fn selector(&self, site: u32) -> Selector<'_> {
        let (name, site) = (&*self.prototype.members[site as usize], Some(&self.members[site as usize]));
        Selector { name, site, is_in_library: self.unit.is_library }
    }
}
