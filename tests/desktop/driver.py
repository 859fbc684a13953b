"""Runs inside the QGIS desktop, and works it with the mouse and keyboard."""

import faulthandler
import importlib
import os
import sys
import time
import traceback
import warnings
from pathlib import Path

import qgis.utils
from qgis.core import QgsApplication, QgsProject
from qgis.PyQt.QtCore import QEvent, QEventLoop, QPoint, QPointF, Qt, QTimer
from qgis.PyQt.QtGui import QMouseEvent, QWheelEvent
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import (
    QAction,
    QApplication,
    QDockWidget,
    QLineEdit,
    QMessageBox,
    QPushButton,
    QToolBar,
    QWidget,
)

LEFT, RIGHT, NONE = Qt.MouseButton.LeftButton, Qt.MouseButton.RightButton, Qt.MouseButton.NoButton
PLAIN, CONTROL = Qt.KeyboardModifier.NoModifier, Qt.KeyboardModifier.ControlModifier


def start(script, folder):
    def run():
        sys.stdout = (Path(folder) / "log.txt").open("w", encoding="utf-8", buffering=1)
        faulthandler.enable(sys.stdout)
        faulthandler.dump_traceback_later(360, file=sys.stdout)
        for kind in (DeprecationWarning, PendingDeprecationWarning, FutureWarning):
            warnings.filterwarnings("error", category=kind, module="gradeline")
        desktop = Desktop(Path(folder))
        try:
            importlib.import_module(script).play(desktop)
            desktop.pause()
            print("FINISHED")
        except BaseException:
            print(traceback.format_exc(), *desktop.errors)
            desktop.picture("failure")
        os._exit(0)

    QTimer.singleShot(0, run)


