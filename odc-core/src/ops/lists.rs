//! Making, indexing and growing lists.

use std::cell::Cell;

use dashu_base::Sign;

use crate::heap::{List, Value};
use crate::vm::Vm;
use odc_syntax::diagnostics::{ErrorKind, Fault, Outcome};

const WORD: usize = size_of::<Value>();

impl Value {
    /// `self[index]`
    pub fn element<'a>(self, index: Value) -> Outcome<&'a Cell<Value>> {
        let Some(list) = self.list() else {
            return Err(Fault::new(
                ErrorKind::Type,
                format!("only a list can be indexed, and this is {}", self.kind()),
            ));
        };
        list.element(index).ok_or_else(|| match index.integer() {
            Some(_) => {
                let index = index.as_i128().map_or("a huge index".into(), |index| format!("index {index}"));
                Fault::new(ErrorKind::Index, format!("{index} is outside a list of length {}", list.length()))
            }
            None => Fault::new(ErrorKind::Type, format!("an index must be an integer, and this is {}", index.kind())),
        })
    }
}

impl Vm {
    /// A list of `length` zeros.
    pub fn zeros(&mut self, length: usize) -> Outcome<List> {
        self.make_room(List::size(length))?;
        self.heap.list(length).ok_or_else(refused)
    }

    /// `[a, b]`
    pub fn list_of(&mut self, elements: &[Value]) -> Outcome<Value> {
        self.work(size_of_val(elements))?;
        let list = self.zeros(elements.len())?;
        list.elements().iter().zip(elements).for_each(|(slot, &element)| slot.set(element));
        Ok(list.value())
    }

    /// `list(n, list(m))`
    pub fn grid(&mut self, sizes: &[Value]) -> Outcome<Value> {
        let (mut bytes, mut rows) = (0_usize, 1_usize);
        for &size in sizes {
            let length = length(size)?;
            bytes = bytes.saturating_add(rows.saturating_mul(List::size(length)));
            rows = rows.saturating_mul(length);
        }
        self.refuse_beyond_limit(bytes)?;
        self.work(bytes)?;
        self.make_room(bytes)?;

        // There is room for all of it, so nothing collects from here on and nothing needs a root.
        let new_row = |vm: &mut Self, level: usize| vm.heap.list(length(sizes[level])?).ok_or_else(refused);
        let outermost = new_row(self, 0)?;
        let mut unfilled = if sizes.len() > 1 { vec![outermost.elements().iter()] } else { Vec::new() };
        while let Some(slots) = unfilled.last_mut() {
            let Some(slot) = slots.next() else {
                unfilled.pop();
                continue;
            };
            self.signal.poll()?;
            let row = new_row(self, unfilled.len())?;
            slot.set(row.value());
            if unfilled.len() + 1 < sizes.len() {
                unfilled.push(row.elements().iter());
            }
        }
        Ok(outermost.value())
    }

    /// `push(list, value)`
    pub fn push(&mut self, list: List, value: Value) -> Outcome<()> {
        while !list.try_push(value) {
            let capacity = (2 * list.capacity()).max(8);
            self.make_room(capacity * WORD)?;
            let grown = self.heap.grow(list, capacity, || self.signal.is_raised());
            grown.ok_or_else(|| self.signal.poll().err().unwrap_or_else(refused))?;
        }
        Ok(())
    }
}

fn length(size: Value) -> Outcome<usize> {
    match size.integer() {
        None => {
            Err(Fault::new(ErrorKind::Type, format!("a list's size must be an integer, and this is {}", size.kind())))
        }
        Some(size) if size.sign() == Sign::Negative => {
            Err(Fault::new(ErrorKind::Index, "a list's size cannot be negative"))
        }
        Some(size) => Ok(usize::try_from(&*size).unwrap_or(usize::MAX)),
    }
}

fn refused() -> Fault {
    Fault::new(ErrorKind::Limit, "the system has no memory for the list")
}
