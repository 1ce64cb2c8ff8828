"""The smoother, in overlapping windows: long ones for a whole log, short ones for a fixed lag."""

import math
from collections.abc import Iterator

import numpy as np

from gnss_stf.compiled import announced, compile_ahead
from gnss_stf.config import Config
from gnss_stf.estimation import sites
from gnss_stf.positioning import stretches
from gnss_stf.positioning.equations import scratch
from gnss_stf.positioning.model.settings import schedules, settings_of
from gnss_stf.positioning.model.states import State
from gnss_stf.positioning.records import CODE, Stretch
from gnss_stf.positioning.recovery.lock import MEMORY_S
from gnss_stf.positioning.recovery.repair import repair_starts
from gnss_stf.positioning.smoothing_pass import History, smooth_once
from gnss_stf.records import Table, table

# A window closes at this many epochs or equations, which bounds the memory. A fast log's may grow
# further, so that it spans long enough for its last quarter to inform the rest.
_USUAL_EPOCHS, _USUAL_EQUATIONS = 4000, 300_000
_SHORTEST_WINDOW_S, _LARGEST_GROWTH = 200.0, 2.5
_OVERLAP = 0.25
_STRIDE = 0.1  # of the lag: a window yields these rows, so each sees at least the rest of it
_TAG_TOLERANCE_S = 0.005


