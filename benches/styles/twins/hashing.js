function mix(z) {
  z = BigInt.asUintN(64, (z ^ (z >> 30n)) * 0xbf58476d1ce4e5b9n);
  return z ^ (z >> 31n);
}
function main(count) {
  const buckets = new Array(1024).fill(0);
  let x = 1n;
  for (let i = 0; i < count; i++) {
    x = BigInt.asUintN(64, x * 6364136223846793005n + 1n);
    buckets[Number(mix(x) & 1023n)] += 1;
  }
  return buckets[0] + Number(x >> 44n);
}
console.log(main(10000000));
