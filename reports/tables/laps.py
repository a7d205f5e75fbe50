"""The seconds of a setting in each round of the final, and how a table's cell holds them."""

Laps = dict[int, float]  # by round
SKIPPED = "x"  # a round that it sat out


def laps_text(laps: Laps) -> str:
    return " ".join(f"{laps[i]:.6g}" if i in laps else SKIPPED for i in range(max(laps) + 1))


def read_laps(text: str) -> Laps:
    return {i: float(word) for i, word in enumerate(text.split()) if word != SKIPPED}
