function sequence(length, seed) {
  const all = [];
  for (let i = 0; i < length; i++) { seed = (seed * 1103 + 12345) % 65521; all.push(seed % 4); }
  return all;
}
function distance(a, b) {
  let above = new Array(b.length + 1).fill(0), row = new Array(b.length + 1).fill(0);
  for (let j = 0; j <= b.length; j++) above[j] = j;
  for (let i = 1; i <= a.length; i++) {
    row[0] = i;
    for (let j = 1; j <= b.length; j++) {
      row[j] = Math.min(Math.min(above[j], row[j - 1]) + 1, above[j - 1] + (a[i - 1] !== b[j - 1] ? 1 : 0));
    }
    const old = above; above = row; row = old;
  }
  return above[b.length];
}
console.log(distance(sequence(7000, 1), sequence(7000, 2)));
