"""SBML that the shared suites do not cover, against closed forms, and files that are refused."""

import re
import subprocess
import sys

import libsbml
import numpy as np
import pytest

from popsim_gui.core import InputError
from popsim_gui.core.formats.files import import_model
from popsim_gui.core.formats.sbml import child
from popsim_gui.core.formats.sbml.screening import MOST_BYTES

MATH = '<math xmlns="http://www.w3.org/1998/Math/MathML">'


def math(formula):
    written = libsbml.writeMathMLToString(libsbml.parseL3Formula(formula))
    return " ".join(written.partition("?>")[2].split())


def listed(kind, *items):
    return f"<listOf{kind}>\n{chr(10).join(items)}\n</listOf{kind}>" if items else ""


def level_2(
    *,
    size=1,
    varies=False,
    species=('id="A" initialAmount="8"',),
    parameters=("k=0.5",),
    functions=(),
    starts=(),
    rules=(),
    reactions=(),
    events=(),
):
    cell = f'<compartment id="cell" size="{size}" constant="{str(not varies).lower()}"/>'
    pairs = (text.split("=") for text in parameters)
    parts = (
        listed(
            "FunctionDefinitions",
            *(f'<functionDefinition id="{n}">{math(f)}</functionDefinition>' for n, f in functions),
        ),
        listed("Compartments", cell),
        listed("Species", *(f'<species compartment="cell" {each}/>' for each in species)),
        listed(
            "Parameters", *(f'<parameter id="{n}" value="{v}" constant="false"/>' for n, v in pairs)
        ),
        listed(
            "InitialAssignments",
            *(f'<initialAssignment symbol="{n}">{math(f)}</initialAssignment>' for n, f in starts),
        ),
        listed("Rules", *rules),
        listed("Reactions", *reactions),
        listed("Events", *events),
    )
    opening = '<sbml xmlns="http://www.sbml.org/sbml/level2/version4" level="2" version="4">'
    return "\n".join((opening, '<model id="m">', *filter(None, parts), "</model></sbml>"))


def reaction(law, before="A", after="", inside="", attributes='reversible="false"'):
    sides = (
        listed(kind, f'<speciesReference species="{name}">{inside}</speciesReference>')
        for kind, name in (("Reactants", before), ("Products", after))
        if name
    )
    law = f"<kineticLaw>{math(law)}</kineticLaw>" if law else ""
    return f'<reaction id="J" {attributes}>{"".join(sides)}{law}</reaction>'


def rule(kind, name, formula):
    variable = f' variable="{name}"' if name else ""
    return f"<{kind}Rule{variable}>{math(formula)}</{kind}Rule>"


def event(name, trigger, more="", **changes):
    sets = (
        f'<eventAssignment variable="{n}">{math(f)}</eventAssignment>' for n, f in changes.items()
    )
    inside = f"<trigger>{math(trigger)}</trigger>{more}{listed('EventAssignments', *sets)}"
    return f'<event id="{name}">{inside}</event>'


DECAY = level_2(reactions=[reaction("k * A * cell")])
T = np.linspace(0, 2, 5)


def test_a_model_reads_as_a_person_would_type_it(imported):
    found = imported(
        level_2(
            species=['id="S" name="hosts" initialConcentration="99"', 'id="I" initialAmount="1"'],
            functions=[("law", "lambda(a, x, y, a * x * y / (x + y))")],
            reactions=[reaction("cell * law(k, S, I)", "S", "I", attributes='name="infection"')],
        )
    )
    lines = found.model.text.splitlines()
    assert {"S -> I at k S I/(S + I)  # infection", "k = 0.5", "S(0) = 99  # hosts"} <= set(lines)
    assert list(found.model.parameters) == ["k"]
    assert not found.remarks and not found.model.cautions


@pytest.mark.parametrize(("given", "start"), [("Amount", 8), ("Concentration", 32)])
def test_a_name_is_the_measure_that_the_file_gives_and_the_state_an_amount(
    given, start, imported, columns
):
    species = [f'id="A" initial{given}="8"']
    model = imported(level_2(size=4, species=species, reactions=[reaction("k * A^2")])).model
    assert list(model.initial_values.values()) == [start]
    amount = start / (1 + start * 0.5 * T / 16)
    np.testing.assert_allclose(columns(model, 2, ["A"], points=5)[:, 0], amount * 8 / start)


def test_a_growing_compartment_dilutes_what_no_rule_holds(imported, columns):
    species = ['id="A" initialConcentration="8"', 'id="B" initialAmount="3"']
    rules = [rule("rate", "cell", "1"), rule("rate", "B", "0")]
    model = imported(level_2(size=2, varies=True, species=species, rules=rules)).model
    expected = np.column_stack((16 / (2 + T), 1.5 * (2 + T)))
    np.testing.assert_allclose(columns(model, 2, ["A", "B"], points=5), expected)


@pytest.mark.parametrize("count", ['<cn type="rational">1<sep/>4</cn>', "<cn>0.25</cn>"])
def test_a_stoichiometry_in_mathml_stays_a_process(count, imported):
    inside = f"<stoichiometryMath>{MATH}{count}</math></stoichiometryMath>"
    (process,) = imported(level_2(reactions=[reaction("k", inside=inside)])).model.processes
    assert process.changes == (-0.25,)


