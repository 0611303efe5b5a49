"""Prints Markdown tables."""


def heading(title: str, method: str, *columns: str) -> None:
    print(f"\n## {title}\n\n{method}\n")
    row(*columns)
    print("|---" * len(columns) + "|")


def row(*cells: object) -> None:
    print("| " + " | ".join(figure(cell) for cell in cells) + " |", flush=True)


def figure(cell: object) -> str:
    if isinstance(cell, float):
        return f"{cell:,.0f}" if cell >= 100 else f"{cell:.3g}"
    return "" if cell is None else str(cell)


def precise(value: float | None) -> str | None:
    return None if value is None else f"{value:.6g}"


def percent(share: float | None) -> str | None:
    return None if share is None else f"{share:.2%}"
