//! The error bounds themselves. Guard bits would hide one that is too small, so these use hardly any precision.

use super::super::ball::{Attempt, Ball, Context};
use super::super::elementary::{self, Angle};
use super::super::series;
use super::*;

type Formula = fn(DecimalRef<'_>, DecimalRef<'_>, &mut Context<'_>) -> Attempt<Ball>;

fn on_both(
    x: DecimalRef<'_>,
    y: DecimalRef<'_>,
    context: &mut Context<'_>,
    operation: impl Fn(&mut Context<'_>, &Ball, &Ball) -> Attempt<Ball>,
) -> Attempt<Ball> {
    let (x, y) = (context.decimal(x)?, context.decimal(y)?);
    operation(context, &x, &y)
}

#[test]
fn a_coarse_ball_contains_the_midpoint_of_a_fine_one() {
    let formulas: [Formula; 12] = [
        |x, y, context| on_both(x, y, context, |context, x, y| context.add(x, y)),
        |x, y, context| on_both(x, y, context, |context, x, y| context.multiply(x, y)),
        |x, y, context| on_both(x, y, context, |context, x, y| context.divide(x, y)),
        |x, y, context| on_both(x, y, context, |context, x, _| context.sqrt(&x.clone().abs())),
        |x, y, context| on_both(x, y, context, |context, x, _| context.power(x, 77)),
        |x, y, context| on_both(x, y, context, |context, x, _| elementary::exp(x, context)),
        |x, y, context| on_both(x, y, context, |context, x, y| elementary::atan2(y, x, context)),
        |x, _, context| elementary::ln(x, context),
        |x, y, context| {
            let (quarters, angle) = Angle::reduce(x, context)?;
            angle.sine(quarters + y.places as u8, context)
        },
        |x, y, context| series::exp_of_fraction(x.places as u64 * 9 + 1, y.places as u64 + 1, context),
        // The argument is exact, so the radius is all from the summation.
        |x, _, context| series::power_series(&Ball::exact(x.digits.clone(), -42), |index| (index, index + 1), context),
        |_, _, context| series::pi(context),
    ];
    let mut random = Rng::with_seed(5);
    for (index, formula) in formulas.into_iter().enumerate() {
        let mut decided = 0;
        for _ in 0..250 {
            let (x, y) = (random_decimal(&mut random, 12, 14), random_decimal(&mut random, 12, 14));
            let precision = if random.bool() { random.usize(10..40) } else { random.usize(40..300) };
            let at = |precision| formula(x.view(), y.view(), &mut Context { precision, meter: &mut Unlimited });
            if !x.digits.is_zero()
                && let (Ok(coarse), Ok(fine)) = (at(precision), at(precision + 300))
            {
                assert!(coarse.contains_midpoint_of(&fine), "formula {index} on {x} and {y} with {precision} bits");
                decided += 1;
            }
        }
        assert!(decided > 150, "formula {index} was decided {decided} times");
    }
}
