"""Limited-memory BFGS (Nocedal 1980) with a preconditioner, led by gradients alone.

In single precision an energy's last digits are noise long before its gradient's are.
"""

from collections import deque
from collections.abc import Callable

from torch import Tensor

_MEMORY = 6
_TRIES = 6


class Descent:
    """Minimises an energy of a flat vector, which may change a little between calls.

    Args:
        gradient: Gives a new tensor with the gradient at a point.
        precondition: Gives a new tensor with an approximate inverse Hessian times a vector.
        longest: The most that any coordinate may change in one step.
    """

    def __init__(
        self, gradient: Callable[[Tensor], Tensor], precondition: Callable[[Tensor], Tensor], longest: float
    ) -> None:
        self._gradient, self._precondition, self._longest = gradient, precondition, longest
        self._history: deque[tuple[Tensor, Tensor, float]] = deque(maxlen=_MEMORY)
        self._scale = 0.3

    def _direction(self, gradient: Tensor) -> Tensor:
        rest, shares = -gradient, []
        for step, change, curvature in reversed(self._history):
            shares.append(float(step @ rest) / curvature)
            rest.sub_(change, alpha=shares[-1])
        direction = self._precondition(rest).mul_(self._scale)
        for step, change, curvature in self._history:
            direction.add_(step, alpha=shares.pop() - float(change @ direction) / curvature)
        return direction

    def run(self, point: Tensor, gradient: Tensor, steps: int) -> Tensor:
        """The point ``steps`` further down from ``point``, where the gradient is ``gradient``."""
        for number in range(steps):
            step = self._direction(gradient)
            step *= min(1.0, self._longest / max(float(step.abs().max()), 1e-30))
            for _ in range(_TRIES):
                moved = point + step
                after = self._gradient(moved)
                falling, rising = -float(gradient @ step), float(after @ step)
                if rising <= 0.8 * falling:
                    break
                step *= min(max(0.2, falling / max(falling + rising, 1e-30)), 0.6)
            else:
                self._history.clear()
                return point
            change, curvature = after - gradient, falling + rising
            if curvature > max(1e-3 * falling, 1e-20):
                self._history.append((step, change, curvature))
                if number % 3 == 0:
                    self._scale = curvature / float(change @ self._precondition(change))
            point, gradient = moved, after
        return point
