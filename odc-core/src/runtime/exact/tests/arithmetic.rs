//! Rational results against exact fractions, and the quick paths against the general ones.

use std::cmp::Ordering;

use super::*;

const MODES: [Rounding; 5] =
    [Rounding::HalfAway, Rounding::HalfEven, Rounding::Floor, Rounding::Ceiling, Rounding::Truncate];

#[test]
fn arithmetic_agrees_with_fractions() {
    let (mut random, meter) = (Rng::with_seed(1), &mut Unlimited);
    for _ in 0..6000 {
        let (x, y) = (random_decimal(&mut random, 90, 70), random_decimal(&mut random, 90, 70));
        let scale = [1, 2, 3, 20, 50][random.usize(..5)];
        let (left, right, places) = (x.view(), y.view(), x.places.max(y.places));
        let [a, b] = [&x, &y].map(|operand| &operand.digits * ten_to(places - operand.places));
        let case = format!("{x} and {y} at {scale}");

        assert_eq!(add(left, right, meter).unwrap(), Decimal { digits: &a + &b, places }, "{case}");
        assert_eq!(subtract(left, right, meter).unwrap(), Decimal { digits: &a - &b, places }, "{case}");
        assert_eq!(compare(left, right, meter).unwrap(), a.cmp(&b), "{case}");
        let product = Fraction::of(&x).times(&Fraction::of(&y));
        assert_eq!(multiply(left, right, scale, meter).unwrap(), product.rounded(scale, places), "{case}");
        if !b.is_zero() {
            let quotient = Fraction::of(&x).times(&Fraction::of(&y).inverse());
            assert_eq!(divide(left, right, scale, meter).unwrap(), quotient.rounded(scale, places), "{case}");
            assert_eq!(whole_quotient(left, right, meter).unwrap(), &a / &b, "{case}");
            assert_eq!(remainder(left, right, meter).unwrap(), Decimal { digits: &a % &b, places }, "{case}");
        }
        let padded = Decimal { digits: a, places };
        assert_eq!(normalized(padded.view(), meter).unwrap(), Fraction::of(&x).rounded(places.max(1), 0), "{case}");
    }
}

#[test]
fn rational_powers_agree_with_fractions() {
    let mut random = Rng::with_seed(2);
    for _ in 0..1500 {
        // The base is a power of `root`, and the exponent's denominator undoes that.
        let root = random_decimal(&mut random, 12, 8);
        let degree = [1, 1, 1, 2, 4, 5, 10][random.usize(..7)];
        let root = if degree > 1 { root.view().abs() } else { root };
        let most_count = if random.u8(..8) == 0 { 150 } else { 6 };
        let (count, scale) = (random.isize(-most_count..=most_count), random.usize(1..25));
        if root.digits.is_zero() {
            continue;
        }
        let base = Decimal { digits: root.digits.pow(degree), places: root.places * degree };
        let exponent = Decimal { digits: IBig::from(count) * (100 / degree), places: 2 };
        let size = count.unsigned_abs();
        let exact = Fraction(root.digits.pow(size), ten_to(root.places * size));
        let expected = if count < 0 { exact.inverse() } else { exact }.rounded(scale, base.places.max(2));
        let result = power(base.view(), exponent.view(), scale, &mut Unlimited).unwrap();
        assert_eq!(result, expected, "{base} ^ {exponent} at {scale}");
    }
}

#[test]
fn long_powers_that_are_ties_are_found() {
    // 0.5^n is 5^n at n places, and so a tie if the scale is one short of those digits.
    for (call, count) in [("^ 0.5 2000", 2000), ("^ 2 -2000", 2000), ("^ 0.25 1000.5", 2001)] {
        let scale = IBig::from(5).pow(count).to_string().len() - 1;
        let expected = Fraction(IBig::ONE, IBig::ONE << count).rounded(scale, 0);
        assert_eq!(evaluate(call, scale, &mut Budget::of(1 << 20)).unwrap(), expected, "{call}");
    }
}

#[test]
fn rounding_to_a_place() {
    for (text, places, expected) in [
        ("2.5", 0, "3 2 2 3 2"),
        ("-2.5", 0, "-3 -2 -3 -2 -2"),
        ("-3.5", 0, "-4 -4 -4 -3 -3"),
        ("2.501", 0, "3 3 2 3 2"),
        ("-0.001", 2, "0.00 0.00 -0.01 0.00 0.00"),
        ("9.995", 2, "10.00 10.00 9.99 10.00 9.99"),
        ("3", 2, "3.00 3.00 3.00 3.00 3.00"),
        ("1.20", 1, "1.2 1.2 1.2 1.2 1.2"),
        ("1250", -2, "1300 1200 1200 1300 1200"),
        ("1e-100000", -1, "0 0 0 10 0"),
        ("0.0", i64::MIN, "0 0 0 0 0"),
    ] {
        let results =
            MODES.map(|mode| round_to(number(text).view(), places, mode, &mut Unlimited).unwrap().to_string());
        assert_eq!(results.join(" "), expected, "{text} to {places}");
    }
}

