"""The child process that holds SymPy. It is kept for the next question, unless it was killed."""

import atexit
import subprocess
import threading
import time
from collections.abc import Iterator
from contextlib import suppress
from queue import Empty, SimpleQueue

import msgspec

from popsim_gui.core.analysis.algebra.messages import WORKER_FLAG, Answer, Finished, Question
from popsim_gui.core.cancellation import Cancellation
from popsim_gui.core.children import start_options

_POLL_S = 0.03
_decoder: msgspec.json.Decoder[Answer] = msgspec.json.Decoder(Answer)


class _Child:
    def __init__(self) -> None:
        # The same order of sets gives the same formulas each time.
        options = start_options(WORKER_FLAG, PYTHONHASHSEED="0")
        self.process = subprocess.Popen(**options, stdin=subprocess.PIPE)
        self.lines: SimpleQueue[bytes] = SimpleQueue()
        """Ends with an empty one."""
        threading.Thread(target=self._listen, daemon=True).start()

    def _listen(self) -> None:
        assert self.process.stdout
        with self.process.stdout as lines:
            for line in lines:
                self.lines.put(line)
        self.lines.put(b"")

    def tell(self, question: Question) -> None:
        assert self.process.stdin
        self.process.stdin.write(msgspec.json.encode(question) + b"\n")
        self.process.stdin.flush()

    def kill(self) -> None:
        assert self.process.stdin
        self.process.kill()
        self.process.wait()
        with suppress(OSError):
            self.process.stdin.close()


_idle: list[_Child] = []
_lock = threading.Lock()


def warm_up() -> None:
    """Let SymPy load while the question is being prepared."""
    with _lock, suppress(OSError):
        if not _idle:
            _idle.append(_Child())


@atexit.register
def release() -> None:
    with _lock:
        while _idle:
            _idle.pop().kill()


def _take() -> _Child:
    with _lock:
        while _idle:
            if (child := _idle.pop()).process.poll() is None:
                return child
            child.kill()
    return _Child()


def answers(question: Question, seconds: float, cancellation: Cancellation) -> Iterator[Answer]:
    """As they come. Raises `TimeoutError` once `seconds` have passed, and another `OSError` if the
    process cannot start or dies."""
    child, deadline, is_finished = _take(), time.monotonic() + seconds, False
    try:
        child.tell(question)
        while not is_finished:
            cancellation.check()
            try:
                line = child.lines.get(timeout=_POLL_S)
            except Empty:
                if time.monotonic() > deadline:
                    raise TimeoutError from None
                continue
            if not line.endswith(b"\n"):
                raise ChildProcessError
            answer = _decoder.decode(line)
            is_finished = isinstance(answer, Finished)
            yield answer
    finally:
        with _lock:
            if is_kept := is_finished and not _idle:
                _idle.append(child)
        if not is_kept:
            child.kill()
