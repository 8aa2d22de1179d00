console.log((2n ** 1000000n).toString().length);
