//! Each test breaks a valid graph in one way, and expects the verifier to name that flaw.

use std::sync::{Arc, mpsc};

use odc_core::bytecode::Image;
use odc_core::heap::Ref;
use odc_core::interpreter::Function;
use odc_core::runtime::Settings;
use odc_core::tiering::CodeCache;
use odc_core::tiering::{Compiled, Compiler, ExitReason, Job, Refusal, Request};
use odc_core::{Value, Vm};
use odc_syntax::parser::Options;
use odc_syntax::source::Source;
use odc_syntax::tree::BinaryOp;

use super::Verdict;
use crate::ir::{
    BlockId, Condition, End, Expected, FrameState, FrameStateId, Graph, Guard, Id, Kind, Op, Sign, Slot, Target,
};

/// The graph of a loop that counts from its parameter up to 9.
struct Sample {
    graph: Graph,
    function: Ref<Function>,
    header: BlockId,
    latch: BlockId,
    exit: BlockId,
    parameter: Id,
    guard: Id,
    phi: Id,
    sum: Id,
    /// The frame state of the guard.
    state: FrameStateId,
}

const ENTRY: BlockId = BlockId::ENTRY;

impl Sample {
    fn new(function: Ref<Function>) -> Self {
        let mut graph = Graph::default();
        let [_, header, latch, exit] = [(); 4].map(|()| graph.add_block());
        let holding = |value| FrameState {
            caller: None,
            function,
            pc: 0,
            registers: vec![(1, value)],
            reason: ExitReason::Arithmetic,
            deferred: Vec::new(),
        };
        let (one, nine) = (graph.constant(1), graph.constant(9));
        let parameter = graph.append(ENTRY, Op::Parameter(1), Vec::new(), None);
        let state = graph.add_state(holding(parameter));
        let guard = graph.append(ENTRY, Op::Guard(Guard::Small), vec![parameter], Some(state));
        graph.close(ENTRY, End::Jump(header));
        let phi = graph.add_phi(header, Kind::Small, vec![guard]);
        let overflow = graph.add_state(holding(phi));
        let sum = graph.append(header, Op::Arithmetic(BinaryOp::Add), vec![phi, one], Some(overflow));
        graph[phi].operands.push(sum);
        graph.close(header, End::Branch(Condition::LESS, [sum, nine], [latch, exit]));
        graph.close(latch, End::Jump(header));
        graph.close(exit, End::Return(sum));
        Self { graph, function, header, latch, exit, parameter, guard, phi, sum, state }
    }

    /// Adds a node to the loop's last block, which dominates no other.
    fn in_latch(&mut self, op: Op, operands: &[Id], state: Option<FrameStateId>) -> Id {
        self.graph.append(self.latch, op, operands.to_vec(), state)
    }
}

/// A frame state needs a function, so the graph is made while an engine asks for one to be compiled.
struct Corrupter(fn(&mut Sample), mpsc::Sender<[Verdict; 2]>);

impl Compiler for Corrupter {
    fn compile(&mut self, request: &Request<'_>) -> Result<(Compiled, Job), Refusal> {
        let mut sample = Sample::new(request.function);
        let before = sample.graph.verify();
        (self.0)(&mut sample);
        self.1.send([before, sample.graph.verify()]).unwrap();
        Err(Refusal::TooLarge)
    }
}

#[track_caller]
fn rejects(flaw: &str, corrupt: fn(&mut Sample)) {
    let (sender, verdicts) = mpsc::channel();
    let mut vm = Vm::new(
        Settings { threshold: 1, ..Settings::default() },
        CodeCache::new(Some(Box::new(Corrupter(corrupt, sender))), 1),
        odc_syntax::odc::resolve::front_end,
    );
    let source = Source::new("test", "def f(n) n + 1; f(f(f(0)));".to_owned());
    let image = Image::compile(&source.into(), odc_syntax::odc::resolve::front_end, &Options::default()).unwrap();
    vm.run(|vm| vm.link(Arc::new(image)).and_then(|main| vm.run_script(main))).unwrap();
    let [before, after] = verdicts.try_recv().unwrap();
    assert_eq!(before, Ok(()));
    assert!(after.as_ref().is_err_and(|found| found.contains(flaw)), "expected `{flaw}`, and got {after:?}");
}

#[test]
fn blocks_and_their_edges_must_agree() {
    rejects("has no end", |it| it.graph[it.exit].end = End::Open);
    rejects("leads to the entry", |it| it.graph.close(it.exit, End::Jump(ENTRY)));
    rejects("not the blocks that lead to it", |it| it.graph[it.exit].predecessors.clear());
    rejects("not the blocks that lead to it", |it| {
        let unreachable = it.graph.add_block();
        it.graph.close(unreachable, End::Jump(it.header));
    });
    rejects("follows a branch", |it| {
        it.graph[it.header].predecessors.pop();
        it.graph.close(it.latch, End::Jump(it.exit));
    });
}

