class Queue {
  constructor() { this.items = []; }
  add(entry) {
    let i = this.items.push(entry) - 1;
    while (i > 0 && this.items[(i - 1) >> 1][0] > entry[0]) {
      this.items[i] = this.items[(i - 1) >> 1];
      i = (i - 1) >> 1;
    }
    this.items[i] = entry;
  }
  take() {
    const items = this.items, first = items[0], last = items.pop();
    let i = 0;
    while (2 * i + 1 < items.length) {
      let child = 2 * i + 1;
      if (child + 1 < items.length && items[child + 1][0] < items[child][0]) child += 1;
      if (items[child][0] >= last[0]) break;
      items[i] = items[child];
      i = child;
    }
    if (items.length > 0) items[i] = last;
    return first;
  }
}
function shortest(side) {
  const done = new Array(side * side).fill(0), queue = new Queue(), steps = [1, -1, side, -side];
  queue.add([0, 0]);
  for (;;) {
    const entry = queue.take(), cost = entry[0], cell = entry[1];
    if (cell === side * side - 1) return cost;
    if (done[cell]) continue;
    done[cell] = 1;
    for (let k = 0; k < 4; k++) {
      const next = cell + steps[k];
      if (next >= 0 && next < side * side && Math.abs(next % side - cell % side) <= 1 && !done[next]) {
        queue.add([cost + (next * 7919 % 101 | 0) + 1, next]);
      }
    }
  }
}
console.log(shortest(900));
