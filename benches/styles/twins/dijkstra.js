const size = 60;
let seed = 1;
function random(n) { seed = seed * 2039 % 1000003; return seed % n; }
class Heap {
  constructor(before) { this.items = []; this.before = before; }
  swap(i, j) {
    const item = this.items[i];
    this.items[i] = this.items[j];
    this.items[j] = item;
  }
  add(item) {
    let i = this.items.push(item) - 1;
    while (i > 0) {
      const parent = (i - 1) >> 1;
      if (!this.before(this.items[i], this.items[parent])) break;
      this.swap(i, parent);
      i = parent;
    }
  }
  take() {
    this.swap(0, this.items.length - 1);
    const top = this.items.pop(), count = this.items.length;
    for (let i = 0; ;) {
      const left = 2 * i + 1, right = left + 1;
      let best = i;
      if (left < count && this.before(this.items[left], this.items[best])) best = left;
      if (right < count && this.before(this.items[right], this.items[best])) best = right;
      if (best === i) return top;
      this.swap(i, best);
      i = best;
    }
  }
}
function distances(roads, start) {
  const best = new Map([[start, 0]]), queue = new Heap((a, b) => a.distance < b.distance);
  queue.add({town: start, distance: 0});
  while (queue.items.length > 0) {
    const visit = queue.take();
    if (visit.distance > best.get(visit.town)) continue;
    for (const road of roads.get(visit.town)) {
      const distance = visit.distance + road.length;
      if (!best.has(road.to) || distance < best.get(road.to)) {
        best.set(road.to, distance);
        queue.add({town: road.to, distance});
      }
    }
  }
  return best;
}
function main(searches) {
  const roads = new Map();
  let total = 0;
  for (let i = 0; i < 5000; i++) {
    const out = [];
    for (let k = 0; k < 5; k++) out.push({to: `town${random(5000)}`, length: 1 + random(400) / 8});
    roads.set(`town${i}`, out);
  }
  for (let i = 0; i < searches; i++) {
    for (const distance of distances(roads, `town${i}`).values()) total += distance;
  }
  return Math.floor(total);
}
console.log(main(size));