class Desktop:
    def __init__(self, folder):
        self.folder, self.iface, self.errors = folder, qgis.utils.iface, []
        self.window, self.canvas, self.project = (
            self.iface.mainWindow(),
            self.iface.mapCanvas(),
            QgsProject.instance(),
        )
        sys.excepthook = lambda *error: self.errors.append("".join(traceback.format_exception(*error)))
        QgsApplication.messageLog().messageReceived.connect(
            lambda text, tag, level: "Traceback" in text and self.errors.append(text)
        )
        self.window.setGeometry(0, 0, 1366, 768)
        self.window.findChild(QDockWidget, "Browser").hide()
        QApplication.setActiveWindow(self.window)
        # A table waits this long before it edits a selected cell that is clicked.
        QApplication.setDoubleClickInterval(0)
        self._box, self._watchdog = None, QTimer(interval=3000, timeout=self._dismiss_unanswered)
        self._watchdog.start()

    def _dismiss_unanswered(self):
        """A question that the script did not expect would otherwise hang it."""
        before, self._box = self._box, QApplication.activeModalWidget()
        if isinstance(self._box, QMessageBox) and self._box is before:
            self.errors.append(f"Unanswered: {self._box.text()}")
            self._box.reject()

    @property
    def dock(self):
        return self.window.findChild(QDockWidget, "GradelineDock")

    @property
    def design(self):
        return self.dock.workspace.current

    @property
    def result(self):
        self.settle()
        assert self.design.outcome.result, self.design.outcome.error
        return self.design.outcome.result

    def layer(self, role):
        return self.dock.workspace.designs[self.design].group.layers()[role]

    def find(self, name, within=None):
        found = (within or self.window).findChildren(QWidget, name)
        return next(widget for widget in found if widget.isVisible())

    def pause(self):
        """Let Qt deliver what is waiting, and what that in turn puts off for a moment."""
        for _ in range(3):
            loop = QEventLoop()
            QTimer.singleShot(2, Qt.TimerType.PreciseTimer, loop.quit)
            loop.exec()
        QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
        assert not self.errors

    def until(self, condition, seconds=120):
        end = time.monotonic() + seconds
        while not condition():
            assert time.monotonic() < end, "it never happened"
            self.pause()

    def settle(self):
        self.pause()
        self.until(lambda: not any(design.worker.busy for design in self.dock.workspace.designs))

    def drawn(self):
        self.pause()
        self.until(lambda: not self.canvas.isDrawing())
        self.pause()

    def answer(self, respond):
        """Have the next modal dialog, whenever it opens, passed to `respond`."""

        def look():
            if (box := QApplication.activeModalWidget()) is before or box is None:
                QTimer.singleShot(10, look)
            else:
                respond(box)

        before = QApplication.activeModalWidget()
        QTimer.singleShot(0, look)

    def picture(self, name, widget=None):
        if name != "failure":
            self.drawn()
        (widget or self.window).grab().save(str(self.folder / f"{name}.png"))

    def click(self, widget, point=None, button=LEFT, keys=PLAIN):
        point = point or widget.rect().center()
        self.hover(widget, point)
        QTest.mouseClick(widget, button, keys, point)
        self.pause()

    def hover(self, widget, point, held=NONE):
        QApplication.sendEvent(widget, QMouseEvent(QEvent.Type.MouseMove, QPointF(point), NONE, held, PLAIN))
        self.pause()

    def drag(self, widget, start, end):
        self.hover(widget, start)
        QTest.mousePress(widget, LEFT, PLAIN, start)
        self.hover(widget, (start + end) / 2, LEFT)
        self.hover(widget, end, LEFT)
        QTest.mouseRelease(widget, LEFT, PLAIN, end)
        self.pause()

    def wheel(self, widget, point, notches):
        turn = QPoint(0, 120 * notches)
        QApplication.sendEvent(
            widget,
            QWheelEvent(
                QPointF(point),
                QPointF(point),
                QPoint(),
                turn,
                NONE,
                PLAIN,
                Qt.ScrollPhase.NoScrollPhase,
                False,
            ),
        )
        self.pause()

    def key(self, widget, key, held=PLAIN):
        QTest.keyClick(widget, key, held)
        self.pause()

    def type(self, widget, text, end=Qt.Key.Key_Return):
        widget.setFocus()
        widget.selectAll()
        QTest.keyClick(widget, Qt.Key.Key_Delete)
        QTest.keyClicks(widget, text)
        self.key(widget, end)

    def choose(self, combo, index):
        combo.setFocus()
        while combo.currentIndex() != index:
            self.key(combo, Qt.Key.Key_Down if combo.currentIndex() < index else Qt.Key.Key_Up)

    def press(self, name):
        """Click an action's button, or pick it from its menu."""
        panels = (self.dock, self.dock.below) if self.dock else ()
        action = next(filter(None, (each.findChild(QAction, name) for each in (*panels, self.window))))
        buttons = [
            bar.widgetForAction(action)
            for bar in self.window.findChildren(QToolBar)
            if action in bar.actions()
        ]
        if buttons:
            assert action.isEnabled(), name
            assert buttons[0].isVisible(), f"{name} does not fit on the screen"
            self.click(buttons[0])
        elif action.parent() is self.dock:
            assert action.isEnabled(), name
            steps = self.dock.steps
            self.step(
                max(index + 1 for index in range(5) if steps.widget(index).findChild(QPushButton, name))
            )
            self.click(self.find(name))
        else:
            menu = action.parent()
            menu.popup(self.window.rect().center())
            assert action.isEnabled(), name
            self.click(menu, menu.actionGeometry(action).center())

    def save_from(self, dialog, name):
        """Click a study's Save button, answer the folder dialog, and return the names of what was written."""
        folder = self.folder / name
        folder.mkdir()

        def answer(chooser):
            box = chooser.findChild(QLineEdit, "fileNameEdit")
            box.setText(str(folder))
            QTest.keyClick(box, Qt.Key.Key_Return)

        QApplication.setAttribute(Qt.ApplicationAttribute.AA_DontUseNativeDialogs)
        self.answer(answer)
        self.click(self.find("save", dialog))
        self.until(lambda: not dialog.worker.busy)
        assert str(folder) in dialog.note.text(), dialog.note.text()
        return {path.name for path in folder.iterdir()}

    def new_project(self):
        """From the event loop, as a click is: called from Python, QGIS would wait for its renderer while
        holding the interpreter's lock.
        """
        done = []
        self.iface.newProjectCreated.connect(lambda: done.append(True))
        self.project.setDirty(False)
        QTimer.singleShot(0, self.iface.actionNewProject().trigger)
        self.until(lambda: done)

    def step(self, number):
        tabs = self.dock.steps.tabBar()
        self.click(tabs, tabs.tabRect(number - 1).center())

    def field(self, *key):
        """Unfold whatever hides a key, and return its widget."""
        # With no window manager, nothing gives the focus back once a dialog has closed.
        QApplication.setActiveWindow(self.window)
        self.dock.steps.reveal(key)
        self.pause()
        return self.find("/".join(map(str, key)), self.dock)

    def click_row(self, view, line):
        view.scrollToItem(line)
        self.click(view.viewport(), view.visualItemRect(line).center())

    def check_place_of(self, dialog):
        canvas = self.canvas.rect().translated(self.canvas.mapToGlobal(QPoint()))
        place = dialog.geometry()
        assert self.window.geometry().contains(place) and canvas.intersected(place).width() < 5, place

    def pixel(self, point):
        on_canvas = self.canvas.getCoordinateTransform().transform(point)
        return QPoint(round(on_canvas.x()), round(on_canvas.y()))

    def on_map(self, chainage):
        return self.pixel(self.dock.tools.route.point(chainage))

    def on_profile(self, chainage, level=None):
        frame, scene = self.dock.profile.frame(), self.dock.profile.scene
        return QPoint(
            round(frame.x(chainage)), round(frame.y(scene.pipe_level(chainage) if level is None else level))
        )

    def symbol_on_profile(self, kind):
        """A symbol steps aside from its place if another is there."""
        from gradeline.plugin.qgis_ui.profile.painter import handle_centres

        view = self.dock.profile
        shown = view._shown_handles()
        centres = handle_centres(view.frame(), view.scene, shown)
        return next(centre.toPoint() for handle, centre in zip(shown, centres) if handle.kind == kind)

    def messages(self):
        return [item.text() for item in self.iface.messageBar().items()]