def test_a_reversible_reaction_is_two_processes(imported):
    species = ['id="A" initialAmount="8"', 'id="B" initialAmount="0"']
    both = reaction("cell * (k * A - 2 * B)", "A", "B", attributes="")
    text = imported(level_2(species=species, reactions=[both])).model.text
    assert "A -> B at k A  # J\nB -> A at 2 B  # J, backward" in text


def test_a_value_made_from_a_start_does_not_follow_later_changes(imported, columns):
    source = level_2(
        parameters=["k=0.5", "first=0"],
        starts=[("first", "k * A")],
        reactions=[reaction("k * A")],
        events=[event("E", "time >= 1", k="0")],
    )
    rows = columns(imported(source).model, 2, ["first", "k", "A"], points=3)
    np.testing.assert_allclose(rows.T, [[4, 4, 4], [0.5, 0, 0], 8 * np.exp([0, -0.5, -0.5])])


def test_events_with_one_trigger_use_the_values_from_before(imported, columns):
    events = [event("E", "time > 0.5", a="b"), event("F", "time > 0.5", b="a")]
    found = imported(level_2(species=(), parameters=["a=1", "b=2"], events=events))
    assert columns(found.model, 1, ["a", "b"], points=2).tolist() == [[1, 2], [2, 1]]
    assert not found.remarks


def test_events_that_could_disturb_each_other_get_a_remark(imported):
    events = [event("E", "a > 0", a="b"), event("F", "b > 0", b="a")]
    (remark,) = imported(level_2(parameters=["a=1", "b=2"], events=events)).remarks
    assert "same instant" in remark


def test_words_of_the_language_are_renamed_only_where_they_must_be(imported, columns):
    source = level_2(
        parameters=["t=2", "e=3", "sign=4", "ceil=5", "y=0"],
        rules=[rule("assignment", "y", "t * time + e^t + sign + ceiling(time) + exponentiale")],
    )
    found = imported(source)
    assert found.renamed == {"ceil": "ceil_", "t": "t_"} and len(found.remarks) == 2
    expected = 2 * T + 13 + np.ceil(T) + np.e
    np.testing.assert_allclose(columns(found.model, 2, ["y"], points=5)[:, 0], expected)
    assert not found.model.cautions


def test_a_label_cannot_become_an_equation(imported):
    species = ['id="A" initialAmount="8" name="x&#10;k = 9&#x2028;dB/dt = {1}&#x85;B(0) = 1"']
    model = imported(level_2(species=species, reactions=[reaction("k * A")])).model
    assert model.states == ("A",) and model.parameters == {"k": 0.5}


def test_a_rate_is_named_when_it_is_wanted(tmp_path, columns):
    (path := tmp_path / "decay.xml").write_text(DECAY)
    rates = columns(import_model(path, wanted=["J"]).model, 2, ["J"], points=5)
    np.testing.assert_allclose(rates[:, 0], 4 * np.exp(-T / 2))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "iso-8859-1", "gbk"])
def test_any_encoding_that_says_what_it_is_is_read(encoding, imported):
    source = DECAY.replace('id="A"', 'id="A" name="lièvres"')
    declared = f'<?xml version="1.0" encoding="{encoding.removesuffix("-sig")}"?>\r\n{source}'
    assert imported(declared.encode(encoding), "renamed.txt").model.comments["A"] == "lièvres"


def level_3(opening="", body=""):
    return (
        f'<sbml xmlns="http://www.sbml.org/sbml/level3/version1/core" {opening} level="3" '
        f'version="1">\n<model id="m">\n{body}</model></sbml>'
    )


COMP = 'xmlns:c="http://www.sbml.org/sbml/level3/version1/comp/version1" c:required="true"'
SUBMODEL = '<c:listOfSubmodels><c:submodel c:id="s" c:modelRef="m"/></c:listOfSubmodels>'
DOUBLING = [("f0", "lambda(x, x + time)")]
DOUBLING += [(f"f{n + 1}", f"lambda(x, f{n}(x) * f{n}(x + 1))") for n in range(40)]
CANNOT_BE_KEPT = {
    "0 = A - k.* algebraic rule": ("<algebraicRule", {"rules": [rule("algebraic", "", "A - k")]}),
    "`J` uses an instant": ("<reaction", {"reactions": [reaction("k", attributes='fast="true"')]}),
    "`J` has no kinetic law": ("<reaction", {"reactions": [reaction("")]}),
    "`J` uses `q`, which": ("<reaction", {"reactions": [reaction("q")]}),
    "`J` calls `f`, which": ("<reaction", {"reactions": [reaction("f(k)")]}),
    "`J` changes `Z`": ("<reaction", {"reactions": [reaction("k", "Z")]}),
    "`J` uses a delay whose": ("<reaction", {"reactions": [reaction("delay(A, A)")]}),
    "`E` uses a delay between": (
        "<event",
        {"events": [event("E", "time > 1", f"<delay>{math('2')}</delay>", k="1")]},
    ),
    "`E` resizes `cell`": (
        "<event",
        {"varies": True, "events": [event("E", "time > 1", cell="2", A="1")]},
    ),
    "`k` is defined in terms of itself": ("<assign", {"rules": [rule("assignment", "k", "k + 1")]}),
    "`A` decides a species that reactions": (
        "<rateRule",
        {"rules": [rule("rate", "A", "1")], "reactions": [reaction("k")]},
    ),
    "`A` has no value": ("<species ", {"species": ['id="A"'], "reactions": [reaction("k")]}),
    "`A` has an id that is already": ("<parameter ", {"parameters": ["A=1"]}),
    "`f` calls itself": (
        "<functionDefinition ",
        {"functions": [("f", "lambda(x, f(x))")], "reactions": [reaction("f(k)")]},
    ),
}


