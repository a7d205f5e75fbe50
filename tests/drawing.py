"""Draws cases with a known solution: unions and differences of boxes and balls, in any unit."""

import numpy as np
from scipy.spatial.transform import Rotation

LEVELS = {2: [12, 16, 20, 24, 32], 3: [6, 8, 10]}
THINNEST = {2: -3.5, 3: -2}  # the power of ten of a wall's half width


class Drawing:
    """In the unit square or cube, with coordinates X, Y and Z. `distance` does not use phibench.

    `load` is "smooth", or for heat "narrow" in space or "sudden" in time.
    """

    def __init__(self, seed, dim=2, load="smooth"):
        self.random, self.dim, self.load = np.random.default_rng(seed), dim, load
        self.n = int(self.random.choice(LEVELS[dim]))
        self.is_aligned = self.random.random() < 0.4
        self.samples, self.jump = [], "0"
        self.text, self.distance = self._piece(0.18, 0.36, centre=self._uniform(0.42, 0.58, dim))
        for _ in range(self.random.integers(1, 4 if dim == 2 else 3)):
            self._add() if self.random.random() < 0.45 else self._cut()
        if self.random.random() < 0.2 and (dim, load) == (2, "smooth"):
            self._slot()

    def _uniform(self, low, high, size=None):
        value = self.random.uniform(low, high, size)
        return np.maximum(np.rint(value * self.n), 1) / self.n if self.is_aligned else value

    def _offsets(self, centre):
        return [f"({name} - {x:.17g})" for name, x in zip("XYZ", centre, strict=False)]

    def _squared(self, centre):
        return " + ".join(f"{offset}^2" for offset in self._offsets(centre))

    def _frame(self, centre):
        angle = 0 if self.is_aligned or self.random.random() < 0.3 else self.random.uniform(0, 7)
        pivot = self.random.normal(size=3) if self.dim == 3 else np.array([0, 0, 1])
        turn = Rotation.from_rotvec(angle * pivot / np.linalg.norm(pivot))
        axes = turn.as_matrix().T[: self.dim, : self.dim]
        terms = (zip(axis, self._offsets(centre), strict=True) for axis in axes)
        return axes, ["(" + " + ".join(f"{a:.17g}*{x}" for a, x in own) + ")" for own in terms]

    def _piece(self, least, most, centre=None, may_be_thin=False):
        dim = self.dim
        centre = self._uniform(0.2, 0.8, dim) if centre is None else centre
        half, is_thin = self._uniform(least, most, dim), may_be_thin and self.random.random() < 0.35
        if is_thin:
            half[0] = self._uniform(0.15, 0.4)
            half[1] = 10 ** self.random.uniform(THINNEST[dim], -1.5)
        axes, texts = self._frame(centre)
        self.samples.append(centre + self.random.uniform(-1, 1, (40, dim)) * half @ axes)
        if self.random.random() < 0.4:
            r, squared = half[1], self._squared(centre)
            text = self.random.choice([f"sqrt({squared}) - {r:.17g}", f"{squared} - {r * r:.17g}"])
            return text, lambda p: np.linalg.norm(p - centre, axis=-1) - r
        faces = ", ".join(f"abs{text} - {h:.17g}" for text, h in zip(texts, half, strict=True))
        return f"max({faces})", lambda p: (np.abs((p - centre) @ axes.T) - half).max(axis=-1)

    def _add(self):
        before, (text, distance) = self.distance, self._piece(0.08, 0.25, may_be_thin=True)
        self.text = f"min({self.text}, {text})"
        self.distance = lambda p: np.minimum(before(p), distance(p))

    def _cut(self, piece=None):
        before, (text, distance) = self.distance, piece or self._piece(0.04, 0.18, may_be_thin=True)
        self.text = f"max({self.text}, -({text}))"
        self.distance = lambda p: np.maximum(before(p), -distance(p))

    def _slot(self):
        """It is open at one end, and the solution jumps across it."""
        end, half = self._uniform(0.35, 0.65, 2), 10 ** self.random.uniform(-4, -1.5)
        axes, (along, across) = self._frame(end)

        def distance(points):
            local = (points - end) @ axes.T
            return np.maximum(-local[..., 0], np.abs(local[..., 1]) - half)

        self._cut((f"max(-{along}, abs{across} - {half:.17g})", distance))
        self.jump = f"30 * sign{across} * max({along}, 0)^3"

    def _inner_points(self):
        points = np.concatenate(self.samples)
        return points[(self.distance(points) < -1e-5) & (np.abs(points - 0.5) < 0.5).all(axis=1)]

    def _heat(self, smooth, wave, unit):
        """A narrow source gives off about as much heat as crosses the body; a pulse doubles u.

        Their sources are written out, as a user's would be.
        """
        random, keys = self.random, {"physics": "heat", "material": {"conductivity": 40}}
        decay = 40 * (wave**2 - 1) / unit**2  # −κΔu/u of the smooth part
        if self.load == "narrow" and len(points := self._inner_points()):
            width = f"{10 ** random.uniform(-8, -4):.3g}"
            spread = f"({self._squared(random.choice(points))} + {width})"
            return keys | {
                "exact": f"{smooth} - {unit} * log{spread} / 4",
                "source": f"{decay} * {smooth} + 40 / {unit} * {width} / {spread}^2",
            }
        if self.load != "sudden":
            return keys | {"exact": smooth}
        start = random.choice([0.01, random.uniform(0.1, 0.9)])
        length = f"{10 ** random.uniform(-4, -2):.3g}"
        switch = f"tanh((t - {start:.4f}) / {length})"
        capacity = 40 / unit**2 * 10 ** random.uniform(1, 3)
        rate = f"{capacity} * (1 - {switch}^2) / {length} + {decay} * (3 + {switch})"
        return keys | {
            "material": {"conductivity": 40, "capacity": capacity},
            "exact": f"{smooth} * (3 + {switch}) / 2",
            "source": f"{smooth} * ({rate}) / 2",
            "time": {
                "end": 1,
                "step": 1 / int(random.choice([5, 10, 20])),
                "scheme": str(random.choice(["euler", "bdf2"])),
            },
        }

    def case(self):
        random, unit = self.random, float(self.random.choice([1, 1, 1e-3, 250]))
        a, b, c = random.uniform(1, 5, 3).round(2)
        height = "Y" if self.dim == 2 else "Y - Z/2"
        exact = [
            f"{unit} * (sin({a}*X + 1) * exp({height}) + {self.jump})",
            f"{unit} * cos({b}*Y) * cos({c}*X - 1)",
            f"{unit} * sin({b}*Z + X)",
        ]
        if random.random() < 0.5 or self.load != "smooth":
            held, loaded, fields = "temperature", "flux", ["temperature", "temperature", "flux_x"]
            physics = self._heat(exact[0], float(a), unit)
        else:
            held, loaded = "displacement", "traction"
            fields = ["displacement_x", "displacement_y", "von_mises"]
            material = {"E": float(random.choice([1, 2e11])), "nu": 0.3}
            physics = {"physics": "elasticity", "material": material, "exact": exact[: self.dim]}
        conditions = [{"at": at, held: "exact"} for at in ("boundary", "box")]
        if random.random() < 0.6:
            conditions[0]["where"] = f"X + 0.3 * Y - {random.uniform(0.5, 0.8):.3f}"
            conditions.append({"at": "boundary", loaded: "exact"})
        probes = [
            {"name": f"p{index}", "field": field, "at": (unit * point).tolist()}
            for index, (field, point) in enumerate(
                zip(fields, random.permutation(self._inner_points()), strict=False)
            )
        ]
        return physics | {
            "box": [[0, unit]] * self.dim,
            "constants": {name: f"{name.lower()} / {unit}" for name in "XYZ"[: self.dim]},
            "boundary": self.text,
            "conditions": conditions,
            "probes": probes,
            "degree": int(random.choice([1, 2, 2, 2])),
        }
