"""Reading a report back."""

import base64
from collections import defaultdict
from html.parser import HTMLParser
from importlib import resources
from xml.etree import ElementTree

import gpfin

SORTER = resources.files("gpfin.report").joinpath("sort.js").read_text(encoding="utf-8")


class Page(HTMLParser):
    """A report's tags, scripts and texts, its tables by heading, and the text in its pictures."""

    def __init__(self, html):
        super().__init__()
        self.tags, self.texts, self.drawn, self.pictures = set(), [], set(), 0
        self.tables, self.scripts, self._inside, self._heading = defaultdict(list), [], None, None
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self._inside = tag
        if tag == "table":
            self.tables[self._heading].append([])
        elif tag == "tr":
            self.tables[self._heading][-1].append([])
        elif tag in ("th", "td"):
            self.tables[self._heading][-1][-1].append("")
        for name, value in attributes:
            if name in ("src", "srcset", "href") and value:
                kind, _, content = value.partition(",")
                assert kind == "data:image/svg+xml;base64"
                self.drawn |= set(ElementTree.fromstring(base64.b64decode(content)).itertext())
                self.pictures += tag == "img"

    def handle_endtag(self, tag):
        self._inside = None

    def handle_data(self, data):
        self.texts += [data] if data.strip() else []
        if self._inside == "h2":
            self._heading = data
        elif self._inside == "script":
            self.scripts.append(data)
        elif self._inside in ("th", "td"):
            self.tables[self._heading][-1][-1][-1] += data

    def after(self, text):
        return self.texts[self.texts.index(text) + 1]

    def rows(self, heading, at=0):
        """Return a table under that heading, by the first cell of a row and then by column."""
        header, *rows = self.tables[heading][at]
        return {row[0]: dict(zip(header[1:], row[1:], strict=True)) for row in rows}


def report(tmp_path, result, **options):
    gpfin.write_report(result, tmp_path / "report.html", **options)
    return Page((tmp_path / "report.html").read_text(encoding="utf-8"))
