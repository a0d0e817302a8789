"""How long input past the limits takes to be refused: python -m benchmarks.refusals"""

import shutil
import tempfile
import time
import zipfile
from pathlib import Path

import kalmansam as ks

HEADER = "title\n1 2\n1 {last}\n1 4\n1\n"
TEXTS = {
    "a header with a billion years": HEADER.format(last=10**9),
    "the same, above 4 MB of rows": HEADER.format(last=10**9) + ("1234.5678 " * 4 + "\n") * 99_000,
    "a file of 18 MB": "1 " * 9_000_000,
    "2 million lines": "1\n" * 2_000_000,
    "2 million cells": "year,1,2\n" + ("1," * 1000 + "\n") * 2000,
    "two rows a billion years apart": "year,1\n1990,1\n999999999,1",
    "190 sparse fleets of 1,900 years": "year,fleet,age,value\n"
    + "".join(f"1000,f{i},0,1\n2900,f{i},190,1\n" for i in range(190)),
}


def report(label: str, path: Path) -> None:
    start = time.process_time()
    try:
        ks.read_stock(path)
        outcome = "READ"
    except ks.InputError as error:
        outcome = "refused" if "limit" in str(error) else f"OTHER: {error}"
    print(f"{label:36} {outcome} in {time.process_time() - start:.2f} CPU-s")


def main() -> None:
    stock = ks.example_stock("whiting")
    with tempfile.TemporaryDirectory() as root:
        folder, book = Path(root, "stock"), Path(root, "stock.xlsx")
        for label, text in TEXTS.items():
            ks.write_stock(stock, folder)
            (folder / "cn.dat").write_text(text)
            report(label, folder)
            shutil.rmtree(folder)
        ks.write_stock(stock, book)
        with zipfile.ZipFile(book, "a", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("padding", bytes(200_000_000))
        report("a workbook that unpacks to 200 MB", book)


if __name__ == "__main__":
    main()
