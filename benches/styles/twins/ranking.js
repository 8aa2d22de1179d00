const size = 40000;
let seed = 1;
function random(n) { seed = seed * 2039 % 1000003; return seed % n; }
function makeShelf() {
  const shelf = [];
  for (let id = 0; id < 40; id++) {
    const tags = [random(8), random(8), random(8)];
    shelf.push({name: `item${random(100)}-${id}`, price: 1 + random(200), stars: 1 + random(5), tags});
  }
  return shelf;
}
function search(shelf, budget, tag) {
  return shelf
    .filter(item => item.price <= budget)
    .map(item => ({item, score: item.stars * 10 + (item.tags.some(t => t === tag) ? 25 : 0)}))
    .sort((a, b) => b.score - a.score || (a.item.name < b.item.name ? -1 : 1));
}
function main(queries) {
  const shelves = Array.from({length: 50}, makeShelf);
  let hash = 0;
  for (let query = 0; query < queries; query++) {
    const budget = 40 + random(120), tag = random(8), target = random(100);
    const best = search(shelves[query % 50], budget, tag).slice(0, 8);
    const key = price => Math.abs(price - target) * 1000 + price;
    hash = best
      .map(hit => hit.item.price)
      .sort((a, b) => key(a) - key(b))
      .reduce((h, price) => (h * 31 + price + tag) % 1000003, hash);
  }
  return hash;
}
console.log(main(size));
