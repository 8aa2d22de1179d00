//! From bytecode and its profile to the IR. This file follows the control flow.
//!
//! The builder reads each instruction once, in order, and keeps a node for each register. That works
//! because the only backward jumps are those that close a loop. An inlined call is the same reading of the
//! callee, with a [`Frame`] of its own.

mod arithmetic;
mod builtins;
mod calls;
mod data;
mod guards;
mod inlining;

use std::collections::BTreeMap;
use std::ops::Range;

use odc_core::Value;
use odc_core::bytecode::{Liveness, Op as Instruction, Register, Registers};
use odc_core::heap::{List, Ref};
use odc_core::interpreter::{Feedback, Function};
use odc_core::runtime::Global;
use odc_core::tiering::{ExitReason, Refusal, Request};

use crate::ir::{BlockId, Condition, End, Graph, Id, Kind, Op, StateId, negated};

// The time and the memory that compiling takes grow faster than these do.
const MOST_INSTRUCTIONS: usize = 2000;
const MOST_REGISTERS: u32 = 256;
const MOST_NODES: usize = 5000;
const MOST_SAVED_VALUES: usize = 25_000;

/// The first failure may only have shown a new case, which the profile has by now.
const MOST_FAILED_HOISTS: u8 = 2;

pub(crate) fn graph(request: &Request<'_>) -> Result<Graph, Refusal> {
    let prototype = &request.function.prototype;
    let ops = request.loop_site.map_or(0..prototype.ops.len() as u32, |site| prototype.loops[site as usize].clone());
    let notes = &prototype.notes[ops.start as usize..ops.end as usize];
    if ops.len() > MOST_INSTRUCTIONS || notes.iter().any(|note| note.height >= MOST_REGISTERS) {
        return Err(Refusal::TooLarge);
    }
    let mut varying = Vec::new();
    let mut is_frugal = false;
    loop {
        let graph = Builder::new(request, &varying, is_frugal).root(ops.clone());
        let is_too_large = graph.nodes.len() > MOST_NODES
            || graph.states.iter().map(|state| state.registers.len()).sum::<usize>() > MOST_SAVED_VALUES;
        if graph.assigned.iter().any(|global| graph.assumed.contains(global)) {
            // A global was taken for a constant before the store to it was met.
            varying.extend(graph.assigned);
        } else if !is_too_large {
            return Ok(graph);
        } else if std::mem::replace(&mut is_frugal, true) {
            return Err(Refusal::TooLarge);
        }
    }
}

struct Builder<'a> {
    request: &'a Request<'a>,
    /// Globals that must not be taken for constants, whatever they look like.
    varying: &'a [Ref<Global>],
    /// Whether a first try has come out too large.
    is_frugal: bool,
    /// How many more instructions may be inlined.
    inlining_budget: usize,
    graph: Graph,
    /// The block that is being filled, unless this point cannot be reached.
    block: Option<BlockId>,
    frame: Frame,
}

/// The call whose bytecode is being read.
struct Frame {
    function: Ref<Function>,
    ops: Range<u32>,
    liveness: Liveness,
    caller: Option<StateId>,
    /// How often it runs for each run of the outermost frame.
    weight: f64,
    /// For a loop that is compiled by itself, the registers that it assigns. The rest stay in the interpreter's frame.
    only_assigned: Option<Registers>,
    pc: u32,
    registers: Vec<Id>,
    /// The states that have been made for the current instruction.
    states: Vec<StateId>,
    /// The jumps that wait for each later instruction.
    jumps: BTreeMap<u32, Vec<Edge>>,
    /// The header of each loop that has begun, with the register of each of its phis.
    headers: BTreeMap<u32, (BlockId, Vec<Register>)>,
    returns: Vec<Edge>,
}

/// A block that is still open, and the values that flow out of it.
struct Edge {
    from: BlockId,
    values: Vec<Id>,
}