@pytest.mark.parametrize("words", CANNOT_BE_KEPT)
def test_what_cannot_be_kept_is_refused_by_name_and_line(words, imported):
    tag, parts = CANNOT_BE_KEPT[words]
    source = level_2(**parts)
    line = source.count("\n", 0, source.index(tag)) + 1
    with pytest.raises(InputError, match=f"^model.xml, line {line}: .*{words}"):
        imported(source)


@pytest.mark.parametrize(
    ("source", "words"),
    [
        (level_3(COMP, SUBMODEL), "package `comp`"),
        (level_3(body='<listOfParameters><parameter id="k"/></listOfParameters>'), "3: .*constant"),
        ('<sbml xmlns="http://www.sbml.org/sbml/level1" level="1" version="2"/>', "Level 1"),
        (level_2(functions=DOUBLING, reactions=[reaction("f40(A)")]), "pass the limit"),
    ],
    ids=["package", "invalid", "level 1", "doubling"],
)
def test_a_whole_file_may_be_beyond_popsim(source, words, imported):
    with pytest.raises(InputError, match=words):
        imported(source)


LAUGHS = "".join(f'<!ENTITY a{n + 1} "{f"&a{n};" * 10}">' for n in range(9))
UNSOUND = {
    "is empty": b"",
    "too large": b"<sbml>" + b" " * MOST_BYTES,
    "line 7: The XML is damaged or cut short": DECAY[: DECAY.index("initialAmount")].encode(),
    "not utf-8 text": bytes(range(250, 0, -1)),
    "declare entities": f'<!DOCTYPE sbml [<!ENTITY a0 "a">{LAUGHS}]><sbml>&a9;</sbml>'.encode(),
    "refer to other files": '<!DOCTYPE sbml SYSTEM "beside.txt"><sbml/>'.encode("utf-16"),
    "undefined entity": b"<sbml>&beside;</sbml>",
    "<include> refers": b'<sbml><include xmlns="http://www.w3.org/2001/XInclude" href="a.txt"/>',
    "<externalModelDefinition> refers": b'<sbml><externalModelDefinition source="a.txt"/>',
    "nested more than": b"<sbml>" + b"<apply>" * 100_000,
    "<apply> has over": b"<sbml><apply>" + b"<ci/>" * 5000 + b"</apply></sbml>",
    "opens with <html>": b"<html/>",
    "encoding, rot13, is unknown": b'<?xml version="1.0" encoding="rot13"?><sbml/>',
}
_TRY_EACH = """
import sys
from popsim_gui.core import InputError, convert
for name in sys.argv[1:]:
    try:
        convert(name)
    except InputError as refusal:
        print(refusal)
print("libsbml" in sys.modules)
"""


def test_unsound_xml_is_refused_before_libsbml_is_loaded(tmp_path):
    paths = [tmp_path / f"{at}.xml" for at in range(len(UNSOUND))]
    for path, data in zip(paths, UNSOUND.values(), strict=True):
        path.write_bytes(data)
    command = [sys.executable, "-c", _TRY_EACH, *paths]
    *refusals, loaded = subprocess.check_output(command, text=True, timeout=60).splitlines()
    for words, refusal in zip(UNSOUND, refusals, strict=True):
        assert re.search(words, refusal)
    assert loaded == "False"


@pytest.mark.parametrize(
    "contents",
    [DECAY, level_2(reactions=[reaction("k * A * nothing")])],
    ids=["a model", "a refusal"],
)
def test_a_child_process_reads_as_this_one_does(tmp_path, contents):
    (path := tmp_path / "model.xml").write_text(contents, encoding="utf-8")

    def read(**options):
        try:
            found = import_model(path, **options)
        except InputError as refusal:
            return str(refusal)
        return found.model.text, found.setting, found.remarks, found.renamed

    assert read(apart=True) == read()


def test_a_child_that_dies_is_a_refusal(tmp_path, monkeypatch):
    (path := tmp_path / "model.xml").write_text(DECAY, encoding="utf-8")
    dying = {"args": [sys.executable, "-c", "raise SystemExit(1)"], "stdout": subprocess.PIPE}
    monkeypatch.setattr(child, "start_options", lambda _: dying)
    with pytest.raises(InputError, match=r"model\.xml: The reader of SBML stopped"):
        import_model(path, apart=True)
