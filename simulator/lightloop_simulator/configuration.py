"""The lightpaths that the network has accepted, and the checks that they passed."""

from collections.abc import Sequence

from lightloop_core.errors import RefusedError
from lightloop_core.lightpath import Lightpath
from lightloop_core.network import Inventory
from lightloop_core.spectrum import Spectrum


class Configuration:
    """A set of lightpaths that is valid at all times. It takes nothing on the client's word."""

    def __init__(self, inventory: Inventory) -> None:
        self.lightpaths: dict[str, Lightpath] = {}
        self._topology, self._grid = inventory.topology, inventory.grid
        self._formats = {form.name: form for form in inventory.formats}
        self.spectrum = Spectrum(inventory.topology, inventory.grid)

    def change(self, add: Sequence[Lightpath], remove: Sequence[str]) -> None:
        """Remove, then add; or raise `RefusedError` and leave all as it was."""
        removed: list[Lightpath] = []
        added: list[Lightpath] = []
        try:
            for name in remove:
                if name not in self.lightpaths:
                    raise RefusedError(f"lightpath {name!r}: there is none to remove")
                removed.append(self._drop(name))
            for lightpath in add:
                if fault := self._fault(lightpath):
                    raise RefusedError(f"lightpath {lightpath.id!r}: {fault}")
                self._keep(lightpath)
                added.append(lightpath)
        except RefusedError:
            for lightpath in added:
                self._drop(lightpath.id)
            for lightpath in removed:
                self._keep(lightpath)
            raise

    def _keep(self, lightpath: Lightpath) -> None:
        self.lightpaths[lightpath.id] = lightpath
        self.spectrum.take(lightpath)

    def _drop(self, name: str) -> Lightpath:
        lightpath = self.lightpaths.pop(name)
        self.spectrum.release(lightpath)
        return lightpath

    def _fault(self, path: Lightpath) -> str | None:
        grid = self._grid
        if not path.id or path.id in self.lightpaths:
            return "its id is empty or in use"
        try:
            if self._topology.route(path.route.nodes, path.route.links).fibres != path.route.fibres:
                return "its route belongs to another topology"
        except ValueError as error:
            return str(error)
        if self._formats.get(path.format.name) != path.format:
            return f"unknown format {path.format.name!r}"
        if path.transceivers < 1 or path.slots != path.transceivers * grid.transceiver_slots:
            return f"{path.transceivers} transceivers do not take {path.slots} slots"
        if not 0 <= path.gbps <= path.transceivers * path.format.gbps * (1 + 1e-9):
            return f"{path.transceivers} x {path.format.name} cannot carry {path.gbps:g} Gb/s"
        if path.first_slot < 0 or path.end_slot + grid.guard_slots > grid.slots:
            return (
                f"slots {path.first_slot} to {path.end_slot - 1} and their guard are outside "
                f"the band of {grid.slots}"
            )
        if self.spectrum.used(path.route) & self.spectrum.block(path):
            return self._clash(path)
        return None

    def _clash(self, path: Lightpath) -> str:
        fibres, block = set(path.route.occupied(self._grid.duplex)), self.spectrum.block(path)
        other, fibre = next(
            (other, fibre)
            for other in self.lightpaths.values()
            if block & self.spectrum.block(other)
            for fibre in other.route.occupied(self._grid.duplex)
            if fibre in fibres
        )
        overlaps = path.first_slot < other.end_slot and other.first_slot < path.end_slot
        fault = "overlaps" if overlaps else "leaves no guard to"
        return f"{fault} {other.id!r} on link {self._topology.fibres[fibre].link!r}"
