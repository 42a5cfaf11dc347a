"""The project's version. pyproject.toml, CMakeLists.txt and Makefile.cluster read it from here."""

__version__ = "1.0.0"
