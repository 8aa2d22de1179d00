//! Which calls are worth replacing by their callee's code, and doing so.
//!
//! An inlined frame's states name the caller's, so a side exit makes both frames, as if the call had been made.

use odc_core::heap::Ref;
use odc_core::interpreter::Function;

use super::{Builder, Frame};
use crate::ir::Id;

/// The instructions that one piece of code may take in. Each costs some microseconds of compiling.
pub(super) const BUDGET: usize = 500;
/// A callee this short is no larger than its call.
const TINY: usize = 10;
const LARGEST: usize = 80;
/// A larger callee is inlined only if it runs this often for each run of the code.
const LEAST_WEIGHT: f64 = 0.1;
/// How many copies of one function may be inside each other.
const MOST_COPIES: usize = 3;
const DEEPEST: usize = 8;
/// Beside a loop of more iterations than this a call costs little, and the loop is better off with all the registers.
const SHORT_LOOP: u32 = 8;

impl Builder<'_> {
    /// How often a call that was made `count` times would run, if it should be inlined.
    pub(super) fn inlining_weight(&self, callee: Ref<Function>, parameters: &[Id], count: u32) -> Option<f64> {
        let (prototype, size) = (&callee.prototype, callee.prototype.ops.len());
        let weight = self.frame.weight * f64::from(count) / f64::from(self.frame.function.hotness.count.get().max(1));
        let callers = self.frame.caller.into_iter().flat_map(|caller| self.graph.frames(caller));
        let functions: Vec<_> = callers.map(|frame| frame.function).chain([self.frame.function]).collect();
        let copies = functions.iter().filter(|&&function| function == callee).count();

        // With its callback in view, a loop of any length gains: that is inlined too, and its closure is not allocated.
        let has_callback = parameters.iter().any(|&parameter| self.is_known_function(parameter));
        let suits = |site: u32| copies == 0 && (has_callback || callee.trip_count(site) <= SHORT_LOOP);
        let is_worth_it = (0..prototype.loops.len() as u32).all(suits)
            && count > 0
            && (weight >= LEAST_WEIGHT || (size <= TINY && copies == 0));
        let fits = size <= LARGEST.min(self.inlining_budget) && prototype.registers < super::MOST_REGISTERS;
        (is_worth_it && fits && copies < MOST_COPIES && functions.len() < DEEPEST).then_some(weight)
    }

    /// Gives the callee's result, unless it never returns.
    pub(super) fn inline(&mut self, callee: Ref<Function>, parameters: &[Id], weight: f64) -> Option<Id> {
        let prototype = &callee.prototype;
        self.inlining_budget -= prototype.ops.len();
        let mut frame = Frame::new(callee, 0..prototype.ops.len() as u32, self.graph.constant(0));
        (frame.caller, frame.weight) = (Some(self.state_after()), weight);
        frame.caller_on_error = Some(self.unwinding_state());
        prototype
            .parameters()
            .zip(parameters)
            .for_each(|(register, &value)| frame.registers[register as usize] = value);

        let caller = std::mem::replace(&mut self.frame, frame);
        self.read_frame();
        let Frame { returns, failures, .. } = std::mem::replace(&mut self.frame, caller);
        if !failures.is_empty() {
            self.merge(failures, |_| false);
            self.unwind();
        }
        self.merge(returns, |_| true).pop()
    }
}
