"""The street maps that a reader can turn on. None needs a key."""

from dataclasses import dataclass

from xyzservices import TileProvider, providers


@dataclass(frozen=True)
class StreetMap:
    name: str
    provider: TileProvider

    @property
    def pattern(self) -> str:
        """A tile's address, with {z}, {x} and {y} left to fill in."""
        return str(self.provider.build_url())

    @property
    def origin(self) -> str:
        return "/".join(self.pattern.split("/")[:3])

    @property
    def credit_html(self) -> str:
        return str(self.provider.html_attribution)


# OpenStreetMap's servers may refuse a page opened from a file, which can send no Referer.
STREET_MAPS = (
    StreetMap("Streets (Esri, online)", providers.Esri.WorldStreetMap),
    StreetMap("Aerial (Esri, online)", providers.Esri.WorldImagery),
    StreetMap("OpenStreetMap (online)", providers.OpenStreetMap.Mapnik),
)
