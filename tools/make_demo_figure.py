"""Photograph the demo's pages for the manual: simest demo && python tools/make_demo_figure.py simest-demo

It needs playwright and Chromium.
"""

import os
import shutil
import sys
from pathlib import Path

from playwright.sync_api import sync_playwright

demo, docs = Path(sys.argv[1]).resolve(), Path(__file__).parents[1] / "docs"
with sync_playwright() as playwright:
    browser = playwright.chromium.launch(executable_path=os.environ.get("CHROMIUM") or shutil.which("chromium"))
    page = browser.new_page(viewport={"width": 1280, "height": 910})
    page.goto((demo / "report.html").as_uri())
    page.add_style_tag(content="section { padding: 0.1rem 1rem 0.5rem } h2 { margin-top: 0.6rem }")
    page.locator("section:has(.overview)").screenshot(path=docs / "demo.png")
    page.goto((demo / "explorer.html").as_uri() + '#view="series"&procedure="ramp"')
    page.wait_for_selector("#chart .trace")
    page.screenshot(path=docs / "explorer.png")
