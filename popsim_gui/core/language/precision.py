"""Spell the textbook forms that lose their digits near zero in ways that keep them.

Computed as written, 1 - exp(-a P) is exactly 0 once P is below 1e-16, and a parasitoid that
should recover from a crash stays extinct.
"""

from popsim_gui.core.language.graph import Graph, Op

# Above this square of x, (1 + x)^b - 1 is accurate as written, and exact for whole numbers.
_SMALL_SQUARE = 1e-6


def difference(graph: Graph, a: int, b: int) -> int:
    if b == graph.one and (excess := _less_one(graph, a)) is not None:
        return excess
    if a == graph.one and (excess := _less_one(graph, b)) is not None:
        return graph.apply(Op.SUBTRACT, graph.zero, excess)
    return graph.apply(Op.SUBTRACT, a, b)


def logarithm(graph: Graph, a: int) -> int:
    x = _added_to_one(graph, a)
    return graph.apply(Op.LOG, a) if x is None else graph.apply(Op.LOG1P, x)


def _added_to_one(graph: Graph, node: int) -> int | None:
    op, operands, _ = graph.nodes[node]
    if op is Op.ADD and graph.one in operands:
        return operands[operands[0] == graph.one]
    if op is Op.SUBTRACT and operands[0] == graph.one:
        return graph.negate(operands[1])
    return None


def _less_one(graph: Graph, node: int) -> int | None:
    op, operands, _ = graph.nodes[node]
    if op is Op.EXP:
        return graph.apply(Op.EXPM1, *operands)
    if op is Op.POWER and (x := _added_to_one(graph, operands[0])) is not None:
        room = graph.subtract(graph.constant(_SMALL_SQUARE), graph.multiply(x, x))
        careful = graph.apply(Op.EXPM1, graph.multiply(operands[1], graph.apply(Op.LOG1P, x)))
        plain = graph.subtract(node, graph.one)
        return graph.select(graph.apply(Op.POSITIVE, room), careful, plain)
    return None
