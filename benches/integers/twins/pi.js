function arctangent(inverse, one) {
  let term = one / inverse, sum = term;
  for (let n = 3n; term !== 0n; n += 2n) {
    term = -term / (inverse * inverse);
    sum += term / n;
  }
  return sum;
}
const one = 10n ** 10010n;
console.log(String((16n * arctangent(5n, one) - 4n * arctangent(239n, one)) / 10n ** 10n % 10n ** 10n));
