"""Reads the papers' own figures, and the data that they list, from their text in ../shared."""

import re

from routing_sets import ROUTING

Figures = dict[str, list[float]]


def _text(number: int) -> str:
    (path,) = (ROUTING.parents[1] / "papers").glob(f"{number:03}_*.txt")
    return re.sub(r"</?b>|\*\*", "", path.read_text())


def _between(text: str, first: str, last: str) -> list[list[str]]:
    start = text.index(first)
    return [line.split("\t") for line in text[start : text.index(last, start)].splitlines()]


def _numbers(cells: list[str]) -> list[float]:
    return [float(cell) for cell in cells if cell.strip()]


def _by_capacity(rows: list[list[str]]) -> Figures:
    figures, name = {}, ""
    for row in rows:
        if len(row) > 2 and row[1] in ("10", "20", "30"):
            name = row[0].removeprefix("Pharmacies") or name
            figures[f"{name}/{row[1]}"] = _numbers(row[2:])
    return figures


def van_means() -> Figures:
    """Table I: the mean of AMCEA and of each GA."""
    return {key: row[::3] for key, row in _by_capacity(_between(_text(0), "TABLE I ", "TABLE III")).items()}


def van_bests() -> Figures:
    """Table II: the best cost, and its vans."""
    return _by_capacity(_between(_text(0), "TABLE II ", "Two statistical"))


def van_z() -> Figures:
    return _by_capacity(_between(_text(0), "TABLE III", "TABLE IV"))


def van_ranks() -> list[float]:
    """Table IV: each method's mean rank, and Friedman's statistic."""
    return next(
        _numbers(row[1:]) for row in _between(_text(0), "TABLE IV", "Here,") if row[0] == "DAC-VRP-VSTT"
    )


def _bat_rows(first: str, last: str) -> dict[str, list[str]]:
    rows = _between(_text(1), first, last)
    return {
        row[0].removeprefix("DaIBA_RVRP_"): row[1:] for row in rows if re.match(r"DaIBA_RVRP_\w+$", row[0])
    }


def bat_instances() -> Figures:
    """Table 1: nodes, clusters, capacity, the longest route, and forbidden roads in each cluster."""
    rows = _bat_rows("Characteristics of the developed benchmark", "Parametrization")
    return {name: _numbers([cell.replace("k", "000") for cell in row]) for name, row in rows.items()}


def bat_means() -> Figures:
    """Table 3: the mean of DaIBA, ESA, EA and the firefly algorithm."""
    return {name: _numbers(row)[::3] for name, row in _bat_rows("Table 3 Results", "The best value").items()}


def bat_ranks() -> list[float]:
    rows = _between(_text(1), "Algorithm\tAverage Ranking", "Table 6")
    return [float(row[1]) for row in rows[1:] if len(row) > 1]


def bat_holm() -> list[float]:
    """Table 6: the adjusted p of ESA, EA and the firefly algorithm."""
    rows = _between(_text(1), "Algorithm\tUnadjusted p", "distribution with")
    return [float(row[2]) for row in rows[1:] if len(row) > 2]


def quito_routes() -> dict[str, list[tuple[float, float]]]:
    """Tables 1 and 2, each from the base on."""
    rows = [row for row in _between(_text(2), "Customer\tX latitude", "2.2. Char") if row[0][:1].isdigit()]

    def point(lat: str, lon: str) -> tuple[float, float]:
        whole, *decimals = lon.split(".")  # Printed with a thousands point.
        return float(lat), float(f"{whole}.{''.join(decimals)}")

    north = [point(*row[1:3]) for row in rows]
    return {
        "six nodes": north[:6],
        "north": north,
        "south": [point(*row[4:6]) for row in rows if row[4].strip()],
    }


def quito_runs_m() -> tuple[list[float], float]:
    """Table 3: the GA's five runs, and the optimum."""
    rows = [row for row in _between(_text(2), "first run (1r)", "A decrease") if len(row) > 3]
    metres = [[float(row[at].replace(".", "").replace(",", ".")) for at in (1, 3)] for row in rows]
    return [each[0] for each in metres], metres[0][1]


def imols_results() -> Figures:
    """Table 3: distance and mean delay, by instance and percentage of dynamism."""
    figures, names = {}, ["", ""]
    for row in _between(_text(3), "Instances\tdod", "dod (degree"):
        for side, cells in enumerate((row[:4], row[4:]) if len(row) > 7 and row[1].isdigit() else ()):
            names[side] = cells[0] or names[side]
            figures[f"{names[side]}/{cells[1]}"] = _numbers(cells[2:])
    return dict(sorted(figures.items()))


def mdvrp_results(is_pareto: bool) -> Figures:
    """Tables 3 and 4: the best of ten runs, as distance and vans. Of a front, the shortest."""
    first, column = (
        ("Inst.\tCust.\tD\tQ\tGenClust\tGA (Pareto)\t$V_T$\t$C_T$", 5) if is_pareto else ("$R_{Limits}$", 6)
    )
    rows = [row for row in _between(_text(4), first, "# 4.5") if row[0].isdigit()][:23]
    return {
        f"p{int(row[0]):02}": min(_numbers(pair) for pair in re.findall(r"([\d.]+) ?\[(\d+)\]", row[column]))
        for row in rows
    }


def grasp_results() -> Figures:
    """Table 2: the best known, and GRASP x ELS."""
    rows = [
        row for row in _between(_text(4), "File-n\tBKS\tMA\tBone", "Dbks\t") if re.match(r"\d\d-", row[0])
    ]
    return {f"CMT{int(row[0][:2])}": [float(row[1]), float(row[7])] for row in rows}