#[test]
fn quick_paths_agree_with_the_general_ones() {
    let (mut random, meter) = (Rng::with_seed(3), &mut Unlimited);
    let mut answered = [0; 6];
    for _ in 0..10_000 {
        let mut operand = || match (random.u8(..40), random_decimal(&mut random, 18, 45)) {
            (0, Decimal { places, .. }) => (i64::MIN, places as u32),
            (1, Decimal { places, .. }) => (i64::MAX, places as u32),
            (_, Decimal { digits, places }) => (digits.try_into().unwrap(), places as u32),
        };
        let (a, b) = (operand(), operand());
        let [x, y] = [a, b].map(|(digits, places)| Decimal { digits: digits.into(), places: places as usize });
        let (left, right, scale) = (x.view(), y.view(), [1, 2, 5, 20, 20, 40][random.usize(..6)]);
        let (places, mode) = (random.i64(-25..45), MODES[random.usize(..5)]);
        let pairs = [
            (small::add(a, b), add(left, right, meter)),
            (small::subtract(a, b), subtract(left, right, meter)),
            (small::multiply(a, b, scale), multiply(left, right, scale, meter)),
            (small::divide(a, b, scale), divide(left, right, scale, meter)),
            (small::remainder(a, b), remainder(left, right, meter)),
            (small::round_to(a, places, mode), round_to(left, places, mode, meter)),
        ];
        for (index, (quick, general)) in pairs.into_iter().enumerate() {
            let Some((digits, quick_places)) = quick else { continue };
            let quick = Decimal { digits: digits.into(), places: quick_places as usize };
            assert_eq!(quick, general.unwrap(), "operation {index} on {x} and {y} at {scale}, or {mode:?} to {places}");
            check_size(quick.view(), &Budget { most_bits: 128, ..Budget::of(0) }).unwrap();
            answered[index] += 1;
        }
        assert_eq!(small::compare(a, b), compare(left, right, meter).unwrap(), "{x} and {y}");
    }
    assert!(answered.iter().all(|&count| count > 5000), "{answered:?}");
    assert_eq!(small::divide((10_000, 2), (3, 0), 20), Some((3_333_333_333_333_333_333_333, 20)));
    assert_eq!(small::compare((1, u32::MAX), (0, 0)), Ordering::Greater);
}

#[test]
fn floats_are_the_nearest() {
    let check = |decimal: &Decimal| {
        let expected: f64 = decimal.to_string().parse().unwrap();
        assert_eq!(to_f64(decimal.view(), &mut Unlimited).unwrap().to_bits(), expected.to_bits(), "{decimal}");
    };
    let mut random = Rng::with_seed(4);
    for _ in 0..1500 {
        check(&random_decimal(&mut random, 400, 700));
        check(&Decimal { digits: random.i64(..).into(), places: random.usize(..35) });

        // Halfway between two floats, and to each side of that. Subnormal ones and the largest are among them.
        let twos = [1075, 1075, random.isize(-971..1075), -970][random.usize(..4)];
        let odd = IBig::from(if twos == 1075 { random.u64(..1 << 54) >> random.u8(..54) } else { (1 << 54) - 1 } | 1);
        let places = twos.max(0) as usize + 1;
        let halfway = (odd * ten_to(places)) << 1075usize >> (1075 + twos) as usize;
        check(&Decimal { digits: halfway + random.i8(-1..=1), places });

        let float = f64::from_bits(random.u64(..));
        let back = from_f64(float).map(|decimal| to_f64(decimal.view(), &mut Unlimited).unwrap());
        assert_eq!(back, float.is_finite().then_some(float));
    }
    let texts = [1.0, -0.0, 0.1, 1e21, -1.5e-7].map(|float| from_f64(float).unwrap().to_string());
    assert_eq!(texts, ["1.0", "0.0", "0.1", "1000000000000000000000", "-0.00000015"]);
    assert_eq!([f64::NAN, f64::NEG_INFINITY].map(from_f64), [None, None]);
}

#[test]
fn text_in_any_base() {
    for (text, base, expected) in [
        ("-0.0025", 10, "-0.0025"),
        ("-0.0", 2, "0.0000"),
        ("255", 16, "ff"),
        ("255.5", 16, "ff.8"),
        ("-0.1", 2, "-0.0001"),
        ("0.999", 2, "0.1111111110"),
        ("1.50", 36, "1.i0"),
        ("0.5", 3, "0.111"),
    ] {
        assert_eq!(to_text(number(text).view(), base, &mut Unlimited).unwrap(), expected);
    }
    assert_eq!(number("-1e-70000").to_string(), format!("-0.{}1", "0".repeat(69_999)));
    assert_eq!(format!("{:>6}", number("-1.5").view().abs().view().negate()), "  -1.5");
}

#[test]
fn factorials_and_binomials_agree_with_their_recurrences() {
    let mut product = IBig::ONE;
    for n in 0..300 {
        assert_eq!(factorial(&n.into(), &mut Unlimited).unwrap(), product);
        product *= n + 1;
    }
    for (n, last, step) in [(IBig::ZERO, 2, 1), (61.into(), 63, 1), (3000.into(), 3000, 97), (ten_to(400), 30, 1)] {
        let mut expected = IBig::ONE;
        for k in 0..=last {
            if k % step == 0 {
                // The limit is the tightest that the result fits, so an estimate that is too high would refuse it.
                let meter = &mut Budget { most_bits: decimal::bits(&expected).max(128), ..Budget::of(usize::MAX) };
                assert_eq!(binomial(&n, &k.into(), meter).unwrap(), expected, "{n} and {k}");
            }
            expected = expected * (&n - k) / (k + 1);
        }
    }
}
