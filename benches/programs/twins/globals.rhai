let side = 400;
let row = [];
row.pad(side, 0);
let paths = [];
paths.pad(side, row);
let total = 0;
for turn in 0..300 {
    for i in 0..side {
        for j in 0..side {
            if i == 0 || j == 0 { paths[i][j] = turn + 1; }
            else { paths[i][j] = (paths[i - 1][j] + paths[i][j - 1]) % 1000003; }
        }
    }
    total += paths[side - 1][side - 1];
}
print(total);
