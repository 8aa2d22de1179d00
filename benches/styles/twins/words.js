function gcd(a, b) { while (b !== 0) { const rest = a % b; a = b; b = rest; } return a; }
function main(limit) {
  let letters = 0, halves = 0;
  for (let a = 1; a < limit; a++) {
    for (let b = 1; b < limit; b++) {
      const common = gcd(a, b), name = String(a / common) + "/" + String(b / common);
      letters += name.length + Math.floor(Math.sqrt(a * b));
      if (name === "1/2") halves += 1;
    }
  }
  return letters + halves;
}
console.log(main(1200));