#[test]
fn a_loop_is_entered_only_from_its_preheader() {
    rejects("back edge for its preheader", |it| it.graph[it.header].predecessors.reverse());
    rejects("second way in", |it| {
        let sides = [it.graph.add_block(), it.graph.add_block()];
        it.graph[it.header].predecessors.remove(0);
        it.graph.close(ENTRY, End::Branch(Condition::EQUAL, [it.guard; 2], sides));
        sides.into_iter().for_each(|side| it.graph.close(side, End::Jump(it.header)));
        it.graph[it.header].predecessors.rotate_left(1);
    });
}

#[test]
fn each_node_stands_once_and_in_its_place() {
    rejects("two places", |it| it.graph[it.exit].body.push(it.sum));
    rejects("does not belong", |it| it.graph[it.exit].phis.push(it.sum));
    rejects("does not belong", |it| _ = it.in_latch(Op::Phi(Kind::Small), &[it.sum], None));
    rejects("does not belong", |it| _ = it.in_latch(Op::Parameter(1), &[], None));
    rejects("does not belong", |it| _ = it.in_latch(Op::Constant(Value::ZERO), &[], None));
    rejects("does not belong", |it| _ = it.in_latch(Op::Virtual(Value::ZERO), &[], None));
}

#[test]
fn definitions_dominate_their_uses() {
    const FLAW: &str = "is not defined on every path";
    rejects(FLAW, |it| it.graph[ENTRY].body.reverse());
    rejects(FLAW, |it| it.graph[it.header].body.clear());
    rejects(FLAW, |it| it.graph[it.phi].operands.reverse());
    rejects(FLAW, |it| it.graph[it.exit].end = End::Return(it.in_latch(Op::NewList, &[], Some(it.state))));
    rejects(FLAW, |it| it.graph[it.state].registers[0].1 = it.guard);
    rejects(FLAW, |it| it.graph[it.header].before_loop = it.graph[it.sum].state);
    rejects(FLAW, |it| it.graph[it.state].caller = it.graph[it.sum].state);
    rejects(FLAW, |it| it.graph[it.state].registers[0].1 = it.graph.add(Op::Virtual(Value::ZERO), vec![it.sum], None));
    rejects(FLAW, |it| {
        let unboxed = it.in_latch(Op::UnboxInt128(Sign::Signed), &[it.sum], Some(it.state));
        it.graph[it.state].registers[0].1 = it.graph.add(Op::BoxInt128, vec![unboxed], None);
    });
}

#[test]
fn operands_have_the_right_number_kind_and_representation() {
    rejects("has 1 operands, and needs 2", |it| _ = it.graph[it.phi].operands.pop());
    rejects("has 3 operands, and needs 2", |it| it.graph[it.sum].operands.push(it.phi));
    rejects("has 0 operands, and needs 1", |it| {
        it.in_latch(Op::Call { target: Target::Function(it.function), gives: Expected::Value }, &[], Some(it.state));
    });
    rejects("where Value(Small)", |it| it.graph[it.sum].operands[0] = it.parameter);
    rejects("where Value(Small)", |it| it.graph[it.phi].operands[0] = it.parameter);
    rejects("where Value(Small)", |it| {
        it.graph[it.header].end = End::Branch(Condition::LESS, [it.parameter; 2], [it.latch, it.exit])
    });
    rejects("where Value(List)", |it| _ = it.in_latch(Op::Load(Slot::Length), &[it.sum], None));
    rejects("where Untagged(Int128)", |it| _ = it.in_latch(Op::BoxInt128, &[it.sum], Some(it.state)));
    rejects("is Int128", |it| it.graph[it.exit].end = End::Return(it.graph.int128_constant(1, Sign::Either)));
    rejects("is Class", |it| {
        let class = it.graph.add(Op::Load(Slot::Class), vec![it.parameter], None);
        it.graph[it.header].body.insert(0, class);
        let overflow = it.graph[it.sum].state.unwrap();
        it.graph[overflow].registers[0].1 = class;
    });
}

#[test]
fn frame_states_are_where_they_are_needed_and_fit_their_function() {
    rejects("has no frame state", |it| it.graph[it.guard].state = None);
    rejects("has no frame state", |it| _ = it.in_latch(Op::NewList, &[], None));
    rejects("cannot exit", |it| it.graph[it.phi].state = Some(it.state));
    rejects("would redo it", |it| {
        it.in_latch(
            Op::Call { target: Target::Function(it.function), gives: Expected::Value },
            &[it.sum],
            Some(it.state),
        );
    });
    rejects("resumes outside", |it| it.graph[it.state].pc = 99);
    rejects("has no register 99", |it| it.graph[it.state].registers[0].0 = 99);
}

#[test]
fn a_replaced_node_is_gone() {
    rejects("still stands", |it| it.graph.replace(it.sum, it.phi));
    rejects("is used, but was replaced", |it| {
        it.graph.replace(it.sum, it.phi);
        it.graph[it.header].body.clear();
    });
}
