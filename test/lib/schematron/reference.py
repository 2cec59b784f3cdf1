"""The ISO Schematron skeleton on libxslt, from Debian's python3-lxml.

reference.py findings SCHEMA PHASE DOCUMENT...   prints a JSON list of findings for each document
reference.py stylesheet SCHEMA PHASE             prints the XSLT that the skeleton makes of the schema
reference.py values DOCUMENT                     prints the string value of each XPath in the JSON list on stdin
"""

import json
import sys

from lxml import etree, isoschematron

SVRL = "{http://purl.oclc.org/dsdl/svrl}"


def stylesheet(schema, phase):
    expanded = isoschematron.iso_abstract_expand(isoschematron.iso_dsdl_include(etree.parse(schema)))
    return etree.tostring(isoschematron.iso_svrl_for_xslt1(expanded, phase=etree.XSLT.strparam(phase)))


def location(element):
    steps = []
    for step in [element, *element.iterancestors()]:
        name = etree.QName(step).localname
        steps.append(f"/{name}[{1 + len(list(step.itersiblings('{*}' + name, preceding=True)))}]")
    return "".join(reversed(steps))


def finding(remark, document):
    path = remark.get("location")
    element = document.getroot() if path in ("", "/") else document.xpath(path)[0]
    return {
        "kind": etree.QName(remark).localname,
        "id": remark.get("id"),
        "test": " ".join(remark.get("test").split()),
        "location": location(element),
        "message": remark.xpath("normalize-space(*[local-name() = 'text'])"),
    }


def findings(schema, phase, *files):
    transform = etree.XSLT(etree.fromstring(stylesheet(schema, phase), base_url=schema))
    kinds = (SVRL + "failed-assert", SVRL + "successful-report")
    return [[finding(remark, doc) for remark in transform(doc).iter(*kinds)] for doc in map(etree.parse, files)]


def values(file):
    root = etree.parse(file).getroot()
    return [root.xpath(f"normalize-space(concat('[', {text}, ']'))")[1:-1] for text in json.load(sys.stdin)]


command, *arguments = sys.argv[1:]
if command == "stylesheet":
    sys.stdout.buffer.write(stylesheet(*arguments))
else:
    json.dump({"findings": findings, "values": values}[command](*arguments), sys.stdout)
