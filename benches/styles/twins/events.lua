local size = 3000000
local seed = 1
local function random(n) seed = seed * 2039 % 1000003; return seed % n end
local Emitter = {}
Emitter.__index = Emitter
function Emitter.new() return setmetatable({listeners = {}}, Emitter) end
function Emitter:on(name, listener)
  self.listeners[name] = self.listeners[name] or {}
  table.insert(self.listeners[name], listener)
end
function Emitter:off(name, listener)
  local kept = {}
  for _, other in ipairs(self.listeners[name]) do
    if other ~= listener then kept[#kept + 1] = other end
  end
  self.listeners[name] = kept
end
function Emitter:once(name, listener)
  local function wrapper(event) self:off(name, wrapper); listener(event) end
  self:on(name, wrapper)
end
function Emitter:emit(name, event)
  if not self.listeners[name] then return end
  for _, listener in ipairs(self.listeners[name]) do listener(event) end
end
local function main(count)
  local shop, names = Emitter.new(), {"view", "view", "order", "refund", "ping"}
  local views, revenue, alerts, coupons, stock = 0, 0, 0, 0, {}
  for item = 0, 15 do stock[item] = 20 end
  shop:on("view", function(event) views = views + 1 end)
  shop:on("order", function(event) revenue = revenue + event.amount end)
  shop:on("order", function(event)
    stock[event.item] = stock[event.item] - 1
    if stock[event.item] == 0 then shop:emit("empty", {item = event.item, amount = 20}) end
  end)
  shop:on("refund", function(event) revenue = revenue - math.floor(event.amount / 2) end)
  shop:on("empty", function(event) stock[event.item] = stock[event.item] + event.amount end)
  for _, limit in ipairs({50, 80, 95}) do
    shop:on("order", function(event) if event.amount > limit then alerts = alerts + 1 end end)
  end
  for i = 0, count - 1 do
    if i % 50 == 0 then shop:once("view", function(event) coupons = coupons + event.item + i % 7 end) end
    shop:emit(names[random(5) + 1], {item = random(16), amount = random(100)})
  end
  local left = 0
  for item = 0, 15 do left = left + stock[item] end
  return table.concat({views, revenue, alerts, coupons, left}, "/")
end
print(main(size))
