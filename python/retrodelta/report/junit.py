"""Results as JUnit XML: a suite a decoder, a test a case."""

from xml.etree.ElementTree import Element, SubElement, indent, tostring

from retrodelta.harness.subjects.result import Result
from retrodelta.report import faults
from retrodelta.report.results import by_decoder
from retrodelta.text import printable


def render(results: list[Result]) -> bytes:
    root = Element("testsuites", _counts("retrodelta", results))
    del root.attrib["skipped"]  # Jenkins' schema allows it on a suite alone
    for decoder, own in by_decoder(results).items():
        suite = SubElement(root, "testsuite", _counts(decoder, own))
        if assembler := own[0].assembler:
            SubElement(SubElement(suite, "properties"), "property", name="assembler", value=assembler)
        for result in own:
            _add_case(suite, result)
    indent(root)
    return bytes(tostring(root, encoding="utf-8", xml_declaration=True)) + b"\n"


def _counts(name: str, results: list[Result]) -> dict[str, str]:
    statuses = [result.status for result in results]
    counts = {"tests": len(results), "failures": statuses.count("fail"), "skipped": statuses.count("skip")}
    return {"name": printable(name), "errors": "0", **{key: str(count) for key, count in counts.items()}}


def _add_case(suite: Element, result: Result) -> None:
    case = SubElement(suite, "testcase", classname=printable(result.decoder), name=printable(result.case))
    if result.fault:
        failure = SubElement(case, "failure", type=result.fault.kind, message=printable(result.fault.message))
        failure.text = faults.describe([result])
    elif result.status == "skip":
        SubElement(case, "skipped", message=printable(result.note or ""))
    else:
        SubElement(case, "system-out").text = f"{result.decoder_bytes} bytes, {result.cycles} cycles"
