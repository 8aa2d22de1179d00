const size = 600000;
const signed = x => BigInt.asIntN(64, x);
class Xorshift {
  constructor(state) { this.state = state; }
  next() {
    let x = this.state;
    x ^= BigInt.asUintN(64, x << 13n);
    x ^= x >> 7n;
    x ^= BigInt.asUintN(64, x << 17n);
    this.state = x;
    return x;
  }
}
class Fnv {
  constructor() { this.hash = 0xcbf29ce484222325n; }
  addByte(byte) { this.hash = BigInt.asUintN(64, (this.hash ^ byte) * 0x100000001b3n); }
  addText(text) { for (let i = 0; i < text.length; i++) this.addByte(BigInt(text.charCodeAt(i))); }
  addWord(word) { for (let i = 0n; i < 8n; i++) this.addByte(word >> 8n * i & 255n); }
}
const combine = (hash, value) => signed(hash * 31n + value);
function main(count) {
  const generator = new Xorshift(88172645463325252n), labels = ["user", "session", "cart"];
  let combined = 17n, negatives = 0;
  for (let i = 0; i < count; i++) {
    const digest = new Fnv();
    digest.addText(labels[i % 3]);
    digest.addWord(generator.next());
    combined = combine(combined, signed(digest.hash));
    if (combined < 0n) negatives++;
  }
  return `${BigInt.asUintN(64, combined).toString(16).padStart(16, "0")}/${negatives}`;
}
console.log(main(size));
