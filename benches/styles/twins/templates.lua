local size = 80000
local seed = 1
local function random(n) seed = seed * 2039 % 1000003; return seed % n end
local names = {"ada lovelace", "ALAN TURING", "grace brewster hopper", "Edsger dijkstra", "barbara LISKOV"}
local cities = {"new york", "oslo", "rio de janeiro", "cape town"}
local template = "Dear <name> (<initials>), order <code> left <city> today. See /track/<slug> or write to <email>."
local function split(text, separator)
  local parts = {}
  for part in text:gmatch("[^" .. separator .. "]+") do parts[#parts + 1] = part end
  return parts
end
local function map(items, f)
  local out = {}
  for i, item in ipairs(items) do out[i] = f(item) end
  return out
end
local function trim(text) return text:match("^%s*(.-)%s*$") end
local function capitalize(word) return word:sub(1, 1):upper() .. word:sub(2):lower() end
local function title(text) return table.concat(map(split(text, " "), capitalize), " ") end
local function fill(text, fields)
  local out, open = "", text:find("<", 1, true)
  while open do
    local close = text:find(">", 1, true)
    out = out .. text:sub(1, open - 1) .. fields[text:sub(open + 1, close - 1)]
    text = text:sub(close + 1)
    open = text:find("<", 1, true)
  end
  return out .. text
end
local function letter(line)
  local parts = map(split(line, ";"), trim)
  local name = title(parts[1])
  return fill(template, {
    name = name,
    initials = table.concat(map(split(name, " "), function(word) return word:sub(1, 1) end), "."),
    code = ("%s-%06d"):format(parts[2]:sub(1, 3):upper(), tonumber(parts[3])),
    city = title(parts[2]),
    slug = (parts[2] .. " " .. parts[3]):gsub(" ", "-"),
    email = name:lower():gsub(" ", ".") .. "@example.org",
  })
end
local function main(count)
  local hash = 0
  for i = 0, count - 1 do
    local text = letter(("  %s ; %s;%d "):format(names[random(5) + 1], cities[random(4) + 1], random(100000)))
    if text:sub(1, 6) == "Dear A" and text:find("Oslo", 1, true) then text = text:upper() end
    hash = (hash * 31 + #text + text:byte(i % #text + 1)) % 1000003
  end
  return hash
end
print(main(size))
