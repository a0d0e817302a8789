"""A small ASAP3 file: 3 years, 3 ages, one fleet with discards, and two indices."""

SECTIONS = {
    "sizes": "3\n2001\n3\n1\n1\n2",
    "mortality": "0.3 0.2 0.2\n" * 3,
    "fecundity": "0",
    "spawning": "0.25",
    "maturity": "0 0.5 1\n" * 3,
    "weights": "3\n" + "1 2 4\n" * 3 + "0.5 1 2\n" * 3 + "0.8 1.6 3.2\n" * 3,
    "pointers": "1 2 1 2 3 3",
    "blocks": "1 1 1\n2\n" + "1 1 0 1\n" * 9,
    "fleet": "1\n3\n2 3\n1\n0\n0.5",
    "catch": "10 20 5 70\n0.25 0.5 0.25 90\n8 8 8 56",
    "discards": "20 0 0 10\n0 0 0 0\n0 0 0 0",
    "release": "0 0 0\n" * 3,
    "units": "2 1\n2 2\n3 1",
    "months": "4 -1",
    "index_selectivity": "-1 -1\n2 2\n1 1\n2 3",
    "by_age": "1 0",
    "used": "1 1",
    "index_tables": "1 1 0 1\n" * 18,
    "first_index": "2001 50 0.2 3 2 9 30\n2002 -1 0.2 0 0 0 0\n2003 8 0.2 1 3 9 30",
    "second_index": "2001 7 0.2 0 0 0 0\n2002 8 0.2 0 0 0 0\n2003 9 0.2 0 0 0 0",
    "phases": "1 " * 8,
    "weighting": "0.5 0.5 0.5\n1 1\n1\n1\n" + "0.1 0.1 0.1\n" * 4,
    "penalties": "0 1\n" * 3 + "1\n" + "0 0 1 1\n" * 2 + "0 1\n" * 2,
    "starts": "1\n9 9 9\n0.1\n0.1 0.1\n1 1e7 1 5 0",
    "projection": "0 1 2004\n2004 -1 1 150 0",
    "mcmc": "0 0 1000 200 1\n0 2001 2003\n1",
    "check": "-23456\n# Fleet Names\n#$all gears\n# Survey Names\n#$spring\n#$cpue",
}


def asap3_text(**changes):
    return "".join(f"# {name}\n{text}\n" for name, text in (SECTIONS | changes).items())