impl Frame {
    fn new(function: Ref<Function>, ops: Range<u32>, zero: Id) -> Self {
        let prototype = &function.prototype;
        let height =
            prototype.notes[ops.start as usize..ops.end as usize].iter().map(|note| note.height).max().unwrap_or(0);
        Self {
            function,
            liveness: Liveness::of(prototype, ops.clone()),
            caller: None,
            weight: 1.0,
            only_assigned: None,
            pc: ops.start,
            ops,
            registers: vec![zero; height as usize],
            states: Vec::new(),
            jumps: BTreeMap::new(),
            headers: BTreeMap::new(),
            returns: Vec::new(),
        }
    }

    fn instruction(&self) -> Instruction {
        self.function.prototype.ops[self.pc as usize]
    }

    fn assigned_in(&self, ops: Range<u32>) -> Registers {
        ops.filter_map(|pc| self.function.prototype.ops[pc as usize].destination()).collect()
    }
}

impl<'a> Builder<'a> {
    fn new(request: &'a Request<'a>, varying: &'a [Ref<Global>], is_frugal: bool) -> Self {
        let inlining_budget = if is_frugal { 0 } else { inlining::BUDGET };
        let mut graph = Graph::default();
        graph.longest_list =
            (request.settings.limits.memory / size_of::<Value>()).clamp(List::MOST_INLINE, List::MOST_ELEMENTS) as i64;
        let (block, zero) = (Some(graph.add_block()), graph.constant(0));
        Self {
            request,
            varying,
            is_frugal,
            inlining_budget,
            graph,
            block,
            frame: Frame::new(request.function, 0..1, zero),
        }
    }

    fn root(mut self, ops: Range<u32>) -> Graph {
        let function = self.request.function;
        self.frame = Frame::new(function, ops.clone(), self.graph.constant(0));
        let mut entering: Vec<_> = function.prototype.parameters().collect();
        if self.request.loop_site.is_some() {
            self.frame.only_assigned = Some(self.frame.assigned_in(ops.clone()));
            entering = self.frame.liveness.before(ops.start).iter().collect();
        }
        for register in entering {
            let mut value = self.emit(Op::Parameter(register), &[], None);
            if register == 0 && function.prototype.is_method {
                value = self.emit(Op::Assume(function.class.get()), &[value], None);
            }
            self.set(register, value);
        }
        self.read_frame();
        self.graph
    }

    fn read_frame(&mut self) {
        for pc in self.frame.ops.clone() {
            self.frame.pc = pc;
            self.frame.states.clear();
            if let Some(mut edges) = self.frame.jumps.remove(&pc) {
                edges.extend(self.leave_block(self.frame.registers.clone()));
                let live = self.frame.liveness.before(pc).clone();
                self.frame.registers = self.merge(edges, |register| live.contains(register));
            }
            if self.block.is_some() && self.graph.nodes.len() <= MOST_NODES {
                self.read_instruction();
            }
        }
        self.jump(self.frame.ops.end);
    }

    fn read_instruction(&mut self) {
        let instruction = self.frame.instruction();
        let result = match instruction {
            Instruction::Enter => return self.enter(),
            Instruction::LoopHeader { site } => return self.turn(site),
            Instruction::Jump { target } => return self.jump(target),
            Instruction::Return { from } => return self.give(self.get(from)),
            Instruction::JumpIf { when, test, target } => {
                let operands = [self.get(test), self.graph.constant(0)];
                return self.jump_if(Condition::NOT_EQUAL, operands, when, target);
            }
            Instruction::Compare { op, when, left, right, target } => {
                let (condition, operands) = self.comparison(op, self.get(left), self.get(right));
                return self.jump_if(condition, operands, when, target);
            }
            Instruction::CompareSmall { op, when, left, right, target } => {
                let right = self.graph.constant(right);
                let (condition, operands) = self.comparison(op, self.get(left), right);
                return self.jump_if(condition, operands, when, target);
            }
            Instruction::SetGlobal { global, from } => return self.set_global(global, self.get(from)),
            Instruction::SetElement { list, index, from } => {
                return self.set_element(self.get(list), self.get(index), self.get(from));
            }
            Instruction::SetMember { object, site, from } => return self.set_member(object, site, from),

            Instruction::Small { value, .. } => Some(self.graph.constant(value)),
            Instruction::Constant { index, .. } => {
                Some(self.graph.constant(self.frame.function.unit.constants[index as usize].get()))
            }
            Instruction::Move { from, .. } => Some(self.get(from)),
            Instruction::GetGlobal { global, .. } => Some(self.get_global(global)),
            Instruction::SaveGlobal { global, .. } => Some(self.load_global(global)),
            Instruction::Unary { op, from, .. } => Some(self.unary(op, self.get(from))),
            Instruction::Binary { op, left, right, .. } => Some(self.binary(op, self.get(left), self.get(right))),
            Instruction::BinarySmall { op, left, right, .. } => {
                let right = self.graph.constant(right);
                Some(self.binary(op, self.get(left), right))
            }
            Instruction::GetElement { list, index, .. } => Some(self.get_element(self.get(list), self.get(index))),
            Instruction::GetMember { object, site, .. } => self.get_member(object, site),
            Instruction::List { .. } => Some(self.list()),
            Instruction::Grid { .. } => Some(self.grid()),
            Instruction::Call { base, site, .. } | Instruction::New { base, site, .. } => self.call(base, site),
            Instruction::CallMember { base, site, .. } => self.call_member(base, site),
        };
        if let Some((register, result)) = instruction.destination().zip(result) {
            self.set(register, result);
        }
    }

