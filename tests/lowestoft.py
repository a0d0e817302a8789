"""Writes and edits input files without the package's help."""

TABLES = {"cw": "catch_weight", "sw": "stock_weight", "nm": "natural_mortality", "mo": "maturity"}


def _rows(table, before=()):
    return [" ".join([*before, *map(repr, row)]) for row in table.fillna(-1).to_numpy().tolist()]


def _span(labels):
    return f"{labels[0]} {labels[-1]}"


def write_folder(stock, folder):
    """Data start on line 6 of a table, and on line 7 of the survey file."""
    folder.mkdir()
    tables = {name: getattr(stock, quantity) for name, quantity in TABLES.items()}
    for name, table in (tables | {"cn": stock.fleets[0].observations}).items():
        lines = ["title", "1 2", _span(table.index), _span(table.columns), "1", *_rows(table)]
        (folder / f"{name}.dat").write_text("\n".join(lines) + "\n", "utf-8")
    lines = ["title", "102"]
    for fleet in stock.fleets[1:]:
        lines += [
            fleet.name,
            _span(fleet.years),
            f"1 1 {fleet.time} {fleet.time}",
            _span(fleet.ages),
        ]
        lines += _rows(fleet.observations, ["1"])
    (folder / "survey.dat").write_text("\n".join(lines) + "\n", "utf-8")
    return folder


def edit(path, number, change):
    """Replace a line, counted from 1, by a text or by a function of its words."""
    lines = path.read_text("utf-8").splitlines()
    lines[number - 1] = (
        change if isinstance(change, str) else " ".join(change(lines[number - 1].split()))
    )
    path.write_text("\n".join(lines) + "\n", "utf-8")
