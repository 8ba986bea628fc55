"""Set text, tables and pictures on numbered pages, with no line cut and no heading stranded."""

import html
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

from PySide6.QtCore import QByteArray, QLineF, QLocale, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QFontMetricsF, QPageSize, QPainter, QPen, QTextDocument
from PySide6.QtSvg import QSvgRenderer

from popsim_gui.ui.export.figure import paper_font, rich_text
from popsim_gui.ui.export.pictures import open_buffer, pdf_writer
from popsim_gui.ui.export.slices import Steps
from popsim_gui.ui.theme import theme

# Lengths are in pixels of 1/96 inch, so type of 13 is about 10 points.
TYPE, WIDTH = 13, 640
_PER_POINT = 96 / 72
_TOP, _BOTTOM = 64, 76
_CELL_GAP, _ROW_GAP = 18, 3
# A paragraph or table of no more lines than this is not split.
_SHORT = 8
_LETTER_COUNTRIES = "US CA MX PH CL CO VE CR GT PA DO PR SV NI BZ"


@dataclass(frozen=True)
class Block:
    """What is never split. It is painted from its top left corner."""

    height: float
    paint: Callable[[QPainter], None]
    above: float = 0
    """The space before it, except at the top of a page."""
    keeps_next: bool = False
    heading: "Block | None" = None
    """To repeat, if this block begins a page."""


def page_size() -> QPageSize:
    country = QLocale.territoryToCode(QLocale().territory())
    is_letter = country in _LETTER_COUNTRIES.split()
    return QPageSize(QPageSize.PageSizeId.Letter if is_letter else QPageSize.PageSizeId.A4)


def _grouped(blocks: list[Block], above: float, *, keeps_next: bool = False) -> list[Block]:
    """Short ones stay whole; long ones leave at least two lines on either page."""
    last = len(blocks) - 1
    return [
        replace(
            block,
            above=block.above if index else above,
            keeps_next=keeps_next if index == last else last < _SHORT or index in (0, 1, last - 1),
        )
        for index, block in enumerate(blocks)
    ]


def paragraph(
    markup: str, *, size: int = TYPE, above: float = 6, indent: float = 0, keeps_next: bool = False
) -> list[Block]:
    text = rich_text(markup, size, WIDTH - indent)
    text.size()  # lays it out
    lines = []
    block = text.firstBlock()
    while block.isValid():
        for index in range(block.layout().lineCount()):
            paint = partial(_paint_line, text, block.blockNumber(), index, indent)
            lines.append(Block(block.layout().lineAt(index).height() + 1, paint))
        block = block.next()
    return _grouped(lines, above, keeps_next=keeps_next)


def _paint_line(
    text: QTextDocument, block: int, index: int, indent: float, painter: QPainter
) -> None:
    line = text.findBlockByNumber(block).layout().lineAt(index)
    painter.setPen(QColor(theme.INK))
    line.draw(painter, QPointF(indent, -line.y()))


def paint_svg(svg: bytes, place: QRectF, painter: QPainter) -> None:
    # In a PDF, Qt outlines shapes that have no stroke, which would make every symbol bold.
    unstroked = svg.replace(b"<path ", b'<path stroke-width="0.001" ')
    QSvgRenderer(QByteArray(unstroked)).render(painter, place)


def heading(text: str, size: int = 17, above: float = 22) -> list[Block]:
    return paragraph(f"<b>{html.escape(text)}</b>", size=size, above=above, keeps_next=True)


def table(rows: Sequence[Sequence[str]], *, flush_right: Iterable[int] = ()) -> list[Block]:
    """The first row holds the headings. Cells are markup, and the widest columns wrap."""
    right = set(flush_right)
    cells = [[rich_text(markup, TYPE, -1) for markup in row] for row in rows]
    widths = [max(cell.idealWidth() for cell in column) + 1 for column in zip(*cells, strict=True)]
    room = WIDTH - _CELL_GAP * (len(widths) - 1)
    for count, index in enumerate(sorted(range(len(widths)), key=widths.__getitem__)):
        widths[index] = min(widths[index], room / (len(widths) - count))
        room -= widths[index]
    for row in cells:
        for cell, width in zip(row, widths, strict=True):
            cell.setTextWidth(width)

    def paint(row: list[QTextDocument], height: float, painter: QPainter) -> None:
        painter.setPen(QPen(QColor(theme.INK if row is cells[0] else theme.RULE), 0.6))
        painter.drawLine(QLineF(0, height, sum(widths) + _CELL_GAP * (len(widths) - 1), height))
        painter.translate(0, _ROW_GAP)
        for index, (cell, width) in enumerate(zip(row, widths, strict=True)):
            inset = width - cell.idealWidth() if index in right else 0
            painter.translate(inset, 0)
            cell.drawContents(painter)
            painter.translate(width - inset + _CELL_GAP, 0)

    heights = (max(cell.size().height() for cell in row) + 2 * _ROW_GAP for row in cells)
    first, *rest = (Block(h, partial(paint, row, h)) for row, h in zip(cells, heights, strict=True))
    return _grouped([first, *(replace(row, heading=first) for row in rest)], 8)


def _runs(blocks: Iterable[Block]) -> Iterator[list[Block]]:
    run = []
    for block in blocks:
        run.append(block)
        if not block.keeps_next:
            yield run
            run = []
    yield run


def _paginated(blocks: Iterable[Block], room: float) -> list[list[tuple[float, Block]]]:
    pages: list[list[tuple[float, Block]]] = [[]]
    used = 0.0
    for run in _runs(blocks):
        whole = sum(block.above + block.height for block in run)
        for block in run:
            needed = whole if block is run[0] and whole <= room else block.above + block.height
            if pages[-1] and used + needed > room:
                pages.append([(0, block.heading)] if block.heading else [])
                used = block.heading.height if block.heading else 0
            used += block.above if pages[-1] else 0
            pages[-1].append((used, block))
            used += block.height
    return pages


def pdf_steps(blocks: Iterable[Block], title: str, footer: str) -> Steps[bytes]:
    page, buffer = page_size(), open_buffer()
    size = page.size(QPageSize.Unit.Point) * _PER_POINT
    room = size.height() - _TOP - _BOTTOM
    pages, writer = _paginated(blocks, room), pdf_writer(buffer, page, title)
    font = paper_font(11)
    footer = QFontMetricsF(font).elidedText(footer, Qt.TextElideMode.ElideRight, WIDTH - 120)
    with QPainter(writer) as painter:
        painter.scale(writer.width() / size.width(), writer.width() / size.width())
        painter.translate((size.width() - WIDTH) / 2, _TOP)
        for number, placed in enumerate(pages, 1):
            if number > 1:
                writer.newPage()
            for top, block in placed:
                painter.save()
                painter.translate(0, top)
                if block.height > room - top:  # it has a page to itself, and is still too tall
                    painter.scale(*[(room - top) / block.height] * 2)
                block.paint(painter)
                painter.restore()
                yield
            painter.setFont(font)
            painter.setPen(QColor(theme.MUTED))
            foot = QRectF(0, room + 22, WIDTH, 20)
            painter.drawText(foot, Qt.AlignmentFlag.AlignLeft, footer)
            painter.drawText(foot, Qt.AlignmentFlag.AlignRight, f"Page {number} of {len(pages)}")
    return bytes(buffer.data().data())
