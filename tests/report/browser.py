"""Headless Chromium, on files that the tests wrote."""

import html
import json
import os
import re
import shutil
import subprocess

CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser"))), None)

_FLAGS = """--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking
    --disable-component-update --disable-sync"""
# A report allows no script of its own, so it is measured from a page that frames it.
_MEASURE = """<script>onload = () => {
  const seen = [...document.querySelectorAll("iframe")].map(({contentDocument: page}) => ({
    width: page.documentElement.scrollWidth,
    scripts: page.scripts.length,
    pictures: [...page.images].filter(x => x.naturalWidth > 0).length,
    lead: page.querySelector(".lead").getBoundingClientRect().top,
    scrolling: [...page.querySelectorAll(".scroll")].some(x => x.scrollWidth > x.clientWidth),
    title: page.title,
  }));
  document.body.textContent = JSON.stringify(seen);
}</script>"""


def _browse(page, folder, *flags):
    (folder / "page.html").write_text(page, encoding="utf-8")
    root = ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    profile = f"--user-data-dir={folder / 'profile'}"
    command = [CHROMIUM, *_FLAGS.split(), *root, profile, *flags, (folder / "page.html").as_uri()]
    return subprocess.run(command, capture_output=True, check=True, timeout=300).stdout.decode()


def measured(pages, widths, folder):
    """By the page's name and the window's width, what the browser laid out."""
    keys = [(name, width) for name in pages for width in widths]
    frames = (f'<iframe width="{x}" srcdoc="{html.escape(pages[n])}"></iframe>' for n, x in keys)
    page = f'<meta charset="utf-8">{_MEASURE}<body>{"".join(frames)}'
    (seen,) = re.findall(r"(?s)<body>(.*)</body>", _browse(page, folder, "--dump-dom"))
    return dict(zip(keys, json.loads(html.unescape(seen)), strict=True))


def printed(page, folder):
    _browse(page, folder, f"--print-to-pdf={folder / 'page.pdf'}", "--no-pdf-header-footer")
    return (folder / "page.pdf").read_bytes()
