"""Puts each page that mkdocs.yml does not name in the section for its folder."""

from pathlib import PurePosixPath

SECTIONS = {"": "Guide", "models": "Models", "examples": "Examples", "api": "Python reference"}


def on_files(files, config):
    sections = {title: pages for entry in config.nav for title, pages in entry.items()}
    named = {page for pages in sections.values() if isinstance(pages, list) for page in pages}
    for file in files.documentation_pages():
        folder = PurePosixPath(file.src_uri).parent.name
        if file.src_uri not in {*named, "index.md"} and folder in SECTIONS:
            sections[SECTIONS[folder]].append(file.src_uri)
