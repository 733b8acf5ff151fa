"""MkDocs hooks. The site mirrors the repository, so a link that works on GitHub works here too."""

import html
import re
from pathlib import Path

from latex2mathml.converter import convert
from mkdocs.plugins import event_priority
from mkdocs.structure.files import File, InclusionLevel
from nbconvert import MarkdownExporter

import relaxations as rx

ROOT = Path(__file__).parents[2]
PUBLISHED = (
    "README.md", "LICENSE", "CITATION.cff", "docs/*.md", "results/README.md", "results/*/*.md",
    "results/*/*/*.md", "results/*/*.png", "results/*/*.csv", "results/*/*.xz",
    "experiments/papers/published/*.csv",
)  # fmt: skip
NOTEBOOKS = sorted(ROOT.glob("notebooks/*.ipynb"))
MODULES = ("stable_sets", "tables", "plots", "maps")


def on_config(config):
    sections = {
        key: value
        for entry in config.nav
        if isinstance(entry, dict)
        for key, value in entry.items()
    }
    sections["Notebooks"][:] = [f"notebooks/{path.stem}.md" for path in NOTEBOOKS]
    sections["Reference"][:] = list(_reference())


@event_priority(100)
def on_files(files, config):
    for pattern in PUBLISHED:
        for path in ROOT.glob(pattern):
            place = path.relative_to(ROOT).as_posix()
            is_of_a_result = pattern.startswith("results/*/")
            inclusion = InclusionLevel.NOT_IN_NAV if is_of_a_result else InclusionLevel.INCLUDED
            files.append(File(place, str(ROOT), config.site_dir, False, inclusion=inclusion))
    for place, content in (_reference() | _notebooks()).items():
        files.append(File.generated(config, place, content=content))


def on_page_markdown(markdown, **_):
    return re.sub(r"\.ipynb\)", ".md)", markdown)


def on_page_content(page_html, **_):
    """Set the formulas as MathML, which a browser shows with no script and no network."""

    def mathml(found):
        source = html.unescape(found[2]).replace("'", r"\text{′}")  # or it is raised twice
        formula = convert(source, display="block" if found[1] == "[" else "inline")
        formula = formula.replace("<mi>&#x02AB0;</mi>", "<mo>⪰</mo>")
        if unknown := re.search(r"\\[a-zA-Z]+", formula):
            raise ValueError(f"cannot set {unknown[0]} in {found[2]}")
        return f'class="arithmatex">{formula}'

    return re.sub(r'class="arithmatex">\\([(\[])(.*?)\\[)\]]', mathml, page_html, flags=re.S)


def _notebooks():
    pages = {}
    for path in NOTEBOOKS:
        text, made = MarkdownExporter().from_filename(str(path), {"unique_key": path.stem})
        pages[f"notebooks/{path.stem}.md"] = text
        pages |= {f"notebooks/{name}": image for name, image in made["outputs"].items()}
    return pages


def _reference():
    top = [getattr(rx, name) for name in rx.__all__ if name not in MODULES]
    pages = {"reference/rx.md": _page("rx", top)}
    for name in MODULES:
        module = getattr(rx, name)
        own = [key for key, value in vars(module).items() if _is_defined_in(module, key, value)]
        listed = [getattr(module, key) for key in getattr(module, "__all__", own)]
        pages[f"reference/{name}.md"] = _page(f"rx.{name}", [x for x in listed if x not in top])
    rounding = rx.stable_sets.rounding
    steps = [value for key, value in vars(rounding).items() if _is_defined_in(rounding, key, value)]
    pages["reference/rounding.md"] = _page("rx.stable_sets.rounding", steps)
    factories = [each.factory for each in rx.registered().values()]
    return pages | {"reference/models.md": _page("The models", factories)}


def _is_defined_in(module, name, value):
    return not name.startswith("_") and getattr(value, "__module__", "") == module.__name__


def _page(title, objects):
    functions_first = sorted(filter(callable, objects), key=lambda each: isinstance(each, type))
    entries = [f"::: {each.__module__}.{each.__name__}" for each in functions_first]
    return "\n\n".join([f"# {title}", *entries]) + "\n"
