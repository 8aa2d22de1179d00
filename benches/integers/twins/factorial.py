import sys

sys.set_int_max_str_digits(0)
product: int = 1
for i in range(2, 20001):
    product *= i
print(len(str(product)))
