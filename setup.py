"""What pyproject.toml cannot say: the packages' three roots, and the compiled modules."""

import os
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, find_packages, setup
from setuptools.command.build_ext import build_ext

# Cython's array support is most of each module's C, so it is built once for all of them.
SHARED = "retrodelta_emulators._cython_shared"
ROOTS = ["python", "emulators"]


class ParallelBuild(build_ext):
    def build_extensions(self) -> None:
        self.parallel = os.cpu_count()
        super().build_extensions()


hot_loops = [
    Extension(".".join(path.with_suffix("").parts[1:]), [str(path)])
    for folder in ROOTS
    for path in sorted(Path(folder).rglob("*.py"))
    if path.read_text(encoding="utf-8").startswith("# cython:")
]
Path("build/hot_loops").mkdir(parents=True, exist_ok=True)
extensions = cythonize(
    [Extension(SHARED, ["build/hot_loops/_cython_shared.c"]), *hot_loops],
    build_dir="build/hot_loops",
    include_path=ROOTS,
    shared_utility_qualified_name=SHARED,
    compiler_directives={"auto_pickle": False, "binding": False},
)
extensions.append(Extension("retrodelta_emulators._guard", ["emulators/retrodelta_emulators/guard.c"]))
for extension in extensions:
    extension.optional = True  # without a C compiler, the Python sources serve
    extension.extra_compile_args = ["-g0"]

setup(
    packages=[*find_packages("python"), "retrodelta.asm", *find_packages("emulators")],
    package_dir={
        "retrodelta": "python/retrodelta",
        "retrodelta.asm": "asm",
        "retrodelta_emulators": "emulators/retrodelta_emulators",
    },
    package_data={"": ["py.typed", "*.pxd", "*.css"], "retrodelta.asm": ["*/*.s", "*/*.yaml"]},
    include_package_data=False,
    ext_modules=extensions,
    cmdclass={"build_ext": ParallelBuild},
)
