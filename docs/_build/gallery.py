"""Runs each script in examples/, and makes a page of its text, its output and its picture.

A script's docstring is a title and some prose. It draws `NAME.png` in the working folder.
"""

import ast
import contextlib
import io
import runpy
import tempfile
from pathlib import Path

import matplotlib
from mkdocs.structure.files import File

SCRIPTS = sorted((Path(__file__).resolve().parents[2] / "examples").glob("*.py"))


def parts(script):
    """The title, the prose and the code."""
    source = script.read_text("utf-8")
    tree = ast.parse(source)
    title, _, prose = ast.get_docstring(tree).partition("\n\n")
    code = "\n".join(source.splitlines()[tree.body[0].end_lineno :]).strip()
    return title.rstrip("."), prose, code


def run(script):
    """What it prints, and the files that it writes."""
    matplotlib.use("Agg")
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            runpy.run_path(str(script), run_name="__main__")
        return printed.getvalue(), {path.name: path.read_bytes() for path in Path().iterdir()}


def on_files(files, config):
    for script in SCRIPTS:
        title, prose, code = parts(script)
        printed, written = run(script)
        for name, content in written.items():
            files.append(File.generated(config, f"examples/{name}", content=content))
        links = ", ".join(f"[`{name}`]({name})" for name in sorted(written))
        text = (
            f"# {title}\n\n{prose}\n\n![{title}]({script.stem}.png)\n\n"
            f'```python title="examples/{script.name}"\n{code}\n```\n\n'
            f"It writes {links}, and prints:\n\n```text\n{printed}```\n"
        )
        files.append(File.generated(config, f"examples/{script.stem}.md", content=text))


def on_page_markdown(markdown, page, **_):
    if page.file.src_uri != "examples.md":
        return markdown
    cards = []
    for script in SCRIPTS:
        title, path = parts(script)[0], f"examples/{script.stem}"
        cards.append(f"- [**{title}**]({path}.md)\n\n    [![{title}]({path}.png)]({path}.md)\n")
    return markdown + '\n\n<div class="grid cards" markdown>\n\n' + "\n".join(cards) + "\n</div>\n"
