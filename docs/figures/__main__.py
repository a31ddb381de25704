"""`python -m docs.figures`: rewrites the manual's figures from the stored results."""

import argparse
import re
import sys
from pathlib import Path

from docs.figures import papers, pictures, races, stored

PAGES = [pictures.DOCS.parent / "README.md", *sorted(pictures.DOCS.rglob("*.md"))]
PASSAGE = re.compile(r"^(<!-- figures: (\w+) -->\n).*?^(<!-- end -->)", re.DOTALL | re.MULTILINE)


def filled(match: re.Match[str]) -> str:
    opening, name, closing = match.groups()
    paragraphs = getattr(papers if hasattr(papers, name) else races, name)()
    return opening + "\n" + "\n\n".join(paragraphs) + "\n\n" + closing


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m docs.figures", description=__doc__)
    add = parser.add_argument
    add("--check", action="store_true", help="change nothing, and fail if a page is stale")
    add("--measure", nargs="+", default=[], choices=[*stored.RACES, "all"], metavar="NAME")
    add("--data", type=Path, metavar="FOLDER", help="it holds yahpo/ and cec2010/")
    args = parser.parse_args()
    names = list(stored.RACES) if "all" in args.measure else args.measure
    if args.data is None and (needy := [n for n in names if "DATA" in "".join(stored.RACES[n])]):
        parser.error(f"{', '.join(needy)} need --data, a folder with yahpo/ and cec2010/")
    for name in names:
        stored.measure(name, args.data)
    texts = {page: PASSAGE.sub(filled, page.read_text("utf-8")) for page in PAGES}
    stale = [page for page, text in texts.items() if text != page.read_text("utf-8")]
    if args.check:
        for page in stale:
            print(f"{page} is stale: run python -m docs.figures.", file=sys.stderr)
        return int(bool(stale))
    for page in stale:
        page.write_text(texts[page], "utf-8")
    pictures.draw()
    return 0


if __name__ == "__main__":
    sys.exit(main())
