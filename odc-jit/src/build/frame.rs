//! The builder's picture of one call: a node for each register, and the control flow that is still open.
//!
//! It mirrors the interpreter's frame at the current instruction, which is why a frame state can be read off it.

use std::collections::BTreeMap;
use std::ops::Range;

use odc_core::bytecode::{Liveness, Op as Instruction, Register, Registers};
use odc_core::heap::Ref;
use odc_core::interpreter::Function;

use crate::ir::{BlockId, FrameStateId, Id};

/// The call whose bytecode is being read.
pub(super) struct Frame {
    pub function: Ref<Function>,
    pub ops: Range<u32>,
    pub liveness: Liveness,
    pub caller: Option<FrameStateId>,
    /// The same, with no more than the callers need if this call fails.
    pub caller_on_error: Option<FrameStateId>,
    /// How often it runs for each run of the outermost frame.
    pub weight: f64,
    /// For an OSR entry, the registers that its loop assigns. The rest stay in the interpreter's frame.
    pub only_assigned: Option<Registers>,
    pub pc: u32,
    pub registers: Vec<Id>,
    /// The frame states that have been made for the current instruction.
    pub states: Vec<FrameStateId>,
    /// The jumps that wait for each later instruction.
    pub jumps: BTreeMap<u32, Vec<Edge>>,
    /// The header of each loop that has begun, with the register of each of its phis.
    pub headers: BTreeMap<u32, (BlockId, Vec<Register>)>,
    pub returns: Vec<Edge>,
    /// The paths by which an error leaves it, if it is inlined.
    pub failures: Vec<Edge>,
}

/// A block that is still open, and the values that flow out of it.
pub(super) struct Edge {
    pub from: BlockId,
    pub values: Vec<Id>,
    /// If there are floats among them, how to fail in boxing one.
    pub on_error: Option<FrameStateId>,
}

impl Frame {
    pub fn new(function: Ref<Function>, ops: Range<u32>, zero: Id) -> Self {
        let prototype = &function.prototype;
        let height =
            prototype.notes[ops.start as usize..ops.end as usize].iter().map(|note| note.height).max().unwrap_or(0);
        Self {
            function,
            liveness: Liveness::of(prototype, ops.clone()),
            caller: None,
            caller_on_error: None,
            weight: 1.0,
            only_assigned: None,
            pc: ops.start,
            ops,
            registers: vec![zero; height as usize],
            states: Vec::new(),
            jumps: BTreeMap::new(),
            headers: BTreeMap::new(),
            returns: Vec::new(),
            failures: Vec::new(),
        }
    }

    pub fn instruction(&self) -> Instruction {
        self.function.prototype.ops[self.pc as usize]
    }

    pub fn needed_on_error(&self) -> Registers {
        self.liveness.on_error(&self.function.prototype, self.pc)
    }

    /// The registers that these instructions may assign, by their results or by their errors.
    pub fn assigned_in(&self, ops: Range<u32>) -> Registers {
        let prototype = &self.function.prototype;
        let caught = ops.clone().filter_map(|pc| prototype.handler_at(pc)?.error);
        ops.filter_map(|pc| prototype.ops[pc as usize].destination()).chain(caught).collect()
    }
}
