int fib(int n) {
    if (n < 2) return n; else return fib(n + -1) + fib(n + -2);
}
int main() { print fib(39); }
