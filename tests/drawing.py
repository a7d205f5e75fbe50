"""Draws cases with a known solution: unions and differences of boxes and discs, in any unit."""

import numpy as np


class Drawing:
    """In the unit square, with coordinates X and Y. `distance` does not use phibench."""

    def __init__(self, seed):
        self.random = np.random.default_rng(seed)
        self.n = int(self.random.choice([12, 16, 20, 24, 32]))
        self.is_aligned = self.random.random() < 0.4
        self.samples, self.jump = [], "0"
        self.text, self.distance = self._piece(0.18, 0.36, centre=self._uniform(0.42, 0.58, 2))
        for _ in range(self.random.integers(1, 4)):
            self._add() if self.random.random() < 0.45 else self._cut()
        if self.random.random() < 0.2:
            self._slot()

    def _uniform(self, low, high, size=None):
        value = self.random.uniform(low, high, size)
        return np.maximum(np.rint(value * self.n), 1) / self.n if self.is_aligned else value

    def _frame(self, centre):
        angle = 0 if self.is_aligned or self.random.random() < 0.3 else self.random.uniform(0, 7)
        axes = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
        texts = [
            f"({a:.17g}*(X - {centre[0]:.17g}) + {b:.17g}*(Y - {centre[1]:.17g}))" for a, b in axes
        ]
        return axes, texts

    def _piece(self, least, most, centre=None, may_be_thin=False):
        centre = self._uniform(0.2, 0.8, 2) if centre is None else centre
        half, is_thin = self._uniform(least, most, 2), may_be_thin and self.random.random() < 0.35
        if is_thin:
            half = np.array([self._uniform(0.15, 0.4), 10 ** self.random.uniform(-3.5, -1.5)])
        axes, (along, across) = self._frame(centre)
        self.samples.append(centre + self.random.uniform(-1, 1, (40, 2)) * half @ axes)
        if self.random.random() < 0.4:
            r, squared = half[1], f"(X - {centre[0]:.17g})^2 + (Y - {centre[1]:.17g})^2"
            text = self.random.choice([f"sqrt({squared}) - {r:.17g}", f"{squared} - {r * r:.17g}"])
            return text, lambda p: np.linalg.norm(p - centre, axis=-1) - r
        text = f"max(abs{along} - {half[0]:.17g}, abs{across} - {half[1]:.17g})"
        return text, lambda p: (np.abs((p - centre) @ axes.T) - half).max(axis=-1)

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

    def case(self):
        random, unit = self.random, float(self.random.choice([1, 1, 1e-3, 250]))
        a, b, c = random.uniform(1, 5, 3).round(2)
        first = f"{unit} * (sin({a}*X + 1) * exp(Y) + {self.jump})"
        second = f"{unit} * cos({b}*Y) * cos({c}*X - 1)"
        if random.random() < 0.5:
            held, loaded, fields = "temperature", "flux", ["temperature", "temperature", "flux_x"]
            physics = {"physics": "heat", "material": {"conductivity": 40}, "exact": first}
        else:
            held, loaded = "displacement", "traction"
            fields = ["displacement_x", "displacement_y", "von_mises"]
            material = {"E": float(random.choice([1, 2e11])), "nu": 0.3}
            physics = {"physics": "elasticity", "material": material, "exact": [first, second]}
        conditions = [{"at": at, held: "exact"} for at in ("boundary", "box")]
        if random.random() < 0.6:
            conditions[0]["where"] = f"X + 0.3 * Y - {random.uniform(0.5, 0.8):.3f}"
            conditions.append({"at": "boundary", loaded: "exact"})
        points = np.concatenate(self.samples)
        points = points[(self.distance(points) < -1e-5) & (np.abs(points - 0.5) < 0.5).all(axis=1)]
        probes = [
            {"name": f"p{index}", "field": field, "at": (unit * point).tolist()}
            for index, (field, point) in enumerate(
                zip(fields, random.permutation(points), strict=False)
            )
        ]
        return physics | {
            "box": [[0, unit], [0, unit]],
            "constants": {"X": f"x / {unit}", "Y": f"y / {unit}"},
            "boundary": self.text,
            "conditions": conditions,
            "probes": probes,
            "degree": int(random.choice([1, 2, 2, 2])),
        }
