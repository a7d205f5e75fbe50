"""What gmsh is asked for: a case at the level n, and the sizes that follow from that."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np

from ...cases import Case
from ...common.costs import now
from ...geometry.geometry import Geometry

T = TypeVar("T")

# The edge length, in grid steps, at which gmsh puts as many vertices in a volume as the grid.
EDGE_LENGTH = {2: 1.075, 3: 0.9}
# Around a hole that is small for the level. They grow with n, so that its stress converges.
EDGES_PER_TURN_AND_LEVEL, EDGES_PER_TURN = {2: 1.5, 3: 2.5}, (24, 64)
# But a very coarse level, whose cells are for a high degree, has at most so many for each n, or
# else the least. In 3D, more cells would cost more than they gain.
COARSE_PER_TURN_AND_LEVEL, COARSE_PER_TURN = 3, {2: 9, 3: 6}
# The same for a shape from a file. It gets fewer, since a real part has many holes and fillets.
FACETED_PER_TURN_AND_LEVEL, FACETED_PER_TURN = 0.5, (12, 64)


@dataclass(eq=False)
class Level:
    case: Case
    n: int
    degree: int
    recover_seconds: float = 0.0  # that went into `recovered`
    _recovered: dict[Any, Any] = field(default_factory=dict)

    @property
    def geometry(self) -> Geometry:
        return self.case.geometry

    @property
    def step(self) -> float:
        """Of the grid of this level."""
        return self.geometry.length / self.n

    @property
    def size(self) -> float:
        """The length of an edge, in lengths of the box."""
        return EDGE_LENGTH[self.case.dim] / self.n

    @property
    def edges_per_turn(self) -> float:
        if self.geometry.is_faceted:
            return float(np.clip(FACETED_PER_TURN_AND_LEVEL * self.n, *FACETED_PER_TURN))
        edges = np.clip(EDGES_PER_TURN_AND_LEVEL[self.case.dim] * self.n, *EDGES_PER_TURN)
        most = max(COARSE_PER_TURN_AND_LEVEL * self.n, COARSE_PER_TURN[self.case.dim])
        return float(min(edges, most))

    @property
    def has_bare_planes(self) -> bool:
        """Or gmsh would put a node within each face, and no mesh would be really coarse."""
        return self.n == 1 and self.case.dim == 3

    def recovered(self, recover: Callable[..., T], *arguments: Any) -> T:
        """Work on the shape before gmsh starts. It is timed, and later attempts share it."""
        if (key := (recover, arguments)) not in self._recovered:
            start = now()
            self._recovered[key] = recover(self.geometry, *arguments)
            self.recover_seconds += now() - start
        found: T = self._recovered[key]
        return found
