"""A MkDocs hook that brings the README, the notebooks and the model files into the site.

The pages are written to be read in the repository, so their links are paths there. This points
each link at the page that its target becomes. MkDocs then reports any that lead nowhere.
"""

import posixpath
import re
from pathlib import Path

import nbformat
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page
from nbconvert import MarkdownExporter

ROOT = Path(__file__).resolve().parents[2]
NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.ipynb"))
MODELS_PAGE = "example_models.md"


def on_config(config: MkDocsConfig) -> None:
    (section,) = (entry["Notebooks"] for entry in config.nav if "Notebooks" in entry)
    listed = [page for entry in section for page in entry.values()]
    section += [page for x in NOTEBOOKS if (page := f"notebooks/{x.stem}.md") not in listed]


def on_files(files: Files, config: MkDocsConfig) -> Files:
    contents: dict[str, str | bytes] = {
        "index.md": (ROOT / "README.md").read_text(encoding="utf-8"),
        MODELS_PAGE: _model_files(),
    }
    exporter = MarkdownExporter()  # it shows the stored outputs, and runs nothing
    for path in NOTEBOOKS:
        notebook = nbformat.read(path, as_version=4)
        text, resources = exporter.from_notebook_node(notebook, {"unique_key": path.stem})
        contents[f"notebooks/{path.stem}.md"] = (
            f"{_plain_tables(text)}\n\n[Download this notebook]({path.name}){{ download }}\n"
        )
        contents[f"notebooks/{path.name}"] = path.read_bytes()
        contents |= {f"notebooks/{name}": x for name, x in resources["outputs"].items()}
    for name, content in contents.items():
        files.append(File.generated(config, name, content=content))
    return files


def on_page_markdown(markdown: str, page: Page, **_: object) -> str:
    uri = page.file.src_uri
    if uri.startswith(("notebooks/", "reference/")):  # so that a search finds the manual first
        page.meta["search"] = {"boost": 0.2}
    folder = "" if uri == "index.md" else posixpath.dirname(uri) or "docs"

    def relink(link: re.Match[str]) -> str:
        target = _in_site(posixpath.normpath(posixpath.join(folder, link[1])))
        return (
            f"]({posixpath.relpath(target, posixpath.dirname(uri) or '.')}" if target else link[0]
        )

    markdown = re.sub(r"\]\(([^)#:\s]+)(?=[)#])(?!\)\{ download)", relink, markdown)
    # GitHub needs a bar escaped even within a table's code. Python-Markdown would show the escape.
    return re.sub(r"(?m)^\|.*", lambda row: re.sub(r"`[^`]*`", _without_escapes, row[0]), markdown)


def _without_escapes(code: re.Match[str]) -> str:
    return code[0].replace(r"\|", "|")


def _in_site(path: str) -> str | None:
    """Where a file of the repository is in the site, if it has moved."""
    folder, _, name = path.partition("/")
    if path == "README.md":
        return "index.md"
    if folder == "docs":
        return name
    if folder == "notebooks" and name.endswith(".ipynb"):
        return path.removesuffix(".ipynb") + ".md"
    if folder == "models" and (ROOT / path).exists():
        return MODELS_PAGE + (f"#{_anchor(name)}" if name.endswith(".toml") else "")
    return None


def _anchor(name: str) -> str:
    return re.sub(r"\W", "-", name.removesuffix(".toml"))


def _model_files() -> str:
    parts = [
        "# Example model files",
        "These are the [model files](model_files.md) in the repository's `models/` folder.",
    ]
    for path in sorted((ROOT / "models").rglob("*.toml")):
        name = path.relative_to(ROOT / "models").as_posix()
        parts.append(f"## `{name}` {{ #{_anchor(name)} }}")
        parts.append(f"```toml\n{path.read_text(encoding='utf-8')}```")
    return "\n\n".join(parts)


def _plain_tables(text: str) -> str:
    """Drop pandas's styling, so that the theme's applies."""
    text = re.sub(r"(?s)<style scoped>.*?</style>", "", text)
    return re.sub(r'<table [^>]*class="dataframe"[^>]*>', "<table>", text)
