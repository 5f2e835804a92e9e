"""Generate and compile a package of ROS interfaces that has no wheel, with the generators that the ROS wheels carry.

`python build_interfaces.py FOLDER/PACKAGE` makes the `.msg`, `.srv` and `.action` files under that folder an importable
package. With `--classes-only` nothing is compiled, so its messages can be made but not sent. It runs as a process of
its own because the generators' template engine takes over standard output.
"""

import json
import subprocess
import sys
import sysconfig
from importlib import import_module
from pathlib import Path

import numpy as np

DEPENDENCIES = (
    "action_msgs",
    "builtin_interfaces",
    "geometry_msgs",
    "nav_msgs",
    "service_msgs",
    "std_msgs",
    "unique_identifier_msgs",
)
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


def generate(package, generators):
    """Write the interfaces' C, C++ and Python sources into `package`."""
    from rosidl_adapter import convert_to_idl

    sources = [path.relative_to(package) for kind in ("msg", "srv", "action") for path in package.glob(f"*/*.{kind}")]
    idls = [convert_to_idl(package, package.name, source, package).relative_to(package) for source in sources]
    (package / "__init__.py").touch()
    (package / "msg").mkdir(exist_ok=True)
    for generator in generators:
        function, *extra = GENERATORS[generator]
        templates = PREFIX / "share" / generator / "resource"
        arguments = {
            "package_name": package.name,
            "output_dir": str(package),
            "template_dir": str(templates),
            "idl_tuples": [f"{package}:{idl}" for idl in idls],
            "include_paths": [f"{name}:{PREFIX / 'share' / name}" for name in DEPENDENCIES],
            "type_description_tuples": [f"{idl}:{package / idl.with_suffix('.json')}" for idl in idls],
            "target_dependencies": [],
        }
        (package / "arguments.json").write_text(json.dumps(arguments))
        getattr(import_module(generator), function)(str(package / "arguments.json"), *extra)
        if generator == "rosidl_generator_c":  # the introspection's generator writes files of the same names
            for path in list(package.glob("**/*__type_support.c")):
                path.rename(path.with_name(path.name.replace("__type_support", "__events")))
        for template in templates.glob("*visibility_control.h.in"):
            text = template.read_text().replace("@PROJECT_NAME@", package.name)
            (package / "msg" / template.stem).write_text(text.replace("@PROJECT_NAME_UPPER@", package.name.upper()))


def link(package, name, patterns, own=()):
    """Compile the sources that match `patterns` into the shared library `name`, which loads `own` with itself."""
    includes = [package.parent, sysconfig.get_path("include"), np.get_include(), PREFIX / "include"]
    includes += [folder for folder in (PREFIX / "include").iterdir() if (folder / folder.name).is_dir()]
    kinds = ("rosidl_generator_c", "rosidl_generator_py", "rosidl_typesupport_c", *TYPE_SUPPORTS)
    libraries = [f"{dependency}__{kind}" for dependency in DEPENDENCIES for kind in kinds]
    libraries += ["rosidl_runtime_c", "rosidl_typesupport_c", *TYPE_SUPPORTS, "fastcdr", "stdc++"]
    command = ["cc", "-shared", "-fPIC", "-w", "-o", package / name, f"-Wl,-soname,{name},-rpath,$ORIGIN"]
    command += [source for pattern in patterns for source in package.glob(pattern)]
    command += [f"-I{folder}" for folder in includes]
    command += [f"-L{PREFIX / 'lib'}", *(f"-l{library}" for library in libraries)]
    command += ["-Wl,--no-as-needed", *(package / library for library in own)]
    subprocess.run(command, check=True)
    return name


def build(package):
    generate(package, GENERATORS)
    sources = ["**/*__functions.c", "**/*__description.c", "**/*__events.c", "**/*__type_support.cpp"]
    core = link(package, f"lib{package.name}__rosidl_generator_c.so", sources)
    # ROS opens these two by name. It finds them, off the library path, because the extension has loaded them.
    wire = link(package, f"lib{package.name}__{TYPE_SUPPORTS[0]}.so", ["**/*__type_support_c.cpp"], [core])
    layout = link(package, f"lib{package.name}__{TYPE_SUPPORTS[1]}.so", ["**/*__type_support.c"], [core])
    sources = ["**/*_s.c", "*.ep.rosidl_typesupport_c.c"]
    link(package, f"{package.name}_s__rosidl_typesupport_c.so", sources, [core, wire, layout])


if __name__ == "__main__":
    if "--classes-only" in sys.argv:
        generate(Path(sys.argv[1]).absolute(), ["rosidl_generator_type_description", "rosidl_generator_py"])
    else:
        build(Path(sys.argv[1]).absolute())