    fn enter(&mut self) {
        if self.frame.caller.is_none() {
            let state = self.state(ExitReason::Poll);
            self.emit(Op::CheckStack, &[], Some(state));
        }
        if self.request.settings.limits.call_depth.is_some() {
            let state = self.failure();
            let calls = self.graph.frames(state).count() - usize::from(self.request.loop_site.is_some());
            self.emit(Op::CheckDepth(calls as u32), &[], Some(state));
        }
        self.spend_fuel();
    }

    fn turn(&mut self, site: u32) {
        let (function, pc) = (self.frame.function, self.frame.pc);
        let before_loop = (function.loops[site as usize].failed_hoists.get() < MOST_FAILED_HOISTS)
            .then(|| self.state(ExitReason::Hoisted));
        let header = self.graph.add_block();
        self.close(End::Jump(header));
        self.block = Some(header);
        self.graph[header].before_loop = before_loop;
        self.graph[header].is_first_guess = function.loops[site as usize].failed_hoists.get() == 0;

        let assigned = self.frame.assigned_in(function.prototype.loops[site as usize].clone());
        let carried: Vec<_> =
            assigned.iter().filter(|&register| self.frame.liveness.before(pc).contains(register)).collect();
        for &register in &carried {
            let phi = self.graph.add_phi(header, Kind::Unknown, vec![self.get(register)]);
            self.set(register, phi);
        }
        self.frame.headers.insert(pc, (header, carried));
        let state = self.state_with(pc, ExitReason::Poll, self.needed_to_fail());
        self.emit(Op::Poll, &[], Some(state));
        self.spend_fuel();
    }

    fn spend_fuel(&mut self) {
        if self.request.settings.limits.fuel.is_some() {
            let state = self.failure();
            self.emit(Op::Fuel, &[], Some(state));
        }
    }

    fn give(&mut self, result: Id) {
        if self.frame.caller.is_some() {
            let edge = self.leave_block(vec![result]);
            self.frame.returns.extend(edge);
        } else if self.request.loop_site.is_some() {
            self.exit(ExitReason::LoopEnd);
        } else {
            self.close(End::Return(result));
        }
    }

    fn jump(&mut self, target: u32) {
        if self.block.is_none() {
            return;
        }
        if !self.frame.ops.contains(&target) {
            let state = self.state_with(target, ExitReason::LoopEnd, self.frame.liveness.before(target).clone());
            self.close(End::Exit(state));
        } else if let Some((header, carried)) = self.frame.headers.get(&target) {
            for (index, &register) in carried.iter().enumerate() {
                let phi = self.graph[*header].phis[index];
                self.graph[phi].operands.push(self.frame.registers[register as usize]);
            }
            self.close(End::Jump(*header));
        } else {
            let edge = self.leave_block(self.frame.registers.clone());
            self.frame.jumps.entry(target).or_default().extend(edge);
        }
    }

