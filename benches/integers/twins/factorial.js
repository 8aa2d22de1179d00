let product = 1n;
for (let i = 2n; i <= 20000n; i++) product *= i;
console.log(product.toString().length);
