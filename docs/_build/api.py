"""Makes a page for each name in `shiftpoint.__all__`, and lists them at the end of api.md."""

import inspect
import re

import shiftpoint as sp
from mkdocs.structure.files import File

# Users are handed these, so their constructors are not shown.
RESULTS = ("Diagnostics", "Posterior", "Simulation")


def group(item):
    if not inspect.isclass(item):
        return "Functions"
    kinds = {sp.Model: "Models", sp.Prior: "Priors", Warning: "Warnings"}
    other = "Engines" if item.__module__ == "shiftpoint.methods" else "Results and other classes"
    return next((title for base, title in kinds.items() if issubclass(item, base)), other)


def groups():
    """The public names under each heading."""
    titles = ("Functions", "Results and other classes", "Models", "Priors", "Engines", "Warnings")
    names = [name for name in sp.__all__ if name != "__version__"]
    return {title: [n for n in names if group(getattr(sp, n)) == title] for title in titles}


def on_files(files, config):
    for names in groups().values():
        for name in names:
            text = f"---\ntitle: {name}\n---\n\n::: shiftpoint.{name}\n"
            if name in RESULTS:
                text += "    options: {merge_init_into_class: false}\n"
            files.append(File.generated(config, f"api/{name}.md", content=text))


def summary(name):
    paragraph = inspect.getdoc(getattr(sp, name)).split("\n\n")[0]
    return re.sub(r":\w+:(?=`)", "", " ".join(paragraph.split()))


def on_page_markdown(markdown, page, **_):
    if page.file.src_uri == "api.md":
        for title, names in groups().items():
            markdown += f"\n\n## {title}\n\n| name | what it is |\n|---|---|\n"
            markdown += "".join(f"| [`{n}`](api/{n}.md) | {summary(n)} |\n" for n in names)
    return markdown
