"""How many standard errors a 95% interval reaches on each side."""

Z_95 = 1.959964


def t_95(count: int) -> float:
    """Where the standard error itself comes from `count` values: Student's t. With only one, NaN."""
    from scipy.special import stdtrit  # slow to import

    return float(stdtrit(count - 1, 0.975))
