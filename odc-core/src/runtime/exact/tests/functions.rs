//! Functions and powers: known values, and each against itself at a higher scale.

use super::*;

fn check(scale: usize, cases: &[(&str, &str)]) {
    for (call, expected) in cases {
        // So little fuel shows that none of these takes the long way.
        let result = evaluate(call, scale, &mut Budget::of(1 << 20));
        assert_eq!(result.unwrap_or_else(|fault| panic!("{call}: {}", fault.message)), number(expected), "{call}");
    }
}

#[test]
fn known_values() {
    check(
        20,
        &[
            ("pi", "3.14159265358979323846"),
            ("exp 1", "2.71828182845904523536"),
            ("exp -50", "0.0000000000000000000001928749847963917783"),
            ("exp 50", "5184705528587072464087.45332293348538482747"),
            ("ln 2", "0.69314718055994530942"),
            ("ln 0.999", "-0.0010005003335835335001"),
            ("log2 10", "3.32192809488736234787"),
            ("log10 2", "0.30102999566398119521"),
            ("sqrt 2.0", "1.4142135623730950488"),
            ("cbrt 2", "1.25992104989487316477"),
            ("sin 1", "0.84147098480789650665"),
            ("sin 1e22", "-0.85220084976718880177"),
            ("sin 3.14159265358979323846", "0.0000000000000000000026433832795028841972"),
            ("cos 1", "0.5403023058681397174"),
            ("cos 1.57079632679489661923", "0.0000000000000000000013216916397514420986"),
            ("tan 1.57079632679489661923", "756606132568153667453.84481533280934425956"),
            ("asin -1", "-1.57079632679489661923"),
            ("asin 0.3", "0.30469265401539750797"),
            ("acos -1", "3.14159265358979323846"),
            ("acos -0.9", "2.69056584179353080592"),
            ("atan 1", "0.78539816339744830962"),
            ("atan2 -1 -1", "-2.35619449019234492885"),
            ("atan2 -0.1 -7", "-3.12730791100239660803"),
            ("atan2 0 -1", "3.14159265358979323846"),
            ("sinh -2", "-3.62686040784701876767"),
            ("cosh 2", "3.76219569108363145956"),
            ("tanh 0.5", "0.4621171572600097585"),
            ("tanh 23", "0.99999999999999999998"),
            ("^ 2 0.5", "1.4142135623730950488"),
            ("^ 1.05 30", "4.32194237515066200916"),
            ("^ 8 0.33333333333333333333", "1.99999999999999999999"),
            ("^ 1.0000001 1000000000", "26881037012649238105056003014775037465638377.75157472562707212456"),
            ("^ -0.9999999 -1001", "-1.00010010501517767271"),
            ("^ 1.000000000000000000000000000001 1e30", "2.71828182845904523536"),
        ],
    );
}

#[test]
fn exact_results() {
    check(
        20,
        &[
            ("log10 1000", "3"),
            ("log10 0.01", "-2.00"),
            ("log2 0.125", "-3.000"),
            ("log2 1024.0", "10.0"),
            ("cbrt -27", "-3"),
            ("sqrt 2.25", "1.50"),
            ("sqrt 0.0", "0.0"),
            ("ln 1", "0"),
            ("exp 0", "1"),
            ("sin 0.0", "0.0"),
            ("cos 0.0", "1.0"),
            ("cosh 0", "1"),
            ("acos 1", "0"),
            ("atan2 0 2.0", "0.0"),
            ("^ 4 0.5", "2.0"),
            ("^ 2.0 -2", "0.25"),
            ("^ -2 2.0", "4.0"),
            ("^ -2 3.0", "-8.0"),
            ("^ 0.0 0", "1.0"),
            ("^ 0 0.5", "0.0"),
            ("^ 1.0 1e100", "1.0"),
            ("^ 1 1e-100", "1.00000000000000000000"),
            ("^ -1.0 100000000000000000000001", "-1.0"),
            ("^ 1e-10 0.3", "0.0010000000"),
            ("^ 0.1 1000000", "1e-1000000"),
        ],
    );
}

