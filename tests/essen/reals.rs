//! Constants are rounded in Rust, and results are rounded and printed in ODC. So each can check the other.

use fastrand::Rng;
use odc::Engine;

use crate::output;

fn digits(rng: &mut Rng, most: usize) -> String {
    let length = rng.usize(..most);
    [rng.char('1'..='9')].into_iter().chain((0..length).map(|_| rng.digit(10))).collect()
}

#[test]
fn a_quotient_is_rounded_as_its_constant_is_and_prints_as_that() {
    let (mut rng, mut engine) = (Rng::with_seed(1), Engine::new());
    for _ in 0..100 {
        // Both sides of the quotient are exact, and no two constants of 70 digits are one real.
        let (whole, fraction) = (digits(&mut rng, 30), digits(&mut rng, 39) + "7");
        let text = format!("x = {whole}{fraction} / 1.0e{}; print(x == {whole}.{fraction}, x)", fraction.len());
        assert_eq!(output(&mut engine, text), format!("1 {whole}.{fraction}"));
    }
}

#[test]
fn what_is_printed_reads_back() {
    let (mut rng, mut engine) = (Rng::with_seed(2), Engine::new());
    for _ in 0..100 {
        // The gap below a power of two is narrower than the one above.
        let numerator = if rng.bool() { format!("sqrt({})", digits(&mut rng, 60)) } else { "1.0".into() };
        let [up, down] = [0; 2].map(|_| rng.u8(..255));
        let shown = output(&mut engine, format!("x = {numerator} * (1 << {up}) / (1 << {down}); print(x)"));
        assert_eq!(output(&mut engine, format!("print(x == {shown})")), "1", "{shown}");
    }
}

#[test]
fn a_tie_goes_to_the_even_real_and_anything_beyond_it_does_not() {
    let mut engine = Engine::new();
    let odd = output(&mut engine, "big = 1 << 237; print(big + 1)");
    let text = format!(
        "print(int({odd}.0) - big, int({odd}.{}1) - big, int(big + 1.0) - big, int(big + 1.01) - big)",
        "0".repeat(300)
    );
    assert_eq!(output(&mut engine, text), "0 2 0 2");
}
