class Node {
  constructor(left, key, right) { this.left = left; this.key = key; this.right = right; }
}
function insert(tree, key) {
  if (tree === null) return new Node(null, key, null);
  if (key < tree.key) return new Node(insert(tree.left, key), tree.key, tree.right);
  if (key > tree.key) return new Node(tree.left, tree.key, insert(tree.right, key));
  return tree;
}
function height(tree) { return tree === null ? 0 : 1 + Math.max(height(tree.left), height(tree.right)); }
function main(count) {
  const versions = [];
  let tree = null, seed = 1, sum = 0;
  for (let i = 0; i < count; i++) {
    seed = seed * 48271 % 2147483647;
    tree = insert(tree, seed % 30000 | 0);
    if (i % 10000 === 0) versions.push(tree);
  }
  for (const version of versions) sum += height(version);
  return sum;
}
console.log(main(600000));