#[test]
fn ties_and_carries() {
    check(
        1,
        &[
            ("sqrt 0.0225", "0.2"),
            ("cbrt -0.003375", "-0.2"),
            ("^ 0.0625 0.5", "0.3"),
            ("^ 16 -0.5", "0.3"),
            // The true result has a zero after its point, although the rounded one has none.
            ("/ 0.0999 1", "0.10"),
            ("* 0.96 1", "1.0"),
            ("sin 1.5e-1000000", "1e-1000000"),
            ("tan 1.5e-1000000", "2e-1000000"),
            ("asin -1.5e-1000000", "-2e-1000000"),
            ("atan -1.5e-1000000", "-1e-1000000"),
            ("sinh 1.5e-1000000", "2e-1000000"),
            ("tanh 1.5e-1000000", "1e-1000000"),
            ("sin 1.000e-1000000", "10e-1000001"),
            ("atan2 1.5e-300 1", "1e-300"),
        ],
    );
}

#[test]
fn extreme_arguments_end_promptly() {
    let (one, half_pi) = ("1.00000000000000000000", "1.57079632679489661923");
    check(
        20,
        &[
            ("sin 1e-1000", "1e-1000"),
            ("cos 1e-100000", one),
            ("exp -1e-1000000", one),
            ("cosh 1e-1000000", one),
            ("^ 2 1e-1000000", one),
            ("tanh -1e9", "-1"),
            ("tanh 1e1000", "1"),
            ("atan 1e100000", half_pi),
            ("acos 1e-1000000", half_pi),
            ("sqrt 1e-1000000", "1.0000000000000000000e-500000"),
            (&format!("ln 1.{}1", "0".repeat(499)), "1e-500"),
            (&format!("acos 0.{}", "9".repeat(1000)), "1.4142135623730950488e-500"),
            ("% 1e-1000000 7", "1e-1000000"),
            ("div 1e-1000000 7", "0"),
        ],
    );
    let (tiny, meter) = (number("1e-5000000"), &mut Budget::of(0));
    assert!(compare(tiny.view(), number("1").view(), meter).unwrap().is_lt());
    assert_eq!(to_f64(tiny.view(), meter).unwrap(), 0.0);
}

#[test]
fn outside_the_domain() {
    let calls = "ln 0,log2 -1,log10 0.0,sqrt -0.1,asin 1.0001,acos -1.0001,atan2 0 0.0,^ -8 0.5,^ 0.0 -1,/ 1 0.0,\
                 % 1 0.0,div 1 0.0,factorial -1,binomial -1 0,binomial 1 -1";
    for call in calls.split(',') {
        assert_eq!(evaluate(call, 20, &mut Unlimited).unwrap_err().kind, ErrorKind::Arithmetic, "{call}");
    }
}

/// Whether the call had a result to compare.
fn agrees_at_a_higher_scale(name: &str, operands: &[&Decimal], scale: usize) -> bool {
    let call = operands.iter().fold(name.to_owned(), |call, operand| format!("{call} {operand}"));
    let meter = &mut Budget { most_bits: 12_000, ..Budget::of(usize::MAX) };
    // These operands cannot come so close to a tie that rounding twice would matter.
    let Ok(finer) = evaluate(&call, scale + 150, meter) else { return false };
    let operand_places = operands.iter().map(|operand| operand.places).max().unwrap_or(0);
    let expected = Fraction::of(&finer).rounded(scale, operand_places);
    assert_eq!(evaluate(&call, scale, meter).unwrap(), expected, "{call} at {scale}");
    true
}

#[test]
fn functions_agree_with_themselves_at_a_higher_scale() {
    let mut random = Rng::with_seed(6);
    let names = FUNCTIONS.iter().map(|(name, _)| (*name, 1)).chain([("pi", 0), ("atan2", 2), ("^", 2)]);
    for (name, arity) in names {
        let mut compared = 0;
        while compared < 100 {
            let (x, y) = (random_decimal(&mut random, 20, 30), random_decimal(&mut random, 8, 8));
            // At 550 places, the higher scale crosses into other methods.
            let scale = if compared % 25 == 0 { 550 } else { random.usize(1..60) };
            compared += usize::from(agrees_at_a_higher_scale(name, &[&x, &y][..arity], scale));
        }
    }
}

#[test]
fn long_results_agree_with_other_ways_to_them() {
    let at = |call| evaluate(call, 1500, &mut Unlimited).unwrap().digits;
    assert_eq!(at("sqrt 2"), at("^ 2 0.5"));
    assert_eq!(at("exp -1.5"), at("exp -1.5000000000"));
    // An arcsine of one half is found without π.
    let sixfold = Decimal { digits: evaluate("asin 0.5", 1520, &mut Unlimited).unwrap().digits * 6, places: 1520 };
    assert_eq!(Fraction::of(&sixfold).rounded(1500, 0).digits, at("pi"));
}
