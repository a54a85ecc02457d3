"""What pyproject.toml cannot say: the packages' three roots, and the compiled modules."""

from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, find_packages, setup

hot_loops = [
    Extension(".".join(path.with_suffix("").parts[1:]), [str(path)])
    for path in sorted(Path("python").rglob("*.py"))
    if path.read_text(encoding="utf-8").startswith("# cython:")
]
guard = Extension("retrodelta_emulators._guard", ["emulators/retrodelta_emulators/guard.c"])
extensions = [guard, *cythonize(hot_loops, build_dir="build/cython", include_path=["python"])]
for extension in extensions:
    extension.optional = True  # without a C compiler, the Python sources serve
    extension.extra_compile_args = ["-g0"]

setup(
    packages=[*find_packages("python"), "retrodelta.asm", "retrodelta_emulators"],
    package_dir={
        "retrodelta": "python/retrodelta",
        "retrodelta.asm": "asm",
        "retrodelta_emulators": "emulators/retrodelta_emulators",
    },
    package_data={"": ["py.typed", "*.pxd", "*.css"], "retrodelta.asm": ["*/*.s", "*/*.yaml"]},
    include_package_data=False,
    ext_modules=extensions,
    options={"build_ext": {"parallel": 2}},
)
