"""Reading a report back, with no browser."""

import json
import re
from xml.etree.ElementTree import fromstring

SMALL = {"planner": {"framework": "gn"}, "transport": "inprocess"}
HOSTILE = [
    "<script>alert(1)</script>",
    "=1+1",
    '"><img src=x onerror=alert(2)>',
    "</svg></script><!--",
    "Łódź & Zürich",
    "Llanfairpwllgwyngyll" * 9,
]


class Report:
    def __init__(self, folder):
        self.html = (folder / "report.html").read_text(encoding="utf-8")
        self.main = fromstring(re.search("<main>.*</main>", self.html, re.DOTALL)[0])
        self.data = json.loads(re.search('id="data">(.*?)</script>', self.html)[1])
        self.answer = self.main.find(".//p[@class='answer']").text
        assert "could not be drawn" not in self.answer, self.text
        assert not re.search(r'[ ML"v-](nan|inf)\b', self.html)
        self.figures = {
            svg.get("data-figure"): svg for svg in self.main.iterfind(".//*[@data-figure]")
        }
        self.sections = [heading.text for heading in self.main.iter("h2")]

    @property
    def text(self):
        return " ".join(self.main.itertext())


def corners(path):
    """The points after each M or L of a path's data."""
    return [(float(x), float(y)) for x, y in re.findall(r"[ML](-?[\d.]+) (-?[\d.]+)", path)]
