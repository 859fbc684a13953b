"""Starts the real QGIS desktop under Xvfb, with the plugin in a scratch profile, and plays a script in it."""

import os
import subprocess

from tests.builders import ROOT

SETTINGS = """\
[PythonPlugins]
gradeline=true
processing=true
db_manager=false
MetaSearch=false
grassprovider=false
sagaprovider=false
[qgis]
checkVersion=false
askToSaveProjectChanges=false
[core]
NewsFeed\\httpsfeedqgisorg\\disabled=true
[app]
news-feed\\items\\httpsfeedqgisorg\\disabled=true
[locale]
overrideFlag=true
userLocale={locale}
globalLocale={locale}
[UI]
UITheme={theme}
"""


def play(script, folder, *, locale="en_US", theme="default", scale=1):
    """Run a module's `play(desktop)`, and return what it printed. Pictures are left in the folder."""
    profile = folder / "profiles" / "default"
    (profile / "python" / "plugins").mkdir(parents=True)
    (profile / "python" / "plugins" / "gradeline").symlink_to(ROOT)
    (profile / "QGIS").mkdir()
    (profile / "QGIS" / "QGIS3.ini").write_text(SETTINGS.format(locale=locale, theme=theme))
    (folder / "start.py").write_text(
        f"from tests.desktop.driver import start\nstart({script!r}, {str(folder)!r})\n"
    )
    environment = {
        "QT_QPA_PLATFORM": "xcb",
        "QT_SCALE_FACTOR": str(scale),
        "PYTHONPATH": str(ROOT),
        "PATH": "/usr/bin:/bin",
    }
    screen = f"-screen 0 {1366 * scale}x{768 * scale}x24 -dpi 96"
    qgis = ["qgis", "--nologo", "--noversioncheck", "--profiles-path", folder, "--code", folder / "start.py"]
    done = subprocess.run(
        ["timeout", "400", "xvfb-run", "-a", "-s", screen, *qgis],
        env={**os.environ, **environment, "HOME": str(folder)},
        cwd=folder,
        capture_output=True,
        text=True,
    )
    log = (folder / "log.txt").read_text(encoding="utf-8") if (folder / "log.txt").exists() else ""
    assert log.endswith("FINISHED\n"), f"{log}\nExit status {done.returncode}\n{done.stderr[-3000:]}"
    return log.removesuffix("FINISHED\n")
