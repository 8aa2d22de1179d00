const size = 250;
let seed = 1;
function random(n) { seed = seed * 2039 % 1000003; return seed % n; }
const key = (x, y) => `${x},${y}`;
function step(alive) {
  const counts = new Map(), next = new Set();
  for (const cell of alive) {
    const parts = cell.split(","), x = Number(parts[0]), y = Number(parts[1]);
    for (let dx = -1; dx <= 1; dx++) {
      for (let dy = -1; dy <= 1; dy++) {
        if (dx !== 0 || dy !== 0) {
          const neighbour = key(x + dx, y + dy);
          counts.set(neighbour, (counts.get(neighbour) ?? 0) + 1);
        }
      }
    }
  }
  for (const [cell, count] of counts) {
    if (count === 3 || count === 2 && alive.has(cell)) next.add(cell);
  }
  return next;
}
function main(generations) {
  let alive = new Set(), total = 0;
  for (let x = -40; x < 40; x++) {
    for (let y = -40; y < 40; y++) {
      if (random(3) === 0) alive.add(key(x, y));
    }
  }
  for (let generation = 0; generation < generations; generation++) {
    alive = step(alive);
    total += alive.size;
  }
  return `${alive.size}/${total}`;
}
console.log(main(size));
