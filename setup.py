"""The example geometries have their one source in meshes/. A build copies them into the package."""

from pathlib import Path

from setuptools import setup
from setuptools.command.build_py import build_py


class BuildWithExamples(build_py):
    def run(self):
        super().run()
        folder = Path(self.build_lib, "meshdepth", "geometries")
        self.mkpath(str(folder))
        for source in [*Path("meshes").glob("*.geo"), *Path("meshes").glob("*.step")]:
            self.copy_file(str(source), str(folder / source.name))


setup(cmdclass={"build_py": BuildWithExamples})
