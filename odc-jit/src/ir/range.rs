//! Intervals of small integers, and arithmetic on them.
//!
//! A range may be wider than the truth, but never narrower: guards are removed on the strength of it.

use odc_core::Value;
use odc_syntax::tree::BinaryOp;

/// The integers from `low` to `high`, both included.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Range {
    pub low: i64,
    pub high: i64,
}

impl Range {
    /// All the small integers.
    pub const ANY: Self = Self { low: Value::MIN_SMALL, high: Value::MAX_SMALL };
    pub const NATURAL: Self = Self { low: 0, ..Self::ANY };
    pub const U30: Self = Self { low: 0, high: Value::MAX_U30 };
    /// No integer: what is known of a value that is never computed.
    pub const EMPTY: Self = Self { low: Value::MAX_SMALL, high: Value::MIN_SMALL };

    pub fn only(integer: i64) -> Self {
        Self { low: integer, high: integer }
    }

    pub fn is_empty(self) -> bool {
        self.low > self.high
    }

    pub fn is_natural(self) -> bool {
        self.low >= 0
    }

    pub fn join(self, other: Self) -> Self {
        match (self.is_empty(), other.is_empty()) {
            (true, _) => other,
            (_, true) => self,
            _ => Self { low: self.low.min(other.low), high: self.high.max(other.high) },
        }
    }

    pub fn meet(self, other: Self) -> Self {
        let both = Self { low: self.low.max(other.low), high: self.high.min(other.high) };
        if both.is_empty() { Self::EMPTY } else { both }
    }

    /// The part of this range for which `op` can hold, with something in `right`.
    pub fn such_that(self, op: BinaryOp, right: Self) -> Self {
        let single = (right.low == right.high).then_some(right.low);
        self.meet(match op {
            _ if right.is_empty() => Self::EMPTY,
            BinaryOp::Less => Self { high: right.high - 1, ..Self::ANY },
            BinaryOp::LessOrEqual => Self { high: right.high, ..Self::ANY },
            BinaryOp::Greater => Self { low: right.low + 1, ..Self::ANY },
            BinaryOp::GreaterOrEqual => Self { low: right.low, ..Self::ANY },
            BinaryOp::Equal => right,
            BinaryOp::NotEqual => Self {
                low: self.low + i64::from(single == Some(self.low)),
                high: self.high - i64::from(single == Some(self.high)),
            },
            BinaryOp::Add
            | BinaryOp::Subtract
            | BinaryOp::Multiply
            | BinaryOp::Divide
            | BinaryOp::Remainder
            | BinaryOp::Power
            | BinaryOp::TruePower
            | BinaryOp::TrueDivide
            | BinaryOp::ShiftLeft
            | BinaryOp::ShiftRight
            | BinaryOp::And
            | BinaryOp::Or
            | BinaryOp::Xor => unreachable!("{op:?} is no comparison"),
        })
    }

    /// The small results of `op`, and whether there may be others.
    pub fn apply(op: BinaryOp, left: Self, right: Self) -> (Self, bool) {
        if left.is_empty() || right.is_empty() {
            return (Self::EMPTY, true);
        }
        let [a, b, c, d] = [left.low, left.high, right.low, right.high].map(i128::from);
        let spanning = |corners: [i128; 4]| {
            corners.into_iter().fold((i128::MAX, i128::MIN), |(low, high), corner| (low.min(corner), high.max(corner)))
        };
        // The least power of two that bounds the magnitudes of both.
        let bound = ([-a, b + 1, -c, d + 1].into_iter().max().unwrap_or(0).max(1) as u128).next_power_of_two() as i128;
        let [least_shift, most_shift] = [c, d].map(|shift| shift.clamp(0, 63));
        let (low, high) = match op {
            BinaryOp::Add => (a + c, b + d),
            BinaryOp::Subtract => (a - d, b - c),
            BinaryOp::Multiply => spanning([a * c, a * d, b * c, b * d]),
            BinaryOp::Divide if c > 0 => spanning([a / c, a / d, b / c, b / d]),
            BinaryOp::Divide => (-b.max(-a), b.max(-a)),
            BinaryOp::Remainder => (a.min(0).max(1 - d.max(-c).max(1)), b.max(0).min(d.max(-c).max(1) - 1)),
            BinaryOp::ShiftLeft => spanning([a << least_shift, a << most_shift, b << least_shift, b << most_shift]),
            BinaryOp::ShiftRight => spanning([a >> least_shift, a >> most_shift, b >> least_shift, b >> most_shift]),
            BinaryOp::And if a >= 0 || c >= 0 => (
                0,
                if a < 0 {
                    d
                } else if c < 0 {
                    b
                } else {
                    b.min(d)
                },
            ),
            BinaryOp::Or | BinaryOp::Xor if a >= 0 && c >= 0 => (0, bound - 1),
            BinaryOp::And | BinaryOp::Or | BinaryOp::Xor => (-bound, bound - 1),
            BinaryOp::Power
            | BinaryOp::TruePower
            | BinaryOp::TrueDivide
            | BinaryOp::Less
            | BinaryOp::LessOrEqual
            | BinaryOp::Greater
            | BinaryOp::GreaterOrEqual
            | BinaryOp::Equal
            | BinaryOp::NotEqual => (i128::MIN, i128::MAX),
        };
        let [least, most] = [Value::MIN_SMALL, Value::MAX_SMALL].map(i128::from);
        (Self { low: low.clamp(least, most) as i64, high: high.clamp(least, most) as i64 }, low < least || high > most)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use odc_core::runtime::on_i128;

    #[test]
    fn every_result_is_within_the_range_of_its_operation() {
        use BinaryOp::*;
        let edges = [Value::MIN_SMALL, -(1 << 31), -7, -2, -1, 0, 1, 2, 5, 63, 1 << 31, Value::MAX_SMALL];
        let ranges: Vec<_> = edges
            .iter()
            .flat_map(|&low| edges.map(|high| Range { low, high }))
            .filter(|range| !range.is_empty())
            .collect();
        let within = |range: Range| edges.into_iter().filter(move |edge| (range.low..=range.high).contains(edge));
        for op in [Add, Subtract, Multiply, Divide, Remainder, ShiftLeft, ShiftRight, And, Or, Xor] {
            for (&left, &right) in ranges.iter().flat_map(|left| ranges.iter().map(move |right| (left, right))) {
                let (range, may_overflow) = Range::apply(op, left, right);
                let is_guarded_before = |b: i64| matches!(op, ShiftLeft | ShiftRight) && !(0..64).contains(&b);
                for (a, b) in within(left)
                    .flat_map(|a| within(right).map(move |b| (a, b)))
                    .filter(|&(_, b)| !is_guarded_before(b))
                {
                    let Some(exact) = on_i128(op, a.into(), b.into()) else { continue };
                    let is_small = (i128::from(Value::MIN_SMALL)..=i128::from(Value::MAX_SMALL)).contains(&exact);
                    let is_covered =
                        if is_small { (range.low..=range.high).contains(&(exact as i64)) } else { may_overflow };
                    assert!(is_covered, "{a} {op:?} {b} is outside {range:?}");
                }
            }
        }
    }
}
