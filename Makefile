# Each target makes the virtual environment it needs, under .venv/, and installs nothing anywhere else.
#   make demo [SCENARIO=ring]    make test [ARGS="-k map"]    make benchmark [ARGS=--help]

PYTHON ?= python3
COMMA := ,

ifeq ($(ROS_DISTRO),)
  # ROS comes from wheels, which exist for x86-64 only. Elsewhere all that needs no ROS still works.
  VENV := .venv/wheels
  ROS_EXTRA := $(if $(filter x86_64,$(shell uname -m)),ros$(COMMA))
else
  # A sourced ROS is used as it is: the wheels would shadow its libraries.
  VENV := .venv/$(ROS_DISTRO)
  VENV_OPTIONS := --system-site-packages
endif

# The ROS wheels mark a process once its library path is set. Ours needs a path of its own.
unexport _ROS_WHEELS_BOOTSTRAP_COMPLETE

.PHONY: demo test benchmark clean

demo: $(VENV)/has-demo
	$(VENV)/bin/bas-ros demo $(if $(SCENARIO),"$(SCENARIO)") $(ARGS)

test: $(VENV)/has-test
	$(VENV)/bin/python -m pytest $(ARGS)

benchmark: $(VENV)/has-benchmark
	$(VENV)/bin/python -m benchmarks $(ARGS)

clean:
	rm -rf .venv build dist install log bas_ros.egg-info

$(VENV)/has-pip:
	@$(PYTHON) -c 'import sys; sys.version_info < (3, 10) and sys.exit("Python 3.10 or newer is needed: add PYTHON=python3.12")'
	$(PYTHON) -m venv --clear $(VENV_OPTIONS) $(VENV)
	@touch $@

$(VENV)/has-demo: EXTRAS := $(ROS_EXTRA:,=)
$(VENV)/has-test: EXTRAS := $(ROS_EXTRA)test
$(VENV)/has-benchmark: EXTRAS := $(ROS_EXTRA)benchmark
$(VENV)/has-demo $(VENV)/has-test $(VENV)/has-benchmark: setup.py package.xml $(VENV)/has-pip
	@echo "Installing into $(VENV); the first time takes a minute or two."
	$(VENV)/bin/python -m pip install --quiet --disable-pip-version-check --editable ".$(if $(EXTRAS),[$(EXTRAS)])"
	@touch $@
