"""What the kernels of every stage are built from."""

from bas_ros.dependencies import BASICS, require

require(*BASICS, "numba")
