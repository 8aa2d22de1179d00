"""Usage: functions.py EXPRESSION PLACES GUARD_DIGITS

Prints the seconds that mpmath takes to work out a positive number and write its digits, and then that number, rounded.
"""
import sys
import time

import mpmath

sys.set_int_max_str_digits(0)
expression: str = sys.argv[1]
places, guard_digits = map(int, sys.argv[2:])
mpmath.mp.dps = places + guard_digits
started = time.perf_counter()
digits = str(int(mpmath.nint(eval(expression, vars(mpmath)) * 10**places))).zfill(places + 1)
print(time.perf_counter() - started, f"{digits[:-places]}.{digits[-places:]}")
