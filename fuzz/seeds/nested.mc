int total; /* a global */
int sum(int n) {
    int seen;
    bool more(int k) { seen = seen + 1; return k > 0; }
    while (more(n)) { total = total + n * 2; n = n + -1; };
    if (seen == 1) return 0; else return total;
}
int main() { print sum(9); show 1 < 2; }
