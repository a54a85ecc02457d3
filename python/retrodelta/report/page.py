"""A verification as one self-contained HTML page."""

from importlib.resources import files
from xml.etree.ElementTree import Element, tostring

from retrodelta.harness.execution.activity import Row
from retrodelta.harness.runner.mutation import Mutation
from retrodelta.harness.runner.verification import Outcome
from retrodelta.harness.subjects.result import Identity, Result
from retrodelta.report import faults, mutants, profile, results
from retrodelta.report.markup import element
from retrodelta.report.scatter import bytes_against_cycles
from retrodelta_emulators import CPUS

_MARKS = {"pass": "✓", "fail": "✗", "skip": "skip"}


def render(outcome: Outcome, pairs: set[str], compares: bool) -> str:
    all_results, profiles = outcome.results, outcome.profiles
    style = Element("style")
    style.text = files(__package__).joinpath("page.css").read_text(encoding="utf-8")
    head = element(
        "head",
        element("meta", charset="utf-8"),
        element("meta", name="viewport", content="width=device-width, initial-scale=1"),
        element("title", "retrodelta verify"),
        style,
    )
    of_pairs = [result for result in all_results if result.case in pairs]
    others = [result for result in all_results if result.case not in pairs]
    body = element(
        "body",
        element("h1", "retrodelta verify"),
        element("p", results.summary(all_results), class_=f"summary {results.verdict_of(all_results)}"),
        *_section("Comparison", *(_table(results.comparison_table(all_results)) if compares else ())),
        *_section("Results", *_table(results.pair_table(of_pairs)), *_table(results.decoder_table(others))),
        *(
            element("p", note, class_="note")
            for note in (*results.notes(all_results), *results.assemblers(all_results))
        ),
        *_section("Faults", *map(_fault, faults.by_cause(all_results))),
        *_section("Bytes against cycles", *bytes_against_cycles(of_pairs or others)),
        *_section("Result matrix", *_matrices(all_results, pairs)),
        *_section("Mutants", *_table(mutants.table(outcome.mutations)), *map(_findings, outcome.mutations)),
        *_section("Profiles", *(_profile(*item, len(profiles) == 1) for item in profiles.items())),
    )
    return (
        "<!doctype html>\n"
        + tostring(element("html", head, body, lang="en"), "unicode", method="html")
        + "\n"
    )


def _section(title: str, *parts: Element) -> list[Element]:
    return [element("h2", title), *parts] if parts else []


def _grid(headings: list[Element], rows: list[Element]) -> Element:
    table = element("table", element("thead", element("tr", *headings)), element("tbody", *rows))
    return element("div", table, class_="scroll")


def _table(table: results.Table, row_attributes: list[dict[str, str]] | None = None) -> list[Element]:
    columns = list(enumerate(table.headings))
    numeric = {
        n for n, name in columns if name in table.figures or any(type(row[n]) is int for row in table.rows)
    }

    def cell(tag: str, column: int, value: object) -> Element:
        text = "" if value is None else f"{value:,}" if isinstance(value, int) else str(value)
        kind = text if table.headings[column] == "verdict" else "figure" if column in numeric else ""
        return element(tag, text, class_=kind)

    rows = [
        element(
            "tr",
            *(cell("td", *numbered) for numbered in enumerate(row)),
            **(row_attributes[n] if row_attributes else {}),
        )
        for n, row in enumerate(table.rows)
    ]
    caption = [element("p", table.caption, class_="note")] if table.caption else []
    return [_grid([cell("th", *column) for column in columns], rows), *caption] if rows else []


def _findings(mutation: Mutation) -> Element:
    lines = (element("span", line) for line in mutants.lines(mutation))
    return element("details", element("summary", str(mutation.identity)), element("pre", *lines))


def _fault(group: list[Result]) -> Element:
    headline, *details = faults.describe(group).split("\n")
    lines = (element("span", line, class_="culprit" if line.startswith("  >") else "") for line in details)
    return element("div", element("h3", headline), element("pre", *lines), class_="fault")


def _matrices(all_results: list[Result], pairs: set[str]) -> list[Element]:
    """A matrix a format, with a row a case and a column a decoder."""
    matrices = []
    for format in dict.fromkeys(result.format for result in all_results):
        own = [result for result in all_results if result.format == format]
        columns = {
            name: {result.case: result for result in group} for name, group in results.by_decoder(own).items()
        }
        cases = dict.fromkeys(result.case for result in own)
        headings = [element("th", name.removeprefix(f"{format}/"), class_="figure") for name in columns]
        rows = [
            element("tr", element("td", case), *(_mark(column.get(case)) for column in columns.values()))
            for case in cases
        ]
        title = element("summary", f"{format}: {results.summary(own)}; cycles for each case")
        grid = _grid([element("th", "case"), *headings], rows)
        matrices.append(element("details", title, grid, **({"open": ""} if cases.keys() <= pairs else {})))
    return matrices


def _mark(result: Result | None) -> Element:
    if result is None:
        return element("td")
    detail = result.fault.kind if result.fault else f"{result.cycles:,}" if result.cycles else ""
    why = result.fault.message if result.fault else result.note or ""
    return element("td", f"{detail} {_MARKS[result.status]}", class_=f"figure {result.status}", title=why)


def _profile(decoder: Identity, rows: list[Row], unfolded: bool) -> Element:
    lines = profile.by_line(rows)
    hottest = max(1, *map(profile.cycles_of, lines))
    attributes = []
    for line in lines:
        gap = next((row.gap for row in line if row.gap), "")
        heat = f"--heat: {profile.cycles_of(line) / hottest:.3f}"
        attributes.append({"class_": "line gap" if gap else "line", "style": heat, "title": gap})
    title = f"{decoder}: {profile.cycles_of(rows):,} cycles; ran {profile.coverage(rows)}"
    key = element("p", "Darker lines cost more. A bar marks an instruction or a branch direction never run.")
    listing = _table(profile.line_table(rows, CPUS[decoder.cpu]), attributes)
    parts = element("summary", title), *_table(profile.label_table(rows)), key, *listing
    return element("details", *parts, **({"open": ""} if unfolded else {}))
