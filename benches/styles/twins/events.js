const size = 3000000;
let seed = 1;
function random(n) { seed = seed * 2039 % 1000003; return seed % n; }
class Emitter {
  constructor() { this.listeners = new Map(); }
  on(name, listener) {
    if (!this.listeners.has(name)) this.listeners.set(name, []);
    this.listeners.get(name).push(listener);
  }
  off(name, listener) { this.listeners.set(name, this.listeners.get(name).filter(other => other !== listener)); }
  once(name, listener) {
    const wrapper = event => { this.off(name, wrapper); listener(event); };
    this.on(name, wrapper);
  }
  emit(name, event) {
    if (!this.listeners.has(name)) return;
    for (const listener of this.listeners.get(name)) listener(event);
  }
}
function main(count) {
  const shop = new Emitter(), names = ["view", "view", "order", "refund", "ping"], stock = new Array(16).fill(20);
  let views = 0, revenue = 0, alerts = 0, coupons = 0;
  shop.on("view", event => { views++; });
  shop.on("order", event => { revenue += event.amount; });
  shop.on("order", event => {
    stock[event.item]--;
    if (stock[event.item] === 0) shop.emit("empty", {item: event.item, amount: 20});
  });
  shop.on("refund", event => { revenue -= Math.floor(event.amount / 2); });
  shop.on("empty", event => { stock[event.item] += event.amount; });
  for (const limit of [50, 80, 95]) {
    shop.on("order", event => { if (event.amount > limit) alerts++; });
  }
  for (let i = 0; i < count; i++) {
    if (i % 50 === 0) shop.once("view", event => { coupons += event.item + i % 7; });
    shop.emit(names[random(5)], {item: random(16), amount: random(100)});
  }
  return `${views}/${revenue}/${alerts}/${coupons}/${stock.reduce((a, b) => a + b)}`;
}
console.log(main(size));
