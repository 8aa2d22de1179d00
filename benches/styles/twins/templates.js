const size = 80000;
let seed = 1;
function random(n) { seed = seed * 2039 % 1000003; return seed % n; }
const names = ["ada lovelace", "ALAN TURING", "grace brewster hopper", "Edsger dijkstra", "barbara LISKOV"];
const cities = ["new york", "oslo", "rio de janeiro", "cape town"];
const template = "Dear <name> (<initials>), order <code> left <city> today. See /track/<slug> or write to <email>.";
const capitalize = word => word.slice(0, 1).toUpperCase() + word.slice(1).toLowerCase();
const title = text => text.split(" ").map(capitalize).join(" ");
function fill(text, fields) {
  let out = "", open = text.indexOf("<");
  while (open >= 0) {
    const close = text.indexOf(">");
    out += text.slice(0, open) + fields[text.slice(open + 1, close)];
    text = text.slice(close + 1);
    open = text.indexOf("<");
  }
  return out + text;
}
function letter(line) {
  const parts = line.split(";").map(part => part.trim()), name = title(parts[0]);
  return fill(template, {
    name,
    initials: name.split(" ").map(word => word[0]).join("."),
    code: `${parts[1].slice(0, 3).toUpperCase()}-${String(Number(parts[2])).padStart(6, "0")}`,
    city: title(parts[1]),
    slug: `${parts[1]} ${parts[2]}`.replaceAll(" ", "-"),
    email: name.toLowerCase().replaceAll(" ", ".") + "@example.org",
  });
}
function main(count) {
  let hash = 0;
  for (let i = 0; i < count; i++) {
    let text = letter(`  ${names[random(5)]} ; ${cities[random(4)]};${random(100000)} `);
    if (text.startsWith("Dear A") && text.includes("Oslo")) text = text.toUpperCase();
    hash = (hash * 31 + text.length + text.charCodeAt(i % text.length)) % 1000003;
  }
  return hash;
}
console.log(main(size));