    fn jump_if(&mut self, condition: Condition, operands: [Id; 2], when: bool, target: u32) {
        let falls_through = if let (Condition::Signed(op), true) = (condition, when) {
            Condition::Signed(negated(op))
        } else {
            condition
        };
        let [next, taken] = self.branch(falls_through, operands);
        self.block = taken;
        self.jump(target);
        self.block = next;
    }

    /// Ends the block, and gives those for when the condition holds and when it does not, if it can.
    fn branch(&mut self, condition: Condition, operands: [Id; 2]) -> [Option<BlockId>; 2] {
        if let [Some(left), Some(right)] = operands.map(|operand| self.graph.value(operand)) {
            let (holds, block) = (condition.holds(left.bits(), right.bits()), self.block.take());
            return [block.filter(|_| holds), block.filter(|_| !holds)];
        }
        let successors = [self.graph.add_block(), self.graph.add_block()];
        self.close(End::Branch(condition, operands, successors));
        successors.map(Some)
    }

    fn leave_block(&mut self, values: Vec<Id>) -> Option<Edge> {
        self.block.take().map(|from| Edge { from, values })
    }

    /// Goes on where `edges` meet, and gives the values there. Only those that are `wanted` get phis.
    fn merge(&mut self, mut edges: Vec<Edge>, wanted: impl Fn(Register) -> bool) -> Vec<Id> {
        if edges.len() < 2 {
            self.block = edges.first().map(|edge| edge.from);
            return edges.pop().map_or(Vec::new(), |edge| edge.values);
        }
        let block = self.graph.add_block();
        edges.iter().for_each(|edge| self.graph.close(edge.from, End::Jump(block)));
        self.block = Some(block);
        let merged = (0..edges[0].values.len()).map(|index| {
            let operands: Vec<_> = edges.iter().map(|edge| edge.values[index]).collect();
            let kind = operands.iter().fold(Kind::Nothing, |kind, &operand| kind.join(self.graph.kind(operand)));
            let unchecked = self.graph.unchecked(operands[0]);
            match operands[0] {
                _ if !wanted(index as Register) => self.graph.constant(0),
                first if operands.iter().all(|&operand| operand == first) => first,
                _ if operands.iter().all(|&operand| self.graph.unchecked(operand) == unchecked) => {
                    self.common_check(&operands)
                }
                _ => self.graph.add_phi(block, kind, operands),
            }
        });
        merged.collect()
    }

    /// Of several checked forms of one value, the most checked that they all rest on.
    fn common_check(&self, forms: &[Id]) -> Id {
        let layers = |form| {
            std::iter::successors(Some(form), |&form| {
                (self.graph.unchecked(form) != form).then(|| self.graph[form].operands[0])
            })
        };
        layers(forms[0])
            .find(|&layer| forms.iter().all(|&form| layers(form).any(|other| other == layer)))
            .unwrap_or(forms[0])
    }

    fn exit(&mut self, reason: ExitReason) {
        let state = self.state(reason);
        self.close(End::Exit(state));
    }

    fn close(&mut self, end: End) {
        if let Some(block) = self.block.take() {
            self.graph.close(block, end);
        }
    }

    fn emit(&mut self, op: Op, operands: &[Id], state: Option<StateId>) -> Id {
        let block = self.block.expect("nothing is emitted where nothing can be reached");
        self.graph.append(block, op, operands.to_vec(), state)
    }

    fn get(&self, register: Register) -> Id {
        self.frame.registers[register as usize]
    }

    fn set(&mut self, register: Register, value: Id) {
        self.frame.registers[register as usize] = value;
    }

    /// The values of the registers that the current instruction reads.
    fn sources(&self) -> Vec<Id> {
        let mut sources = Vec::new();
        self.frame.instruction().each_source(|register| sources.push(self.get(register)));
        sources
    }

    /// What the current instruction has met.
    fn has_seen(&self, what: Feedback) -> bool {
        self.frame.function.feedback[self.frame.pc as usize].get().any(what)
    }
}
