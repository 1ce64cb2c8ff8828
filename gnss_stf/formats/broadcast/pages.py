"""Joins the pages of one satellite's message, in any order, but never across two issues."""

from collections.abc import Hashable

from gnss_stf.formats.broadcast.layout import Fields, Layout

_FORGET_S = 3600  # Issue numbers come round again, Galileo's and GLONASS's within a day.


class Pages:
    """A page that does not name its issue takes that of another page of the same frame."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._kept: dict[int, int] = {}
        self._issue: int | None = None
        self._loose: dict[int, int] = {}
        self.frame: Hashable = None
        self._frame_issue: int | None = None
        self._heard_s = 0.0

    def has(self, page: int, bits: int, now_s: float) -> bool:
        """Say whether this page is known already, which spares checking it."""
        kept = self._kept.get(page)
        if kept is None or abs(now_s - self._heard_s) > _FORGET_S:
            return False
        return not (kept ^ bits) & self._layout.page_masks[page]

    def add(
        self, page: int, bits: int, frame: Hashable, issue: int | None, now_s: float
    ) -> Fields | None:
        """Take a page, counted from 0. Return the message's fields if it is whole and new."""
        kept, masks = self._kept, self._layout.page_masks
        if abs(now_s - self._heard_s) > _FORGET_S:
            self._issue = self.frame = None
        self._heard_s = now_s
        if frame != self.frame or frame is None:
            self.frame, self._frame_issue, self._loose = frame, None, {}
        self._loose[page] = bits
        if issue is not None:
            self._frame_issue = issue
        if self._frame_issue is None:
            return None
        if self._frame_issue != self._issue:
            self._issue = self._frame_issue
            kept.clear()
        is_new = False
        for number, content in self._loose.items():
            if number not in kept or (kept[number] ^ content) & masks[number]:
                kept[number], is_new = content, True
        self._loose.clear()
        if not is_new or len(kept) < len(masks):
            return None
        joined = 0
        for number, size in enumerate(self._layout.page_bits):
            joined = joined << size | kept[number]
        return self._layout.read(joined)
