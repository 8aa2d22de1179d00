local size = 500000
local seed = 1
local function random(n) seed = seed * 2039 % 1000003; return seed % n end
local Account = {}
Account.__index = Account
function Account.new(id, balance, last) return setmetatable({id = id, balance = balance, last = last}, Account) end
local function quote(account, amount)
  local fees = {{name = "base", cents = 25}, {name = "share", cents = math.floor(amount / 50)}}
  if account.balance < amount then fees[#fees + 1] = {name = "overdraft", cents = 300} end
  return {amount = amount, fees = fees}
end
local function cost(offer)
  local cents = 0
  for _, fee in ipairs(offer.fees) do cents = cents + fee.cents end
  return cents
end
local function main(requests)
  local accounts, quoted, held = {}, 0, 0
  for id = 1, 1000000 do accounts[id] = Account.new(id, random(2000), nil) end
  for request = 0, requests - 1 do
    local account = accounts[random(1000000) + 1]
    local offer = quote(account, random(1000))
    local cents = cost(offer)
    quoted = quoted + cents
    if request % 8 == 0 then
      local receipt = {request = request, cents = cents}
      accounts[account.id] = Account.new(account.id, account.balance + offer.amount - cents, receipt)
    end
  end
  for _, account in ipairs(accounts) do
    held = held + account.balance
    if account.last then held = held + account.last.cents end
  end
  return quoted .. "/" .. held
end
print(main(size))
