"""Runs work off the main thread. Only the newest job's outcome is ever delivered, and nothing waits for an old one."""

from __future__ import annotations

import threading
from concurrent.futures import Future, ThreadPoolExecutor, wait
from functools import partial
from typing import Callable, NamedTuple, TypeVar

from qgis.PyQt.QtCore import QCoreApplication, QEvent, QObject, Qt, QTimer, pyqtSignal

from ..basics import progress
from ..basics.errors import Cancelled, known
from .guard import guarded, tell_error

Value = TypeVar("Value")
_PAINTING = 1.0
"""A job waits at most this many seconds for what it has handed over to be painted."""


class _Job(NamedTuple):
    stop: threading.Event
    then: Callable[..., object]
    failed: Callable[[Exception], object]


_unfinished: set[Future] = set()


def wait_for_workers() -> None:
    """Let the jobs of workers that have been shut down end, before the plugin or QGIS goes from under them."""
    wait(_unfinished.copy())


class Worker(QObject):
    progressed = pyqtSignal(int)
    busy_changed = pyqtSignal()
    _finished = pyqtSignal(object)
    _handed_over = pyqtSignal(object)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        # One thread, since a job may use what the one before it has kept.
        self._pool = ThreadPoolExecutor(1, "gradeline")
        self._job: _Job | None = None
        self._running: _Job | None = None
        self._closed = False
        self._emitting = threading.Lock()
        self.busy = False
        self._finished.connect(self._deliver, Qt.ConnectionType.QueuedConnection)
        self._handed_over.connect(self._show, Qt.ConnectionType.QueuedConnection)

    def start(
        self,
        work: Callable[[], Value],
        then: Callable[[Value], object],
        failed: Callable[[Exception], object] = tell_error,
    ) -> None:
        """Cancel the job in hand and start this one. `work` must not touch the project or a widget."""
        if self._closed:
            return
        if self._job:
            self._job.stop.set()
        self._job, self.busy = _Job(threading.Event(), then, failed), True
        future = self._pool.submit(self._run, self._job, work)
        _unfinished.add(future)
        future.add_done_callback(_unfinished.discard)
        self.busy_changed.emit()

    def hand_over(self, show: Callable[[Value], object], value: Value) -> None:
        """From within a job, have the main thread show a part of its work.

        The job waits meanwhile: painting takes many times longer while it must share the interpreter.
        """
        job, painted = known(self._running), threading.Event()
        progress.advance()
        self._emit(job, "_handed_over", (job, partial(show, value), painted))
        for _ in range(100):
            if painted.wait(_PAINTING / 100) or job.stop.is_set():
                break
        progress.advance()

    @guarded
    def _show(self, part: tuple[_Job, Callable[[], object], threading.Event]) -> None:
        job, show, painted = part
        if job is self._job and not job.stop.is_set():
            show()
            # Qt paints last of all that is waiting, which would be after the job had gone on.
            for kind in (QEvent.Type.LayoutRequest, QEvent.Type.UpdateRequest):
                QCoreApplication.sendPostedEvents(None, kind)
        QTimer.singleShot(0, painted.set)

    def cancel(self) -> None:
        """The job fails as cancelled at once. If it was past stopping, its outcome still follows."""
        if self._job and not self._job.stop.is_set():
            self._job.stop.set()
            self._finished.emit((self._job, None, Cancelled()))

    def shut_down(self) -> None:
        if self._job:
            self._job.stop.set()
        with self._emitting:
            self._job, self.busy, self._closed = None, False, True
        self._pool.shutdown(wait=False)

    def _emit(self, job: _Job, signal: str, value: object) -> None:
        # Once shut down, this object may be deleted while its thread runs on.
        with self._emitting:
            if job is self._job:
                getattr(self, signal).emit(value)

    def _run(self, job: _Job, work: Callable[[], object]) -> None:
        self._running = job
        shown = -1

        def report(percent: float) -> None:
            nonlocal shown
            if percent >= shown + 2:
                shown = int(percent)
                self._emit(job, "progressed", shown)

        try:
            with progress.watched(report, job.stop.is_set):
                progress.advance()
                self._emit(job, "_finished", (job, work(), None))
        except Exception as error:
            if not job.stop.is_set():
                self._emit(job, "_finished", (job, None, error))

    @guarded
    def _deliver(self, outcome: tuple[_Job, object, Exception | None]) -> None:
        job, value, error = outcome
        if job is not self._job:
            return
        if not isinstance(error, Cancelled):
            self._job = None
        self.busy = False
        self.busy_changed.emit()
        if error is None:
            job.then(value)
        else:
            job.failed(error)
