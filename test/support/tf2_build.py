"""Generate and compile `tf2_msgs/msg/TFMessage`, which has no wheel, with the generators that the ROS wheels carry.

`python tf2_build.py FOLDER` leaves an importable package in FOLDER/tf2_msgs. It runs as a process of its own because
the generators' template engine takes over standard output.
"""

import json
import subprocess
import sys
import sysconfig
from importlib import import_module
from pathlib import Path

import numpy as np

DECLARATION = "geometry_msgs/TransformStamped[] transforms\n"
DEPENDENCIES = ("geometry_msgs", "std_msgs", "builtin_interfaces")
TYPE_SUPPORTS = ["rosidl_typesupport_fastrtps_c", "rosidl_typesupport_introspection_c"]
GENERATORS = {
    "rosidl_generator_type_description": ("generate_type_hash",),
    "rosidl_generator_c": ("generate_c",),
    "rosidl_typesupport_fastrtps_c": ("generate_typesupport_fastrtps_c",),
    "rosidl_typesupport_introspection_c": ("generate_c",),
    "rosidl_typesupport_c": ("generate_c", TYPE_SUPPORTS),
    "rosidl_generator_py": ("generate_py", ["rosidl_typesupport_c"]),
}
PREFIX = Path(sys.prefix)


def generate(package):
    """Write the message's C, C++ and Python sources into `package`."""
    from rosidl_adapter.msg import convert_msg_to_idl

    (package / "msg").mkdir(parents=True)
    (package / "__init__.py").touch()
    (package / "msg/TFMessage.msg").write_text(DECLARATION)
    convert_msg_to_idl(package, "tf2_msgs", Path("msg/TFMessage.msg"), package / "msg")
    for generator, (function, *extra) in GENERATORS.items():
        templates = PREFIX / "share" / generator / "resource"
        arguments = {
            "package_name": "tf2_msgs",
            "output_dir": str(package),
            "template_dir": str(templates),
            "idl_tuples": [f"{package}:msg/TFMessage.idl"],
            "include_paths": [f"{name}:{PREFIX / 'share' / name}" for name in DEPENDENCIES],
            "type_description_tuples": [f"msg/TFMessage.idl:{package}/msg/TFMessage.json"],
            "target_dependencies": [],
        }
        (package / "arguments.json").write_text(json.dumps(arguments))
        getattr(import_module(generator), function)(str(package / "arguments.json"), *extra)
        for template in templates.glob("*visibility_control.h.in"):
            text = (
                template.read_text().replace("@PROJECT_NAME@", "tf2_msgs").replace("@PROJECT_NAME_UPPER@", "TF2_MSGS")
            )
            (package / "msg" / template.stem).write_text(text)


def link(package, name, patterns, own=()):
    """Compile the sources that match `patterns` into the shared library `name`, which loads `own` with itself."""
    includes = [package.parent, sysconfig.get_path("include"), np.get_include(), PREFIX / "include"]
    includes += [folder for folder in (PREFIX / "include").iterdir() if (folder / folder.name).is_dir()]
    libraries = [f"geometry_msgs__{kind}" for kind in ("rosidl_generator_c", "rosidl_generator_py", *TYPE_SUPPORTS)]
    libraries += ["rosidl_runtime_c", "rosidl_typesupport_c", *TYPE_SUPPORTS, "fastcdr", "stdc++"]
    command = ["cc", "-shared", "-fPIC", "-w", "-o", package / name, f"-Wl,-soname,{name},-rpath,$ORIGIN"]
    command += [source for pattern in patterns for source in package.glob(pattern)]
    command += [f"-I{folder}" for folder in includes]
    command += [f"-L{PREFIX / 'lib'}", *(f"-l{library}" for library in libraries)]
    command += ["-Wl,--no-as-needed", *(package / library for library in own)]
    subprocess.run(command, check=True)
    return name


def build(folder):
    package = folder.absolute() / "tf2_msgs"
    generate(package)
    core = link(package, "libtf2_msgs__rosidl_generator_c.so", ["**/*__functions.c", "**/*__description.c"])
    # ROS opens these two by name. It finds them, off the library path, because the extension has loaded them.
    wire = link(package, f"libtf2_msgs__{TYPE_SUPPORTS[0]}.so", ["**/*__type_support_c.cpp"], [core])
    layout = link(package, f"libtf2_msgs__{TYPE_SUPPORTS[1]}.so", ["**/*__type_support.c"], [core])
    sources = ["**/*__type_support.cpp", "**/*_s.c", "*.ep.rosidl_typesupport_c.c"]
    link(package, "tf2_msgs_s__rosidl_typesupport_c.so", sources, [core, wire, layout])


if __name__ == "__main__":
    build(Path(sys.argv[1]))
