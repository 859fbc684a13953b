"""Runs work off the main thread. Only the newest job's outcome is ever delivered."""

from __future__ import annotations

import threading
from concurrent.futures import ThreadPoolExecutor
from typing import Any, Callable

from qgis.PyQt.QtCore import QObject, Qt, pyqtSignal

from ...model import progress
from ...model.errors import Cancelled
from ..guard import guarded, tell_error


class Worker(QObject):
    progressed = pyqtSignal(int)
    busy_changed = pyqtSignal()
    _finished = pyqtSignal(object)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        # One lasting thread, since PROJ opens its database anew in each.
        self._pool = ThreadPoolExecutor(1, "gradeline")
        self._job: threading.Event | None = None
        self._finished.connect(self._deliver, Qt.ConnectionType.QueuedConnection)

    @property
    def busy(self) -> bool:
        return self._job is not None

    def start(
        self,
        work: Callable[[], Any],
        then: Callable[[Any], object],
        failed: Callable[[Exception], object] = tell_error,
    ) -> None:
        """Cancel the job in hand and start this one. `work` must not touch QGIS or Qt."""
        if self._job:
            self._job.set()
        self._job = threading.Event()
        self._pool.submit(self._run, self._job, work, then, failed)
        self.busy_changed.emit()

    def cancel(self) -> None:
        if self._job:
            self._job.set()

    def shut_down(self) -> None:
        self.cancel()
        self._job = None
        self._pool.shutdown()

    def _run(self, job: threading.Event, work: Callable[[], Any], then: Any, failed: Any) -> None:
        shown = -1

        def report(percent: float) -> None:
            nonlocal shown
            if percent >= shown + 2:
                shown = int(percent)
                self.progressed.emit(shown)

        try:
            if job.is_set():
                raise Cancelled
            with progress.watched(report, job.is_set):
                self._finished.emit((job, then, work()))
        except Exception as error:
            self._finished.emit((job, failed, error))

    @guarded
    def _deliver(self, outcome: tuple) -> None:
        job, receiver, value = outcome
        if job is self._job:
            self._job = None
            self.busy_changed.emit()
            receiver(value)
