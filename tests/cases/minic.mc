// case: print and show
int main() { print 1; show true; print 1 > 2; }
// expect: 1
// expect: true
// expect: false

// case: precedence and negative literals
int main() { print 1 + 2 * -3; print (1 + 2) * 3; print 1 < 2 == true; print 1+-1; }
// expect: -5
// expect: 9
// expect: true
// expect: 0

// case: integers are exact
int f(int n) if (n == 0) return 1; else return n * f(n + -1);
int main() { print f(25); }
// expect: 15511210043330985984000000

// case: variables start at zero
int g;
int main() { int a; bool b; print a + g; print b; }
// expect: 0
// expect: false

// case: block locals hide others
int g;
int main() { int a; a = 1; { int a; a = 2; g = a; } print a; print g; }
// expect: 1
// expect: 2

// case: while, and the empty statement
int main() { int n; int s; n = 4; while (n > 0) { s = s + n; n = n + -1; }; ; while false ; print s; }
// expect: 10

// case: conditions need no parentheses
int main() { bool b; b = true; if b print 1; else print 2; if 1 > 2 print 3; else if false print 4; else print 5; }
// expect: 1
// expect: 5

// case: else takes the nearest if
int main() { if true if false print 1; else print 2; }
// expect: 2

// case: comments do not nest
/* a /* b */ int main() { print 1; // c
 }
// expect: 1

// case: functions may call those after them
bool even(int n) { if (n == 0) return true; else return odd(n + -1); }
bool odd(int n) { if (n == 0) return false; else return even(n + -1); }
int main() { print even(9); }
// expect: false

// case: a function in a block uses the variables around it
int main() { int total; int add(int n) { total = total + n; return total; } print add(2); print add(3); print total; }
// expect: 2
// expect: 5
// expect: 5

// case: each call has its own variables for its inner functions
int f(int n) { int get() return n; if (n == 0) return 0; else return f(n + -1) * 10 + get(); }
int main() { print f(3); }
// expect: 123

// case: inner functions of the same name
int main() { { int f() return 1; print f(); } { int f() return 2; print f(); } }
// expect: 1
// expect: 2

// case: a variable may have a predefined name
int len;
int main() { len = 2; print len; }
// expect: 2

// case: hot recursion
int fib(int n) { if (n < 2) return n; else return fib(n + -1) + fib(n + -2); }
int main() { print fib(18); }
// expect: 2584
// compiled: fib

// case: binding is static
int v;
int callee() return v;
int caller() { int v; v = 2; return callee(); }
int main() { v = 1; print caller(); }
// expect: 1

// case: dynamic binding
int v;
int callee() return v;
int caller() { int v; v = 2; return callee(); }
int main() { v = 1; print caller(); print v; }
// expect: 2
// expect: 1
// with: dynamic

// case: dynamic binding of a variable that only the caller declares
int callee() return v;
int main() { int v; v = 3; print callee(); }
// expect: 3
// with: dynamic

// case: a dynamic variable does not hide a function
int f() return 2;
int g() return f();
int main() { int f; f = 1; print g() + f; }
// expect: 3
// with: dynamic

// case: a bool into an int
int main() { int a; print 1;
a = true; }
// error: type
// at: 2:5

// case: an int as a condition
int main() { if (1) ; else ; }
// error: type

// case: a sum of bools
int main() { print true + 1; }
// error: type

// case: an int against a bool
int main() { print 1 == true; }
// error: type

// case: a wrong argument
int f(int n) return n;
int main() { print f(true); }
// error: type
// at: 2:22

// case: too many arguments
int f(int n) return n;
int main() { print f(1, 2); }
// error: type

// case: a wrong result
bool f() return 1;
int main() {  }
// error: type
// at: 1:17

// case: a function that may not return
int f(int n) { if (n > 0) return 1; else ; }
int main() {  }
// error: type
// at: 1:5

// case: an undeclared name
int main() { print x; }
// error: type
// at: 1:20

// case: a local ends with its block
int main() { { int a; } a = 1; }
// error: type

// case: a name declared twice
int main() { int a; bool a; }
// error: type

// case: a function is no value
int main() { print main; }
// error: type

// case: a variable is no function
int main() { int a; print a(); }
// error: type

// case: no main
int f() return 1;
// error: type

// case: no binary minus
int main() { print 3 - 1; }
// error: syntax
// at: 1:22

// case: a function needs its type
f(int x) { return x; }
// error: syntax

// case: a missing semicolon
int main() { print 1
print 2; }
// error: syntax
// at: 1:21

// case: endless recursion
int main() { print main(); }
// error: limit
