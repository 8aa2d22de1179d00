def arctangent(inverse: int, one: int) -> int:
    term = total = one // inverse
    n = 3
    while term:
        term //= inverse * inverse
        total += -(term // n) if n % 4 == 3 else term // n
        n += 2
    return total


one: int = 10**10010
print((16 * arctangent(5, one) - 4 * arctangent(239, one)) // 10**10 % 10**10)
