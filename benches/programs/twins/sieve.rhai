fn primes(limit) {
    let crossed = [];
    crossed.pad(limit + 1, 0);
    let count = 0;
    for i in 2..=limit {
        if crossed[i] == 0 {
            count += 1;
            let k = i + i;
            while k <= limit { crossed[k] = 1; k += i; }
        }
    }
    count
}
let count = 0;
for round in 0..1500 { count += primes(50000); }
print(count / 1500);
