from decimal import ROUND_HALF_UP, Decimal, getcontext

size = 80000
getcontext().rounding = ROUND_HALF_UP
ZERO, CENT, GRAM = Decimal("0.00"), Decimal("0.01"), Decimal("0.001")
DISCOUNT, DISCOUNT_FROM = Decimal("0.075"), Decimal("500.00")
TAX_RATES = [Decimal(rate) for rate in ("0.00", "0.055", "0.0825", "0.19")]
seed = 1


def random(n: int) -> int:
    global seed
    seed = seed * 2039 % 1000003
    return seed % n


def make_catalog(count: int) -> list[dict]:
    return [
        {"price": (50 + random(20000)) * CENT, "tax_rate": TAX_RATES[random(4)], "by_weight": i % 5 == 0}
        for i in range(count)
    ]


def main(invoices: int) -> str:
    catalog, balance, tax_owed = make_catalog(500), ZERO, ZERO
    for invoice in range(invoices):
        subtotal = tax = ZERO
        for _ in range(1 + random(9)):
            product = catalog[random(500)]
            quantity = (1 + random(5000)) * GRAM if product["by_weight"] else 1 + random(12)
            amount = (product["price"] * quantity).quantize(CENT)
            if amount >= DISCOUNT_FROM:
                amount -= (amount * DISCOUNT).quantize(CENT)
            subtotal += amount
            tax += (amount * product["tax_rate"]).quantize(CENT)
        due = subtotal + tax
        balance += (due / 3).quantize(CENT) if invoice % 10 == 0 else due
        tax_owed += tax
    return f"{balance}/{tax_owed}"


print(main(size))
