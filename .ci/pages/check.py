"""Opens every kind of report page in headless Chromium, wide and at a phone's width, and looks for faults.

    python3 check.py PATH/TO/uwb [--screenshots FOLDER] [--folders REPORT_FOLDER...]

The pages are made by the commands of pages.txt, unless --folders names reports that exist. Chromium is looked for in
$CHROMIUM, and then on the path. Only local files are opened.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from xml.etree import ElementTree

from playwright.sync_api import Browser, Route, sync_playwright

HERE = Path(__file__).resolve().parent
WIDTHS = {"wide": 1200, "phone": 360}
BROWSER_FLAGS = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]
FIND_FAULTS = (HERE / "page_faults.js").read_text()

# One of each fault, and the word by which it is reported: a check that misses its own cannot be trusted.
FAULTY_PAGE = """<!DOCTYPE html><meta name="viewport" content="width=device-width">
<script>throw new Error("planted")</script><img src="planted.png"><a href="#nowhere">NaN</a>
<p id="twice" style="width: 2000px">Wide</p><p id="twice"></p>
<figure class="drawn"><svg xmlns="http://www.w3.org/2000/svg" width="200" height="100" viewBox="0 0 200 100">
<g class="data"><path d="M300 0 400 50" stroke="black"/></g><text x="190" y="50">Cut off</text>
<text x="9" y="20">Over</text><text x="12" y="22">Under</text><text x="9" y="80" font-size="4">Small</text></svg></figure>"""
PLANTED = ["error", "request", "overflow", "empty", "cut off", "overlap", "too small", "link", "twice", "NaN"]


def faults_of(browser: Browser, file: Path, screenshots: Path | None = None) -> list[str]:
    faults: list[str] = []
    page = browser.new_page()

    def allow_only_the_page(route: Route) -> None:
        if route.request.url == file.as_uri():
            route.continue_()
        else:
            faults.append(f"request for {route.request.url}")
            route.abort()

    page.route("**/*", allow_only_the_page)
    page.on("pageerror", lambda error: faults.append(f"error: {error.message}"))
    page.on("console", lambda said: faults.append(f"error: {said.text}") if said.type in ("error", "warning") else None)
    page.goto(file.as_uri())
    for name, width in WIDTHS.items():
        page.set_viewport_size({"width": width, "height": 800})
        for frame in page.frames:
            faults += [f"{name}: {fault}" for fault in frame.evaluate(FIND_FAULTS)]
        if screenshots:
            page.screenshot(path=screenshots / f"{file.parent.name}-{file.stem}-{name}.png", full_page=True)
    links = page.eval_on_selector_all("a[href]:not([href^='#'])", "all => all.map(a => a.getAttribute('href'))")
    faults += [f"link to {link}, which is not beside it" for link in links if not (file.parent / link).is_file()]
    page.close()
    return faults


def check_the_checks(browser: Browser, scratch: Path) -> None:
    file = scratch / "faulty.html"
    file.write_text(FAULTY_PAGE)
    found = "\n".join(faults_of(browser, file))
    file.unlink()
    if missed := [word for word in PLANTED if word not in found]:
        sys.exit(f"The planted faults {missed} were not found, only:\n{found}")


def make_reports(uwb: Path, scratch: Path) -> list[Path]:
    (scratch / "fixtures").symlink_to(HERE.parents[1] / "fixtures")
    shutil.copy(HERE.parent / "campaign.toml", scratch)
    programs = {"uwb": uwb, "notebook": uwb.parent / "examples" / "notebook"}
    for line in (HERE / "pages.txt").read_text().splitlines():
        if line and not line.startswith("#"):
            program, *words = line.split()
            run = subprocess.run([programs[program], *words], cwd=scratch, capture_output=True, text=True, check=False)
            if run.returncode != 0:
                sys.exit(f"{line}\n{run.stderr}")
    return [scratch, *sorted({page.parent for page in scratch.glob("*/*.html")})]


def svg_faults(folder: Path) -> list[str]:
    faults = []
    for file in sorted(folder.glob("*.svg")):
        try:
            ElementTree.parse(file)
        except ElementTree.ParseError as error:
            faults.append(f"{folder.name}/{file.name}: {error}")
    return faults


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("uwb", type=Path)
    parser.add_argument("--screenshots", type=Path, help="a folder for a picture of each page at each width")
    parser.add_argument("--folders", type=Path, nargs="+")
    arguments = parser.parse_args()
    chromium = os.environ.get("CHROMIUM") or shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        sys.exit("There is no Chromium on the path: install it, or name a browser of its family in $CHROMIUM.")

    with tempfile.TemporaryDirectory() as name, sync_playwright() as playwright:
        scratch = Path(name).resolve()
        folders = arguments.folders or make_reports(arguments.uwb.resolve(), scratch)
        browser = playwright.chromium.launch(executable_path=chromium, args=BROWSER_FLAGS)
        check_the_checks(browser, scratch)
        # The further pages of a report are all of one kind.
        pages = [page for folder in folders for page in sorted(folder.resolve().glob("*.html"))]
        pages = [page for page in pages if not page.name.startswith("part-") or page.name.startswith("part-1-")]
        faults = [fault for folder in folders for fault in svg_faults(folder)]
        for page in pages:
            faults += [
                f"{page.parent.name}/{page.name}: {fault}" for fault in faults_of(browser, page, arguments.screenshots)
            ]
    if faults or not pages:
        sys.exit("\n".join(faults) or "There are no pages.")
    print(f"{len(pages)} pages have no fault at {len(WIDTHS)} widths")


if __name__ == "__main__":
    main()
