//! From bytecode and its type feedback to the IR.
//!
//! The builder reads each instruction once, in order, and keeps a node for each register. That works because the
//! only backward jumps are the back edges of loops. An inlined call is the same reading of the callee, with a
//! [`Frame`] of its own. An OSR entry is the same reading of one loop, which starts from the interpreter's
//! registers and ends by a side exit.
//!
//! A register may hold an unboxed float or Int128, which is boxed only where something needs a value.
//!
//! An instruction's guards come before its effects, since a side exit makes the interpreter redo all of it.

mod arithmetic;
mod builtins;
mod calls;
mod conditions;
mod control;
mod elements;
mod errors;
mod floats;
mod frame;
mod frame_states;
mod globals;
mod guards;
mod inlining;
mod instructions;
mod int128;
mod loops;
mod members;
mod regions;
mod representations;
mod strings;

use std::ops::Range;

use odc_core::Value;
use odc_core::bytecode::Register;
use odc_core::heap::{List, Ref};
use odc_core::interpreter::{Feedback, Kinds};
use odc_core::runtime::Global;
use odc_core::tiering::{Refusal, Request};
use rustc_hash::FxHashMap;

use crate::ir::{BlockId, FrameStateId, Graph, Id, Kind, Op};
use frame::Frame;
use representations::LoopPhis;

// The time and the memory that compiling takes grow faster than these do.
const MOST_INSTRUCTIONS: u32 = 4000;
const MOST_REGISTERS: u32 = 1024;
const MOST_NODES: usize = 12_000;
const MOST_SAVED_VALUES: usize = 100_000;

/// Builds as much as fits, from where `request` starts.
pub(crate) fn graph(request: &Request<'_>) -> Result<Graph, Refusal> {
    let prototype = &request.function.prototype;
    let mut ops = regions::wanted(prototype, request.loop_site);
    let mut most = MOST_INSTRUCTIONS;
    loop {
        ops = regions::cut(prototype, ops, most).ok_or(Refusal::TooLarge)?;
        if let Some(graph) = whole(request, ops.clone()) {
            return Ok(graph);
        }
        request.signal.poll().map_err(|_| Refusal::Interrupted)?;
        most = ops.len() as u32 / 2;
    }
}

/// The graph of all these instructions, unless that is too large.
fn whole(request: &Request<'_>, ops: Range<u32>) -> Option<Graph> {
    let notes = &request.function.prototype.notes[ops.start as usize..ops.end as usize];
    if notes.iter().any(|note| note.height >= MOST_REGISTERS) {
        return None;
    }
    // Building starts again if it has assumed too much, and once more, without inlining, if the graph is too large.
    let mut varying = Vec::new();
    let (mut is_frugal, mut loop_phis) = (false, LoopPhis::default());
    while !request.signal.is_raised() {
        let graph = Builder::new(request, &varying, &mut loop_phis, is_frugal).root(ops.clone());
        let is_too_large = graph.nodes.len() > MOST_NODES
            || graph.states.iter().map(|state| state.registers.len()).sum::<usize>() > MOST_SAVED_VALUES;
        if graph.assigned.iter().any(|global| graph.assumed.contains(global)) {
            // A global was taken for a constant before the store to it was met.
            varying.extend(graph.assigned);
        } else if loop_phis.have_changed() {
            continue;
        } else if !is_too_large {
            return Some(graph);
        } else if std::mem::replace(&mut is_frugal, true) {
            break;
        }
    }
    None
}

struct Builder<'a> {
    request: &'a Request<'a>,
    /// Globals that must not be taken for constants, whatever they look like.
    varying: &'a [Ref<Global>],
    loop_phis: &'a mut LoopPhis,
    /// For the `min` or `max` of integers and floats, the float that it equals, which needs no conversion.
    exact_floats: FxHashMap<Id, Id>,
    /// Whether a first try has come out too large.
    is_frugal: bool,
    /// How many more instructions may be inlined.
    inlining_budget: usize,
    graph: Graph,
    /// The block that is being filled, unless this point cannot be reached.
    block: Option<BlockId>,
    frame: Frame,
}

impl<'a> Builder<'a> {
    fn new(request: &'a Request<'a>, varying: &'a [Ref<Global>], loop_phis: &'a mut LoopPhis, is_frugal: bool) -> Self {
        let inlining_budget = if is_frugal { 0 } else { inlining::BUDGET };
        let mut graph = Graph::default();
        graph.has_met_aliases = request.function.hotness_of(request.loop_site).has_met_aliases.get();
        graph.longest_list =
            (request.settings.limits.memory / size_of::<Value>()).clamp(List::MOST_INLINE, List::MOST_ELEMENTS) as i64;
        let (block, zero) = (Some(graph.add_block()), graph.constant(0));
        Self {
            request,
            varying,
            loop_phis,
            exact_floats: FxHashMap::default(),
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
        // A function starts from its parameters, and an OSR entry from whatever is live at its loop.
        let mut entering: Vec<_> = function.prototype.parameters().collect();
        if self.request.loop_site.is_some() {
            self.frame.only_assigned = Some(self.frame.assigned_in(ops.clone()));
            entering = self.frame.liveness.before(ops.start).iter().collect();
        }
        for register in entering {
            let mut value = self.emit(Op::Parameter(register), &[], None);
            if register == 0 && function.prototype.is_method && function.class.get() != Value::ZERO {
                value = self.emit(Op::Assume(function.class.get()), &[value], None);
            }
            self.set(register, value);
        }
        self.read_frame();
        self.graph
    }

    fn emit(&mut self, op: Op, operands: &[Id], state: Option<FrameStateId>) -> Id {
        let block = self.block.expect("nothing is emitted where nothing can be reached");
        let operands =
            operands.iter().map(|&operand| if op.takes_unboxed() { operand } else { self.boxed(operand) }).collect();
        self.graph.append(block, op, operands, state)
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

    /// Whether the current instruction's type feedback has any of `what`.
    fn has_seen(&self, what: Feedback) -> bool {
        self.feedback().any(what)
    }

    fn feedback(&self) -> Feedback {
        self.frame.function.feedback(self.frame.pc)
    }

    /// The kinds to expect of an operand that has been of the kinds `seen`. What the graph knows is better.
    fn expected(&self, operand: Id, seen: Kinds) -> Kinds {
        match self.graph.kind(operand) {
            _ if let Some(value) = self.graph.value(operand) => Kinds::of(value),
            Kind::Small => Kinds::SMALL,
            Kind::Bool => Kinds::BOOL,
            Kind::Float => Kinds::FLOAT,
            Kind::List => Kinds::LIST,
            Kind::Int128(_) => seen | Kinds::SMALL,
            // The usual case records no kinds.
            Kind::Nothing | Kind::Object(_) | Kind::Unknown | Kind::Raw => {
                if seen == Kinds::NONE {
                    Kinds::SMALL
                } else {
                    seen
                }
            }
        }
    }

    /// The same for the first two operands of the current instruction.
    fn expected_of(&self, [left, right]: [Id; 2]) -> [Kinds; 2] {
        [self.expected(left, self.feedback().left()), self.expected(right, self.feedback().right())]
    }

    /// Whether the current instruction's operands and result have all been of these kinds.
    fn has_seen_only(&self, kinds: Kinds) -> bool {
        let seen = self.feedback();
        (seen.left() | seen.right() | seen.result()).are_within(kinds)
    }
}
