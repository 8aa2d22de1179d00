local floor, abs = math.floor, math.abs
local Queue = {}
Queue.__index = Queue
function Queue:add(entry)
  local i = self.size + 1
  self.size = i
  while i > 1 and self.items[floor(i / 2)][1] > entry[1] do
    self.items[i] = self.items[floor(i / 2)]
    i = floor(i / 2)
  end
  self.items[i] = entry
end
function Queue:take()
  local items, size, i = self.items, self.size - 1, 1
  local first, last = items[1], items[size + 1]
  self.size = size
  while 2 * i <= size do
    local child = 2 * i
    if child < size and items[child + 1][1] < items[child][1] then child = child + 1 end
    if items[child][1] >= last[1] then break end
    items[i] = items[child]
    i = child
  end
  items[i] = last
  return first
end
local function shortest(side)
  local done, queue, steps = {}, setmetatable({items = {}, size = 0}, Queue), {1, -1, side, -side}
  for cell = 0, side * side - 1 do done[cell] = false end
  queue:add({0, 0})
  while true do
    local entry = queue:take()
    local cost, cell = entry[1], entry[2]
    if cell == side * side - 1 then return cost end
    if not done[cell] then
      done[cell] = true
      for k = 1, 4 do
        local next = cell + steps[k]
        if next >= 0 and next < side * side and abs(next % side - cell % side) <= 1 and not done[next] then
          queue:add({cost + next * 7919 % 101 + 1, next})
        end
      end
    end
  end
end
print(shortest(900))