class Smoother:
    """Takes the filter's stretches, and gives them back smoothed, once enough has followed."""

    def __init__(self, config: Config, method: str, lag_s: float | None) -> None:
        self._lag_s = math.inf if lag_s is None else lag_s
        self._settings = settings_of(config, method, keep_equations=True)
        updates = schedules(config, method)
        self._iterations = updates[CODE].iterations
        self._held = tuple(update._replace(iterations=1, keep_gate=True) for update in updates)
        # The paper starts from λ = 1. The filter's λ is the guarded start.
        self._from_one = not config.robustness.guarded_start and updates[CODE].method != sites.GATED
        self._pending: list[Stretch] = []
        self._state_counts: list[int] = []  # for each pending epoch
        self._equations = self._smoothed = 0  # pending in all, and pending epochs seen by a window
        # The forward pass's estimate just before the window. The first prior is a jump.
        self._mean, self._covariance = np.zeros(0), np.zeros((0, 0))
        history = History(np.zeros((0, 0)), np.zeros((0, 0)), np.zeros((0, 0, 0)))
        arguments = stretches.empty(), table(State, 0), history, 0, self._held, scratch(1, 1)
        compile_ahead(smooth_once, *arguments, self._settings)

    def push(self, stretch: Stretch, states: Table[State]) -> Iterator[Stretch]:
        """Take the next epochs, with the states that the filter has for them."""
        if self._from_one:
            for name, value in (("weight", 1.0), ("u", 0.0), ("tau", 0.0), ("eta", 0.0)):
                stretch.equations[name] = value
        self._pending.append(stretch)
        self._state_counts += [len(states)] * len(stretch.epochs)
        self._equations += len(stretch.equations)
        self._states = states
        if self._is_due():
            yield from self._smooth_due(at_end=False)

    def finish(self) -> Iterator[Stretch]:
        """Smooth what is left."""
        if self._pending:
            yield from self._smooth_due(at_end=True)

    def _is_due(self) -> bool:
        """Tell cheaply whether a window may have closed."""
        first, last = (self._pending[end].epochs["tag_gps_s"][end] for end in (0, -1))
        fill = max(len(self._state_counts) / _USUAL_EPOCHS, self._equations / _USUAL_EQUATIONS)
        return bool(_is_full(fill, last - first) or last - first >= self._lag_s - _TAG_TOLERANCE_S)

    def _smooth_due(self, at_end: bool) -> Iterator[Stretch]:
        whole, first = stretches.join(self._pending), 0
        self._pending = []
        while first < len(whole.epochs):
            window = self._window(whole, first)
            if window is None and not at_end:
                break
            done, end = window or (len(whole.epochs),) * 2
            self._smooth(whole, first, done, end)
            first = done
        if first < len(whole.epochs):
            self._pending = [stretches.cut(whole, first, len(whole.epochs))]
        del self._state_counts[:first]
        self._equations = sum(len(part.equations) for part in self._pending)
        if first:
            epochs = whole.epochs[:first]
            signals = slice(int(epochs["signals"][-1, 1]))
            finished = Stretch(
                epochs,
                whole.signals[signals],
                whole.outcomes[signals],
                whole.equations[:0].copy(),
                whole.jumps[:0].copy(),
            )
            del whole
            yield finished

    def _window(self, whole: Stretch, first: int) -> tuple[int, int] | None:
        """Return the end of the rows that the window from `first` finishes, and its own end."""
        epochs = whole.epochs[first:]
        span_s = epochs["tag_gps_s"] - epochs["tag_gps_s"][0]
        equations = epochs["equations"][:, -1] - epochs["equations"][0, 0]
        fill = np.maximum(
            np.arange(1, len(epochs) + 1) / _USUAL_EPOCHS, equations / _USUAL_EQUATIONS
        )
        full = _is_full(fill, span_s)
        closing = np.flatnonzero(full | (span_s >= self._lag_s - _TAG_TOLERANCE_S))
        if not len(closing):
            return None
        end = int(closing[0]) + int(span_s[closing[0]] <= self._lag_s + _TAG_TOLERANCE_S)
        done = round((1 - _OVERLAP) * end)
        if not full[closing[0]]:
            done = int(np.searchsorted(span_s[:end], _STRIDE * self._lag_s - _TAG_TOLERANCE_S))
        return first + max(done, 1), first + end

    def _smooth(self, whole: Stretch, first: int, done: int, end: int) -> None:
        """Run Algorithm 1 on a window, and remember where its forward pass stood at `done`."""
        count, size, known = end - first, self._state_counts[end - 1], len(self._mean)
        window = whole._replace(epochs=whole.epochs[first:end], jumps=whole.jumps[first:end])
        repair_starts(window)
        window = window._replace(jumps=np.ascontiguousarray(window.jumps[:, :, :size]))
        history = History(
            np.zeros((count, size)), np.zeros((count + 2, size)), np.zeros((count + 2, size, size))
        )
        history.means[-1, :known], history.covariances[-1, :known, :known] = (
            self._mean,
            self._covariance,
        )
        work = scratch(size, int(np.diff(window.epochs["equations"]).max()) + 1)
        # With a lag, an epoch gets its iterations from the many windows that it passes through.
        fresh = 1.0 if math.isinf(self._lag_s) else (count - self._smoothed) / count
        for _ in range(max(math.ceil(self._iterations * fresh), 1)):
            with announced("smoother"):
                smooth_once(
                    window, self._states[:size], history, done - first - 1,
                    self._held, work, self._settings,
                )  # fmt: skip
        self._mean, self._covariance = history.means[-2].copy(), history.covariances[-2].copy()
        self._smoothed = end - done
        # A misfit casts doubt on the seconds before it too, as the filter lets it on those after.
        age = (window.epochs["tag_gps_s"] - window.epochs["tag_gps_s"][0]) / MEMORY_S
        with np.errstate(divide="ignore"):
            level = np.log(window.epochs["misfit_m"].astype(float)) - age
        window.epochs["misfit_m"] = np.exp(np.maximum.accumulate(level[::-1])[::-1] + age)
        # A smoothed epoch is as sure as the last of the same start that the window has seen.
        youth, edges = window.epochs["youth_factor"], np.flatnonzero(window.epochs["started"])
        for part in np.split(youth, edges):
            part[:] = np.minimum.accumulate(part[::-1])[::-1]


def _is_full(fill: float | np.ndarray, span_s: float | np.ndarray) -> np.ndarray:
    return np.asarray(((fill >= 1) & (span_s >= _SHORTEST_WINDOW_S)) | (fill >= _LARGEST_GROWTH))
