const size = 600;
let seed = 1;
function random(n) { seed = seed * 2039 % 1000003; return seed % n; }
function strand(length) {
  let text = "";
  for (let i = 0; i < length; i++) text += "acgt"[random(4)];
  return text;
}
function edits(a, b, memo) {
  if (a === "") return b.length;
  if (b === "") return a.length;
  const key = a + "|" + b;
  if (memo.has(key)) return memo.get(key);
  const result = a[0] === b[0] ? edits(a.slice(1), b.slice(1), memo)
    : 1 + Math.min(edits(a.slice(1), b, memo), edits(a, b.slice(1), memo), edits(a.slice(1), b.slice(1), memo));
  memo.set(key, result);
  return result;
}
function memoised(f) {
  const cache = new Map();
  return (i, j) => {
    const key = i * 1000 + j;
    if (!cache.has(key)) cache.set(key, f(i, j));
    return cache.get(key);
  };
}
function common(a, b) {
  const from = memoised((i, j) => {
    if (i === a.length || j === b.length) return "";
    if (a[i] === b[j]) return a[i] + from(i + 1, j + 1);
    const down = from(i + 1, j), across = from(i, j + 1);
    return down.length >= across.length ? down : across;
  });
  return from(0, 0);
}
function main(pairs) {
  let distance = 0, shared = 0;
  for (let i = 0; i < pairs; i++) {
    const a = strand(50), b = strand(50), both = common(a, b);
    distance += edits(a.slice(0, 20), b.slice(0, 20), new Map());
    shared += both.length + both.charCodeAt(i % both.length);
  }
  return `${distance}/${shared}`;
}
console.log(main(size));
