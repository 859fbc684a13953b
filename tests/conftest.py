import os

import pytest
from hypothesis import settings

from plugin import api
from tests.builders import CASES, EXAMPLE, copy_borders

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=150)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def twin_main():
    return api.run(api.load_design(CASES / "twin-main.yaml"))


@pytest.fixture(scope="session")
def gravity_main():
    return api.run(api.load_design(CASES / "gravity-main.yaml"))


@pytest.fixture(scope="session")
def example():
    return api.run(api.load_design(EXAMPLE))


@pytest.fixture(scope="session")
def borders_file(tmp_path_factory):
    return copy_borders(tmp_path_factory.mktemp("borders"))


@pytest.fixture(scope="session")
def qgis(tmp_path_factory):
    """A real QGIS with a scratch profile and the plugin's algorithms."""
    from qgis.core import QgsApplication

    from plugin.qgis_ui.plugin import GradelinePlugin

    application = QgsApplication([], True, str(tmp_path_factory.mktemp("profile")))
    application.initQgis()
    plugin = GradelinePlugin(None)
    plugin.initProcessing()
    _keep_alive.extend([application, plugin])
    return application


# QGIS crashes if Python collects its application before the objects that belong to it.
_keep_alive = []


@pytest.fixture
def project(qgis):
    from qgis.core import QgsProject

    yield QgsProject.instance()
    QgsProject.instance().clear()
