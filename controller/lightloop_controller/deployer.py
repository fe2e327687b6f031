"""Changing the network, and remembering what it holds."""

from collections.abc import Iterable, Sequence

from lightloop_core.lightpath import Lightpath
from lightloop_core.network import Inventory, Network
from lightloop_core.spectrum import Spectrum


class Deployer:
    """The controller's only writer to the network, with a mirror of the accepted lightpaths."""

    def __init__(self, network: Network, inventory: Inventory) -> None:
        self._network = network
        self.lightpaths = {path.id: path for path in network.state().lightpaths}
        self.spectrum = Spectrum(inventory.topology, inventory.grid, self.lightpaths.values())
        self.settled_s = network.now_s
        """When the light will have followed the last change."""

    def apply(self, add: Sequence[Lightpath] = (), remove: Sequence[str] = ()) -> None:
        """Send one batch. If the network refuses it, the mirror stays as it was."""
        self.settled_s = max(self.settled_s, self._network.apply(add, remove))
        for name in remove:
            self.spectrum.release(self.lightpaths.pop(name))
        for lightpath in add:
            self.lightpaths[lightpath.id] = lightpath
            self.spectrum.take(lightpath)

    def replace(self, lightpaths: Iterable[Lightpath]) -> int:
        """Make these the network's lightpaths in one batch, leaving alone those it has.

        Returns how many were set up or reconfigured.
        """
        wanted = {path.id: path for path in lightpaths}
        add = [path for name, path in wanted.items() if self.lightpaths.get(name) != path]
        remove = [name for name, path in self.lightpaths.items() if wanted.get(name) != path]
        if add or remove:
            self.apply(add, remove)
        return len(add)
