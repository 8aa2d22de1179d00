local function insert(tree, key)
  if not tree then return {left = false, key = key, right = false} end
  if key < tree.key then return {left = insert(tree.left, key), key = tree.key, right = tree.right} end
  if key > tree.key then return {left = tree.left, key = tree.key, right = insert(tree.right, key)} end
  return tree
end
local function height(tree) return tree and 1 + math.max(height(tree.left), height(tree.right)) or 0 end
local function main(count)
  local versions, tree, seed, sum = {}, false, 1, 0
  for i = 0, count - 1 do
    seed = seed * 48271 % 2147483647
    tree = insert(tree, seed % 30000)
    if i % 10000 == 0 then versions[#versions + 1] = tree end
  end
  for i = 1, #versions do sum = sum + height(versions[i]) end
  return sum
end
print(main(600000))
