const size = 500000;
let seed = 1;
function random(n) { seed = seed * 2039 % 1000003; return seed % n; }
class Account {
  constructor(id, balance, last) { this.id = id; this.balance = balance; this.last = last; }
}
function quote(account, amount) {
  const fees = [{name: "base", cents: 25}, {name: "share", cents: Math.floor(amount / 50)}];
  if (account.balance < amount) fees.push({name: "overdraft", cents: 300});
  return {amount, fees};
}
function cost(offer) {
  let cents = 0;
  for (const fee of offer.fees) cents += fee.cents;
  return cents;
}
function main(requests) {
  const accounts = [];
  let quoted = 0, held = 0;
  for (let id = 0; id < 1000000; id++) accounts.push(new Account(id, random(2000), null));
  for (let request = 0; request < requests; request++) {
    const account = accounts[random(1000000)], offer = quote(account, random(1000)), cents = cost(offer);
    quoted += cents;
    if (request % 8 === 0) {
      const receipt = {request, cents};
      accounts[account.id] = new Account(account.id, account.balance + offer.amount - cents, receipt);
    }
  }
  for (const account of accounts) {
    held += account.balance;
    if (account.last) held += account.last.cents;
  }
  return `${quoted}/${held}`;
}
console.log(main(size));
