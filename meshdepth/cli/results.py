"""What ``solve`` makes of a field: its marks, files and picture. All are checked before the solve."""

from __future__ import annotations

import dataclasses
from pathlib import Path
from typing import TYPE_CHECKING, Any

from meshdepth.cli.messages import note
from meshdepth.errors import OptionError

if TYPE_CHECKING:
    from meshdepth.analysis.centers import Center
    from meshdepth.arrays import Floats
    from meshdepth.field import DepthField, Region
    from meshdepth.mesh.core import Mesh

_SAMPLE_NOISE = 0.1  # of the largest depth


@dataclasses.dataclass
class Results:
    """What the flags ask for and, after `write`, what came of it."""

    output: Path | None
    level_sets: Path | None
    levels: int | list[float] | None
    marks: Path | None
    centers: bool
    masses: list[float]  # of the regions
    origins: list[list[float]]  # of the paths
    thickness: bool
    plot: Path | None
    show: bool
    look: dict[str, Any]  # further arguments of `DepthField.plot`

    observations: Floats | None = None
    regions: list[Region] = dataclasses.field(default_factory=list)
    paths: list[Floats] = dataclasses.field(default_factory=list)
    written: list[Path] = dataclasses.field(default_factory=list)

    def check(self) -> None:
        """Refuse files that cannot be written, and flags that would do nothing."""
        files = {"--output": self.output, "--level-sets": self.level_sets, "--marks": self.marks}
        flag_of: dict[Path, str] = {}
        for flag, path in files.items():
            if path and flag_of.setdefault(_checked_file(path).resolve(), flag) != flag:
                raise OptionError(
                    f"{flag_of[path.resolve()]} and {flag} are both {str(path)!r}. Give each its own file."
                )
        if self.plot:
            from meshdepth.plot.output import check_picture_destination

            check_picture_destination(self.plot)
        for mass in self.masses:
            if not 0 < mass <= 1:
                raise OptionError(f"--region is {mass:g}. Give a share above 0 and up to 1, such as 0.5.")
        if self.marks and not self._has_marks:
            raise OptionError("--marks has nothing to save. Add --centers, --region or --path.")
        if not (self.plot or self.show):
            if self.levels is not None and not self.level_sets:
                raise OptionError("--levels has no effect by itself. Add --level-sets, --plot or --show.")
            for name, value in self.look.items():
                if value not in (None, False, "auto"):
                    raise OptionError(f"--{name} has no effect by itself. Add --plot or --show.")

    def check_against(self, mesh: Mesh) -> None:
        """Refuse what does not suit this mesh."""
        from meshdepth.analysis.thickness import check_solid
        from meshdepth.mesh.locate import query_points

        if self.output:
            _checked_file(self.output, mesh)
        if self.thickness:
            check_solid(mesh)
        if self.origins:
            query_points(mesh, self.origins)
        if self.plot or self.show:
            from meshdepth.plot.field import check_picture

            check_picture(mesh, self.plot, *(self.look[name] for name in ("view", "cut", "camera", "cmap")))

    def write(self, field: DepthField) -> None:
        """Find the marks and write the files. The depth goes first, since it took the longest."""
        from meshdepth.io.geography.write import is_geojson

        # GeoJSON holds no mesh, so as the output it takes the marks.
        if self.output and is_geojson(self.output) and self._has_marks and not self.marks:
            self.output, self.marks = None, self.output
        if self.output:
            field.save(self.output, thickness=self.thickness)
            self.written.append(self.output)
        if self.level_sets:
            field.save(self.level_sets, levels=10 if self.levels is None else self.levels)
            self.written.append(self.level_sets)
        self.regions = [field.region(mass=mass) for mass in self.masses]
        self.paths = [field.path(origin) for origin in self.origins]
        if self.marks:
            field.save(self.marks, **self._marks_on(field))
            self.written.append(self.marks)
        elif self._has_marks and self.output and not (self.plot or self.show):
            note("note: --output holds the depth. To save centers, regions and paths, add --marks FILE.")
        if self.plot:
            self.draw(field, path=self.plot)
            self.written.append(self.plot)

    def draw(self, field: DepthField, **where: Any) -> None:
        """Draw the picture, to a ``path`` or with ``show``."""
        field.plot(
            levels=self.levels, points=self.observations, **where, **self._marks_on(field), **self.look
        )

    def centers_of(self, field: DepthField) -> list[Center]:
        """Those of an estimated density must stand out from the noise of the sample."""
        if self.observations is None:
            return field.centers()
        return field.centers(min_prominence=_SAMPLE_NOISE * field.max_depth)

    def _marks_on(self, field: DepthField) -> dict[str, Any]:
        return {
            "centers": self.centers and self.centers_of(field),
            "regions": self.regions,
            "paths": self.paths,
        }

    @property
    def _has_marks(self) -> bool:
        return bool(self.centers or self.masses or self.origins)


def _checked_file(path: Path, mesh: Mesh | None = None) -> Path:
    from meshdepth.io.geography.write import check_geojson_destination, is_geojson
    from meshdepth.io.write import check_field_destination

    return (check_geojson_destination if is_geojson(path) else check_field_destination)(path, mesh)


def parse_levels(text: str | None) -> int | list[float] | None:
    """``--levels`` as a count or a list of depths."""
    if text is None:
        return None
    try:
        return int(text) if text.isdecimal() else [float(item) for item in text.split(",")]
    except ValueError:
        raise OptionError(
            f"--levels is {text!r}. Give a count such as 8, or depths such as 0.1,0.25."
        ) from None
