"""What the tests of reports share: a page as a browser reads it, awkward names, and small closed loops."""

import base64
import shutil
from html.parser import HTMLParser
from xml.etree import ElementTree

import numpy as np
from new_process import output_of_python

import simest
from simest.formats.outputs import read_csv
from simest.reporting import write_report

HOSTILE = "=<script>alert(1)</script> $x^$ 鱈"
UNDERSCORED = "_low $a_$ & <b>"
FIXED = {"rule": {"kind": "constant_catch", "catch": 300}}
IDEAL = {"assessment": {"kind": "perfect"}, "rule": {"kind": "constant_f", "f": "msy"}}


class Page(HTMLParser):
    """A report as a browser would read it."""

    def __init__(self, result):
        super().__init__()
        self.tags, self.images, self.links, self.rows, self.pieces = set(), [], [], [], []
        self.in_cell = False
        self.source = write_report(result).read_text(encoding="utf-8")
        self.feed(self.source)
        self.text = " ".join(self.pieces)

    def handle_starttag(self, tag, attributes):
        attributes = dict(attributes)
        self.tags.add(tag)
        self.links += [attributes[name] for name in ("src", "href") if name in attributes]
        if tag == "img":
            self.images.append(attributes)
        if tag == "tr":
            self.rows.append([])
        if tag == "td":
            self.rows[-1].append("")
            self.in_cell = True

    def handle_endtag(self, tag):
        self.in_cell &= tag != "td"

    def handle_data(self, data):
        if data.strip():
            self.pieces.append(data.strip())
            if self.in_cell:
                self.rows[-1][-1] = f"{self.rows[-1][-1]} {data.strip()}".strip()

    def row(self, *start, skipping=0):
        return [row for row in self.rows if tuple(row[: len(start)]) == start][skipping]

    def figures(self):
        return {image["alt"].partition(",")[0] for image in self.images}

    def text_in_figures(self):
        drawings = (ElementTree.fromstring(base64.b64decode(each["src"].partition(",")[2])) for each in self.images)
        return {element.text for drawing in drawings for element in drawing.findall(".//{*}text")}


class Explorer:
    """An explorer in a browser. A request for anything else is noted as a fault, and goes no further."""

    def __init__(self, browser):
        self.faults, self.page, self.address = [], browser.new_page(), ""
        self.page.on("console", lambda message: message.type == "error" and self.faults.append(message.text))
        self.page.on("pageerror", lambda error: self.faults.append(error.message))
        self.page.on("dialog", lambda dialog: self.faults.append("dialog") or dialog.dismiss())
        self.page.route(self._is_another, lambda route: self.faults.append(route.request.url) or route.abort())

    def _is_another(self, url):
        return not url.startswith(self.address)

    def open(self, path, link="", width=1200):
        self.address = path.as_uri()
        self.page.set_viewport_size({"width": width, "height": 700})
        self.page.goto("about:blank")
        self.page.goto(self.address + link)
        self.page.wait_for_selector("#verdict:not(:empty)")
        return self

    def unfold(self):
        self.page.evaluate("document.querySelectorAll('aside details').forEach(each => each.open = true)")
        return self

    def show(self, view):
        self.page.get_by_role("radio", name=view, exact=True).dispatch_event("click")

    def choose(self, menu, **option):
        self.page.get_by_role("combobox", name=menu, exact=True).select_option(**option)

    def enter(self, box, value):
        self.page.get_by_role("spinbutton", name=box, exact=True).fill(str(value))

    def press(self, button):
        self.page.get_by_role("button", name=button, exact=True).click()

    def tick_every_metric(self):
        self.page.evaluate("document.querySelectorAll('#metrics input:not(:checked)').forEach(each => each.click())")

    def text(self, selector):
        return self.page.inner_text(selector)

    def rows(self):
        entries = "rows => rows.map(row => [...row.cells].map(cell => cell.innerText.replace(/\\s+/g, ' ')))"
        return self.page.eval_on_selector_all("#table tbody tr", entries)

    def saved(self, kind):
        with self.page.expect_download() as download:
            self.press(f"Save as {kind}")
        return download.value.path()

    def numbers(self):
        return read_csv(self.saved("CSV"))


def stored(table, **where):
    """The last row that matches, which is that of the final year."""
    return table[np.all([table[name] == value for name, value in where.items()], axis=0)].iloc[-1]


def loop_of(procedures, replicates=3, **more):
    scenario = {"kind": "closed_loop", "years": 4, "operating_models": {"base": {"model": "red_snapper"}}}
    return simest.run({**scenario, "replicates": replicates, "procedures": procedures, **more}, jobs=1)


def copied(result, folder):
    return simest.read_results(shutil.copytree(result.folder, folder))


def break_down(*_):
    raise RuntimeError("the <sea> boiled")


def drawing_libraries_loaded_by_findings(*results):
    folders = [str(result.folder) for result in results]
    script = (
        "import pathlib, sys; from simest.reporting import findings; from simest.studies.results import open_results\n"
        f"for folder in {folders!a}: findings(open_results(pathlib.Path(folder)))\n"
        "print(*{'matplotlib', 'jinja2'} & set(sys.modules))"
    )
    return output_of_python(script).split()
