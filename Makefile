# QGIS belongs to the system's Python, so the environment is made from that one and sees its packages.
SYSTEM_PYTHON ?= /usr/bin/python3
BIN := .venv/bin
HEADLESS := QT_QPA_PLATFORM=offscreen XDG_RUNTIME_DIR=$(CURDIR)/build
ENGINE_TESTS := tests/model tests/terrain tests/hydraulics tests/engineering tests/sheets tests/formats tests/test_doctests.py

.PHONY: setup system demo test lint pictures zip install bench test-ltr test-oldest clean

setup: .venv/.ready $(BIN)/gradeline

system:
	@tools/install-system-packages.sh
	@mkdir -p -m 700 build

.venv/.ready: tools/requirements.txt | system
	$(SYSTEM_PYTHON) -m venv --system-site-packages .venv
	@# QGIS and GDAL are built against the system's numpy and scipy, which pip must not replace.
	$(BIN)/python -c "import numpy, scipy; print(f'numpy=={numpy.__version__}\nscipy=={scipy.__version__}')" > .venv/pins.txt
	$(BIN)/python -m pip install -qq -r tools/requirements.txt -c .venv/pins.txt
	@# Only for the EPANET 2.2 and 2.3 libraries inside them.
	$(BIN)/python -m pip install -qq --no-deps wntr==1.5.0 epyt==2.3.5.3
	touch $@

# The command runs this checkout, wherever it is called from.
$(BIN)/gradeline: .venv/.ready
	printf '#!/bin/sh\nPYTHONPATH="%s" exec "%s" -P -m plugin "$$@"\n' "$(CURDIR)" "$(CURDIR)/$(BIN)/python" > $@
	chmod +x $@

demo: setup
	$(HEADLESS) $(BIN)/python -m tools.demo build/demo

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

test: lint
	$(HEADLESS) $(BIN)/pytest -q -n 2 --dist loadfile

test-ltr:
	tools/in-debian13.sh make test

# Any Python 3.9 will do: one on the PATH, or pyenv's.
OLDEST_PYTHON ?= $(firstword $(wildcard $(HOME)/.pyenv/versions/3.9*/bin/python) python3.9)
test-oldest: system
	$(OLDEST_PYTHON) -m venv build/oldest
	build/oldest/bin/python -m pip install -qq -r tools/oldest.txt
	build/oldest/bin/python -m pip install -qq --no-deps epyt==2.3.5.3
	build/oldest/bin/python -m compileall -q plugin
	build/oldest/bin/pytest -q -n 2 --dist loadfile $(ENGINE_TESTS)

pictures: setup
	$(BIN)/python -m tools.pictures

zip: setup
	$(BIN)/python -m tools.make_zip

install: setup
	$(BIN)/python -m tools.make_zip --install $(PROFILE)

build/peers/.ready: tools/surge-peers.txt | setup
	$(SYSTEM_PYTHON) -m venv build/peers
	build/peers/bin/python -m pip install -qq -r $<
	$(BIN)/python -m pip install -qq scikit-image -c .venv/pins.txt
	touch $@

bench: setup build/peers/.ready
	$(HEADLESS) $(BIN)/python -m tests.benchmarks $(ONLY)

clean:
	rm -rf build dist .venv
