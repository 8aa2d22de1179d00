//! Refusals, fuel and memory.

use super::*;

fn refusal(call: &str, scale: usize, meter: &mut Budget) -> String {
    let Err(fault) = evaluate(call, scale, meter) else { panic!("`{call}` was not refused") };
    assert_eq!(fault.kind, ErrorKind::Limit, "{call}");
    fault.message.clone()
}

#[test]
fn absurd_results_are_refused_before_the_work() {
    let calls = "^ 1.5 1e9,^ 0.1 1e9,^ 10 -1e9,^ 1.5 1e400,^ 1.5 -1000000000.5,^ 1e-1000000 1000,^ 1e-1000000 -1000,\
                 exp 1e9,exp -1e9,exp 1e400,sinh -1e9,cosh 1e400,ceil 1 1e12,ceil 1 -1e12,ceil 1 -9223372036854775808,\
                 factorial 1e9,factorial 1e30,binomial 1e8 5e7,binomial 1e40 1e30,binomial 1e400 20000,\
                 * 1e-5000000 1e-5000000,/ 1e-5050000 1e1000,/ 1e1000 1e-5050000,div 1e1000 1e-5050000,\
                 + 1e1000 1e-5050000";
    let at_absurd_scales = ["/ 1.0 3", "pi", "sqrt 2", "sin 1", "ln 2", "^ 2 0.5"]
        .into_iter()
        .flat_map(|call| [(call, 5_100_000), (call, usize::MAX)]);
    for (call, scale) in calls.split(',').map(|call| (call, 20)).chain(at_absurd_scales) {
        let message = refusal(call, scale, &mut Budget::of(20_000));
        assert_eq!(message, "the number would be larger than the limit of 16777216 bits", "{call}");
    }
    assert_eq!(evaluate("* 1.5 1.5", usize::MAX, &mut Budget::of(100)).unwrap(), number("2.25"));
}

#[test]
fn a_low_limit_refuses_just_the_results_that_are_past_it() {
    let mut random = Rng::with_seed(7);
    let names = FUNCTIONS.iter().map(|(name, _)| *name).chain(["+", "*", "/", "%", "^", "div", "atan2"]);
    let (mut kept, mut refused) = (0, 0);
    for (index, name) in names.enumerate() {
        for _ in 0..150 {
            let [x, y] = [(); 2].map(|()| random_decimal(&mut random, 38, 38));
            let call = if index < FUNCTIONS.len() { format!("{name} {x}") } else { format!("{name} {x} {y}") };
            let scale = [20, 38][random.usize(..2)];
            let low = &mut Budget { most_bits: 128, ..Budget::of(usize::MAX) };
            let roomy = evaluate(&call, scale, &mut Budget { most_bits: 1000, ..Budget::of(usize::MAX) });
            let expected = roomy.ok().filter(|result| check_size(result.view(), low).is_ok());
            assert_eq!(evaluate(&call, scale, low).ok(), expected, "{call} at {scale}");
            assert!(low.largest_step <= 256, "{call} at {scale} worked on {} bytes", low.largest_step);
            *if expected.is_some() { &mut kept } else { &mut refused } += 1;
        }
    }
    assert!(kept > 1000 && refused > 500, "{kept} and {refused}");
}

const LONG_CALLS: [(&str, usize); 9] = [
    ("pi", 1_000_000),
    ("exp 1", 1_000_000),
    ("cbrt 2", 1_000_000),
    ("/ 1 3", 1_000_000),
    ("sin 1e100000", 20),
    ("exp 1000000.123", 20),
    ("^ 1.5 1000000", 20),
    ("factorial 500000", 20),
    ("binomial 4000000 2000000", 20),
];

#[test]
fn long_work_stops_when_the_meter_says_so() {
    for (call, scale) in LONG_CALLS {
        assert_eq!(refusal(call, scale, &mut Budget::of(50_000)), "no fuel", "{call}");
    }
}

#[test]
fn long_work_asks_for_its_memory() {
    for (call, scale) in LONG_CALLS {
        assert_eq!(refusal(call, scale, &mut Budget { memory: 50_000, ..Budget::of(200_000) }), "no memory", "{call}");
    }
}

#[test]
fn long_work_is_paid_for_in_many_steps() {
    for call in ["pi", "exp 1", "ln 3", "sin 1", "atan 2", "factorial 5000", "binomial 20000 10000"] {
        let meter = &mut Budget::of(usize::MAX);
        evaluate(call, 3000, meter).unwrap();
        assert!(meter.spent > 6 * meter.largest_step, "{call}: {} of {}", meter.largest_step, meter.spent);
    }
}
