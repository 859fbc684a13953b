"""Gradeline: design of water transmission mains. QGIS loads the plugin from here."""


def classFactory(iface: object) -> object:  # noqa: N802 (the name is QGIS's)
    """Return the plugin; importing it only now keeps this package usable without QGIS."""
    from .plugin.qgis_ui.plugin import GradelinePlugin

    return GradelinePlugin(iface)
