//! Bytecode as text.

use std::fmt::{self, Display, Formatter};

use super::Prototype;

impl Display for Prototype {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        writeln!(out, "bytecode of {}, in {} registers:", self.name, self.registers)?;
        self.ops.iter().enumerate().try_for_each(|(pc, op)| writeln!(out, "{pc:5}  {op:?}"))
    }
}
