"""A message's fields, declared as its specification lists them."""

import math
from collections.abc import Mapping

Fields = dict[str, float]

SEMICIRCLE = math.pi

# All systems agree on which terms have a sign.
_SIGNED = frozenset({
    "af0", "af1", "af2", "crs", "crc", "cus", "cuc", "cis", "cic", "delta_n", "m0", "omega0",
    "i0", "perigee", "omega_dot", "i_dot", "delay1", "delay2", "ai1", "ai2",
    "delta_a", "a_dot", "delta_n_dot", "ura_orbit", "ura_clock",
    "x", "y", "z", "vx", "vy", "vz", "ax", "ay", "az",
    *(f"{name}{order}" for name in ("alpha", "beta") for order in range(4)),
})  # fmt: skip


class Layout:
    """Each page is a list such as "toe:16 _:2 e:32", first bit first.

    `_` is skipped. A name that ends one page and opens the next is one field. One that starts
    with `~` is read, but does not make a message a new one.
    """

    def __init__(
        self, scales: Mapping[str, float], *pages: str, sign_and_magnitude: bool = False
    ) -> None:
        listed = [
            [(name, int(bits)) for name, bits in (item.split(":") for item in page.split())]
            for page in pages
        ]
        self.page_bits = [sum(bits for _, bits in page) for page in listed]
        self.page_masks = [
            int("".join("01"[name[0] not in "_~"] * bits for name, bits in page), 2)
            for page in listed
        ]
        self.bits = below = sum(self.page_bits)
        places: dict[str, tuple[int, int]] = {}
        for name, bits in (item for page in listed for item in page):
            below -= bits
            if name != "_":
                places[name.lstrip("~")] = below, bits + places.get(name, (0, 0))[1]
        self._fields = [
            (name, shift, (1 << bits) - 1, (name in _SIGNED) << bits - 1, scales.get(name, 1))
            for name, (shift, bits) in places.items()
        ]
        self._sign_and_magnitude = sign_and_magnitude

    def read(self, bits: int) -> Fields:
        """Return the scaled fields of all pages, joined into one number."""
        fields = {}
        for name, shift, mask, sign, scale in self._fields:
            value = bits >> shift & mask
            if value & sign:
                value = sign - value if self._sign_and_magnitude else value - 2 * sign
            fields[name] = value * scale
        return fields


# The scale factors: IS-GPS-200 tables 20-I, 20-III and 20-X, which QZSS shares.
GPS_SCALES = {
    "toc": 16, "af0": 2**-31, "af1": 2**-43, "af2": 2**-55, "delay1": 2**-31,
    "toe": 16, "e": 2**-33, "sqrt_a": 2**-19,
    **dict.fromkeys(("m0", "omega0", "i0", "perigee"), 2**-31 * SEMICIRCLE),
    **dict.fromkeys(("delta_n", "omega_dot", "i_dot"), 2**-43 * SEMICIRCLE),
    **dict.fromkeys(("crs", "crc"), 2**-5),
    **dict.fromkeys(("cus", "cuc", "cis", "cic"), 2**-29),
    "alpha0": 2**-30, "alpha1": 2**-27, "alpha2": 2**-24, "alpha3": 2**-24,
    "beta0": 2**11, "beta1": 2**14, "beta2": 2**16, "beta3": 2**16,
}  # fmt: skip
# The same, tables 30-I, 30-III and 30-IV
CNAV_SCALES = {
    "toc": 300, "af0": 2**-35, "af1": 2**-48, "af2": 2**-60, "delay1": 2**-35,
    "toe": 300, "e": 2**-34, "delta_a": 2**-9, "a_dot": 2**-21, "delta_n_dot": 2**-57 * SEMICIRCLE,
    **dict.fromkeys(("m0", "omega0", "i0", "perigee"), 2**-32 * SEMICIRCLE),
    **dict.fromkeys(("delta_n", "omega_dot", "i_dot"), 2**-44 * SEMICIRCLE),
    **dict.fromkeys(("crs", "crc"), 2**-8),
    **dict.fromkeys(("cus", "cuc", "cis", "cic"), 2**-30),
}  # fmt: skip
# Galileo OS SIS ICD, 5.1
GALILEO_SCALES = GPS_SCALES | {
    "toc": 60, "toe": 60, "af0": 2**-34, "af1": 2**-46, "af2": 2**-59,
    "delay1": 2**-32, "delay2": 2**-32, "ai0": 2**-2, "ai1": 2**-8, "ai2": 2**-15,
}  # fmt: skip
# BDS-SIS-ICD-B1I, 5.2.4
BEIDOU_SCALES = GPS_SCALES | {
    "toc": 8, "toe": 8, "af0": 2**-33, "af1": 2**-50, "af2": 2**-66,
    "delay1": 1e-10, "delay2": 1e-10,
    **dict.fromkeys(("crs", "crc"), 2**-6),
    **dict.fromkeys(("cus", "cuc", "cis", "cic"), 2**-31),
}  # fmt: skip
# GLONASS ICD 5.1, table 4.5, in km as RINEX has them. af0 is −τ, af1 is γ and delay1 is Δτ.
GLONASS_SCALES = {
    "tb": 900, "hours": 3600, "minutes": 60, "half_minutes": 30,
    "af0": -(2**-30), "af1": 2**-40, "delay1": 2**-30,
    **dict.fromkeys(("x", "y", "z"), 2**-11),
    **dict.fromkeys(("vx", "vy", "vz"), 2**-20),
    **dict.fromkeys(("ax", "ay", "az"), 2**-30),
}  # fmt: skip
